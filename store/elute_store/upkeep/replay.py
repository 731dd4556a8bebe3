"""Read the data folder's journal back into the catalogue. Each step adds only what is lacking."""

import heapq
from collections.abc import Iterable, Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from elute_schemas.errors import ConflictError
from elute_store.catalogue import audit, journal, results, tables
from elute_store.catalogue.connection import Transaction
from elute_store.errors import DamagedFileError
from elute_store.files.checksums import read_checked
from elute_store.files.durable import move_into_place
from elute_store.files.folder import DataFolder
from elute_store.identity import State


def import_entries(folder: DataFolder, tx: Transaction) -> None:
    """Take in the entries that are newer than the catalogue, with their keys, documents, instruments and schedules.

    The store then serves nobody until `reindex` has entered the rest.
    """
    numbers = range(journal.last_number(tx) + 1, max(folder.journal_numbers(), default=0) + 1)
    for number in numbers:
        content = _read_entry(folder, number)
        tx.insert(tables.journal, {"number": number, "content": content})
        for table, row, removed in journal.decode(content):
            if removed:
                tx.execute(table.delete().where(journal.same_row(table, row)))
            elif table not in journal.HISTORY:
                _put(folder, tx, table, row)
    if numbers:
        tx.execute(
            tables.identity.update().where(tables.identity.c.state == State.READY).values(state=State.REBUILDING)
        )


def replay_history(folder: DataFolder, tx: Transaction) -> set[str]:
    """Enter the reviews, approvals, corrections and senders of the runs that the catalogue has.

    Returns the ids of the other runs that the journal tells of.
    """
    run_ids, absent = set(tx.execute(sa.select(tables.runs.c.id)).scalars()), set()
    for table, rows in missing_rows(tx, [table for table in journal.HISTORY if table is not tables.audit]).items():
        for row in rows:
            if row["run_id"] in run_ids:
                tx.insert(table, with_body(folder, table, row))
            else:
                absent.add(row["run_id"])
    return absent


def replay_audit(tx: Transaction, restored: Iterable[journal.Values] = ()) -> None:
    """Enter the journal's audit entries, those `restored` from a backup, and those that follow from the runs' files."""
    journalled = missing_rows(tx, [tables.audit])[tables.audit]
    known = present(tx, tables.audit) | {(row["entry_id"],) for row in journalled}
    restored = [row for row in restored if (row["entry_id"],) not in known]
    trail = tables.audit.c
    routine = sa.select(trail.action, trail.subject, trail.details).where(
        trail.action.in_((audit.UPLOAD, audit.RESULT))
    )
    told = {_event(row) for row in (*tx.execute(routine).mappings(), *journalled, *restored)}
    sound_results = sa.select(tables.results).where(tables.results.c.sha256 != results.UNKNOWN)
    derived = [
        *map(audit.upload_entry, tx.execute(sa.select(tables.runs)).mappings()),
        *map(audit.result_entry, tx.execute(sound_results).mappings()),
    ]
    derived = sorted((row for row in derived if _event(row) not in told), key=itemgetter("at"))
    tx.insert(tables.audit, *heapq.merge(journalled, restored, derived, key=itemgetter("at")))
    journal.copy(tx, tables.audit, restored)


def missing_rows(tx: Transaction, wanted: list[sa.Table]) -> dict[sa.Table, list[journal.Values]]:
    """The journal's rows of these tables that the catalogue lacks, oldest first."""
    known = {table: present(tx, table) for table in wanted}
    missing: dict[sa.Table, list[journal.Values]] = {table: [] for table in wanted}
    for _, content in journal.entries(tx):
        for table, row, _ in journal.decode(content):
            if table in known and (identity := journal.identity_of(table, row)) not in known[table]:
                known[table].add(identity)
                missing[table].append(row)
    return missing


def present(tx: Transaction, table: sa.Table) -> set[tuple[object, ...]]:
    """The identities of a journalled table's rows."""
    return {tuple(row) for row in tx.execute(sa.select(*(table.c[name] for name in journal.TABLES[table])))}


def with_body(folder: DataFolder, table: sa.Table, row: journal.Values) -> journal.Values:
    """A body that is damaged is left empty. The row still keeps its version's place, and fails its check when read."""
    if "body" not in table.c:
        return row
    with suppress(DamagedFileError):
        return {**row, "body": read_checked(folder.body(row["sha256"]), row["sha256"])}
    return {**row, "body": b""}


def with_free_name(tx: Transaction, key: journal.Values) -> journal.Values:
    """A service that was started before a restore has made an `admin` key of its own. Both go on working."""
    name = key["name"]
    while tx.first(sa.select(tables.keys.c.seq).where(tables.keys.c.name == name)):
        name += "-restored"
    return {**key, "name": name}


def _read_entry(folder: DataFolder, number: int) -> bytes:
    """An entry that is damaged or missing is set aside, where every check reports it. An empty one replaces it."""
    path = folder.journal_entry(number)
    try:
        return read_checked(path, None)
    except DamagedFileError:
        if path.exists():
            move_into_place(path, folder.lost_entries / path.name)
        else:
            folder.write(folder.lost_entries / path.name, b"")
    folder.write(path, content := journal.encode(number, []))
    return content


def _put(folder: DataFolder, tx: Transaction, table: sa.Table, row: journal.Values) -> None:
    which = journal.same_row(table, row)
    found = tx.first(sa.select(*(column for column in table.c if column.name != "body")).where(which))
    if found is None:
        tx.insert(table, with_free_name(tx, row) if table is tables.keys else with_body(folder, table, row))
    elif table is tables.documents and found.sha256 != row["sha256"]:
        what = f"{row['kind']} {row['name']}@{row['version']}"
        raise ConflictError(
            "journal_clash", f"The catalogue and the journal differ on the {what}. Use an empty catalogue."
        )
    else:
        tx.execute(table.update().where(which).values({name: value for name, value in row.items() if name != "name"}))


def _event(entry: Mapping[Any, Any]) -> tuple[object, ...]:
    return entry["action"], entry["subject"], entry["details"].get("version")
