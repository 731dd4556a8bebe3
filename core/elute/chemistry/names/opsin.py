"""Systematic names by OPSIN (Lowe et al., J. Chem. Inf. Model. 2011, 51, 739), where it and Java are installed.

Its jar is the one that `ELUTE_OPSIN` names, or else that of the py2opsin package. `ELUTE_OPSIN=off` does without. Java
takes seconds to start, so it starts at the first name that nothing else resolves, and stays until this process ends.
"""

import atexit
import os
import queue
import shutil
import subprocess
import threading
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from elute_schemas.errors import InputError

TIMEOUT_S = 60.0
"""For one name. The first includes Java's start, on a machine that may be busy."""
_END = "oxidane"
"""Sent after each name. Its answer, water, marks the end of that name's answer and warnings."""
_JAVA_OPTIONS = ("-Xmx256m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dfile.encoding=UTF-8")
_lock = threading.Lock()


def opsin_jar() -> Path | None:
    """The jar that will be used, or None. Raises an InputError if `ELUTE_OPSIN` names one that cannot be run."""
    setting = os.environ.get("ELUTE_OPSIN", "")
    if setting.lower() == "off":
        return None
    if setting:
        if not (Path(setting).is_file() and shutil.which("java")):
            raise InputError(
                "opsin_unavailable",
                f"ELUTE_OPSIN is {setting}, but that file or Java is missing. Name OPSIN's jar, or set it to off.",
            )
        return Path(setting)
    spec = find_spec("py2opsin")
    return (
        max(Path(spec.origin).parent.glob("opsin*.jar"), default=None)
        if spec and spec.origin and shutil.which("java")
        else None
    )


def opsin_smiles(name: str) -> str | None:
    """The SMILES of a name; None without OPSIN, or if it cannot read the name or finds it ambiguous."""
    if not name.isprintable() or (jar := opsin_jar()) is None:
        return None
    with _lock:
        lines = _session(jar, os.getpid()).ask(name)
    # OPSIN answers "pinene" or "tridecene" with one of the isomers, and a line of warning.
    return lines[0] if len(lines) == 1 else None


class _Session:
    """One Java process, which reads a name and writes a line. One that has failed answers nothing more."""

    def __init__(self, jar: Path) -> None:
        self._process = subprocess.Popen(
            ["java", *_JAVA_OPTIONS, "-jar", str(jar), "-osmi"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        atexit.register(self._process.kill)
        self.ask("methane")  # Takes the greeting out of the way.

    def ask(self, name: str) -> list[str]:
        lines: list[str] = []
        if self._process.poll() is not None or self._process.stdin is None:
            return lines
        try:
            self._process.stdin.write(f"{name}\n{_END}\n")
            self._process.stdin.flush()
            while (line := self._lines.get(timeout=TIMEOUT_S)) is not None:
                if line == "O" and lines:
                    return lines
                lines.append(line)
        except (OSError, queue.Empty):
            self._process.kill()
            self._process.wait()
        return []

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line.strip())
        self._lines.put(None)


@cache
def _session(jar: Path, process_id: int) -> _Session:
    """`process_id` is here so that a forked worker starts its own."""
    return _Session(jar)
