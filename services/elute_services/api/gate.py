"""What every request passes before its body is read: the key, the rate limit and the size limit."""

import logging
import math
import time

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from elute_schemas.access import Key
from elute_schemas.errors import EluteError, LimitError
from elute_services.api.problems import RefusalError, problem_for
from elute_store.catalogue.keys import find_key
from elute_store.store import Store

PREFIX = "/api/v1"

_MOST_JSON_BYTES = 4_000_000  # For every body that is read into memory whole: 10,000 structures fit several times.
_UPLOAD_PATHS = (f"{PREFIX}/libraries/", f"{PREFIX}/models/")
_MOST_CALLERS = 10_000
_HEADERS = {"X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer"}

log = logging.getLogger("elute.api")


class RateLimit:
    """A token bucket for each caller, which holds a minute's requests."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, caller: str) -> None:
        now = time.monotonic()
        tokens, then = self._buckets.pop(caller, (self._per_minute, now))
        tokens = min(self._per_minute, tokens + (now - then) * self._per_minute / 60)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > _MOST_CALLERS:
            del self._buckets[next(iter(self._buckets))]
        if tokens < 1:
            wait = math.ceil((1 - tokens) * 60 / self._per_minute)
            message = f"More than {self._per_minute} requests a minute. Try again in {wait} s."
            raise RefusalError(429, "too_many_requests", message, {"Retry-After": str(wait)})


class Gate:
    """ASGI middleware. A stranger can make the server neither read nor store a byte of a body."""

    def __init__(self, app: ASGIApp, store: Store) -> None:
        self._app, self._store = app, store
        self._rate = RateLimit(store.settings.requests_per_minute)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        guarded = scope["path"].startswith(f"{PREFIX}/")
        started = time.monotonic()

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in (_HEADERS | {"Cache-Control": "no-store"} if guarded else _HEADERS).items():
                    MutableHeaders(scope=message).setdefault(name, value)
                if guarded:
                    _log_request(scope, message["status"], time.monotonic() - started)
            await send(message)

        if guarded:
            try:
                scope.setdefault("state", {})["key"] = await self._admit(scope)
                receive = self._limit_size(scope, receive)
            except EluteError as error:
                return await problem_for(error)(scope, receive, answer)
        await self._app(scope, receive, answer)

    async def _admit(self, scope: Scope) -> Key:
        scheme, _, secret = Headers(scope=scope).get("authorization", "").partition(" ")
        key = await run_in_threadpool(self._find, secret.strip()) if scheme.lower() == "bearer" else None
        self._rate.spend(f"key {key.name}" if key else f"address {(scope.get('client') or ['unknown'])[0]}")
        if key is None:
            message = "The key is unknown or revoked." if secret else "Send a key, as `Authorization: Bearer KEY`."
            raise RefusalError(401, "bad_key", message, {"WWW-Authenticate": "Bearer"})
        return key

    def _find(self, secret: str) -> Key | None:
        with self._store.catalogue.read() as tx:
            return find_key(tx, secret)

    def _limit_size(self, scope: Scope, receive: Receive) -> Receive:
        is_upload = scope["path"] == f"{PREFIX}/runs" or scope["path"].startswith(_UPLOAD_PATHS)
        limit = self._store.settings.max_upload_mb * 1e6 if is_upload else _MOST_JSON_BYTES
        setting = " (ELUTE_MAX_UPLOAD_MB)" if is_upload else ""
        too_large = LimitError("too_large", f"The request is over the limit of {limit / 1e6:g} MB{setting}.")
        declared = Headers(scope=scope).get("content-length", "")
        if declared.isdecimal() and int(declared) > limit:
            raise too_large
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large
            return message

        return counting


def _log_request(scope: Scope, status: int, seconds: float) -> None:
    """Changes and refusals. A page that polls would drown them in its reads."""
    if scope["method"] != "GET" or status in (401, 403) or status >= 500:
        state = scope.get("state", {})
        fields = {
            "method": scope["method"],
            "path": scope["path"],
            "status": status,
            "key": getattr(state.get("key"), "name", None),
            "run_id": state.get("run_id") or scope.get("path_params", {}).get("run_id"),
            "seconds": round(seconds, 3),
        }
        log.info("Request", extra=fields)
