"""The lab's libraries of retention indices and UV spectra."""

from typing import Annotated

from fastapi import Query, Request

from elute_schemas.documents import DocumentInfo
from elute_schemas.errors import NotFoundError
from elute_schemas.fields import Name
from elute_schemas.libraries import Library
from elute_schemas.runs import Kind
from elute_schemas.validation import validate
from elute_services.api.context import Caller, TheStore
from elute_services.api.documents import document_router
from elute_services.api.forms import Form, apart_from_ingest, as_path, describe_form, receive_form
from elute_services.api.library_process import LibraryFile, LibraryForm, prepare_file
from elute_store.lab import confirmations, documents, resources
from elute_store.store import Store

router = document_router("library", "libraries")


@router.put("/{name}", openapi_extra=describe_form(LibraryForm))
async def save_library(name: Name, request: Request, store: TheStore, key: Caller) -> DocumentInfo:
    """Add a version from a CSV, TSV, xlsx, MSP or JCAMP-DX file. The summary reports the rows that were skipped."""
    async with receive_form(request) as form:
        return await apart_from_ingest(request, lambda: _save(store, name, form, key.name))


@router.get("/{name}")
def get_library(
    name: str, store: TheStore, kind: Kind = "gc", limit: Annotated[int | None, Query(ge=1)] = None
) -> Library:
    """The entries of `name` or `name@version`. `confirmed` holds the analysts' confirmations of one `kind` of run.

    `limit` gives only the first entries, since a library of mass spectra can take hundreds of megabytes.
    """
    with store.catalogue.read() as tx:
        stem, _, version = name.partition("@")
        if stem == confirmations.LIBRARY:
            newest = confirmations.library_version(tx, kind)
            if version and not (
                version.isascii() and version.isdecimal() and len(version) < 20 and int(version) <= newest
            ):
                raise NotFoundError("no_such_library", f"There is no library {name!r}. Its newest version is {newest}.")
            reference = f"{stem}@{version or newest}"
        else:
            reference = documents.reference_of(documents.find(tx, "library", name))
    library = resources.load_library(store, reference, kind)
    return library.model_copy(update={"entries": library.entries[:limit]})


def _save(store: Store, name: str, form: Form, actor: str) -> DocumentInfo:
    fields = validate(LibraryForm, form.fields, "The library")
    with as_path(form.content) as path:
        library = prepare_file(LibraryFile(name, path, form.filename, fields))
    return resources.save_prepared(store, library, actor)
