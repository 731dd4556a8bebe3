"""Calibrations, concentrations, tables of compounds, and libraries made from standards."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from elute_schemas.amounts import CompoundTable, Preparation, RunAmounts, TableRequest
from elute_schemas.calibrations import Calibration, StandardsRequest
from elute_schemas.documents import DocumentInfo
from elute_schemas.fields import Count, Label, Name
from elute_services.api.context import Caller, TheStore
from elute_services.api.documents import document_router
from elute_services.api.downloads import attachment
from elute_services.api.exports import HTML_TYPE, page_attachment
from elute_services.exports.amounts import table_csv, table_xlsx
from elute_services.exports.curves import render_calibration
from elute_services.exports.sheets import CSV_TYPE, XLSX_TYPE
from elute_store.lab import calibrations

router = APIRouter()
_calibrations = document_router("calibration", "calibrations")


class AmountsQuery(Preparation):
    """The query string of a run's concentrations."""

    calibration: Label
    """`name` or `name@version`."""
    version: Count | None = None
    """Another version of the run's result than the current one."""


@_calibrations.put("/{name}")
def save_calibration(name: Name, standards: StandardsRequest, store: TheStore, key: Caller) -> DocumentInfo:
    """Fit curves to the current results of the selected standards, and add a version unless nothing has changed."""
    return calibrations.save_calibration(store, name, standards, key.name)


@_calibrations.get("/{name}")
def get_calibration(name: str, store: TheStore) -> Calibration:
    """The curves and points of `name` or `name@version`, and the results that they came from."""
    return calibrations.load_calibration(store, name)


@_calibrations.get("/{name}/report.html", response_class=Response, responses={200: {"content": {HTML_TYPE: {}}}})
def get_calibration_report(name: str, store: TheStore) -> Response:
    """A printable report of the curves, in one file."""
    calibration = calibrations.load_calibration(store, name)
    return page_attachment(render_calibration(calibration), f"{calibration.name}-v{calibration.version}.html")


@router.get("/runs/{run_id}/amounts", tags=["calibrations"])
def get_amounts(run_id: str, query: Annotated[AmountsQuery, Query()], store: TheStore) -> RunAmounts:
    """Each analyte's concentration in the run, with its uncertainty."""
    return calibrations.quantify_run(store, run_id, query.version, query.calibration, query)


@router.post(
    "/tables",
    tags=["calibrations"],
    response_model=CompoundTable,
    responses={200: {"content": {CSV_TYPE: {}, XLSX_TYPE: {}}}},
)
def make_table(request: TableRequest, store: TheStore) -> Response:
    """Compounds × samples for the selected runs: areas or, with a calibration, concentrations. Nothing is stored."""
    table = calibrations.tabulate_runs(store, request)
    if request.format == "json":
        return Response(table.model_dump_json(), media_type="application/json")
    write, media_type = (table_csv, CSV_TYPE) if request.format == "csv" else (table_xlsx, XLSX_TYPE)
    return attachment(write(table), f"{table.quantity}s.{request.format}", media_type)


@router.put("/libraries/{name}/from-standards", tags=["libraries"])
def save_library_from_standards(name: Name, standards: StandardsRequest, store: TheStore, key: Caller) -> DocumentInfo:
    """Add a version of a library with the UV spectrum and retention time of each analyte of the selected standards."""
    return calibrations.save_spectra(store, name, standards, key.name)


router.include_router(_calibrations)
