"""New result versions: for one run, for many, or on a schedule."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from elute_schemas.fields import Name, Page
from elute_schemas.reprocessing import Reprocessing, ReprocessingRequest, Schedule, ScheduleRequest
from elute_schemas.runs import Instructions, RunInfo
from elute_services.api.context import Caller, PageQuery, TheBroker, TheStore
from elute_store.catalogue import runs
from elute_store.jobs import job_state, reprocessings, schedules

router = APIRouter(tags=["reprocessing"])

_FIRST_MESSAGES = 32  # Enough to keep workers busy until the sweeper's next round.


@router.post("/runs/{run_id}/reprocess", status_code=202)
def reprocess_run(
    run_id: str, store: TheStore, broker: TheBroker, key: Caller, changes: Instructions | None = None
) -> RunInfo:
    """Make a new version of one run. It keeps the instructions given here, such as `windows`, for later passes too."""
    with store.catalogue.write() as tx:
        job_id = reprocessings.reprocess_run(tx, run_id, changes or Instructions(), key.name)
        run = runs.get_run(tx, run_id)
    broker.send_soon([job_id])
    return run


@router.post("/runs/{run_id}/retry", status_code=202)
def retry_run(run_id: str, store: TheStore, broker: TheBroker, key: Caller) -> RunInfo:
    """Give a failed run three more attempts."""
    with store.catalogue.write() as tx:
        job_id = reprocessings.retry_run(tx, run_id, key.name)
        run = runs.get_run(tx, run_id)
    broker.send_soon([job_id])
    return run


@router.post("/reprocessings", status_code=202, responses={200: {"model": Reprocessing, "description": "A dry run"}})
def start_reprocessing(
    request: ReprocessingRequest, response: Response, store: TheStore, broker: TheBroker, key: Caller
) -> Reprocessing:
    """Make a new version of each run that matches. Fresh uploads go ahead of these."""
    started = reprocessings.reprocess(store, request, key.name)
    if request.dry_run:
        response.status_code = 200
    else:
        with store.catalogue.read() as tx:
            broker.send_soon([job.id for job in job_state.waiting(tx, _FIRST_MESSAGES)])
    return started


@router.get("/reprocessings")
def list_reprocessings(query: Annotated[PageQuery, Query()], store: TheStore) -> Page[Reprocessing]:
    """Newest first."""
    with store.catalogue.read() as tx:
        return reprocessings.list_reprocessings(tx, query.paging())


@router.get("/reprocessings/{reprocessing_id}")
def get_reprocessing(reprocessing_id: str, store: TheStore) -> Reprocessing:
    """A pass and its progress."""
    with store.catalogue.read() as tx:
        return reprocessings.get_reprocessing(tx, reprocessing_id)


@router.post("/reprocessings/{reprocessing_id}/cancel")
def cancel_reprocessing(reprocessing_id: str, store: TheStore, key: Caller) -> Reprocessing:
    """Drop the jobs that have not started."""
    with store.catalogue.write() as tx:
        return reprocessings.cancel(tx, reprocessing_id, key.name)


@router.get("/schedules")
def list_schedules(store: TheStore) -> Page[Schedule]:
    """By name."""
    with store.catalogue.read() as tx:
        return Page(items=schedules.list_schedules(tx))


@router.put("/schedules/{name}")
def save_schedule(name: Name, request: ScheduleRequest, store: TheStore, key: Caller) -> Schedule:
    """Create or replace a schedule."""
    with store.catalogue.write() as tx:
        return schedules.save_schedule(tx, name, request, key.name)


@router.delete("/schedules/{name}", status_code=204)
def delete_schedule(name: str, store: TheStore, key: Caller) -> None:
    """Its past passes stay on record."""
    with store.catalogue.write() as tx:
        schedules.delete_schedule(tx, name, key.name)
