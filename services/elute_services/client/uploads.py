"""Send a run's bytes, and follow the run until it is processed."""

import json
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import IO, Any

from elute.formats import pack_folder
from elute_schemas.errors import EluteError, InputError
from elute_schemas.runs import Receipt
from elute_services.client.connection import Connection, backoff, parse
from elute_services.client.routes import route

_IN_MEMORY_BYTES = 64 << 20  # Most runs then go out even from a full disk.
_FIRST_POLL_S, _LONGEST_POLL_S = 0.1, 2.0  # Quick for a short run, and light on the service in a long wait.


@contextmanager
def copy_of(path: Path, scratch: Path | None = None) -> Iterator[IO[bytes]]:
    """What an upload sends: a file's bytes, or a folder's zip.

    It is a copy so that every attempt sends the same bytes, and so that the original is not held open meanwhile, which
    on Windows would keep the instrument's software from moving it.
    """
    with ExitStack() as stack:
        copy: IO[bytes]
        if path.is_dir():
            folder = stack.enter_context(tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True))
            pack_folder(path, Path(folder, "packed"))
            copy = stack.enter_context(Path(folder, "packed").open("rb"))
        else:
            copy = stack.enter_context(_Spool(_IN_MEMORY_BYTES, dir=str(scratch) if scratch else None))
            with path.open("rb") as original:
                shutil.copyfileobj(original, copy)
            copy.seek(0)
        yield copy


class _Spool(tempfile.SpooledTemporaryFile[bytes]):
    def fileno(self) -> int:
        """httpx asks for this to learn the size, which would move the content to disk. It can seek instead."""
        raise OSError


def upload_name(path: Path) -> str:
    """The file name that the service is told. A folder goes as a zip."""
    name = path.resolve().name if path.name in ("", "..") else path.name
    return name.encode(errors="replace").decode() + (".zip" if path.is_dir() else "")


def as_form(fields: Mapping[str, object]) -> dict[str, str]:
    """The fields as a multipart form's texts."""

    def text(value: object) -> str:
        if isinstance(value, Mapping):
            return json.dumps({name: float(amount) for name, amount in value.items()})
        if isinstance(value, list | tuple):
            return json.dumps(value)
        return value.isoformat() if isinstance(value, date) else str(value)

    return {name: text(value) for name, value in fields.items() if value is not None}


def send_run(
    service: Connection, content: IO[bytes], name: str, form: Mapping[str, str], candidates: bytes | None = None
) -> Receipt:
    """The service knows a repeat, so trying again never doubles a run."""
    files: dict[str, Any] = {"file": (name, content)}
    if candidates:
        files["candidates"] = ("candidates", candidates)
    return parse(Receipt, service.call("POST", "/runs", repeatable=True, data=form, files=files))


def await_run(service: Connection, run_id: str, timeout_s: float | None = None) -> dict[str, Any]:
    """The run, once no pass of it is waiting or running."""
    started, polls = time.monotonic(), 0
    while True:
        run: dict[str, Any] = service.get(route("runs", run_id))
        if run["status"] not in ("queued", "running") and not run.get("pending"):
            return run
        if timeout_s is not None and time.monotonic() - started >= timeout_s:
            reason = run.get("reason") or "Check that a worker is running."
            raise EluteError("timeout", f"Run {run_id} is stored, but not processed after {timeout_s:g} s. {reason}")
        polls += 1
        time.sleep(backoff(polls, _FIRST_POLL_S, _LONGEST_POLL_S))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's failure to read `path` into an error of elute's."""
    try:
        yield
    except OSError as error:
        raise InputError("unreadable", f"{error.filename or path}: {error.strerror or error}.") from None
