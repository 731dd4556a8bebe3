"""What one command has worked out, kept on disk for the next: prepared libraries, and predictions.

It is off until `use_cache` is called, as the command line does; a service's workers keep these things in memory. It
holds only JSON that can be made again, so a folder that cannot be read or written costs time and nothing else.
"""

import contextlib
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

MAX_BYTES = 2 * 2**30
"""Beyond this, the files that were used longest ago are deleted."""
_SOURCES = ("chemistry", "formats", "identify", "literature", "retention")
_folder: Path | None = None


def use_cache() -> None:
    """Keep the cache in `ELUTE_CACHE`, or else in the user's folder of caches. `ELUTE_CACHE=off` keeps none."""
    global _folder
    setting = os.environ.get("ELUTE_CACHE")
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")  # noqa: PTH111
    _folder = None if (setting or "").lower() == "off" else Path(setting) if setting else Path(caches, "elute")


def recall(*key: object) -> bytes | None:
    """What was kept under this key, whose parts must have a stable `repr`."""
    if _folder is None:
        return None
    path = _folder / _file_name(key)
    try:
        content = path.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return content


def keep(content: bytes, *key: object) -> None:
    """Write it whole or not at all, since two commands may run at once."""
    if _folder is None:
        return
    with contextlib.suppress(OSError):
        _folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=_folder, prefix="elute-", suffix=".json", delete=False) as file:
            file.write(content)
        Path(file.name).replace(_folder / _file_name(key))
        total = 0
        for path in sorted(_folder.glob("elute-*.json"), key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > MAX_BYTES:
                path.unlink()


def is_on() -> bool:
    """Whether anything would be kept."""
    return _folder is not None


def _file_name(key: tuple[object, ...]) -> str:
    return f"elute-{hashlib.sha256(repr((_installation(), key)).encode()).hexdigest()[:40]}.json"


@cache
def _installation() -> str:
    """Changes with any file of the code or data that the cached work depends on."""
    root = Path(__file__).parent
    files = sorted(path for name in _SOURCES for path in (root / name).rglob("*.*") if path.suffix != ".pyc")
    return repr([(path.name, (status := path.stat()).st_size, status.st_mtime_ns) for path in files])
