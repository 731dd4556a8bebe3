"""HTTP to the service: the address and key, retries, problem documents and paging."""

import os
import random
import ssl
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from elute_schemas.errors import InputError
from elute_schemas.validation import describe_findings
from elute_services.client.errors import ServiceError, UnavailableError

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")

DEFAULT_URL = "http://127.0.0.1:8000"

_PREFIX = "/api/v1"
_CONNECT_S = 10  # A service that is up accepts at once, however long its answer then takes.
_PAGE_ITEMS = 1000  # The most that the service gives at once.
_IDS_A_REQUEST = 100  # Keeps the address within what proxies take.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 15.0  # Between attempts. The pause doubles.
_LONGEST_RETRY_AFTER_S = 3600.0  # So that a proxy's absurd Retry-After cannot stop a watcher for good.


class Connection:
    """Shared by the client, the commands and the watcher. It is not public."""

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout_s: float = 300, retry_s: float = 30
    ) -> None:
        self.url = _checked_url(url or os.environ.get("ELUTE_URL") or DEFAULT_URL)
        self.retry_s = retry_s
        self.on_retry: Callable[[UnavailableError], None] = lambda error: None
        self._http = httpx.Client(
            base_url=self.url + _PREFIX,
            headers={"Authorization": f"Bearer {_checked_key(key or os.environ.get('ELUTE_API_KEY') or '')}"},
            timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, _CONNECT_S)),
            verify=_trust(self.url),
        )

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def get(self, path: str, **query: object) -> Any:
        """The JSON at a route under /api/v1."""
        return self.call("GET", path, params=plain(query))

    def call(self, method: str, path: str, *, repeatable: bool | None = None, **request: Any) -> Any:
        """The answer's JSON. A POST that may have arrived is not tried again, unless it is `repeatable`."""

        def attempt() -> Any:
            response = self._checked(self._http.request(method, path, **request))
            try:
                return None if response.status_code == httpx.codes.NO_CONTENT else response.json()
            except ValueError:
                raise self._stranger(response) from None

        return self._persist(attempt, method in ("GET", "PUT") if repeatable is None else repeatable)

    def items(self, path: str, limit: int | None = None, **query: object) -> Iterator[dict[str, Any]]:
        """The items of a paged list, up to `limit`."""
        cursor = None
        while limit is None or limit > 0:
            page = self.get(path, **query, limit=min(limit or _PAGE_ITEMS, _PAGE_ITEMS), cursor=cursor)
            yield from page["items"]
            if not (cursor := page.get("next")):
                return
            limit = limit and limit - len(page["items"])

    def runs_by_id(self, ids: Iterable[str], **query: Any) -> Iterator[dict[str, Any]]:
        """Those of the runs that the service has, and shows to this key."""
        wanted = sorted(set(ids))
        for start in range(0, len(wanted), _IDS_A_REQUEST):
            yield from self.items("/runs", ids=wanted[start : start + _IDS_A_REQUEST], **query)

    def download(self, path: str, target: Path, *, body: object = None, **query: object) -> None:
        """`target` appears whole or not at all. With a `body` it is a POST, which must change nothing."""
        partial = target.with_name(f".{uuid.uuid4().hex}.part")

        def attempt() -> None:
            with self._http.stream("GET" if body is None else "POST", path, params=plain(query), json=body) as response:
                self._checked(response)
                with partial.open("wb") as file:
                    file.writelines(response.iter_bytes())

        try:
            self._persist(attempt, repeatable=True)
            partial.replace(target)
        except OSError as error:
            raise InputError("file_error", f"{target} cannot be written: {error.strerror}.") from None
        finally:
            if partial.exists():
                partial.unlink()

    def _persist(self, attempt: Callable[[], Value], repeatable: bool) -> Value:
        deadline, failures = time.monotonic() + self.retry_s, 0
        while True:
            try:
                return attempt()
            except httpx.RequestError as fault:
                untouched = isinstance(fault, httpx.ConnectError | httpx.ConnectTimeout)
                error = self._unreachable(fault, in_doubt=not (untouched or repeatable))
            except UnavailableError as busy:
                untouched, error = busy.status == httpx.codes.TOO_MANY_REQUESTS, busy
            failures += 1
            left_s = deadline - time.monotonic()
            if not (repeatable or untouched) or left_s <= error.retry_after_s:
                raise error
            self.on_retry(error)
            time.sleep(min(left_s, max(error.retry_after_s, backoff(failures, _FIRST_PAUSE_S, _LONGEST_PAUSE_S))))

    def _unreachable(self, fault: httpx.RequestError, in_doubt: bool) -> UnavailableError:
        cause = str(fault).rstrip(".") or type(fault).__name__
        remedy = "Check that it is running, and that the address (--url or ELUTE_URL) is right."
        if in_doubt:
            remedy = "It may have done what was asked: look before you try again."
        return UnavailableError("unreachable", f"No answer from the service at {self.url} ({cause}). {remedy}")

    def _checked(self, response: httpx.Response) -> httpx.Response:
        if response.is_success:
            return response
        response.read()
        try:
            problem = response.json()
            code, message = str(problem["code"]), str(problem["detail"])
        except (ValueError, KeyError, TypeError):
            raise self._stranger(response) from None
        raise _error_for(response, code, message)

    def _stranger(self, response: httpx.Response) -> ServiceError:
        """An answer from a proxy, a sign-in page or another program."""
        moved = f", pointing to {response.headers['location']}" if response.has_redirect_location else ""
        message = (
            f"{self.url} answered {response.status_code} {response.reason_phrase}{moved}, and not as elute does. "
            "Check the address (--url or ELUTE_URL), and any proxy on the way."
        )
        if response.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            message = (
                f"A proxy in front of {self.url} refused the request as too large (413), before elute saw it. "
                "Raise its limit: in nginx, client_max_body_size."
            )
        return _error_for(response, "not_elute", message)


def parse(model: type[Model], answer: object) -> Model:
    """The answer as a `model`. The fields that a newer service adds are passed over, at any depth."""
    try:
        return model.model_validate(answer, extra="ignore")
    except ValidationError as error:
        findings = describe_findings(error.errors())
        message = f"The service's answer cannot be read ({findings}). If the service is newer, upgrade elute here."
        raise ServiceError("bad_answer", message) from None


def backoff(failures: int, first_s: float, longest_s: float) -> float:
    """Twice as long after each failure, and scattered so that a lab's instruments do not all come back at once."""
    return min(longest_s, first_s * 2.0 ** min(failures - 1, 30)) * random.uniform(0.75, 1)


def _error_for(response: httpx.Response, code: str, message: str) -> ServiceError:
    status = response.status_code
    if code == "damaged_file":  # Asking again will not mend it.
        return ServiceError(code, message, status)
    if status >= 500 or status in (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS) or code == "cut_off":
        wait = response.headers.get("retry-after", "")
        return UnavailableError(
            code, message, status, min(float(wait), _LONGEST_RETRY_AFTER_S) if wait.isdecimal() else 0
        )
    return ServiceError(code, message, status)


def plain(values: Mapping[str, object]) -> dict[str, Any]:
    """Dates as text, and nothing for what is None."""
    given = {name: value for name, value in values.items() if value is not None}
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()}


def _checked_url(url: str) -> str:
    url = url.strip().rstrip("/").removesuffix(_PREFIX)
    try:
        parts = httpx.URL(url)
        sound = parts.scheme in ("http", "https") and parts.host and (parts.port or 0) < 2**16
        sound = sound and not (parts.userinfo or parts.query or parts.fragment)
    except (httpx.InvalidURL, ValueError):
        sound = False
    if not sound:
        raise InputError("bad_url", f"The service's address (--url or ELUTE_URL) must look like {DEFAULT_URL}.")
    return url


def _checked_key(key: str) -> str:
    if not (key := key.strip()):
        raise InputError("no_key", "The service needs a key. Set ELUTE_API_KEY, or pass --key.")
    if not (key.isascii() and key.isprintable()):
        raise InputError("bad_key", "The key has characters that no key has. Copy it again.")
    return key


def _trust(url: str) -> ssl.SSLContext:
    """The public authorities and the machine's own, where a lab's certificate is usually installed."""
    if httpx.URL(url).scheme == "http":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Never used, and loading certificates is slow.
    context = httpx.create_ssl_context()
    context.load_default_certs()
    return context
