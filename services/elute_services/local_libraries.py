"""A library file made ready for a command, which the next command finds ready."""

import hashlib
from pathlib import Path

from pydantic import ValidationError

from elute import cache, formats
from elute.chemistry.names.opsin import opsin_jar
from elute_schemas.libraries import Library
from elute_schemas.reading import ReadOptions


def ready_library(path: Path, options: ReadOptions) -> Library:
    """Read and prepare it, or recall what that gave for the same bytes, name and options."""
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # A folder, or a file whose fault the reader will name.
        return _prepared(formats.read_library(path, options))
    key = ("library", digest, path.name, options.model_dump_json(), opsin_jar())
    try:
        return Library.model_validate_json(cache.recall(*key) or b"")
    except ValidationError:
        library = _prepared(formats.read_library(path, options))
    if library.prepared and cache.is_on():
        cache.keep(library.model_dump_json(exclude_defaults=True).encode(), *key)
    return library


def _prepared(library: Library) -> Library:
    """One of UV spectra alone needs nothing."""
    if all(entry.spectrum is not None for entry in library.entries):
        return library
    from elute.identify import prepare_library

    return prepare_library(library)
