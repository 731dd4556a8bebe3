"""The audit trail. The database itself refuses to change or delete an entry."""

import uuid

import sqlalchemy as sa

from elute_schemas.access import AuditEntry, AuditFilter
from elute_schemas.fields import Page
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.paging import Paging, between, equal, fetch_page
from elute_store.catalogue.tables import audit

SYSTEM = "(elute)"
"""The actor of what the service does by itself. No key can have this name."""


def record(tx: Transaction, actor: str, action: str, subject: str, /, **details: object) -> None:
    """Add an entry, in the same transaction as the deed."""
    entry = {"at": tx.now, "actor": actor, "action": action, "subject": subject, "details": details}
    tx.insert(audit, {"id": uuid.uuid4().hex, **entry})


def list_entries(tx: Transaction, wanted: AuditFilter, paging: Paging) -> Page[AuditEntry]:
    conditions = [
        *equal(audit.c.subject, wanted.subject),
        *between(audit.c.at, wanted.since, wanted.until, open_end=True),
        *equal(audit.c.actor, wanted.actor),
        *equal(audit.c.action, wanted.action),
    ]
    return fetch_page(tx, sa.select(audit), audit.c.seq, conditions, paging, lambda row: AuditEntry(**row._mapping))
