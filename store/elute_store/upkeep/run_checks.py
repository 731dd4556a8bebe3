"""Check one run's files, keep the list of damage up to date, and mend what the other files allow."""

from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from elute_store import parsed_runs
from elute_store.catalogue import audit, damage, results, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.runs import get_run, update_run
from elute_store.errors import DamagedFileError
from elute_store.files import records
from elute_store.files.checksums import MISSING, fault_of, read_checked
from elute_store.files.folder import DataFolder
from elute_store.jobs import job_state
from elute_store.store import Store
from elute_store.upkeep.findings import Findings


def expected_files(tx: Transaction, folder: DataFolder, run_id: str | None = None) -> dict[Path, str]:
    """Every file that the catalogue names, or those of one run, each with its SHA-256."""
    runs, versions = tables.runs.c, tables.results.c
    of_runs = sa.select(runs.id, runs.sha256, runs.parsed_sha256)
    of_results = sa.select(versions.run_id, versions.version, versions.sha256)
    if run_id is not None:
        of_runs, of_results = of_runs.where(runs.id == run_id), of_results.where(versions.run_id == run_id)
    files: dict[Path, str] = {}
    for run in tx.execute(of_runs):
        files |= {folder.raw(run.id): run.sha256, folder.parsed(run.id): run.parsed_sha256}
    for result in tx.execute(of_results):
        files[folder.result(result.run_id, result.version)] = result.sha256
    return files


def check_run(store: Store, run_id: str, findings: Findings, *, mend: bool) -> None:
    """With `mend`, `run.h5` is rebuilt from `raw`, and `arrival.jsonl` from `run.h5`."""
    folder = store.folder
    with store.catalogue.read() as tx:
        files, listed = expected_files(tx, folder, run_id), damage.listed(tx, run_id)
    faults = _faults(folder, run_id, files)
    if faults or listed:
        faults = _update_list(store, run_id, set(faults))
    if mend:
        for path in _mend(store, run_id, faults):
            findings.notes.append(f"{folder.name_of(path)} {faults.pop(path)}, and was built again.")
    findings.runs += 1
    findings.files += len(files)
    findings.problems += [f"{folder.name_of(path)} {fault}." for path, fault in faults.items()]


def _faults(folder: DataFolder, run_id: str, files: dict[Path, str]) -> dict[Path, str]:
    faults = {path: fault for path, sha256 in files.items() if (fault := fault_of(path, sha256))}
    if (fault := fault_of(folder.arrival(run_id), None)) and fault != MISSING:  # Format 1 had none.
        faults[folder.arrival(run_id)] = fault
    return faults


def _update_list(store: Store, run_id: str, suspects: set[Path]) -> dict[Path, str]:
    """Look again under the lock, so that neither a mend in progress nor an unmounted volume is taken for damage."""
    folder = store.folder
    with store.catalogue.write() as tx:
        adopted = results.UNKNOWN in expected_files(tx, folder, run_id).values() and results.adopt_files(
            store, tx, run_id
        )
        files, listed = expected_files(tx, folder, run_id), damage.listed(tx, run_id)
        faults = _faults(folder, run_id, {path: sha256 for path, sha256 in files.items() if path in suspects})
        found = {folder.name_of(path): fault for path, fault in faults.items()}
        for name, fault in found.items():
            damage.note(tx, name, fault)
        for name in listed - found.keys():
            damage.clear(tx, name)
        if adopted or listed - found.keys():
            results.refresh_current(store, tx, run_id)
        if listed and not found and get_run(tx, run_id).status == "failed":
            update_run(tx, run_id, status="queued", reason=None)
            job_state.enqueue(tx, [run_id], job_state.Order("mended", audit.SYSTEM, job_state.Priority.COMPLETION))
    return faults


def _mend(store: Store, run_id: str, faults: dict[Path, str]) -> list[Path]:
    folder, mended = store.folder, []
    parsed, arrival = folder.parsed(run_id), folder.arrival(run_id)
    with suppress(DamagedFileError):
        if parsed in faults:
            if parsed_runs.rebuild(store, run_id) is None:
                return []
            mended.append(parsed)
        if arrival in faults or not arrival.exists():
            with store.catalogue.write() as tx:
                content = read_checked(parsed, expected_files(tx, folder, run_id)[parsed])
                folder.write(arrival, parsed_runs.arrival_file(records.read_record(content)))
                damage.clear(tx, folder.name_of(arrival))
            mended += [arrival] if arrival in faults else []
    return mended
