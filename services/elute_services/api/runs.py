"""Runs, their results and their versions."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse

from elute.outcome import Result
from elute_schemas.corrections import Correction, CorrectionRequest
from elute_schemas.fields import Count, Page
from elute_schemas.runs import RunFilter, RunInfo, RunState
from elute_schemas.versions import Difference, Provenance, VersionInfo
from elute_services.api.context import Caller, PageQuery, TheBroker, TheStore, Version
from elute_services.api.downloads import attachment, attachment_headers
from elute_store import parsed_runs
from elute_store.catalogue import results, runs
from elute_store.files import records
from elute_store.lab import corrections

router = APIRouter(prefix="/runs", tags=["runs"])


class RunQuery(RunFilter, PageQuery):
    """The query string of the list of runs."""


@router.get("")
def list_runs(query: Annotated[RunQuery, Query()], store: TheStore, key: Caller) -> Page[RunInfo] | Page[RunState]:
    """Newest first. An instrument's key sees only the status of the runs that it sent."""
    with store.catalogue.read() as tx:
        if key.role == "instrument":
            return runs.list_own_runs(tx, query, query.paging(), key.name)
        return runs.list_runs(tx, query, query.paging())


@router.get("/{run_id}")
def get_run(run_id: str, store: TheStore, key: Caller) -> RunInfo | RunState:
    """A run and its status."""
    with store.catalogue.read() as tx:
        if key.role == "instrument":
            return RunState(**runs.get_run(tx, run_id, sent_by=key.name).model_dump())
        return runs.get_run(tx, run_id)


@router.patch("/{run_id}")
def correct_run(run_id: str, request: CorrectionRequest, store: TheStore, broker: TheBroker, key: Caller) -> RunInfo:
    """Correct what a run is said to be, or void it. Old values are kept, and the runs affected are reprocessed."""
    broker.send_soon(corrections.correct_run(store, run_id, request, key.name))
    with store.catalogue.read() as tx:
        return runs.get_run(tx, run_id)


@router.get("/{run_id}/corrections")
def list_corrections(run_id: str, store: TheStore) -> Page[Correction]:
    """Every correction of the run, with the values before and after, oldest first."""
    with store.catalogue.read() as tx:
        return Page(items=corrections.list_corrections(tx, run_id))


@router.get("/{run_id}/raw", response_class=FileResponse)
def get_raw(run_id: str, store: TheStore) -> Response:
    """The uploaded bytes, checked against their checksum."""
    with store.catalogue.read() as tx:
        run = runs.get_run(tx, run_id)
    path = parsed_runs.checked_raw(store.folder, run.id, run.sha256)
    return FileResponse(path, media_type="application/octet-stream", headers=attachment_headers(run.filename))


@router.get("/{run_id}/result")
def get_result(run_id: str, store: TheStore, version: Version = None) -> Result:
    """The current result, with analysts' confirmations and rejections applied."""
    return results.load_result(store, run_id, version)


@router.get("/{run_id}/result.h5", response_class=FileResponse)
def get_result_file(run_id: str, store: TheStore, version: Version = None) -> Response:
    """The result's HDF5 file as it was computed, with the run added so that it stands alone."""
    result_file = results.load_result_file(store, run_id, version)
    content = records.export_result_file(result_file, parsed_runs.load_run_file(store, run_id)).getvalue()
    name = f"{run_id}-result-{records.read_provenance(result_file).version}.h5"
    return attachment(content, name, "application/x-hdf5")


@router.get("/{run_id}/provenance")
def get_provenance(run_id: str, store: TheStore, version: Version = None) -> Provenance:
    """All that a result was computed from."""
    return records.read_provenance(results.load_result_file(store, run_id, version))


@router.get("/{run_id}/versions")
def list_versions(run_id: str, store: TheStore) -> Page[VersionInfo]:
    """Every result of the run, newest first."""
    with store.catalogue.read() as tx:
        return Page(items=results.list_versions(tx, run_id))


@router.get("/{run_id}/difference")
def compare_versions(run_id: str, before: Count, after: Count, store: TheStore) -> Difference:
    """What changed between two versions: inputs, settings and peaks."""
    return results.compare_versions(store, run_id, before, after)
