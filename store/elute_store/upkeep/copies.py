"""What backing up and restoring share: opening a backup's catalogue, and copying rows and files."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from elute_schemas.errors import EluteError
from elute_store.catalogue import journal
from elute_store.catalogue.connection import Catalogue, Transaction, migrate, sqlite_url
from elute_store.files.durable import move_into_place, write_file
from elute_store.files.folder import CATALOGUE_FILE, DataFolder

_ROWS_A_BATCH = 2000  # Few statements, and a few megabytes of memory.


@contextmanager
def catalogue_at(path: Path) -> Iterator[Catalogue]:
    """The SQLite catalogue in this file, made or migrated as needed. It is tied to no data folder."""
    path.touch()
    with closing(Catalogue(sqlite_url(path))) as catalogue:
        with catalogue.write() as tx:
            migrate(tx)
        yield catalogue


@contextmanager
def catalogue_of(backup: DataFolder, work_in: DataFolder) -> Iterator[Catalogue]:
    """A copy of a backup's catalogue. Opening may migrate it, and the backup may be on a read-only disk."""
    with work_in.scratch() as scratch:
        for part in (backup.root / CATALOGUE_FILE, backup.root / f"{CATALOGUE_FILE}-wal"):
            if part.exists():
                with part.open("rb") as file:
                    write_file(scratch / part.name, file)
        with catalogue_at(scratch / CATALOGUE_FILE) as catalogue:
            yield catalogue


def batches(tx: Transaction, table: sa.Table) -> Iterator[list[journal.Values]]:
    """All of a table's rows, in order, a few at a time."""
    size = 1 if "body" in table.c else _ROWS_A_BATCH
    query = sa.select(table).order_by(*table.primary_key).execution_options(yield_per=size)
    for rows in tx.execute(query).mappings().partitions():
        yield [dict(row) for row in rows]


def copy_file(source: Path, sha256: str, target: DataFolder, destination: Path) -> None:
    """Only a copy that matches its checksum is kept, so damage never spreads in either direction."""
    with target.scratch() as scratch, source.open("rb") as file:
        if write_file(scratch / source.name, file) != sha256:
            raise EluteError("damaged_file", f"{source} read differently twice. Check its disk.")
        move_into_place(scratch / source.name, destination)
