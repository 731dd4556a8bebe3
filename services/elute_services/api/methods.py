"""Methods, and each instrument's default."""

from fastapi import APIRouter

from elute_schemas.documents import DocumentInfo, Instrument, InstrumentDefault
from elute_schemas.fields import Label, Name, Page
from elute_schemas.methods import Method
from elute_services.api.context import Caller, TheStore
from elute_services.api.documents import document_router
from elute_store.lab import documents, instruments, resources

router = APIRouter()
_methods = document_router("method", "methods")


@_methods.put("/{name}")
def save_method(name: Name, method: Method, store: TheStore, key: Caller) -> DocumentInfo:
    """Add a version, unless the settings are those of the newest."""
    return resources.save_method(store, name, method, key.name)


@_methods.get("/{name}")
def get_method(name: str, store: TheStore) -> Method:
    """The settings of `name` or `name@version`, with the defaults filled in."""
    with store.catalogue.read() as tx:
        return Method.model_validate_json(documents.load(tx, "method", documents.find(tx, "method", name)))


@router.get("/instruments", tags=["methods"])
def list_instruments(store: TheStore) -> Page[Instrument]:
    """Each instrument and its default method."""
    with store.catalogue.read() as tx:
        return Page(items=instruments.list_instruments(tx))


@router.put("/instruments/{name:path}", tags=["methods"])
def set_default_method(name: Label, default: InstrumentDefault, store: TheStore, key: Caller) -> Instrument:
    """Set the method for this instrument's runs that name none."""
    with store.catalogue.write() as tx:
        return instruments.set_default_method(tx, name, default.method, key.name)


router.include_router(_methods)
