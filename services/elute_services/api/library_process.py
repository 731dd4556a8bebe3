"""Read and prepare a library in a process of its own.

A large one takes minutes of the interpreter's time and much memory. In a thread of the API, it would slow every upload.
"""

import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from elute.formats import read_library
from elute_schemas.errors import EluteError
from elute_schemas.fields import Label, Text
from elute_schemas.reading import ReadOptions
from elute_store.files.durable import naming_disk_faults
from elute_store.lab.resources import PreparedLibrary, prepare

_QUICK_BYTES = 16_000  # A few hundred entries at most, which take less time than starting a process does.
_NICENESS = 10  # So that uploads and their jobs have the processor first.


class LibraryForm(ReadOptions):
    """The fields beside a library's file."""

    phase: Label | None = None
    """The phase that its indices were measured on, where its rows do not say."""
    source: Text | None = None


@dataclass(frozen=True)
class LibraryFile:
    """An uploaded library, in a temporary folder of its own."""

    name: str
    path: Path
    filename: str
    fields: LibraryForm


def prepare_file(file: LibraryFile) -> PreparedLibrary:
    """Blocks until the library is ready to be stored. Only a small one is prepared in this process."""
    if file.path.stat().st_size <= _QUICK_BYTES:
        return _prepare(file)
    answer = file.path.with_name("prepared")
    command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
    status = subprocess.run(command, input=pickle.dumps((file, answer)), check=False).returncode
    if status != 0:
        message = (
            f"Preparing {file.filename} ended with status {status}. It may need more memory; see the server's log."
        )
        raise EluteError("library_failed", message)
    outcome: PreparedLibrary | EluteError = pickle.loads(answer.read_bytes())
    if isinstance(outcome, EluteError):
        raise outcome
    return outcome


def main() -> None:
    """The other process. What it unpickles and pickles passes only between it and the API."""
    os.nice(_NICENESS)
    file, answer = pickle.load(sys.stdin.buffer)
    outcome: PreparedLibrary | EluteError
    try:
        outcome = _prepare(file)
    except EluteError as error:
        outcome = error
    with naming_disk_faults():
        answer.write_bytes(pickle.dumps(outcome))


def _prepare(file: LibraryFile) -> PreparedLibrary:
    fields = file.fields
    library = read_library(file.path, fields, name=file.filename, phase=fields.phase, source=fields.source)
    return prepare(library.model_copy(update={"name": file.name}))
