"""One attempt at a job: claim it, keep its lease, and record how it ended."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from elute_schemas.errors import DiskFullError, EluteError
from elute_store.catalogue.connection import CatalogueUnavailableError
from elute_store.jobs import job_state
from elute_store.store import Store
from elute_workers.processing import perform

_RENEWALS_PER_LEASE = 5  # So that a few late heartbeats on a busy machine lose nothing.
_OUTAGE_PAUSE_S = 5

log = logging.getLogger("elute.worker")


def work_once(store: Store, holder: str) -> bool:
    """Do the most urgent job that is waiting. False if there is none."""
    with store.catalogue.write() as tx:
        claim = job_state.claim_next(tx, holder, store.settings.lease_seconds)
    if claim is None:
        return False
    fields = {"run_id": claim.run_id, "job_id": claim.id, "attempt": claim.attempt}
    log.info("Job started", extra={**fields, "cause": claim.order.cause})
    started = time.monotonic()
    try:
        with _keeping_lease(store, claim):
            outcome, reason = _attempt(store, claim, fields)
    except job_state.LeaseLostError:
        outcome, reason = "dropped", "Its lease had passed, so the job is another worker's."
    seconds = round(time.monotonic() - started, 3)
    log.log(
        logging.WARNING if reason else logging.INFO,
        f"Job {outcome}",
        extra={**fields, "seconds": seconds, "reason": reason},
    )
    return True


def _attempt(store: Store, claim: job_state.Claim, fields: dict[str, object]) -> tuple[str, str | None]:
    try:
        return perform(store, claim), None
    except job_state.LeaseLostError:
        raise
    except (DiskFullError, CatalogueUnavailableError) as error:
        with store.catalogue.write() as tx:
            job_state.postpone(tx, claim, f"Waiting to try again. {error.message}", _OUTAGE_PAUSE_S)
        return "postponed", error.message
    except EluteError as error:
        with store.catalogue.write() as tx:
            job_state.fail(tx, claim, error.message)
        return "failed", error.message
    except MemoryError:
        reason = f"It needs more than the memory limit of {store.settings.job_memory_mb} MB (ELUTE_JOB_MEMORY_MB)."
    except Exception as error:  # A fault of elute's own, or of the machine. The log gets the trace.
        log.exception("Job raised an unexpected error", extra=fields)
        reason = f"Processing met an unexpected {type(error).__name__}, which the worker's log traces."
    with store.catalogue.write() as tx:
        job_state.give_up_attempt(tx, claim, reason)
    return "attempt failed", reason


@contextmanager
def _keeping_lease(store: Store, claim: job_state.Claim) -> Iterator[None]:
    lease_seconds = store.settings.lease_seconds
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(lease_seconds / _RENEWALS_PER_LEASE):
            try:
                with store.catalogue.write() as tx:
                    job_state.renew(tx, claim, lease_seconds)
            except job_state.LeaseLostError:
                return
            except EluteError as error:
                log.warning("A lease could not be renewed", extra={"run_id": claim.run_id, "reason": error.message})

    heartbeat = threading.Thread(target=renew, name="lease", daemon=True)
    heartbeat.start()
    try:
        yield
    finally:
        finished.set()
        heartbeat.join()
