"""Instruments and their default methods."""

import sqlalchemy as sa

from elute_schemas.documents import Instrument
from elute_store.catalogue import audit, journal
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import instruments
from elute_store.lab import documents


def register(tx: Transaction, name: str) -> None:
    """List an instrument that has sent a run. The run's own files tell of that, so the journal need not."""
    if tx.first(sa.select(instruments.c.seq).where(instruments.c.name == name)) is None:
        tx.insert(instruments, {"name": name, "method": None})


def set_default_method(tx: Transaction, name: str, method: str | None, actor: str) -> Instrument:
    if method is not None:
        documents.find(tx, "method", method)
    register(tx, name)
    journal.update(tx, instruments, instruments.c.name == name, method=method)
    audit.record(tx, actor, "instrument.default", name, method=method)
    return Instrument(name=name, method=method)


def list_instruments(tx: Transaction) -> list[Instrument]:
    return [Instrument(**row._mapping) for row in tx.all(sa.select(instruments).order_by(instruments.c.name))]
