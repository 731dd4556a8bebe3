"""The part of the upgrade from format 1 that needs the data folder. The tables have been migrated by then."""

import sqlalchemy as sa

from elute_schemas.runs import Upload
from elute_store.catalogue import audit, journal, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.results import refresh_current
from elute_store.catalogue.runs import format_1_sources, get_run, update_run
from elute_store.files import records
from elute_store.identity import State
from elute_store.lab import approval_state, approvals, instruments
from elute_store.store import Store
from elute_store.upkeep import replay
from elute_store.upkeep.journal_checks import bodies


def complete_upgrade(store: Store) -> None:
    """One transaction, so an upgrade that is cut off begins again at the next start."""
    with store.catalogue.write() as tx:
        if tx.scalar(sa.select(tables.identity.c.state)) != State.UPGRADING:
            return
        replay.import_entries(store.folder, tx)  # There are some if a copy of the catalogue has been put back.
        _start_journal(store, tx)
        _tell_sources(store, tx)
        _carry_default_methods(tx)
        _settle_approvals(store, tx)
        tx.execute(tables.identity.update().values(state=State.REBUILDING if journal.last_number(tx) else State.READY))


def _start_journal(store: Store, tx: Transaction) -> None:
    for _, row in bodies(tx):
        journal.write_body(store.folder, row.sha256, bytes(row.body))
    for table in journal.TABLES:
        query = sa.select(*(column for column in table.c if column.name != "body")).order_by(table.c.seq)
        if table is tables.senders:
            query = query.join(tables.runs).where(table.c.key != tables.runs.c.sent_by)
        journal.copy(tx, table, tx.execute(query).mappings())


def _tell_sources(store: Store, tx: Transaction) -> None:
    """Only `run.h5` says whether the instrument and time were sent with the run. If it is damaged, assume not."""
    runs = tables.runs.c
    for row in tx.all(
        sa.select(tables.runs).where(runs.instrument.is_not(None) | (runs.acquired_at_source != "receipt"))
    ):
        salvaged = records.salvage_record(store.folder.parsed(row.id))
        record = records.RunRecord(**row._mapping, upload=salvaged.upload if salvaged else Upload())
        update_run(tx, row.id, **format_1_sources(tx, record))


def _carry_default_methods(tx: Transaction) -> None:
    """A key's runs took the default method of the name in their headers. From now on they go by the key's own name."""
    runs, defaults = tables.runs.c, {each.name: each.method for each in instruments.list_instruments(tx)}
    renamed = sa.select(runs.known_instrument, runs.instrument).where(runs.known_instrument != runs.instrument)
    newest_header = {row.known_instrument: row.instrument for row in tx.all(renamed.order_by(runs.seq))}
    for key, header in newest_header.items():
        if defaults.get(header) and not defaults.get(key):
            instruments.set_default_method(tx, key, defaults[header], audit.SYSTEM)


def _settle_approvals(store: Store, tx: Transaction) -> None:
    """Format 1 ordered approvals by the clock, and kept no copy of what they approved."""
    approving = sa.select(tables.reviews.c.run_id).where(tables.reviews.c.subject.is_(None)).distinct()
    for run_id in tx.execute(approving).scalars().all():
        run, approval = get_run(tx, run_id), approval_state.in_force(tx, run_id)
        if run.version != (approval.version if approval else run.latest_version):
            refresh_current(store, tx, run_id)
        update_run(tx, run_id, **approval_state.run_columns(tx, approval))
        approvals.reconstruct_in_force(store, tx, run_id)
