"""API keys. A secret is 256 random bits, so a plain SHA-256 of it is as safe to keep as a slow hash."""

import hashlib
import secrets
from itertools import count

import sqlalchemy as sa

from elute_schemas.access import Key, KeyRequest, NewKey
from elute_schemas.errors import ConflictError, NotFoundError
from elute_store.catalogue import audit, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import keys

_ACTIVE = keys.c.revoked_at.is_(None)


def create_key(tx: Transaction, request: KeyRequest, actor: str, secret: str | None = None) -> NewKey:
    if _exists(tx, keys.c.name == request.name):
        raise ConflictError("key_exists", f"A key has had the name {request.name!r}. Choose another.")
    key = NewKey(
        **request.model_dump(), created_at=tx.now, revoked_at=None, secret=secret or f"elute_{secrets.token_hex(32)}"
    )
    tx.insert(keys, {**key.model_dump(exclude={"secret"}), "sha256": _digest(key.secret)})
    audit.record(tx, actor, "key.create", key.name, role=key.role)
    return key


def revoke_key(tx: Transaction, name: str, actor: str) -> Key:
    if not _exists(tx, keys.c.name == name):
        raise NotFoundError("no_such_key", f"No key has the name {name!r}.")
    if tx.execute(keys.update().where(keys.c.name == name, _ACTIVE).values(revoked_at=tx.now)).rowcount:
        audit.record(tx, actor, "key.revoke", name)
    return Key(**tx.execute(sa.select(keys).where(keys.c.name == name)).one()._mapping)


def list_keys(tx: Transaction) -> list[Key]:
    return [Key(**row._mapping) for row in tx.all(sa.select(keys).order_by(keys.c.seq))]


def find_key(tx: Transaction, secret: str) -> Key | None:
    """The key with this secret, unless it was revoked."""
    rows = tx.all(sa.select(keys).where(keys.c.sha256 == _digest(secret)).order_by(keys.c.seq))
    return Key(**rows[0]._mapping) if rows and all(row.revoked_at is None for row in rows) else None


def ensure_admin_key(tx: Transaction, configured: str | None, *, always_new: bool = False) -> str | None:
    """See that there is a way in, and return the secret if one had to be generated.

    A configured secret that is new replaces the one that was configured or generated before. One that was revoked stays
    revoked.
    """
    if configured:
        if _exists(tx, keys.c.sha256 == _digest(configured)):
            return None
    elif not always_new and _exists(tx, _ACTIVE & (keys.c.role == "admin")):
        return None
    trail = tables.audit
    made_here = sa.select(trail.c.subject).where(trail.c.action == "key.create", trail.c.actor == audit.SYSTEM)
    for row in tx.all(sa.select(keys.c.name).where(_ACTIVE, keys.c.name.in_(made_here))):
        revoke_key(tx, row.name, audit.SYSTEM)
    key = create_key(tx, KeyRequest(name=free_name(tx, "admin"), role="admin"), audit.SYSTEM, configured)
    return None if configured else key.secret


def free_name(tx: Transaction, stem: str) -> str:
    """`stem`, or `stem-2` and so on: the first that no key has had."""
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if not _exists(tx, keys.c.name == name))


def _exists(tx: Transaction, condition: sa.ColumnElement[bool]) -> bool:
    return tx.first(sa.select(keys.c.seq).where(condition)) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
