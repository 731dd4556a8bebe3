"""Every error as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from elute_schemas.base import Report
from elute_schemas.errors import ConflictError, DiskFullError, EluteError, InputError, LimitError, NotFoundError
from elute_schemas.validation import describe_findings
from elute_store.catalogue import damage
from elute_store.errors import DamagedFileError, StoreUnavailableError

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger("elute.api")


class Problem(Report):
    """Why a request failed."""

    type: str
    title: str
    status: int
    detail: str
    """The cause, and the remedy."""
    code: str
    """Stable, for programs."""


class RefusalError(EluteError):
    """An error that only HTTP has."""

    def __init__(self, status: int, code: str, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(code, message)
        self.status, self.headers = status, headers


_STATUSES: dict[type[EluteError], int] = {
    LimitError: 413,
    InputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    DiskFullError: 507,
    StoreUnavailableError: 503,
}
_RETRY_AFTER = {"Retry-After": "10"}  # Seconds: about as long as a database takes to restart.

DOCUMENTED: dict[int | str, dict[str, Any]] = {
    statuses: {"description": "A problem document", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for statuses in ("4XX", "5XX")
}


def problem(status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    document = Problem(type="about:blank", title=HTTPStatus(status).phrase, status=status, detail="", code=code)
    # The detail may quote input that UTF-8 cannot encode, which the standard library escapes.
    return Response(json.dumps({**document.model_dump(), "detail": detail}), status, headers, MEDIA_TYPE)


def problem_for(error: EluteError) -> Response:
    if isinstance(error, RefusalError):
        return problem(error.status, error.code, error.message, error.headers)
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 500)
    if status >= 500:
        log.error("A request could not be served", extra={"reason": error.message})
    return problem(status, error.code, error.message, _RETRY_AFTER if status > 500 else None)


def install_handlers(app: FastAPI) -> None:
    @app.exception_handler(EluteError)
    async def known(request: Request, error: EluteError) -> Response:
        return problem_for(error)

    @app.exception_handler(DamagedFileError)
    async def damaged(request: Request, error: DamagedFileError) -> Response:
        store = request.app.state.store
        try:
            await run_in_threadpool(damage.report, store.catalogue, store.folder, error)
        except StoreUnavailableError as outage:
            return problem_for(outage)
        except DiskFullError:
            pass  # The scrub will list it.
        return problem_for(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        return problem(422, "invalid_field", f"{describe_findings(error.errors())}.")

    @app.exception_handler(HTTPException)
    async def plain(request: Request, error: HTTPException) -> Response:
        if isinstance(error.__cause__, EluteError):  # FastAPI wraps whatever is raised while it reads a body.
            return problem_for(error.__cause__)
        code = HTTPStatus(error.status_code).name.lower()
        return problem(error.status_code, code, f"{request.method} {request.url.path}: {error.detail}", error.headers)

    @app.exception_handler(ClientDisconnect)
    async def cut_off(request: Request, error: ClientDisconnect) -> Response:
        return problem(400, "cut_off", "The connection closed before the upload was whole. Nothing was stored.")

    @app.exception_handler(Exception)
    async def unexpected(request: Request, error: Exception) -> Response:
        return problem(500, "internal_error", f"An unexpected {type(error).__name__}, which the server's log traces.")
