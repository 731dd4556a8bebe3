"""Rebuild the catalogue's run and result rows from the HDF5 files."""

import sqlalchemy as sa

from elute_schemas.errors import DiskFullError, EluteError
from elute_store.catalogue import audit
from elute_store.catalogue.connection import CatalogueUnavailableError, Transaction
from elute_store.catalogue.results import adopt_files, refresh_current
from elute_store.catalogue.runs import add_run, find_run, get_run, update_run
from elute_store.catalogue.tables import results, runs
from elute_store.files import records
from elute_store.files.durable import checksum
from elute_store.jobs import job_state
from elute_store.store import Store
from elute_store.upkeep.verify import Findings


def reindex(store: Store, actor: str) -> Findings:
    """One run at a time, so the service can go on. Checksums that the catalogue has are kept, never computed anew."""
    findings = Findings()
    arrivals = []
    for run_id in store.folder.run_ids():
        try:
            arrivals.append(records.read_record(store.folder.parsed(run_id)))
        except EluteError as error:
            findings.problems.append(error.message)
    for record in sorted(arrivals, key=lambda record: record.received_at):
        try:
            with store.catalogue.write() as tx:
                findings.files += _reindex_run(store, tx, record, actor)
            findings.runs += 1
        except (CatalogueUnavailableError, DiskFullError):
            raise
        except EluteError as error:
            findings.problems.append(error.message)
    with store.catalogue.write() as tx:
        audit.record(tx, actor, "store.reindex", "store", runs=findings.runs, problems=len(findings.problems))
    return findings


def _reindex_run(store: Store, tx: Transaction, record: records.RunRecord, actor: str) -> int:
    if find_run(tx, record.id) is None:
        add_run(tx, record, checksum(store.folder.parsed(record.id)))
    else:
        tx.execute(runs.update().where(runs.c.id == record.id).values(record.model_dump(exclude={"upload"})))
    adopt_files(store, tx, record.id)
    versions = list(tx.execute(sa.select(results.c.version).where(results.c.run_id == record.id)).scalars())
    if versions:
        update_run(tx, record.id, latest_version=max(versions), status="done")
        refresh_current(store, tx, record.id)
    elif (run := get_run(tx, record.id)).status != "failed" and not run.pending:
        update_run(tx, record.id, status="queued", version=None, latest_version=None)
        job_state.enqueue(tx, [record.id], job_state.Order("reindex", actor, job_state.Priority.COMPLETION))
    return 2 + len(versions)
