"""Celery beat, with its schedules in the catalogue. Any number may run at once."""

import logging
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from celery import beat

from elute_schemas.errors import EluteError
from elute_store.jobs import schedules
from elute_store.settings import Settings
from elute_store.store import Store, open_store
from elute_workers.broker import Broker, create_celery
from elute_workers.heartbeat import touch_heartbeat
from elute_workers.sweeper import Sweeper

_TICK_S = 1.0  # The longest that a job waits when its message is lost.
_TIDY_EVERY_S = 600  # Leftovers are cleared only once they are an hour old, so there is no hurry.
_SCRUB_REST = 4  # The scrub rests this many times as long as it works, so it takes at most a fifth of the disk's time.

log = logging.getLogger("elute.scheduler")


class CatalogueScheduler(beat.Scheduler):  # type: ignore[misc]
    """Does its work in the tick itself. Sent as tasks, it would wait behind a backlog, or on a broker that is down."""

    def __init__(self, app: Any, **options: Any) -> None:
        super().__init__(app, **options)
        self._elute_store: Store = app.conf.elute_store
        self._sweeper = Sweeper(self._elute_store, Broker(app))
        self._tidy_at = 0.0

    def tick(self, *_: object) -> float:
        for step in (self._fire, self._sweeper.sweep, self._tidy):
            _log_failure_of(step)
        touch_heartbeat(self._elute_store.settings)
        return _TICK_S

    def _fire(self) -> None:
        for pass_id in schedules.fire_due(self._elute_store):
            log.info("A schedule fired", extra={"reprocessing_id": pass_id})

    def _tidy(self) -> None:
        if time.monotonic() >= self._tidy_at:
            self._tidy_at = time.monotonic() + _TIDY_EVERY_S
            self._elute_store.folder.clear_scratch()


def run_scheduler(settings: Settings) -> None:
    """Sweep, fire schedules and scrub until told to stop."""
    app = create_celery(settings)
    app.conf.elute_store = store = open_store(settings)
    service = beat.Service(app, scheduler_cls=CatalogueScheduler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Beat stops cleanly on KeyboardInterrupt.
    service.scheduler.tick()
    if settings.scrub_hours:
        threading.Thread(target=_scrub_forever, args=(store,), name="scrub", daemon=True).start()
    log.info("Scheduler ready")
    service.start()


def _scrub_forever(store: Store) -> None:
    """In a thread, since reading a large file takes longer than a tick may.

    A pass begins with each start, as damage is likeliest after a crash or a move.
    """
    from elute_store.upkeep.scrub import scrub_step

    is_first = True

    def step() -> None:
        nonlocal is_first
        findings = scrub_step(store, now=is_first)
        is_first = False
        for note in findings.notes if findings else ():
            log.warning("The scrub mended a file", extra={"reason": note})

    while True:
        started = time.monotonic()
        _log_failure_of(step)
        time.sleep(max(_TICK_S, _SCRUB_REST * (time.monotonic() - started)))


def _log_failure_of(step: Callable[[], None]) -> None:
    try:
        step()
    except EluteError as error:
        log.warning("A step failed, and will be tried again", extra={"reason": error.message})
    except Exception:  # One bad schedule must not stop the sweeping.
        log.exception("A step failed, and will be tried again")
