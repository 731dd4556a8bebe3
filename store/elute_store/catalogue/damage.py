"""The list of files that are known to be damaged, which the metrics and each run's `damaged` show."""

import logging
from pathlib import Path

import sqlalchemy as sa

from elute_store.catalogue import audit
from elute_store.catalogue.connection import Catalogue, Row, Transaction
from elute_store.catalogue.tables import damage
from elute_store.errors import DamagedFileError, StoreUnavailableError
from elute_store.files.checksums import ALTERED, fault_of, sha256_of
from elute_store.files.folder import DataFolder
from elute_store.upkeep import metrics

log = logging.getLogger("elute.store")


def note(tx: Transaction, name: str, fault: str) -> None:
    """List a file, by its path within the data folder. One that is listed already is not counted again."""
    if tx.first(sa.select(damage.c.path).where(damage.c.path == name)) is None:
        run_id = name.split("/")[2] if name.startswith("runs/") else None
        tx.insert(damage, {"path": name, "run_id": run_id, "fault": fault, "found_at": tx.now})
        metrics.count_damage(tx)
        audit.record(tx, audit.SYSTEM, "file.damage", run_id or "store", path=name, fault=fault)
        log.error("A stored file is damaged", extra={"run_id": run_id, "path": name, "reason": fault})


def clear(tx: Transaction, name: str) -> None:
    """Take a file off the list, if it is there."""
    for row in tx.all(damage.delete().where(damage.c.path == name).returning(damage.c.run_id)):
        audit.record(tx, audit.SYSTEM, "file.mend", row.run_id or "store", path=name)


def listed(tx: Transaction, run_id: str | None) -> set[str]:
    """The damaged files of a run; or, given None, those of no run."""
    return set(tx.execute(sa.select(damage.c.path).where(damage.c.run_id == run_id)).scalars())


def list_all(tx: Transaction) -> list[Row]:
    return tx.all(sa.select(damage).order_by(damage.c.path))


def report(catalogue: Catalogue, folder: DataFolder, error: DamagedFileError) -> None:
    """List the damage that a request or a job has met. Raises `StoreUnavailableError` if the fault was the disk's."""
    with catalogue.write() as tx:
        if not error.path.is_absolute():
            note(tx, error.path.as_posix(), error.fault)
        elif fault := fault_of(error.path, error.sha256):
            note(tx, folder.name_of(error.path), fault)
        else:
            raise StoreUnavailableError("disk_unavailable", f"{error.path.name} could not be read for a moment.")


def body_name(sha256: str) -> str:
    """What stands in the list for the catalogue's own copy of a document or an approval."""
    return f"catalogue/{sha256}"


def checked_body(row: Row, what: str) -> bytes:
    """The `body` of a row, if it matches the row's `sha256`."""
    if sha256_of(body := bytes(row.body)) != row.sha256:
        message = f"{what} {ALTERED}. `elute reindex` mends it from the data folder."
        raise DamagedFileError(Path(body_name(row.sha256)), row.sha256, ALTERED, message)
    return body
