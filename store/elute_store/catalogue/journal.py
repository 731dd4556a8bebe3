"""The journal: a copy in the data folder of every record that the runs' own files do not hold.

A change to one of the `TABLES` goes through `add`, `update` or `remove`. When its transaction commits, its changes
become one numbered entry, both a row of the catalogue and a sealed file. `elute reindex` reads the files back.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from elute_store.catalogue import tables
from elute_store.catalogue.connection import FORMAT_VERSION, Transaction
from elute_store.files.checksums import fault_of, is_sealed, seal, sha256_of, without_seal
from elute_store.files.durable import move_into_place, write_file
from elute_store.files.folder import DataFolder

Values = dict[str, Any]

TABLES: dict[sa.Table, tuple[str, ...]] = {
    tables.keys: ("secret_sha256",),
    tables.documents: ("kind", "name", "version"),
    tables.instruments: ("name",),
    tables.schedules: ("name",),
    tables.format_1_checksums: ("path",),
    tables.senders: ("run_id", "key"),
    tables.corrections: ("id",),
    tables.reviews: ("id",),
    tables.approvals: ("id",),
    tables.audit: ("entry_id",),
}
"""Each table whose changes are journalled, with the columns that identify a row in any catalogue."""

HISTORY = (tables.senders, tables.corrections, tables.reviews, tables.approvals, tables.audit)
"""Those whose rows never change. They are about runs, so a rebuild enters them after the runs."""

_CHANGES_AN_ENTRY = 2000  # Only an upgrade or a restore has more. This keeps each file to about a megabyte.


def add(tx: Transaction, table: sa.Table, *rows: Values) -> None:
    """Insert rows, and journal them."""
    tx.insert(table, *rows)
    copy(tx, table, rows)


def update(tx: Transaction, table: sa.Table, which: sa.ColumnElement[bool], **values: object) -> int:
    """Change the rows, and return how many there were."""
    columns = (column for column in table.c if column.name != "body")
    changed = tx.execute(table.update().where(which).values(values).returning(*columns)).mappings().all()
    copy(tx, table, changed)
    return len(changed)


def remove(tx: Transaction, table: sa.Table, row: Values) -> None:
    """Delete the row that these values identify."""
    tx.execute(table.delete().where(same_row(table, row)))
    tx.changes.append({"table": table.name, "row": row, "removed": True})


def copy(tx: Transaction, table: sa.Table, rows: Iterable[Mapping[Any, Any]]) -> None:
    """Journal rows that the catalogue has already."""
    tx.changes.extend({"table": table.name, "row": {k: v for k, v in row.items() if k != "seq"}} for row in rows)


def identity_of(table: sa.Table, row: Mapping[Any, Any]) -> tuple[object, ...]:
    """The values that identify a row in any catalogue."""
    return tuple(row[column] for column in TABLES[table])


def same_row(table: sa.Table, row: Mapping[Any, Any]) -> sa.ColumnElement[bool]:
    return sa.and_(*(table.c[column] == row[column] for column in TABLES[table]))


def last_number(tx: Transaction) -> int:
    """Of the catalogue's newest entry; 0 if it has none."""
    return int(tx.scalar(sa.select(sa.func.max(tables.journal.c.number))) or 0)


def next_position(tx: Transaction) -> int:
    """The place of a new review or correction: after all others, whatever the clock does.

    It is the time in microseconds unless that would fall behind, so that a restore can also merge two histories.
    """
    last = (tx.scalar(sa.select(sa.func.max(table.c.position))) or 0 for table in (tables.reviews, tables.corrections))
    return max(round(tx.now.timestamp() * 1e6), int(max(last)) + 1)


@contextmanager
def committing(tx: Transaction, folder: DataFolder) -> Iterator[None]:
    """Commit within this. The files are on disk before the commit, and take their names after it.

    So the journal never holds what the catalogue refused. If the process dies in between, `write_missing` makes it up.
    """
    if not tx.changes:
        yield
        return
    with folder.scratch() as scratch:
        staged: dict[Path, Path] = {}
        starts = range(0, len(tx.changes), _CHANGES_AN_ENTRY)
        for number, start in enumerate(starts, last_number(tx) + 1):
            changes = tx.changes[start : start + _CHANGES_AN_ENTRY]
            for change in changes:
                if (body := change["row"].pop("body", None)) is not None:
                    write_body(folder, change["row"]["sha256"], body)
            content = encode(number, changes)
            tx.insert(tables.journal, {"number": number, "content": content})
            write_file(scratch / str(number), BytesIO(content))
            staged[scratch / str(number)] = folder.journal_entry(number)
        yield
        for source, target in staged.items():
            move_into_place(source, target)


def write_body(folder: DataFolder, sha256: str, body: bytes) -> None:
    """Write a body's file, unless that is sound already or this copy is not."""
    if fault_of(folder.body(sha256), sha256) and sha256_of(body) == sha256:
        folder.write(folder.body(sha256), body)


def write_missing(tx: Transaction, folder: DataFolder, last: int) -> None:
    """Write the files of the newest entries, up to `last`, where the folder lacks them."""
    first = last + 1
    while first > 1 and not folder.journal_entry(first - 1).exists():
        first -= 1
    if first <= last:
        for number, content in entries(tx, first):
            folder.write(folder.journal_entry(number), content)


def entries(tx: Transaction, first: int = 1) -> Iterator[tuple[int, bytes]]:
    """The catalogue's copy of each entry, with its number, oldest first."""
    number = tables.journal.c.number
    # A hundred at a time, so that a long journal is never in memory whole.
    while rows := tx.all(sa.select(tables.journal).where(number >= first).order_by(number).limit(100)):
        yield from ((row.number, bytes(row.content)) for row in rows)
        first = rows[-1].number + 1


def encode(number: int, changes: list[Values]) -> bytes:
    """The sealed content of an entry."""
    entry = {"elute_format": FORMAT_VERSION, "entry": number, "changes": changes}
    return seal(json.dumps(entry, default=datetime.isoformat).encode())


def decode(content: bytes) -> Iterator[tuple[sa.Table, Values, bool]]:
    """Each change of an entry: its table, its row less any body, and whether that was removed. None if damaged."""
    for change in json.loads(without_seal(content))["changes"] if is_sealed(content) else ():
        table, row = tables.metadata.tables[change["table"]], change["row"]
        for name, value in row.items():
            if value is not None and isinstance(getattr(table.c[name].type, "impl_instance", None), sa.DateTime):
                row[name] = datetime.fromisoformat(value)
        yield table, row, change.get("removed", False)
