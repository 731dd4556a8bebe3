"""The watcher's record of what it has sent, kept outside the watched folder.

It only saves work. The service knows a repeat by its bytes and metadata, so a ledger that is lost costs uploads, and
loses no run. SQLite makes each write whole through a crash or a full disk, and its lock is the same on every system.
"""

import hashlib
import json
import logging
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from elute_schemas.errors import ConflictError, EluteError

FORMAT = 1

_FILE = "ledger.sqlite"
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# The checksums are in the column "marks", which released ledgers fix.
_TABLE = "CREATE TABLE IF NOT EXISTS entries (facts TEXT NOT NULL, marks BLOB NOT NULL)"

log = logging.getLogger("elute.watcher")


@dataclass(frozen=True, slots=True)
class Entry:
    """What became of one state of a file or folder."""

    name: str
    stamp: str
    checksums: bytes
    form: dict[str, str]
    """The metadata that went with it."""
    at: float
    run_id: str | None = None
    refusal: str | None = None
    reread: bool = False
    """Whether its bytes have been read once more, well after it was sent."""


class Ledger:
    """Entries are only added, and the last of a name counts. All are held in memory."""

    def __init__(self, state: Path) -> None:
        self._path = state / _FILE
        self._by_name: dict[str, Entry] = {}
        self._by_checksums: dict[bytes, Entry] = {}
        self._unsaved: list[Entry] = []

    def load(self, *, mend: bool = False) -> "Ledger":
        """With `mend`, a damaged ledger is set aside, and whatever could be read from it is kept."""
        try:
            for entry in self._stored():
                self._index(entry)
        except (sqlite3.Error, ValueError, TypeError) as error:
            damaged = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in _DAMAGED
            if not (mend and damaged):
                raise EluteError("bad_state", f"{self._path} cannot be read: {error}.") from None
            log.warning("%s is damaged (%s). Runs are offered again; the service keeps each once.", self._path, error)
            self._path.replace(self._path.with_suffix(".damaged"))
            self._unsaved = list(self._by_name.values())
        return self

    def named(self, name: str) -> Entry | None:
        return self._by_name.get(name)

    def holding(self, checksums: bytes) -> Entry | None:
        """The entry under which this very content was stored."""
        return self._by_checksums.get(checksums)

    def add(self, entry: Entry) -> None:
        self._index(entry)
        self._unsaved.append(entry)

    def save(self) -> None:
        """Raises `sqlite3.Error` or `OSError`, and keeps the entries for the next call."""
        if not self._unsaved:
            return
        rows = [(json.dumps(_facts(entry)), entry.checksums) for entry in self._unsaved]
        with closing(sqlite3.connect(self._path)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            database.execute(_TABLE)
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.executemany("INSERT INTO entries VALUES (?, ?)", rows)
        self._unsaved.clear()

    def _stored(self) -> Iterator[Entry]:
        if not self._path.exists():
            return
        with closing(sqlite3.connect(self._path)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise EluteError("newer_format", f"{self._path} was written by a newer elute. Upgrade this one.")
            if version:
                for facts, checksums in database.execute("SELECT facts, marks FROM entries ORDER BY rowid"):
                    yield Entry(**json.loads(facts), checksums=checksums)

    def _index(self, entry: Entry) -> None:
        self._by_name[entry.name] = entry
        if entry.run_id:
            self._by_checksums[entry.checksums] = entry


def state_folder(home: Path, watched: Path) -> Path:
    """Links are not resolved, since a share that is away would then get another state than when it is there."""
    digest = hashlib.sha256(os.fsencode(os.path.normcase(watched))).hexdigest()[:12]
    return home / f"{re.sub(r'[^A-Za-z0-9]+', '-', watched.name)[:40].strip('-') or 'folder'}-{digest}"


@contextmanager
def sole_watcher(state: Path) -> Iterator[None]:
    """Hold the state's lock. The system frees it when the process ends, however it ends."""
    try:
        state.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(state / "lock", timeout=0.5)
    except (OSError, sqlite3.Error) as error:
        raise _unusable(state, error) from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")  # Nothing is written, so it works on a full disk.
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise ConflictError(
                    "already_watched", f"Another watcher has this folder. Its log is in {state}."
                ) from None
            raise _unusable(state, error) from None
        yield


def _unusable(state: Path, error: Exception) -> EluteError:
    return EluteError("bad_state", f"The watcher cannot keep its state in {state} ({error}). Choose another --state.")


def _facts(entry: Entry) -> dict[str, object]:
    return {name: getattr(entry, name) for name in Entry.__slots__ if name != "checksums"}
