"""A sign of life for health checks of the worker and the scheduler, which have no port to probe."""

from contextlib import suppress

from elute_store.settings import Settings


def touch_heartbeat(settings: Settings) -> None:
    """Touch ELUTE_HEARTBEAT_FILE. If that fails the health check says so, and work goes on meanwhile."""
    if settings.heartbeat_file is not None:
        with suppress(OSError):
            settings.heartbeat_file.touch()
