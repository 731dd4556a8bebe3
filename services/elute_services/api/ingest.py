"""The instruments' way in."""

from fastapi import APIRouter, Request, Response

from elute_schemas.reading import ReadOptions
from elute_schemas.runs import Description, Instructions, Receipt
from elute_services.api.context import Caller, TheBroker, TheStore
from elute_services.api.forms import describe_form, in_turn, read_upload, receive_form
from elute_services.api.gate import PREFIX
from elute_store.ingest import Sender, ingest

router = APIRouter(tags=["runs"])

_NUMBERS = {"type": "array", "items": {"type": "number"}}
_PEAK = {"type": "object", "properties": {"retention_time_min": {"type": "number"}, "area": {"type": "number"}}}
_ARRAYS = {
    "time": _NUMBERS,
    "wavelength": _NUMBERS,
    "absorbance": {"type": "array", "items": _NUMBERS, "description": "One row for each time"},
    "peaks": {"type": "array", "items": _PEAK, "description": "For GC, in place of the three arrays"},
    "signal": {
        "anyOf": [_NUMBERS, {"type": "string"}],
        "description": "A trace's value at each `time`; or the one signal to read",
    },
    "unit": {"type": "string", "description": "Of a trace's `signal`"},
}


@router.post(
    "/runs",
    status_code=202,
    responses={200: {"model": Receipt, "description": "A repeat: the same bytes with the same metadata"}},
    openapi_extra=describe_form(Description, Instructions, ReadOptions, json_body=_ARRAYS),
)
async def upload_run(request: Request, response: Response, store: TheStore, broker: TheBroker, key: Caller) -> Receipt:
    """Store a run and queue it. After a 202 or a 200 the run is on disk, whatever the state of broker and workers."""
    sender = Sender(key.name, instrument=(key.instrument or key.name) if key.role == "instrument" else None)
    async with receive_form(request, json_too=True) as form:
        arrival = await in_turn(request, lambda: ingest(store, form.content, form.filename, read_upload(form), sender))
    if arrival.job_id is None:
        response.status_code = 200
    else:
        broker.send_soon([arrival.job_id])
    request.state.run_id = arrival.receipt.id
    response.headers["Location"] = f"{request.scope['root_path']}{PREFIX}/runs/{arrival.receipt.id}"
    return arrival.receipt
