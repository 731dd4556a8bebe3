"""The watcher's log, which says each trouble once."""

import logging
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

_LOG_BYTES, _OLD_LOGS = 5_000_000, 4  # 25 MB in all, which an instrument's PC can spare

log = logging.getLogger("elute.watcher")


class Notices:
    """What was last said of each subject. It goes to the log, unless there is another way to `write`."""

    def __init__(self, write: Callable[[str], None] | None = None) -> None:
        self._write = write
        self._said: dict[str, str] = {}

    def say(self, subject: str, text: str, level: int = logging.WARNING) -> None:
        if self._said.get(subject) != text:
            self._said[subject] = text
            if self._write:
                self._write(text)
            else:
                log.log(level, "%s", text)

    def clear(self, subject: str, text: str | None = None) -> bool:
        """Whether there was trouble. Only then is `text` said."""
        troubled = self._said.pop(subject, None) is not None
        if troubled and text:
            log.info("%s", text)
        return troubled

    def keep_only(self, subjects: Collection[str]) -> None:
        self._said = {subject: text for subject, text in self._said.items() if subject in subjects}


def _make_printable(record: logging.LogRecord) -> bool:
    """A file's name may hold a line end, or bytes that no handler can encode."""
    record.msg, record.args = "".join(c if c.isprintable() else "?" for c in record.getMessage()), None
    return True


log.addFilter(_make_printable)


class _LogFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must not bury standard error in tracebacks."""


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Log to standard error, where there is one, and to files of bounded size."""
    handlers: list[logging.Handler] = [_LogFile(path, "a", _LOG_BYTES, _OLD_LOGS, "utf-8", delay=True)]
    if sys.stderr is not None:
        handlers.append(logging.StreamHandler())
    log.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%d %H:%M:%S%z"))
        log.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            log.removeHandler(handler)
            with suppress(OSError):
                handler.close()
