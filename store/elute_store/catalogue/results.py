"""Result versions: add one, choose the current one, and read them."""

from pathlib import Path

import sqlalchemy as sa

from elute.outcome import Result, peaks_of
from elute.versions import compare_peaks, compare_settings
from elute_schemas.errors import ConflictError, NotFoundError
from elute_schemas.runs import RunInfo
from elute_schemas.versions import Basis, Difference, Provenance, VersionInfo
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.identifications import replace_identifications
from elute_store.catalogue.runs import get_run, instruction_columns, update_run
from elute_store.catalogue.tables import results, reviews
from elute_store.files import records
from elute_store.files.durable import checksum
from elute_store.lab import confirmations
from elute_store.store import Store


def add_version(tx: Transaction, run_id: str, provenance: Provenance, result: Result, sha256: str) -> None:
    """Enter a result file in the catalogue. Call `refresh_current` afterwards."""
    row = provenance.model_dump(include={"version", "basis", "software", "cause", "requested_by", "created_at"})
    tx.insert(results, {**row, "run_id": run_id, "sha256": sha256, "peaks": len(peaks_of(result))})
    if provenance.version > (get_run(tx, run_id).latest_version or 0):
        columns = instruction_columns(provenance.instructions)
        update_run(tx, run_id, latest_version=provenance.version, status="done", reason=None, **columns)


def adopt_files(store: Store, tx: Transaction, run_id: str) -> None:
    """Enter the result files that have no row: their writer died before its commit, or the catalogue was lost."""
    known = set(tx.execute(sa.select(results.c.version).where(results.c.run_id == run_id)).scalars())
    paths = [store.folder.result(run_id, version) for version in store.folder.versions(run_id) if version not in known]
    for path in paths:
        add_version(tx, run_id, records.read_provenance(path), records.read_result(path), checksum(path))
    if paths:
        refresh_current(store, tx, run_id)


def refresh_current(store: Store, tx: Transaction, run_id: str, latest: Result | None = None) -> None:
    """Make the approved version current, or else the latest, and index it as analysts have judged it."""
    run = get_run(tx, run_id)
    approvals = sa.select(reviews).where(reviews.c.run_id == run_id, reviews.c.subject.is_(None))
    last = tx.first(approvals.order_by(reviews.c.at.desc(), reviews.c.seq.desc()).limit(1))
    approved = last.version if last is not None and last.action == "approve" else None
    if (version := approved or run.latest_version) is None:
        return
    if latest is None or version != run.latest_version:
        latest = records.read_result(store.folder.result(run_id, version))
    method = basis_of(tx, run_id, version).method
    update_run(
        tx,
        run_id,
        version=version,
        approved=approved is not None,
        peaks=len(peaks_of(latest)),
        method=method and method.partition("@")[0],
    )
    replace_identifications(tx, run, version, confirmations.with_reviews(tx, run_id, latest))


def basis_of(tx: Transaction, run_id: str, version: int) -> Basis:
    wanted = sa.select(results.c.basis).where(results.c.run_id == run_id, results.c.version == version)
    return Basis.model_validate(tx.scalar(wanted))


def resolve_version(run: RunInfo, version: int | None) -> int:
    """The version asked for, or the current one."""
    if run.version is None or run.latest_version is None:
        state = f"failed: {run.reason}" if run.status == "failed" else f"is {run.status}. Ask again shortly."
        raise ConflictError("no_result", f"Run {run.id} has no result, as it {state}")
    if version is not None and not 1 <= version <= run.latest_version:
        raise NotFoundError("no_such_version", f"Run {run.id} has versions 1 to {run.latest_version}, not {version}.")
    return version or run.version


def result_path(store: Store, run_id: str, version: int | None = None) -> Path:
    with store.catalogue.read() as tx:
        return store.folder.result(run_id, resolve_version(get_run(tx, run_id), version))


def load_result(store: Store, run_id: str, version: int | None = None) -> Result:
    """A result, with analysts' judgements applied."""
    result = records.read_result(result_path(store, run_id, version))
    with store.catalogue.read() as tx:
        return confirmations.with_reviews(tx, run_id, result)


def list_versions(tx: Transaction, run_id: str) -> list[VersionInfo]:
    run = get_run(tx, run_id)
    rows = tx.all(sa.select(results).where(results.c.run_id == run_id).order_by(results.c.version.desc()))
    return [
        VersionInfo(**row._mapping, current=(now := row.version == run.version), approved=now and run.approved)
        for row in rows
    ]


def compare_versions(store: Store, run_id: str, before: int, after: int) -> Difference:
    """The two versions as they were computed, before any review."""
    paths = [result_path(store, run_id, version) for version in (before, after)]
    return Difference(
        before=before,
        after=after,
        settings=compare_settings(*map(records.read_provenance, paths)),
        peaks=compare_peaks(*map(records.read_result, paths)),
    )
