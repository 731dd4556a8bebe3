"""Write files so that they are whole or absent, whenever the power or the process is cut."""

import errno
import hashlib
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from elute_schemas.errors import DiskFullError
from elute_store.errors import StoreUnavailableError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CHUNK_BYTES = 1 << 20  # Large enough that the calls cost nothing, and small beside a process's memory.


@contextmanager
def naming_disk_faults() -> Iterator[None]:
    """Turn the system's errors into those that make requests and jobs wait: a full disk, or a failing one."""
    try:
        yield
    except OSError as error:
        if error.errno is None:  # Raised by a library about a file's content, and not by the system.
            raise
        if error.errno in _NO_ROOM:
            message = "The server's disk is full, and nothing was stored. Free some space."
            raise DiskFullError("disk_full", message) from error
        message = f"The server's disk cannot be used: {error.strerror}. Check that it is mounted and writable."
        raise StoreUnavailableError("disk_unavailable", message) from error


def write_file(path: Path, source: IO[bytes]) -> str:
    """Write a new file through to the disk, and return its SHA-256."""
    digest = hashlib.sha256()
    with path.open("xb") as file:
        while chunk := source.read(_CHUNK_BYTES):
            digest.update(chunk)
            file.write(chunk)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()


def move_into_place(source: Path, target: Path) -> None:
    """Rename a finished file or folder, and make the new name last."""
    if stat.S_ISDIR(source.stat().st_mode):  # First, so that no folder is made where the volume has gone away.
        sync_folder(source)
    make_folder(target.parent)
    source.replace(target)
    sync_folder(target.parent)


def make_folder(folder: Path) -> None:
    """Create a folder and its parents, lastingly."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    """Write a folder's entries through to the disk. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_room(folder: Path, size_bytes: float, reserve_mb: float) -> None:
    """Refuse a write that would eat into the reserve, which lets the catalogue and the workers go on."""
    with naming_disk_faults():
        free = shutil.disk_usage(folder).free
    if free - size_bytes < reserve_mb * 1e6:
        raise DiskFullError(
            "disk_full",
            f"The server's disk is full: {free / 1e6:.0f} MB are free, and {reserve_mb:g} MB are kept in reserve. "
            "Nothing was stored. Free some space, then send it again.",
        )
