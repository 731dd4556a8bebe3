"""A result as CSV, xlsx or a printable report."""

from fastapi import APIRouter, Response

from elute_services.api.context import ANALYSTS_ONLY, TheStore, Version
from elute_services.api.downloads import attachment
from elute_services.exports.report import POLICY, render_report
from elute_services.exports.results import result_csv, result_xlsx
from elute_services.exports.sheets import CSV_TYPE, XLSX_TYPE
from elute_services.exports.subject import Subject
from elute_store.catalogue import results, runs
from elute_store.files import records
from elute_store.lab import reviews
from elute_store.store import Store

router = APIRouter(prefix="/runs/{run_id}", tags=["exports"], dependencies=[ANALYSTS_ONLY])

HTML_TYPE = "text/html; charset=utf-8"


@router.get("/result.csv", response_class=Response, responses={200: {"content": {CSV_TYPE: {}}}})
def get_result_csv(run_id: str, store: TheStore, version: Version = None) -> Response:
    """A row for each peak or component, with its best candidate and any confirmation and approval."""
    subject = _subject(store, run_id, version)
    return attachment(result_csv(subject), _filename(subject, "result.csv"), CSV_TYPE)


@router.get("/result.xlsx", response_class=Response, responses={200: {"content": {XLSX_TYPE: {}}}})
def get_result_xlsx(run_id: str, store: TheStore, version: Version = None) -> Response:
    """The peaks, all their candidates, the spectra or the ladder, the reviews and the provenance."""
    subject = _subject(store, run_id, version)
    return attachment(result_xlsx(subject), _filename(subject, "result.xlsx"), XLSX_TYPE)


@router.get("/report.html", response_class=Response, responses={200: {"content": {HTML_TYPE: {}}}})
def get_report(run_id: str, store: TheStore, version: Version = None) -> Response:
    """A printable report with its plots, in one file."""
    subject = _subject(store, run_id, version)
    arrays = records.read_outcome(store.folder.result(run_id, subject.provenance.version)).arrays
    page = render_report(subject, records.read_run(store.folder.parsed(run_id)), arrays)
    return page_attachment(page, _filename(subject, "report.html"))


def page_attachment(page: bytes, filename: str) -> Response:
    response = attachment(page, filename, HTML_TYPE)
    response.headers["Content-Security-Policy"] = POLICY
    return response


def _subject(store: Store, run_id: str, version: int | None) -> Subject:
    with store.catalogue.read() as tx:
        run = runs.get_run(tx, run_id)
    version = results.resolve_version(run, version)
    return Subject(
        result=results.load_result(store, run_id, version),
        provenance=records.read_provenance(store.folder.result(run_id, version)),
        sample=run.sample,
        instrument=run.instrument,
        acquired_at=run.acquired_at,
        reviews=reviews.list_reviews(store, run_id, version),
        current_version=run.version,
    )


def _filename(subject: Subject, ending: str) -> str:
    return f"{subject.sample[:80]}-v{subject.provenance.version}.{ending}"
