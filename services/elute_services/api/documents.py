"""The routes that every kind of named, versioned thing has."""

from fastapi import APIRouter

from elute_schemas.documents import DocumentInfo
from elute_schemas.fields import Page
from elute_services.api.context import Caller, TheStore
from elute_store.lab import documents


def document_router(kind: documents.DocumentKind, plural: str) -> APIRouter:
    """List, list versions and retire. The caller adds the routes that save and read."""
    router = APIRouter(prefix=f"/{plural}", tags=[plural])

    @router.get("", name=f"list_{plural}")
    def list_newest(store: TheStore) -> Page[DocumentInfo]:
        """The newest version of each that is not retired."""
        with store.catalogue.read() as tx:
            return Page(items=documents.list_newest(tx, kind))

    @router.get("/{name}/versions", name=f"list_{kind}_versions")
    def list_versions(name: str, store: TheStore) -> Page[DocumentInfo]:
        """Newest first."""
        with store.catalogue.read() as tx:
            return Page(items=documents.list_versions(tx, kind, name))

    @router.delete("/{name}", status_code=204, name=f"retire_{kind}")
    def retire(name: str, store: TheStore, key: Caller) -> None:
        """Take it out of the list and out of default use. Its versions are kept, since results name them."""
        with store.catalogue.write() as tx:
            documents.retire(tx, kind, name, key.name)

    return router
