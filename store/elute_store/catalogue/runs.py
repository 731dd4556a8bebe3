"""The catalogue's runs."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from elute_schemas.errors import NotFoundError
from elute_schemas.fields import Page
from elute_schemas.runs import Instructions, RunFilter, RunInfo, RunState
from elute_store.catalogue import journal, keys
from elute_store.catalogue.connection import Row, Transaction
from elute_store.catalogue.paging import Condition, Paging, between, equal, fetch_page, where
from elute_store.catalogue.tables import corrections, damage, jobs, runs, senders
from elute_store.files.records import RunRecord
from elute_store.lab import instruments

_PENDING = sa.exists().where(jobs.c.run_id == runs.c.id, (jobs.c.state == "queued") | (jobs.c.state == "running"))
_INFO = sa.select(runs, _PENDING.label("pending"), sa.exists().where(damage.c.run_id == runs.c.id).label("damaged"))
_BY_ID = _INFO.where(runs.c.id == sa.bindparam("id"))  # Built once, since every job asks several times.
_SEARCH = sa.Table("run_search", sa.MetaData(), sa.Column("rowid", sa.Integer), sa.Column("search_text", sa.Text))
_TRIGRAM = 3  # Characters. The index cannot find a shorter text.


def add_run(tx: Transaction, record: RunRecord, parsed_sha256: str) -> None:
    """Enter a run as queued. `parsed_sha256` is the checksum of its `run.h5`."""
    row = {**arrival_columns(tx, record), **instruction_columns(record.upload.instructions)}
    tx.insert(runs, {**row, "parsed_sha256": parsed_sha256, "status": "queued", "approved": False})
    tx.insert(senders, {"run_id": record.id, "key": record.sent_by})
    if record.instrument:
        instruments.register(tx, record.instrument)


def arrival_columns(tx: Transaction, record: RunRecord) -> dict[str, Any]:
    """A run's row as it arrived, before any correction."""
    told = record.upload.description
    columns = {**record.model_dump(exclude={"upload"}), "role": told.role, "amounts": told.amounts, "void": False}
    columns["known_instrument"] = None if record.instrument_source == "header" else record.instrument
    if record.acquired_at_source is None:
        columns |= format_1_sources(tx, record)
    return {**columns, "search_text": _search_text(columns)}


def format_1_sources(tx: Transaction, record: RunRecord) -> dict[str, Any]:
    """Where a run of format 1 had its instrument and time from. It keeps a header's name, but is paired by its key."""
    told = record.upload.description
    by_key = record.sent_by if keys.role_of(tx, record.sent_by) == "instrument" else None
    source = "upload" if told.instrument else "key" if record.instrument == by_key else "header"
    time_source = "upload" if told.acquired_at else "receipt" if record.acquired_at == record.received_at else "header"
    return {
        "instrument_source": record.instrument and source,
        "known_instrument": record.instrument if told.instrument else by_key,
        "acquired_at_source": time_source,
    }


def apply_corrections(tx: Transaction, run_id: str) -> None:
    """Lay the run's corrections over its row, in their order."""
    query = sa.select(corrections.c.after).where(corrections.c.run_id == run_id).order_by(corrections.c.position)
    values = {field: value for after in tx.execute(query).scalars() for field, value in after.items()}
    if not values:
        return
    if "acquired_at" in values:
        values |= {"acquired_at": datetime.fromisoformat(values["acquired_at"]), "acquired_at_source": "correction"}
    if "instrument" in values:
        values |= {"known_instrument": values["instrument"], "instrument_source": values["instrument"] and "correction"}
    if values.get("instrument"):
        instruments.register(tx, values["instrument"])
    update_run(tx, run_id, **values, search_text=_search_text(get_run(tx, run_id).model_dump() | values))


def before_corrections(tx: Transaction, run: RunInfo, position: int = 0) -> RunInfo:
    """The run as it was before the corrections that follow `position`: by default, as it arrived."""
    later = sa.select(corrections.c.before).where(corrections.c.run_id == run.id, corrections.c.position > position)
    values = run.model_dump()
    for before in tx.execute(later.order_by(corrections.c.position.desc())).scalars():
        values |= before
    return RunInfo(**values)


def _search_text(columns: dict[str, Any]) -> str:
    return "\n".join(columns[name] or "" for name in ("sample", "filename", "instrument", "id")).casefold()


def instruction_columns(instructions: Instructions) -> dict[str, Any]:
    """The columns of a run's row that follow from its instructions."""
    return {
        "instructions": instructions.model_dump(mode="json", exclude_defaults=True),
        "awaits": instructions.ladder_sample or instructions.blank_sample,
    }


def add_sender(tx: Transaction, run_id: str, key: str) -> None:
    """Note that this key, too, has sent the run, and so may see its status."""
    if not tx.scalar(sa.select(_sent_by(key, run_id))):
        journal.add(tx, senders, {"run_id": run_id, "key": key})


def update_run(tx: Transaction, run_id: str, **values: object) -> None:
    tx.execute(runs.update().where(runs.c.id == run_id).values(values))


def find_run(tx: Transaction, run_id: str) -> RunInfo | None:
    row = tx.connection.execute(_BY_ID, {"id": run_id}).first()
    return None if row is None else _info(row)


def get_run(tx: Transaction, run_id: str, *, sent_by: str | None = None) -> RunInfo:
    """The run. With `sent_by`, one that this key never sent looks just like one that does not exist."""
    run = find_run(tx, run_id)
    if run is None or (sent_by is not None and not tx.scalar(sa.select(_sent_by(sent_by, run_id)))):
        raise NotFoundError("no_such_run", f"There is no run {run_id!r}.")
    return run


def list_runs(tx: Transaction, wanted: RunFilter, paging: Paging) -> Page[RunInfo]:
    text = (wanted.search or "").casefold()
    if tx.connection.dialect.name == "sqlite" and len(text) >= _TRIGRAM and text.isprintable():
        # SQLite's trigram index is a table of its own, which must lead. PostgreSQL finds its index by itself.
        phrase = '"' + text.replace('"', '""') + '"'
        query = _INFO.join(_SEARCH, _SEARCH.c.rowid == runs.c.seq).where(_SEARCH.c.search_text.op("MATCH")(phrase))
        others = [replace(condition, indexed=False) for condition in _conditions(wanted)]
        return fetch_page(tx, query, _SEARCH.c.rowid, others, paging, _info)
    return fetch_page(tx, _INFO, runs.c.seq, _conditions(wanted), paging, _info)


def list_own_runs(tx: Transaction, wanted: RunFilter, paging: Paging, key: str) -> Page[RunState]:
    """The status of the runs that this key has sent."""
    query = sa.select(runs).where(_sent_by(key, runs.c.id))
    return fetch_page(tx, query, runs.c.seq, _conditions(wanted), paging, lambda row: RunState(**row._mapping))


def matching(wanted: RunFilter) -> list[sa.ColumnElement[bool]]:
    """The filter as SQL conditions on `runs`."""
    return where(_conditions(wanted))


def without_void(wanted: RunFilter) -> RunFilter:
    """The filter, less void runs unless it asks for them."""
    return wanted.model_copy(update={"void": bool(wanted.void)})


def _sent_by(key: str, run_id: object) -> sa.Exists:
    return sa.exists().where(senders.c.key == key, senders.c.run_id == run_id)


def _info(row: Row) -> RunInfo:
    return RunInfo(**row._mapping)


def _conditions(wanted: RunFilter) -> list[Condition]:
    conditions = []
    if (ids := wanted.ids) is not None:
        conditions.append(Condition(runs.c.id, lambda column: column.in_(ids), exact=True))
    if (search := wanted.search) is not None:
        text = search.casefold()
        conditions.append(Condition(runs.c.search_text, lambda c: c.contains(text, autoescape=True), indexed=False))
    rare_status = wanted.status if wanted.status != "done" else None
    return [
        *conditions,
        *equal(runs.c.sample, wanted.sample),
        *equal(runs.c.void, wanted.void, indexed=bool(wanted.void)),
        *equal(runs.c.approval_outdated, wanted.approval_outdated, indexed=bool(wanted.approval_outdated)),
        *equal(runs.c.status, rare_status),
        *between(runs.c.acquired_at, wanted.since, wanted.until, open_end=True),
        *equal(runs.c.instrument, wanted.instrument),
        *equal(runs.c.method, wanted.method),
        *equal(runs.c.role, wanted.role),
        *equal(runs.c.kind, wanted.kind),
        *equal(runs.c.status, None if rare_status else wanted.status),
    ]
