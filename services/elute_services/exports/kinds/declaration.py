"""What the exports need to know of a kind of run, and the rules that all kinds' reports share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from elute.kinds.declaration import ResultT, RunT
from elute.outcome import Array
from elute_schemas.candidates import Candidate
from elute_schemas.kinds import ResultPeak
from elute_services.exports.sheets import Cell, Sheet

MOST_PLOTS = 24
"""Six pages, and a few seconds. The tables are always whole."""
LEAST_SHOWN = 0.01
"""The probability from which a report shows a candidate. The tables hold them all."""


@dataclass(frozen=True)
class ExportedKind(Generic[RunT, ResultT]):
    """The parts of the CSV, the workbook and the report that differ between kinds."""

    measurements: Callable[[ResultT], tuple[Sequence[str], list[list[Cell]]]]
    """The titles of the measured columns, and their cells for each peak."""
    evidence: Sequence[str]
    """The fields of a candidate that bear on this kind of peak."""
    details: Callable[[ResultT], list[Sheet]]
    """The workbook's further sheets."""
    report: Callable[[ResultT, RunT, Mapping[str, Array]], dict[str, Any]]
    """The plots and other values that its template takes."""


def best_candidate(peak: ResultPeak) -> Candidate | None:
    """The most probable candidate that no analyst has rejected."""
    return next((candidate for candidate in peak.candidates if "rejected" not in candidate.flags), None)
