"""Readers of runs, ladders, candidate lists and libraries. A file's format is told from its content alone."""

from importlib import import_module
from typing import TYPE_CHECKING

from elute.formats.packing import pack_folder

if TYPE_CHECKING:
    from elute.formats.arrays import dad_run_from_arrays
    from elute.formats.detection import read_ladder, read_run
    from elute.formats.libraries.candidates import read_candidates
    from elute.formats.libraries.detection import read_library

__all__ = ["dad_run_from_arrays", "pack_folder", "read_candidates", "read_ladder", "read_library", "read_run"]

# The readers load on first use, so that a program that only uploads files does not import NumPy.
_MODULES = {
    "dad_run_from_arrays": "arrays",
    "read_candidates": "libraries.candidates",
    "read_ladder": "detection",
    "read_library": "libraries.detection",
    "read_run": "detection",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
