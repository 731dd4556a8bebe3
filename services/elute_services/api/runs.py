"""Runs, their results and their versions."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse

from elute.outcome import Result
from elute_schemas.errors import EluteError
from elute_schemas.fields import Count, Page
from elute_schemas.runs import RunFilter, RunInfo, RunState
from elute_schemas.versions import Difference, Provenance, VersionInfo
from elute_services.api.context import ANALYSTS_ONLY, AnyKey, PageQuery, TheStore, Version
from elute_services.api.downloads import attachment, attachment_headers
from elute_store.catalogue import results, runs
from elute_store.files import records
from elute_store.upkeep.verify import fault_of

router = APIRouter(prefix="/runs", tags=["runs"])
_analysts = APIRouter(dependencies=[ANALYSTS_ONLY])


class RunQuery(RunFilter, PageQuery):
    """The query string of the list of runs."""


@router.get("")
def list_runs(query: Annotated[RunQuery, Query()], store: TheStore, key: AnyKey) -> Page[RunInfo] | Page[RunState]:
    """Newest first. An instrument's key sees only the status of the runs that it sent."""
    with store.catalogue.read() as tx:
        if key.role == "instrument":
            return runs.list_own_runs(tx, query, query.paging(), key.name)
        return runs.list_runs(tx, query, query.paging())


@router.get("/{run_id}")
def get_run(run_id: str, store: TheStore, key: AnyKey) -> RunInfo | RunState:
    """A run and its status."""
    with store.catalogue.read() as tx:
        if key.role == "instrument":
            return RunState(**runs.get_run(tx, run_id, sent_by=key.name).model_dump())
        return runs.get_run(tx, run_id)


@_analysts.get("/{run_id}/raw", response_class=FileResponse)
def get_raw(run_id: str, store: TheStore) -> Response:
    """The uploaded bytes, checked against their checksum."""
    with store.catalogue.read() as tx:
        run = runs.get_run(tx, run_id)
    path = store.folder.raw(run.id)
    if fault := fault_of(path, run.sha256):
        raise EluteError("damaged_file", f"The original of run {run.id} {fault}. `elute restore` mends it.")
    return FileResponse(path, media_type="application/octet-stream", headers=attachment_headers(run.filename))


@_analysts.get("/{run_id}/result")
def get_result(run_id: str, store: TheStore, version: Version = None) -> Result:
    """The current result, with analysts' confirmations and rejections applied."""
    return results.load_result(store, run_id, version)


@_analysts.get("/{run_id}/result.h5", response_class=FileResponse)
def get_result_file(run_id: str, store: TheStore, version: Version = None) -> Response:
    """The result's HDF5 file as it was computed, with the run added so that it stands alone."""
    path = results.result_path(store, run_id, version)
    content = records.export_result_file(path, store.folder.parsed(run_id)).getvalue()
    return attachment(content, f"{run_id}-{path.name}", "application/x-hdf5")


@_analysts.get("/{run_id}/provenance")
def get_provenance(run_id: str, store: TheStore, version: Version = None) -> Provenance:
    """All that a result was computed from."""
    return records.read_provenance(results.result_path(store, run_id, version))


@_analysts.get("/{run_id}/versions")
def list_versions(run_id: str, store: TheStore) -> Page[VersionInfo]:
    """Every result of the run, newest first."""
    with store.catalogue.read() as tx:
        return Page(items=results.list_versions(tx, run_id))


@_analysts.get("/{run_id}/difference")
def compare_versions(run_id: str, before: Count, after: Count, store: TheStore) -> Difference:
    """What changed between two versions: inputs, settings and peaks."""
    return results.compare_versions(store, run_id, before, after)


router.include_router(_analysts)
