"""Read stored files only through their checksums.

The catalogue has the SHA-256 of each file. From format 2 a file also ends in a *seal*: one line of JSON with the
SHA-256 of all that precedes it. So it can still be checked when the catalogue is lost. HDF5 ignores what follows its
own data.
"""

import hashlib
import re
from pathlib import Path

from elute_store.errors import DamagedFileError
from elute_store.files.durable import checksum, naming_disk_faults

MISSING = "is missing"
ALTERED = "does not match its checksum"

_SEAL = re.compile(rb'\n\{"sha256": "([0-9a-f]{64})"\}\n')
_SEAL_BYTES = len(b'\n{"sha256": ""}\n') + 64


def sha256_of(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


def seal(content: bytes | memoryview) -> bytes:
    """The content, followed by its seal."""
    return b"".join((content, f'\n{{"sha256": "{sha256_of(content)}"}}\n'.encode()))


def has_seal(content: bytes) -> bool:
    """Whether the content ends in a seal, be that intact or broken."""
    return _SEAL.fullmatch(content[-_SEAL_BYTES:]) is not None


def is_sealed(content: bytes) -> bool:
    """Whether the content ends in a seal that matches it."""
    found = _SEAL.fullmatch(content[-_SEAL_BYTES:])
    return found is not None and found[1].decode() == sha256_of(memoryview(content)[:-_SEAL_BYTES])


def without_seal(content: bytes) -> bytes:
    return content[:-_SEAL_BYTES] if has_seal(content) else content


def read_checked(path: Path, sha256: str | None) -> bytes:
    """The file's bytes, if they hash to `sha256`; or, given None, if they match their seal.

    Callers parse these very bytes, so nothing can change between the check and the use.
    """
    content = _read(path, sha256)
    if not (is_sealed(content) if sha256 is None else sha256_of(content) == sha256):
        raise damaged(path, sha256, ALTERED)
    return content


def read_unchecked(path: Path) -> bytes:
    """For a caller that has yet to find out which checksum applies."""
    return _read(path, None)


def fault_of(path: Path, sha256: str | None) -> str | None:
    """What is wrong with the file, or None. Given no checksum, its seal is checked."""
    try:
        sound = is_sealed(path.read_bytes()) if sha256 is None else checksum(path) == sha256
    except FileNotFoundError:
        return MISSING
    except OSError as error:
        return f"cannot be read: {error.strerror}"
    return None if sound else ALTERED


def damaged(path: Path, sha256: str | None, fault: str) -> DamagedFileError:
    """The error for a file with this fault."""
    message = f"The stored file {path.parent.name}/{path.name} {fault}. `elute restore` mends it from a backup."
    return DamagedFileError(path, sha256, fault, message)


def _read(path: Path, sha256: str | None) -> bytes:
    with naming_disk_faults():
        try:
            return path.read_bytes()
        except FileNotFoundError:
            raise damaged(path, sha256, MISSING) from None
