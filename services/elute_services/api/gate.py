"""What every request passes before its body is read: the key, its role, the rate limit and the size limit."""

import logging
import math
import re
import time

from anyio import CapacityLimiter, to_thread
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from elute_schemas.access import Key
from elute_schemas.errors import EluteError, LimitError
from elute_services.api import permissions
from elute_services.api.problems import RefusalError, problem_for
from elute_store.catalogue.keys import find_key, has_expired
from elute_store.store import Store

PREFIX = "/api/v1"

_MOST_JSON_BYTES = 4_000_000  # For every body that is read into memory whole: 10,000 structures fit several times.
_MOST_CALLERS = 10_000  # Whose rates are remembered. Beyond this, the one that was last heard longest ago is dropped.
_LOOKUPS = 8  # Threads for looking up keys. They are the gate's own, so that slow queries cannot hold up an upload.
_SUB_PATH = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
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
        self._lookups = CapacityLimiter(_LOOKUPS)
        self._rate = RateLimit(store.settings.requests_per_minute)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        path = scope["path"]
        guarded = path.startswith(f"{PREFIX}/")
        _mount_at_sub_path(scope)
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
                scope.setdefault("state", {})["key"] = key = await self._admit(scope)
                _require_role(key, scope["method"], route := path.removeprefix(PREFIX))
                receive = self._limit_size(scope, receive, permissions.takes_a_file(scope["method"], route))
            except EluteError as error:
                return await problem_for(error)(scope, receive, answer)
        await self._app(scope, receive, answer)

    async def _admit(self, scope: Scope) -> Key:
        scheme, _, secret = Headers(scope=scope).get("authorization", "").partition(" ")
        key, expired = None, False
        if scheme.lower() == "bearer":
            key, expired = await to_thread.run_sync(self._find, secret.strip(), limiter=self._lookups)
        self._rate.spend(f"key {key.name}" if key else f"address {(scope.get('client') or ['unknown'])[0]}")
        if key is None:
            message = "The key is unknown or revoked." if secret else "Send a key, as `Authorization: Bearer KEY`."
            raise RefusalError(401, "bad_key", message, _CHALLENGE)
        if expired:
            message = f"The key expired at {key.expires_at:%Y-%m-%d %H:%M} UTC. Ask an admin for another."
            raise RefusalError(401, "expired_key", message, _CHALLENGE)
        return key

    def _find(self, secret: str) -> tuple[Key | None, bool]:
        """The key, and whether it has expired."""
        with self._store.catalogue.read() as tx:
            key = find_key(tx, secret)
            return key, key is not None and has_expired(key, tx.now)

    def _limit_size(self, scope: Scope, receive: Receive, is_upload: bool) -> Receive:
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


def _require_role(key: Key, method: str, route: str) -> None:
    if key.role not in (roles := permissions.roles_for(method, route)):
        needed = " or ".join(sorted(roles, key=lambda role: role == "reader"))
        raise RefusalError(403, "wrong_role", f"This needs the role {needed}; the key's is {key.role}.")


def _mount_at_sub_path(scope: Scope) -> None:
    """A proxy that serves elute below a path takes that off, and names it in X-Forwarded-Prefix.

    It only changes the addresses in this one answer, so it need not come from a trusted source.
    """
    prefix = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
    if _SUB_PATH.fullmatch(prefix):
        scope.update(root_path=prefix, path=prefix + scope["path"])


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
