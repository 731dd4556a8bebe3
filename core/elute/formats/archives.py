"""Folders and zip archives, seen alike. A member is only ever unpacked under a name of elute's own choosing."""

import gzip
import os
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from elute.formats import limits
from elute.formats.litter import is_litter
from elute.formats.reading import Reading, quote
from elute.formats.text import read_head

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MARK = b"\x1f\x8b\x08"
_BLOCK_BYTES = 1 << 20  # unpacked between checks of the limits
_DIRECTORY_BYTES_A_MEMBER = 512  # generous: an entry is 46 bytes and its name


class Bundle:
    """The files of a folder or archive, by relative name."""

    def __init__(self, members: dict[str, Path] | dict[str, zipfile.ZipInfo], reading: Reading) -> None:
        self._members = members
        self._reading = reading
        self.names = sorted(name for name in members if not any(map(is_litter, name.split("/"))))
        self._by_lower_case = {PurePosixPath(name).as_posix().lower(): name for name in self.names}

    def beside(self, member: str, name: str) -> str | None:
        """The member called `name`, in any letter case, in the folder of `member`."""
        return self._by_lower_case.get((PurePosixPath(member).parent / name).as_posix().lower())

    def head(self, member: str, size: int) -> bytes:
        with self._reading.parsing(f"folder or archive's {quote(member)}"), self._open(member) as file:
            return file.read(size)

    def path(self, member: str) -> Path:
        """A file on disk with the member's content."""
        path = self._members[member]
        assert isinstance(path, Path)
        self._reading.limit(path.stat().st_size, limits.MAX_UPLOAD_BYTES, f"bytes in {quote(member)}")
        return path

    def _open(self, member: str) -> IO[bytes]:
        path = self._members[member]
        assert isinstance(path, Path)
        return path.open("rb")


class _ZipBundle(Bundle):
    def __init__(self, archive: zipfile.ZipFile, scratch: Path, reading: Reading) -> None:
        # Old Windows tools write backslashes.
        self._entries = {e.filename.replace("\\", "/"): e for e in archive.infolist() if e.filename[-1:] not in "/\\"}
        super().__init__(self._entries, reading)
        self._archive, self._scratch = archive, scratch
        self._unpacked: dict[str, Path] = {}

    def path(self, member: str) -> Path:
        if member not in self._unpacked:
            entry = self._entries[member]
            self._reading.limit(entry.file_size, limits.MAX_UPLOAD_BYTES, f"bytes unpacked from {quote(member)}")
            total = entry.file_size + sum(self._entries[name].file_size for name in self._unpacked)
            self._reading.limit(total, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
            target = self._scratch / str(len(self._unpacked))
            with self._reading.parsing("zip archive"), self._open(member) as source:
                check_packing(entry.file_size, entry.compress_size, self._reading)
                _copy(source, target, entry.compress_size, self._reading)
            self._unpacked[member] = target
        return self._unpacked[member]

    def _open(self, member: str) -> IO[bytes]:
        return self._archive.open(self._entries[member])


def folder_bundle(folder: Path, reading: Reading) -> Bundle:
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    paths = list(islice(found, limits.MAX_ARCHIVE_MEMBERS + 1))
    reading.limit(len(paths), limits.MAX_ARCHIVE_MEMBERS, "files or more")
    root = folder.resolve().name or "run"
    return Bundle({f"{root}/{p.relative_to(folder).as_posix()}": p for p in paths if p.is_file()}, reading)


@contextmanager
def zip_bundle(archive: zipfile.ZipFile, reading: Reading) -> Iterator[Bundle]:
    with TemporaryDirectory(prefix="elute-", ignore_cleanup_errors=True) as scratch:
        yield _ZipBundle(archive, Path(scratch), reading)


def open_zip(path: Path, reading: Reading) -> zipfile.ZipFile:
    """Open an archive whose members can all be unpacked in bounded memory."""
    with reading.parsing("zip archive"):
        _check_directory(path, reading)
        archive = zipfile.ZipFile(path)
    entries = archive.infolist()
    try:
        reading.limit(len(entries), limits.MAX_ARCHIVE_MEMBERS, "members")
        if any(e.flag_bits & 1 or e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
            text = "the archive has a password or an unusual compression. Zip it again, with the default settings."
            raise reading.refuse("unsupported_format", text)
    except BaseException:
        archive.close()
        raise
    return archive


@contextmanager
def unless_gzipped(path: Path, reading: Reading) -> Iterator[Path]:
    """The file itself, or its content if it is gzipped."""
    if read_head(path, reading).startswith(GZIP_MARK):
        with gunzipped(path, reading) as content:
            yield content
    else:
        yield path


@contextmanager
def gunzipped(path: Path, reading: Reading) -> Iterator[Path]:
    with TemporaryDirectory(prefix="elute-", ignore_cleanup_errors=True) as scratch:
        target = Path(scratch, "content")
        with reading.parsing("gzip file"), gzip.open(path) as source:
            _copy(source, target, path.stat().st_size, reading)
        yield target


def check_packing(unpacked: int, packed: int, reading: Reading) -> None:
    if unpacked > limits.PACKING_RATIO_FROM_BYTES:
        reading.limit(unpacked // max(packed, 1), limits.MAX_PACKING_RATIO, "bytes unpacked for each one packed")


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, packed: int, reading: Reading) -> None:
    with target.open("wb") as sink:
        while block := source.read(_BLOCK_BYTES):
            sink.write(block)
            reading.limit(sink.tell(), limits.MAX_UPLOAD_BYTES, "bytes unpacked")
            check_packing(sink.tell(), packed, reading)


def _check_directory(path: Path, reading: Reading) -> None:
    """zipfile loads the whole list of members at once, so its size is looked up first, in the end records."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - (1 << 17)))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    if end < 0:
        raise reading.refuse("truncated", "this zip archive is cut short: its end is missing. Copy or send it again.")
    (size,) = struct.unpack_from("<I", tail, end + 12)
    if tail[max(0, end - 20) : end].startswith(b"PK\x06\x07"):
        (size,) = struct.unpack_from("<Q", tail, tail.rfind(b"PK\x06\x06", 0, end) + 40)
    reading.limit(size, limits.MAX_ARCHIVE_MEMBERS * _DIRECTORY_BYTES_A_MEMBER, "bytes in the list of members")
