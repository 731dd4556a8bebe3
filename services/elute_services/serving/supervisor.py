"""Start processes, restart those that die, and leave none behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

_RESTART_PAUSE_S = 1.0  # So that a part that fails at once does not spin.
_GRACE_S = 10  # For the parts to finish before they are killed.

# Each part leads a process group, with a watcher in it that reads a pipe from the supervisor. However the supervisor
# ends, SIGKILL included, the pipe closes and the watcher kills the group.
_TIED = 'exec 3<&0; (trap "" TERM INT; read _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'
FIRST_FREE_DESCRIPTOR = 4
"""Those below are a part's standard streams and its pipe from the supervisor."""

log = logging.getLogger("elute.serve")


@dataclass
class Part:
    """One program of the service."""

    name: str
    command: Sequence[str]
    pass_fds: Sequence[int] = ()
    process: "subprocess.Popen[bytes] | None" = None
    started_at: float = 0


class Supervisor:
    """A context in which the parts run."""

    def __init__(self, parts: Sequence[Part], environment: Mapping[str, str]) -> None:
        self._parts, self._environment = parts, environment

    def __enter__(self) -> "Supervisor":
        for part in self._parts:
            self._start(part)
        return self

    def __exit__(self, *_: object) -> None:
        """The broker goes last, so that nothing complains of its absence."""
        _stop([part for part in self._parts if part.name != "broker"])
        _stop([part for part in self._parts if part.name == "broker"])

    def dead(self) -> list[Part]:
        """The parts whose process has ended."""
        return [part for part in self._parts if part.process and part.process.poll() is not None]

    def revive(self) -> None:
        """Start those again."""
        for part in self.dead():
            if part.process and time.monotonic() - part.started_at > _RESTART_PAUSE_S:
                log.warning(f"The {part.name} ended, and is started again", extra={"status": part.process.returncode})
                _clear_away(part.process)
                self._start(part)

    def _start(self, part: Part) -> None:
        part.process = subprocess.Popen(
            ["/bin/sh", "-c", _TIED, part.name, *part.command],
            stdin=subprocess.PIPE,
            env=self._environment,
            pass_fds=part.pass_fds,
            start_new_session=True,
        )
        part.started_at = time.monotonic()


def _stop(parts: Sequence[Part]) -> None:
    processes = [part.process for part in parts if part.process]
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _GRACE_S
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0, deadline - time.monotonic()))
        _clear_away(process)


def _clear_away(process: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    if process.stdin:
        process.stdin.close()
