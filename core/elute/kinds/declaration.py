"""What the core needs to know of a kind of run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from elute.outcome import Array, Outcome
from elute.runs import Hit, Run
from elute_schemas.kinds import Result, ResultPeak
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.methods import Method

if TYPE_CHECKING:
    from elute.retention import RetentionModel

RunT = TypeVar("RunT", bound=Run)
ResultT = TypeVar("ResultT", bound=Result)


@dataclass(frozen=True)
class Inputs:
    """All that `process_run` was given besides the run and the method. Each kind takes what it has a use for."""

    blank: Run | None
    ladder: Run | None
    libraries: Sequence[Library]
    candidates: Sequence[Hit]
    model: "RetentionModel | None"
    source: str


@dataclass(frozen=True)
class Mark:
    """What a peak is recognised by in another version of its run's result."""

    position: int
    retention_time_min: float
    width_min: float | None = None
    spectrum: list[float] | None = None
    wavelengths_nm: list[float] | None = None
    """Those of the spectrum. None where they were not kept, and are taken to be the other version's."""
    signal: str | None = None
    """The channel, of a peak of a trace."""


@dataclass(frozen=True)
class RunKind(Generic[RunT, ResultT]):
    """The core's functions for one kind of run."""

    process: Callable[[RunT, Method, Inputs], Outcome]
    algorithm_version: Callable[[], object]
    """Changes whenever the same input could give another result."""
    suits: Callable[[RunT, RunT], bool]
    """Whether a blank or ladder that nobody named (the first argument) may serve a run (the second)."""
    datasets: Callable[[ResultT], dict[str, Array]]
    """The result's main numbers as plain datasets of its HDF5 file, for those who would rather not parse its JSON."""
    marks: Callable[[ResultT], list[Mark]]
    match_marks: Callable[[Sequence[Mark], Sequence[Mark]], list[tuple[int, int]]]
    """Pairs of positions in an earlier and a later list of marks, neither of them empty, that are the same peak."""
    library_entry: Callable[[ResultT, int, str], LibraryEntry]
    """What the peak at a position teaches about the compound of a given name."""


def peak_datasets(group: str, peaks: Sequence[ResultPeak], units: Mapping[str, str]) -> dict[str, Array]:
    """A dataset of shape (peak,) for each field in `units`, with NaN for a null, and retention time as its scale."""
    scale = "retention_time_min"
    return {
        f"{group}/{field}": Array(
            np.array([getattr(peak, field) for peak in peaks], dtype=float),
            unit,
            () if field == scale else (f"{group}/{scale}",),
        )
        for field, unit in units.items()
    }
