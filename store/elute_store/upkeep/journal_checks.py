"""Check the lab's records. Each is kept twice, in the catalogue and in the journal, so one copy can mend the other."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from elute_store.catalogue import damage, journal, tables
from elute_store.catalogue.connection import Row, Transaction
from elute_store.files.checksums import ALTERED, MISSING, fault_of, is_sealed, read_checked, sha256_of
from elute_store.files.folder import DataFolder
from elute_store.store import Store
from elute_store.upkeep.findings import Findings

_SET_BY_THE_SCHEDULER = {"next_at", "last_at", "reason"}  # Columns of a schedule that change with no journal entry.


@dataclass(frozen=True)
class _Fault:
    name: str
    """In the list of damage."""
    what: str
    fault: str
    file: Path | None = None
    """Where the data folder has its copy."""
    sha256: str | None = None
    sound_copy: bytes | None = None
    """The catalogue's, where it is the file that is damaged."""
    mend_row: sa.Update | None = None
    """Where it is the catalogue's copy that is damaged, and the file is sound."""


def check_journal(store: Store, findings: Findings, *, mend: bool) -> None:
    """Check both copies of each entry and body, and the rows against the entries. Keeps the list of damage."""
    with store.catalogue.write():  # This writes any entry whose writer died just after its commit.
        pass
    with store.catalogue.read() as tx:
        faults = [*_entry_faults(tx, store.folder), *_body_faults(tx, store.folder), *_lost_entries(store.folder)]
        faults += [
            _Fault(f"catalogue/{place}", "The catalogue", fault) for place, fault in catalogue_faults(tx).items()
        ]
        listed = damage.listed(tx, None)
    if not faults and not listed:
        return
    with store.catalogue.write() as tx:
        # An entry's file takes its name a moment after its commit, so one that seemed missing may be there by now.
        faults = [f for f in faults if f.file is None or f.sound_copy is None or fault_of(f.file, f.sha256)]
        for name in listed - {fault.name for fault in faults}:
            damage.clear(tx, name)
        for fault in faults:
            damage.note(tx, fault.name, fault.fault)
            if mend and _mend(tx, store.folder, fault):
                damage.clear(tx, fault.name)
                findings.notes.append(f"{fault.what} {fault.fault}, and was mended from its other copy.")
            else:
                findings.problems.append(f"{fault.what} {fault.fault}.")


def catalogue_faults(tx: Transaction) -> dict[str, str]:
    """Where the catalogue is damaged, or its rows are not as its own copy of the journal has them."""
    if tx.connection.dialect.name == "sqlite":
        verdicts = tx.execute(sa.text("PRAGMA quick_check")).scalars().all()
        if verdicts != ["ok"]:
            return {"file": f"is damaged: {verdicts[0]}. Move its file away, then run `elute reindex`"}
    newest: dict[tuple[object, ...], tuple[sa.Table, journal.Values]] = {}
    differing = set()
    for _, content in journal.entries(tx):
        for table, row, removed in journal.decode(content):
            key = (table.name, *journal.identity_of(table, row))
            if removed:
                newest.pop(key, None)
            elif table not in journal.HISTORY:
                newest[key] = (table, row)
            elif not _has_row(tx, table, row) and not _awaits_its_run(tx, row):
                differing.add(table.name)
    differing |= {table.name for table, row in newest.values() if not _has_row(tx, table, row)}
    remedy = "`elute reindex` enters rows that are missing; if that does not help, run it on an empty catalogue"
    return {name: f"differs from the journal in its {name}. {remedy}" for name in sorted(differing)}


def _awaits_its_run(tx: Transaction, row: journal.Values) -> bool:
    """A run whose files are damaged has no row after a rebuild. That is reported for the run itself."""
    return "run_id" in row and tx.first(sa.select(tables.runs.c.seq).where(tables.runs.c.id == row["run_id"])) is None


def _has_row(tx: Transaction, table: sa.Table, row: journal.Values) -> bool:
    names = row.keys() - (_SET_BY_THE_SCHEDULER if table is tables.schedules else set())
    as_json = [name for name in names if isinstance(table.c[name].type, sa.JSON)]  # PostgreSQL cannot compare these.
    same = [table.c[name] == row[name] for name in names if name not in as_json]
    found = tx.first(sa.select(table.c.seq, *(table.c[name] for name in as_json)).where(*same))
    return found is not None and all(found._mapping[name] == row[name] for name in as_json)


def _entry_faults(tx: Transaction, folder: DataFolder) -> Iterator[_Fault]:
    for number, content in journal.entries(tx):
        path = folder.journal_entry(number)
        name = folder.name_of(path)
        if is_sealed(content):
            if fault := fault_of(path, sha256_of(content)):
                yield _Fault(name, name, fault, path, sha256_of(content), sound_copy=content)
            continue
        mend_row = None
        if fault_of(path, None) is None:
            row = tables.journal.update().where(tables.journal.c.number == number)
            mend_row = row.values(content=read_checked(path, None))
        yield _Fault(f"catalogue/{name}", f"The catalogue's copy of {name}", ALTERED, mend_row=mend_row)


def _body_faults(tx: Transaction, folder: DataFolder) -> Iterator[_Fault]:
    for table, row in bodies(tx):
        path, body = folder.body(row.sha256), bytes(row.body)
        what = (
            f"The approval of run {row.run_id}"
            if table is tables.approvals
            else f"The {row.kind} {row.name}@{row.version}"
        )
        row_is_sound, fault = sha256_of(body) == row.sha256, fault_of(path, row.sha256)
        if fault:
            name = folder.name_of(path)
            yield _Fault(name, f"{what}, in {name},", fault, path, row.sha256, body if row_is_sound else None)
        if not row_is_sound:
            update = table.update().where(table.c.seq == row.seq)
            mend_row = None if fault else update.values(body=read_checked(path, row.sha256))
            yield _Fault(damage.body_name(row.sha256), what, ALTERED, mend_row=mend_row)


def bodies(tx: Transaction) -> Iterator[tuple[sa.Table, Row]]:
    """Each document and approval with its body. One at a time, since a library can be large."""
    for table in (tables.documents, tables.approvals):
        for seq in tx.execute(sa.select(table.c.seq).order_by(table.c.seq)).scalars().all():
            yield table, tx.execute(sa.select(table).where(table.c.seq == seq)).one()


def _lost_entries(folder: DataFolder) -> Iterator[_Fault]:
    for name in map(folder.name_of, sorted(folder.lost_entries.glob("*"))):
        fault = (
            "could not be entered, so a review, a revocation or another record may be lacking. "
            "Restore a backup, check the keys, then delete this file"
        )
        yield _Fault(name, name, fault)


def _mend(tx: Transaction, folder: DataFolder, fault: _Fault) -> bool:
    if fault.mend_row is not None:
        tx.execute(fault.mend_row)
    elif fault.file is not None and fault.sound_copy is not None:
        if fault.fault != MISSING and fault_of(fault.file, None) is None:  # Sound, but from another history.
            folder.write(folder.lost_entries / fault.file.name, read_checked(fault.file, None))
        folder.write(fault.file, fault.sound_copy)
    else:
        return False
    return True
