"""Signs that a run which has stopped growing is only pausing."""

import os
import stat
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from elute_services.watcher.contents import Snapshot
from elute_services.watcher.discovery import is_temporary

_LINE_BY_LINE = (".csv", ".tsv", ".txt", ".arw")
_LINE_ENDS = (b"\n", b"\r", b"\n\0", b"\r\0", b"\x1a")  # Two are UTF-16's, and the last is DOS's end of file.


def sign_of_writing(snapshot: Snapshot) -> str | None:
    """Why a program seems to be at work on the run still."""
    if temporary := next(filter(is_temporary, snapshot.files), None):
        return f"it holds the temporary file {temporary}"
    if held := _held_for_writing(snapshot.files.values()):
        return f"a program has {held.name} open for writing"
    return None


def ends_in_mid_line(snapshot: Snapshot) -> bool:
    """A program's buffer empties in the middle of a line. But some finished exports have no last line end either."""
    if (path := snapshot.files.get("")) is None or path.suffix.lower() not in _LINE_BY_LINE:
        return False
    with path.open("rb") as file:
        file.seek(max(0, snapshot.size_bytes - 2))
        return not file.read(2).endswith(_LINE_ENDS)


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _GENERIC_READ, _SHARE_READ_AND_DELETE, _OPEN_EXISTING, _SHARING_VIOLATION = 0x80000000, 0x5, 3, 32
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE
    _kernel.CreateFileW.argtypes = (
        *(wintypes.LPCWSTR, wintypes.DWORD, wintypes.DWORD, wintypes.LPVOID),
        *(wintypes.DWORD, wintypes.DWORD, wintypes.HANDLE),
    )
    _kernel.CloseHandle.argtypes = (wintypes.HANDLE,)

    def _held_for_writing(paths: Collection[Path]) -> Path | None:
        """Windows refuses to open a file without sharing it with writers, while one has it. So does a share."""
        for path in paths:
            handle = _kernel.CreateFileW(
                str(path), _GENERIC_READ, _SHARE_READ_AND_DELETE, None, _OPEN_EXISTING, 0, None
            )
            if handle != wintypes.HANDLE(-1).value:
                _kernel.CloseHandle(handle)
            elif ctypes.get_last_error() == _SHARING_VIOLATION:
                return path
        return None

else:

    def _held_for_writing(paths: Collection[Path]) -> Path | None:
        """Linux shows the open files of this user's programs, each as a link with the mode that it was opened in."""
        wanted = {os.path.realpath(path): path for path in paths}
        for descriptors in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                for link in (descriptors / "fd").iterdir():
                    with suppress(OSError):
                        if (path := wanted.get(str(link.readlink()))) and link.lstat().st_mode & stat.S_IWUSR:
                            return path
        return None
