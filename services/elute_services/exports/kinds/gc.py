"""A GC result in tables and in its report."""

from collections.abc import Mapping, Sequence
from typing import Any

from elute.outcome import Array
from elute.runs import PeakList
from elute_schemas.gc import GcResult
from elute_services.exports.kinds.declaration import MOST_PLOTS, ExportedKind
from elute_services.exports.sheets import Cell, Sheet, cells_of

_PEAK = (
    *("retention_time_min", "area", "retention_index", "retention_index_sd"),
    *("label", "signal", "flags", "unknown_probability", "area_percent"),
)
_MARKER = ("retention_time_min", "retention_index", "name", "signal", "flags")
_EVIDENCE = ("retention_index", "index_sd", "index_difference", "match_score", "flags", "papers", "spectral_library")


def _measurements(result: GcResult) -> tuple[Sequence[str], list[list[Cell]]]:
    return _PEAK, [cells_of(peak, _PEAK) for peak in result.peaks]


def _details(result: GcResult) -> list[Sheet]:
    return [Sheet("Ladder", _MARKER, [cells_of(marker, _MARKER) for marker in result.ladder])]


def _report(result: GcResult, run: PeakList, arrays: Mapping[str, Array]) -> dict[str, Any]:
    from elute_services.exports.gc_plots import plot_ladder, plot_peaks

    groups: dict[str, list[int]] = {}
    for position, peak in enumerate(result.peaks):
        groups.setdefault(" / ".join(filter(None, (peak.sample, peak.signal))), []).append(position)
    return {
        "groups": [
            (title, positions, plot_peaks(result, positions) if number < MOST_PLOTS else None)
            for number, (title, positions) in enumerate(groups.items())
        ],
        "ladder": plot_ladder(result) if result.ladder else None,
    }


KIND = ExportedKind(measurements=_measurements, evidence=_EVIDENCE, details=_details, report=_report)
