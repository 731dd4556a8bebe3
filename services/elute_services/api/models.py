"""The lab's own retention models, as `elute model train` writes them."""

from fastapi import Request, Response
from fastapi.responses import FileResponse

from elute_schemas.documents import DocumentInfo
from elute_schemas.fields import Name
from elute_services.api.context import Caller, TheStore
from elute_services.api.documents import document_router
from elute_services.api.downloads import attachment
from elute_services.api.forms import apart_from_ingest, describe_form, receive_form
from elute_store.lab import documents, resources

router = document_router("model", "models")


@router.put("/{name}", openapi_extra=describe_form())
async def save_model(name: Name, request: Request, store: TheStore, key: Caller) -> DocumentInfo:
    """Add a version. A method or a prediction can then name it."""
    async with receive_form(request) as form:
        return await apart_from_ingest(
            request, lambda: resources.save_model(store, name, form.content.read(), key.name)
        )


@router.get("/{name}", response_class=FileResponse)
def get_model(name: str, store: TheStore) -> Response:
    """The file of `name` or `name@version`."""
    with store.catalogue.read() as tx:
        info = documents.find(tx, "model", name)
        return attachment(documents.load(tx, "model", info), f"{info.name}.json.gz", "application/octet-stream")
