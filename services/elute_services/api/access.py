"""Keys and the audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query

from elute_schemas.access import AuditEntry, AuditFilter, Key, KeyRequest, NewKey
from elute_schemas.fields import Page
from elute_services.api.context import Caller, PageQuery, TheStore
from elute_store.catalogue import audit, keys

router = APIRouter(tags=["access"])


class AuditQuery(AuditFilter, PageQuery):
    """The query string of the audit trail."""


@router.get("/me")
def get_own_key(key: Caller) -> Key:
    """The name and role of the key in use."""
    return key


@router.get("/keys")
def list_keys(store: TheStore) -> Page[Key]:
    """Revoked ones too."""
    with store.catalogue.read() as tx:
        return Page(items=keys.list_keys(tx))


@router.post("/keys", status_code=201)
def create_key(request: KeyRequest, store: TheStore, key: Caller) -> NewKey:
    """The secret is shown this once."""
    with store.catalogue.write() as tx:
        return keys.create_key(tx, request, key.name)


@router.delete("/keys/{name}")
def revoke_key(name: str, store: TheStore, key: Caller) -> Key:
    """It stops working at once."""
    with store.catalogue.write() as tx:
        return keys.revoke_key(tx, name, key.name)


@router.get("/audit")
def list_audit_entries(query: Annotated[AuditQuery, Query()], store: TheStore) -> Page[AuditEntry]:
    """Who did what and when, newest first."""
    with store.catalogue.read() as tx:
        return audit.list_entries(tx, query, query.paging())
