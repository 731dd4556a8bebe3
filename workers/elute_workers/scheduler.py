"""Celery beat, with its schedules in the catalogue. Any number may run at once."""

import logging
import signal
import time
from collections.abc import Callable
from typing import Any

from celery import beat

from elute_schemas.errors import EluteError
from elute_store.jobs import schedules
from elute_store.settings import Settings
from elute_store.store import open_store
from elute_workers.broker import Broker, create_celery
from elute_workers.heartbeat import beat_heart
from elute_workers.sweeper import sweep

_TICK_S = 1.0
_TIDY_EVERY_S = 600

log = logging.getLogger("elute.scheduler")


class CatalogueScheduler(beat.Scheduler):  # type: ignore[misc]
    """Does its work in the tick itself. Sent as tasks, it would wait behind a backlog, or on a broker that is down."""

    def __init__(self, app: Any, **options: Any) -> None:
        super().__init__(app, **options)
        self._records = open_store(app.conf.elute_settings)
        self._broker = Broker(app)
        self._tidy_at = 0.0

    def tick(self, *_: object) -> float:
        for step in (self._fire, self._sweep, self._tidy):
            _survive(step)
        beat_heart(self._records.settings)
        return _TICK_S

    def _fire(self) -> None:
        for pass_id in schedules.fire_due(self._records):
            log.info("A schedule fired", extra={"reprocessing_id": pass_id})

    def _sweep(self) -> None:
        sweep(self._records, self._broker)

    def _tidy(self) -> None:
        if time.monotonic() >= self._tidy_at:
            self._tidy_at = time.monotonic() + _TIDY_EVERY_S
            self._records.folder.clear_scratch()


def run_scheduler(settings: Settings) -> None:
    """Sweep and fire schedules until told to stop."""
    app = create_celery(settings)
    app.conf.elute_settings = settings
    service = beat.Service(app, scheduler_cls=CatalogueScheduler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Beat stops cleanly on KeyboardInterrupt.
    service.scheduler.tick()
    log.info("Scheduler ready")
    service.start()


def _survive(step: Callable[[], None]) -> None:
    try:
        step()
    except EluteError as error:
        log.warning("A step failed, and will be tried again", extra={"reason": error.message})
    except Exception:  # One bad schedule must not stop the sweeping.
        log.exception("A step failed, and will be tried again")
