"""The Celery worker: a pool of processes, each limited in time and memory."""

import gc
import logging
import os
import resource
import socket
import time
import warnings
from contextlib import closing, suppress
from functools import cache
from importlib import import_module
from typing import Any

from celery import Task, bootsteps, signals
from celery.exceptions import SecurityWarning, TimeLimitExceeded
from celery.worker.request import Request
from threadpoolctl import threadpool_limits

from elute_schemas.errors import EluteError
from elute_store.jobs import algorithms, job_state
from elute_store.settings import Settings
from elute_store.store import Store, open_store
from elute_workers.attempts import work_once
from elute_workers.broker import TASK, create_celery
from elute_workers.heartbeat import touch_heartbeat

_HEARTBEAT_S = 5  # The health checks in deploy/ allow a minute.
_REFUSAL_PAUSE_S = 1  # A worker that cannot work leaves the other messages to those that can.

log = logging.getLogger("elute.worker")


def run_worker(settings: Settings, processes: int) -> int:
    """Work until told to stop, and return the exit status."""
    app = create_celery(settings, consuming=True)
    settings = _announce(settings)
    for module in ("elute.hplc", "elute.gc", "elute.retention"):
        import_module(module)  # Once, here, so that a new process starts warm and shares the memory.

    @cache
    def own_store() -> Store:
        _limit_process(settings)
        return open_store(settings)

    def work(task: Task, job_id: str) -> None:
        try:
            work_once(own_store(), holder=task.request.id)
        except EluteError as error:
            log.warning("The job waits", extra={"job_id": job_id, "reason": error.message})
            time.sleep(_REFUSAL_PAUSE_S)

    app.task(work, name=TASK, bind=True, time_limit=settings.job_seconds, Request=_watched_request(settings))
    signals.setup_logging.connect(_keep_logging_as_it_is)
    app.steps["consumer"].add(_heartbeat_step(settings))
    warnings.simplefilter("ignore", SecurityWarning)  # Celery's worry about root is pickle, which is not accepted here.
    worker = app.Worker(
        hostname=f"elute-{os.getpid()}@{socket.gethostname()}",
        pool_cls="prefork",
        concurrency=processes,
        # In KiB. A process that keeps over a third of its limit is replaced, so that it cannot starve its next job.
        max_memory_per_child=settings.job_memory_mb * 1024 // 3,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    gc.freeze()  # So that collections in the pool neither walk nor copy all that has been imported.
    worker.start()
    return int(worker.exitcode or 0)


def _announce(settings: Settings) -> Settings:
    """Fail now if the store cannot be used, and tell it of this release's algorithms.

    Returns the settings tied to this store, so that a process started later can never open or create another.
    """
    store, own = open_store(settings), algorithms.own_algorithms()
    with closing(store.catalogue), store.catalogue.write() as tx:  # No connection may cross a fork.
        for algorithm in own:
            algorithms.note_algorithm(tx, algorithm)
    return settings.model_copy(update={"store_id": store.catalogue.store_id})


def _limit_process(settings: Settings) -> None:
    threadpool_limits(1)
    limit = settings.job_memory_mb << 20
    with suppress(ValueError):  # The system's own limit is lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (limit, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def _watched_request(settings: Settings) -> Any:
    """The pool's parent knows at once when a process dies, and why. Without this the job would wait out its lease."""
    too_slow = f"It ran past the time limit of {settings.job_seconds:g} s (ELUTE_JOB_SECONDS)."

    def take_back(holder: str, reason: str) -> None:
        with suppress(EluteError), closing(open_store(settings).catalogue) as catalogue, catalogue.write() as tx:
            for job in job_state.take_back(tx, holder, reason):
                log.warning("Job interrupted", extra={"run_id": job.run_id, "job_id": job.id, "reason": reason})

    class WatchedRequest(Request):  # type: ignore[misc]
        def on_timeout(self, soft: bool, timeout: float) -> None:
            take_back(self.id, too_slow)
            super().on_timeout(soft, timeout)

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            slow = isinstance(error, TimeLimitExceeded)
            take_back(self.id, too_slow if slow else f"It crashed its worker, or the worker was killed: {error}")
            super().on_failure(exc_info, *args, **kwargs)

    return WatchedRequest


def _heartbeat_step(settings: Settings) -> Any:
    class Heartbeat(bootsteps.StartStopStep):  # type: ignore[misc]
        """Beats from the event loop, and only while connected: so only while the worker can take jobs."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            log.info("Worker ready")
            touch_heartbeat(settings)
            self.timer = consumer.timer.call_repeatedly(_HEARTBEAT_S, touch_heartbeat, (settings,))

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

    return Heartbeat


def _keep_logging_as_it_is(**_: object) -> None:
    """Celery sets up no logging of its own where this signal has a receiver."""
