"""API keys. A secret is 256 random bits, so a plain SHA-256 of it is as safe to keep as a slow hash."""

import hashlib
import secrets
from datetime import datetime
from itertools import count

import sqlalchemy as sa

from elute_schemas.access import Key, KeyRequest, NewKey
from elute_schemas.errors import ConflictError, InputError, NotFoundError
from elute_store.catalogue import audit, journal, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import keys

_ACTIVE = keys.c.revoked_at.is_(None)


def create_key(tx: Transaction, request: KeyRequest, actor: str, secret: str | None = None) -> NewKey:
    """Store a key's hash, and return the key with its secret, which is generated unless given."""
    if _exists(tx, keys.c.name == request.name):
        raise ConflictError("key_exists", f"A key has had the name {request.name!r}. Choose another.")
    if request.instrument is not None and request.role != "instrument":
        raise InputError("invalid_field", "Only a key with the role instrument has an `instrument`. Leave it out.")
    if request.expires_at is not None and request.expires_at <= tx.now:
        raise InputError(
            "already_expired", f"The key would expire at {request.expires_at:%Y-%m-%d %H:%M} UTC, which is past."
        )
    key = NewKey(
        **request.model_dump(), created_at=tx.now, revoked_at=None, secret=secret or f"elute_{secrets.token_hex(32)}"
    )
    journal.add(tx, keys, {**key.model_dump(exclude={"secret"}), "secret_sha256": _digest(key.secret)})
    audit.record(
        tx, actor, "key.create", key.name, **request.model_dump(mode="json", exclude={"name"}, exclude_none=True)
    )
    return key


def revoke_key(tx: Transaction, name: str, actor: str) -> Key:
    if not _exists(tx, keys.c.name == name):
        raise NotFoundError("no_such_key", f"No key has the name {name!r}.")
    if journal.update(tx, keys, (keys.c.name == name) & _ACTIVE, revoked_at=tx.now):
        audit.record(tx, actor, "key.revoke", name)
    return Key(**tx.execute(sa.select(keys).where(keys.c.name == name)).one()._mapping)


def list_keys(tx: Transaction) -> list[Key]:
    return [Key(**row._mapping) for row in tx.all(sa.select(keys).order_by(keys.c.seq))]


def find_key(tx: Transaction, secret: str) -> Key | None:
    """The key with this secret, unless it was revoked. It may have expired: see `has_expired`."""
    rows = tx.all(sa.select(keys).where(keys.c.secret_sha256 == _digest(secret)).order_by(keys.c.seq))
    return Key(**rows[0]._mapping) if rows and all(row.revoked_at is None for row in rows) else None


def has_expired(key: Key, now: datetime) -> bool:
    return key.expires_at is not None and key.expires_at <= now


def ensure_admin_key(tx: Transaction, configured: str | None, *, always_new: bool = False) -> str | None:
    """See that there is a way in, and return the secret if one had to be generated.

    A configured secret that is new replaces the one that was configured or generated before. One that was revoked stays
    revoked.
    """
    if configured:
        if _exists(tx, keys.c.secret_sha256 == _digest(configured)):
            return None
    elif not always_new and any(
        key.role == "admin" and key.revoked_at is None and not has_expired(key, tx.now) for key in list_keys(tx)
    ):
        return None
    trail = tables.audit
    made_here = sa.select(trail.c.subject).where(trail.c.action == "key.create", trail.c.actor == audit.SYSTEM)
    for row in tx.all(sa.select(keys.c.name).where(_ACTIVE, keys.c.name.in_(made_here))):
        revoke_key(tx, row.name, audit.SYSTEM)
    key = create_key(tx, KeyRequest(name=free_name(tx, "admin"), role="admin"), audit.SYSTEM, configured)
    return None if configured else key.secret


def role_of(tx: Transaction, name: str) -> str | None:
    role: str | None = tx.scalar(sa.select(keys.c.role).where(keys.c.name == name))
    return role


def free_name(tx: Transaction, stem: str) -> str:
    """`stem`, or `stem-2` and so on: the first that no key has had."""
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if not _exists(tx, keys.c.name == name))


def _exists(tx: Transaction, condition: sa.ColumnElement[bool]) -> bool:
    return tx.first(sa.select(keys.c.seq).where(condition)) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
