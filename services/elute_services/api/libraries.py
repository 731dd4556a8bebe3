"""The lab's libraries of retention indices and UV spectra."""

from fastapi import Request

from elute.formats import read_library
from elute_schemas.documents import DocumentInfo
from elute_schemas.fields import Label, Name, Text
from elute_schemas.libraries import Library
from elute_schemas.reading import ReadOptions
from elute_schemas.runs import Kind
from elute_schemas.validation import validate
from elute_services.api.context import Analyst, TheStore
from elute_services.api.documents import document_router
from elute_services.api.forms import Form, as_path, describe_form, in_turn, receive_form
from elute_store.lab import confirmations, documents, resources
from elute_store.store import Store

router = document_router("library", "libraries")


class LibraryForm(ReadOptions):
    """The fields beside a library's file."""

    phase: Label | None = None
    """The phase that its indices were measured on, where its rows do not say."""
    source: Text | None = None


@router.put("/{name}", openapi_extra=describe_form(LibraryForm))
async def save_library(name: Name, request: Request, store: TheStore, key: Analyst) -> DocumentInfo:
    """Add a version from a CSV, TSV, xlsx, MSP or JCAMP-DX file. The summary reports the rows that were skipped."""
    async with receive_form(request) as form:
        return await in_turn(request, lambda: _save(store, name, form, key.name))


@router.get("/{name}")
def get_library(name: str, store: TheStore, kind: Kind = "gc") -> Library:
    """The entries of `name` or `name@version`. `confirmed` holds the analysts' confirmations of one `kind` of run."""
    with store.catalogue.read() as tx:
        if name == confirmations.LIBRARY:
            reference = f"{name}@{confirmations.library_version(tx, kind)}"
        else:
            reference = documents.reference_of(documents.find(tx, "library", name))
    return resources.load_library(store, reference, kind)


def _save(store: Store, name: str, form: Form, actor: str) -> DocumentInfo:
    fields = validate(LibraryForm, form.fields, "The library")
    with as_path(form.content) as path:
        library = read_library(path, fields, name=form.filename, phase=fields.phase, source=fields.source)
    return resources.save_library(store, library.model_copy(update={"name": name}), actor)
