"""Make the broker agree with the catalogue."""

import logging
import time

from elute_schemas.errors import EluteError
from elute_store.jobs import job_state
from elute_store.store import Store
from elute_workers.broker import Broker

_MOST_MESSAGES = 500  # More than any installation finishes between two sweeps.

log = logging.getLogger("elute.scheduler")


class Sweeper:
    """Takes back jobs whose lease has passed, and sees that there is a message for each job that is waiting."""

    def __init__(self, store: Store, broker: Broker) -> None:
        self._store, self._broker = store, broker
        self._grace_until = 0.0

    def sweep(self) -> None:
        """No worker can renew a lease while the store is away. So after an outage, they get one more lease's time."""
        started = time.monotonic()
        try:
            self._take_back_expired(started)
            _wake_workers(self._store, self._broker)
        except EluteError:
            self._grant_grace()
            raise

    def _take_back_expired(self, started: float) -> None:
        with self._store.catalogue.read() as tx:
            if not job_state.any_expired(tx):
                return
        with self._store.catalogue.write() as tx:
            if time.monotonic() - started > self._store.settings.lease_seconds / 2:  # The store was frozen or locked.
                self._grant_grace()
            if time.monotonic() >= self._grace_until:
                for job in job_state.take_back_expired(tx):
                    log.warning("A lease has passed", extra={"run_id": job.run_id, "job_id": job.id})

    def _grant_grace(self) -> None:
        self._grace_until = time.monotonic() + self._store.settings.lease_seconds


def _wake_workers(store: Store, broker: Broker) -> None:
    with store.catalogue.read() as tx:
        waiting = [job.id for job in job_state.waiting(tx, _MOST_MESSAGES)]
    # Any message makes a worker take the most urgent job, so only their number matters.
    if waiting and (depth := broker.depth()) is not None and depth < len(waiting):
        broker.send(waiting[depth:])
