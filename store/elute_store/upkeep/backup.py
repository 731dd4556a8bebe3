"""Back up and restore, while the service runs.

A backup is itself a data folder with a SQLite catalogue, whatever the source's database. Stored files never change, so
one snapshot of the catalogue and the files that it names are consistent without stopping anything.
"""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from elute_schemas.errors import ConflictError, EluteError, InputError
from elute_store.catalogue import audit, tables
from elute_store.catalogue.connection import Catalogue, Transaction
from elute_store.files.durable import move_into_place, write_file
from elute_store.files.folder import DataFolder
from elute_store.store import CATALOGUE_FILE, Store, sqlite_url
from elute_store.upkeep.reindex import reindex
from elute_store.upkeep.verify import Findings, expected_files, fault_of

_BATCH = 2000
_MARKER = "elute-backup"

# What a restore brings back, in order, and the columns that identify a row. The rest is rebuilt from the files.
_RESTORED: dict[sa.Table, tuple[str, ...]] = {
    tables.documents: ("kind", "name", "version"),
    tables.instruments: ("name",),
    tables.keys: ("sha256",),
    tables.schedules: ("name",),
    tables.runs: ("id",),
    tables.senders: ("run_id", "key"),
    tables.results: ("run_id", "version"),
    tables.reviews: ("id",),
    tables.audit: ("id",),
}
_WITH_CONTENT = (tables.documents, tables.results)


def back_up(store: Store, target: Path, actor: str) -> Findings:
    """Copy the store to `target`. Into an earlier backup, only the files that it lacks are copied."""
    folder = DataFolder(target.resolve())
    if folder.root.is_relative_to(store.folder.root):
        raise InputError("bad_target", f"{target} is inside the data folder. Put the backup elsewhere.")
    if target.exists() and not (target / _MARKER).exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError("bad_target", f"{target} is neither empty nor an earlier backup. Choose another folder.")
    if set(folder.run_ids()) - set(store.folder.run_ids()):
        raise InputError(
            "bad_target", f"{target} holds runs that this store lacks. Restore it, or choose another folder."
        )
    with folder.scratch() as scratch:
        (target / _MARKER).touch()
        with _catalogue_at(scratch / CATALOGUE_FILE) as copy:
            with store.catalogue.read() as source, copy.write() as tx:
                _copy_tables(source, tx)
            findings = _copy_files(copy, store.folder, folder)
        # Last, so that an interrupted backup leaves the earlier one whole.
        move_into_place(scratch / CATALOGUE_FILE, folder.root / CATALOGUE_FILE)
    with store.catalogue.write() as tx:
        audit.record(tx, actor, "store.backup", "store", runs=findings.runs, problems=len(findings.problems))
    return findings


def restore(store: Store, source: Path, actor: str) -> Findings:
    """Add what the store lacks and mend its damaged files. Nothing newer than the backup is touched."""
    if not (source / CATALOGUE_FILE).is_file():
        raise InputError("not_a_backup", f"{source} holds no finished backup: it has no {CATALOGUE_FILE}.")
    with store.folder.scratch() as scratch:
        # A copy is opened, since opening may migrate it, and the backup may be on a read-only disk.
        for part in source.glob(f"{CATALOGUE_FILE}*"):
            with part.open("rb") as file:
                write_file(scratch / part.name, file)
        with _catalogue_at(scratch / CATALOGUE_FILE) as backup:
            with backup.read() as old, store.catalogue.read() as tx:
                for table in _WITH_CONTENT:
                    _refuse_clashes(old, tx, table)
            findings = _copy_files(backup, DataFolder(source), store.folder)
            with backup.read() as old, store.catalogue.write() as tx:
                for table in _RESTORED:
                    _merge(old, tx, table)
                audit.record(tx, actor, "store.restore", "store", runs=findings.runs)
    findings.problems += reindex(store, actor).problems
    return findings


@contextmanager
def _catalogue_at(path: Path) -> Iterator[Catalogue]:
    with closing(Catalogue(sqlite_url(path))) as catalogue:
        catalogue.migrate()
        yield catalogue


def _batches(tx: Transaction, table: sa.Table) -> Iterator[list[dict[str, Any]]]:
    query = sa.select(table).order_by(*table.primary_key).execution_options(yield_per=_BATCH)
    for rows in tx.execute(query).mappings().partitions():
        yield [dict(row) for row in rows]


def _copy_tables(source: Transaction, target: Transaction) -> None:
    for table in tables.metadata.sorted_tables:
        if table is not tables.catalogue_format:
            for rows in _batches(source, table):
                target.insert(table, *rows)


def _copy_files(catalogue: Catalogue, source: DataFolder, target: DataFolder) -> Findings:
    """Only a copy that matches its checksum is kept, so damage never spreads in either direction."""
    with catalogue.read() as tx:
        files = expected_files(tx, source)
        findings = Findings(tx.scalar(sa.select(sa.func.count(tables.runs.c.seq))), len(files))
    for path, sha256 in files.items():
        destination = target.root / path.relative_to(source.root)
        if fault_of(destination, sha256) is None:
            continue
        if fault := fault_of(path, sha256):
            findings.problems.append(f"{path} {fault}, and was not copied.")
            continue
        with target.scratch() as scratch, path.open("rb") as file:
            if write_file(scratch / path.name, file) != sha256:
                raise EluteError("damaged_file", f"{path} read differently twice. Check its disk.")
            move_into_place(scratch / path.name, destination)
    return findings


def _identity(table: sa.Table, row: Mapping[Any, Any]) -> tuple[object, ...]:
    return tuple(row[column] for column in _RESTORED[table])


def _present(tx: Transaction, table: sa.Table, *more: str) -> dict[tuple[object, ...], Mapping[Any, Any]]:
    query = sa.select(*(table.c[column] for column in (*_RESTORED[table], *more)))
    return {_identity(table, row): row for row in tx.execute(query).mappings()}


def _refuse_clashes(old: Transaction, tx: Transaction, table: sa.Table) -> None:
    present = _present(tx, table, "sha256")
    for identity, row in _present(old, table, "sha256").items():
        if identity in present and present[identity]["sha256"] != row["sha256"]:
            raise ConflictError(
                "restore_clash",
                f"The store and the backup differ on {' '.join(map(str, identity))} in their {table.name}, so one "
                "would be lost. Nothing was changed. Restore into an empty data folder and catalogue.",
            )


def _merge(old: Transaction, tx: Transaction, table: sa.Table) -> None:
    present = _present(tx, table)
    for rows in _batches(old, table):
        new = [row for row in rows if _identity(table, row) not in present]
        for row in new:
            del row["seq"]
        if table is tables.keys:
            _rename_clashing_keys(tx, new)
        tx.insert(table, *new)


def _rename_clashing_keys(tx: Transaction, keys: list[dict[str, Any]]) -> None:
    """A service that was started before the restore has made an `admin` key of its own. Both go on working."""
    taken = set(tx.execute(sa.select(tables.keys.c.name)).scalars())
    for key in keys:
        while key["name"] in taken:
            key["name"] += "-restored"
        taken.add(key["name"])
