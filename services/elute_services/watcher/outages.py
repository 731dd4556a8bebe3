"""When the watcher may talk to the service: not while it is away, full or asking for quiet."""

import logging
from collections.abc import Callable

from elute_schemas.access import Key
from elute_services.client.connection import Connection, backoff, parse
from elute_services.client.errors import ServiceError
from elute_services.watcher.notices import Notices

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 300.0
_OF_THE_RUN = (None, 400, 403, 408, 500, 502, 504)  # What one upload can meet, here or at a proxy, while others pass.
_MOST_FAILED_RUNS = 3  # When this many fail in a row, the fault is the service's after all.


class Availability:
    """What is known of the service, from how the last requests went."""

    def __init__(self, service: Connection, clock: Callable[[], float]) -> None:
        self._service, self._clock = service, clock
        self._notices = Notices()
        self._answering, self._not_before = False, 0.0
        self._failed_runs: set[str] = set()
        self.failures = 0

    def paused(self) -> bool:
        return self._clock() < self._not_before

    def ready(self) -> bool:
        """After a failure a small request goes first, so that no run is packed for a service that is away."""
        if not self._answering and not self.paused():
            try:
                parse(Key, self._service.get("/me"))
            except ServiceError as error:
                self._pause("reach", error)
            else:
                self._answering = True
                if self._notices.clear("reach", "The service answers again."):
                    self.failures = 0
        return self._answering and not self.paused()

    def succeeded(self) -> None:
        self._notices.clear("uploads", "The service takes runs again.")
        self._failed_runs.clear()
        self.failures = 0

    def failed(self, name: str, error: ServiceError) -> bool:
        """Take note of a failed upload, and say whether the run may be its cause."""
        self._answering = False
        if error.status != 429 and not self.ready():
            return False
        if error.status == 413:  # A proxy's limit. However many runs are over it, smaller ones still pass.
            return True
        if error.status in _OF_THE_RUN:
            self._failed_runs.add(name)
        if error.status not in _OF_THE_RUN or len(self._failed_runs) >= _MOST_FAILED_RUNS:
            self._pause("uploads", error)
        return error.status in (*_OF_THE_RUN, 507)  # A full disk may have room for a smaller run.

    def _pause(self, subject: str, error: ServiceError) -> None:
        self.failures += 1
        pause_s = backoff(self.failures, _FIRST_PAUSE_S, _LONGEST_PAUSE_S)
        self._not_before = self._clock() + max(pause_s, getattr(error, "retry_after_s", 0))
        cause = "The service asks for fewer requests." if error.status == 429 else error.message
        remedy = " Start the watcher again with a key that works." if error.status == 401 else ""
        self._notices.say(subject, f"{cause}{remedy} Runs wait here, and are tried again.", logging.ERROR)
