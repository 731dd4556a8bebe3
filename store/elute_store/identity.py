"""What ties a data folder to its catalogue, and the check of it that opens every transaction.

`store.jsonl` in the folder and one row of the catalogue bear the same two ids. The store's lasts for good. The
catalogue's is new whenever a catalogue is rebuilt, so that the one it replaced is refused from then on.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

import sqlalchemy as sa

from elute_schemas.errors import DiskFullError
from elute_store.catalogue import journal
from elute_store.catalogue.connection import FORMAT_VERSION, Catalogue, Transaction, refuse_newer_format
from elute_store.errors import StoreUnavailableError
from elute_store.files.checksums import is_sealed, seal, without_seal
from elute_store.files.durable import naming_disk_faults
from elute_store.files.folder import DataFolder

MARKER = "store.jsonl"

# Plain SQL, since it runs in every transaction.
_CHECK = (
    "SELECT version, store_id, state, catalogue_id, (SELECT max(number) FROM journal) FROM catalogue_format, identity"
)


class State(StrEnum):
    """How far a catalogue has been set up."""

    NEW = "new"
    """Its folder may not bear its ids yet."""
    UPGRADING = "upgrading"
    """Its tables are migrated, but its folder may lack its ids and the journal."""
    REBUILDING = "rebuilding"
    """It lacks records that its folder has."""
    READY = "ready"


@dataclass(frozen=True)
class Marker:
    """What a data folder says of itself."""

    store_id: str
    catalogue_id: str
    catalogue_elsewhere: bool
    """Whether ELUTE_DATABASE_URL names the catalogue, rather than its being the SQLite file in the folder."""
    elute_format: int = FORMAT_VERSION


def marker_path(folder: DataFolder) -> Path:
    return folder.root / MARKER


def read_marker(folder: DataFolder) -> Marker | None:
    """None if there is none, or it is damaged."""
    with naming_disk_faults():
        try:
            content = marker_path(folder).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
    if not is_sealed(content):
        return None
    fields = json.loads(without_seal(content))
    refuse_newer_format(fields["elute_format"])
    return Marker(**fields)


def write_marker(folder: DataFolder, marker: Marker) -> None:
    folder.write(marker_path(folder), seal(json.dumps(asdict(marker)).encode()))


def wrong_folder(folder: DataFolder) -> StoreUnavailableError:
    if folder.has_runs():
        remedy = f"If it is this catalogue's folder, `elute reindex` writes its {MARKER} again."
    else:
        remedy = "If the folder is lost for good, `elute restore` fills it from a backup."
    return StoreUnavailableError(
        "wrong_data_folder",
        f"{folder.root} is not the catalogue's data folder. Check that its volume is mounted, and ELUTE_DATA. {remedy}",
    )


def wrong_catalogue(folder: DataFolder, *, same_store: bool) -> StoreUnavailableError:
    if same_store:
        cause = "is a backup's, or was replaced by a rebuilt one. To use it all the same, run `elute reindex` with it"
    else:
        cause = "belongs to another store"
    message = f"The catalogue is not that of {folder.root}: it {cause}. Check ELUTE_DATA and ELUTE_DATABASE_URL."
    return StoreUnavailableError("wrong_catalogue", message)


class CheckedCatalogue(Catalogue):
    """A catalogue that is used only together with its own data folder, and keeps that folder's journal.

    Each transaction begins by checking that the format is still this release's, that the folder is there and bears
    the catalogue's ids, and that the folder's journal is no further on than the catalogue.
    """

    def __init__(self, url: str, folder: DataFolder, store_id: str, *, mending: bool = False) -> None:
        super().__init__(url)
        self.store_id = store_id
        self._folder = folder
        self._mending = mending

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with super().read() as tx:
            if not self._is_behind(self._check(tx)):
                yield tx
                return
        with self.write():  # A write may just have ended. Only under the lock can that be told from an old catalogue.
            pass
        with super().read() as tx:
            yield tx

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        with super().write() as tx:
            if self._is_behind(last := self._check(tx)):
                raise StoreUnavailableError(
                    "old_catalogue",
                    "The catalogue is older than its data folder. `elute reindex` brings it up to date.",
                )
            with suppress(DiskFullError):  # Jobs must still be able to wait for room.
                journal.write_missing(tx, self._folder, last)
            yield tx
            with journal.committing(tx, self._folder):
                tx.connection.commit()

    def _check(self, tx: Transaction) -> int:
        """Returns the number of the catalogue's last journal entry."""
        try:
            found = tx.connection.exec_driver_sql(_CHECK).first()
        except sa.exc.ProgrammingError:  # PostgreSQL's word for a table that is not there.
            found = None
        if found is None:
            raise StoreUnavailableError("no_catalogue", "The catalogue has been emptied. `elute reindex` rebuilds it.")
        version, store_id, state, catalogue_id, last = found
        refuse_newer_format(version)
        marker = read_marker(self._folder)
        if marker is None:
            raise wrong_folder(self._folder)
        if (marker.catalogue_id, store_id) != (catalogue_id, self.store_id):
            raise wrong_catalogue(self._folder, same_store=marker.store_id == store_id == self.store_id)
        if state != State.READY and not self._mending:
            raise StoreUnavailableError(
                "rebuilding", "The catalogue is being rebuilt. If that was cut off, run `elute reindex` again."
            )
        with naming_disk_faults():
            if not (self._folder.root / "runs").is_dir():
                raise wrong_folder(self._folder)
        return int(last or 0)

    def _is_behind(self, last: int) -> bool:
        with naming_disk_faults():
            return not self._mending and self._folder.journal_entry(last + 1).exists()
