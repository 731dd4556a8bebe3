"""Make the broker agree with the catalogue."""

import logging

from elute_store.jobs import job_state
from elute_store.store import Store
from elute_workers.broker import Broker

_MOST_MESSAGES = 500  # More than any installation finishes between two sweeps.

log = logging.getLogger("elute.scheduler")


def sweep(store: Store, broker: Broker) -> None:
    """Take back jobs whose lease has passed, and see that there is a message for each job that is waiting."""
    with store.catalogue.read() as tx:
        expired = job_state.any_expired(tx)
    if expired:
        with store.catalogue.write() as tx:
            for job in job_state.take_back_expired(tx):
                log.warning("A lease has passed", extra={"run_id": job.run_id, "job_id": job.id})
    with store.catalogue.read() as tx:
        waiting = [job.id for job in job_state.waiting(tx, _MOST_MESSAGES)]
    # Any message makes a worker take the most urgent job, so only their number matters.
    if waiting and (depth := broker.depth()) is not None and depth < len(waiting):
        broker.send(waiting[depth:])
