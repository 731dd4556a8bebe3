"""Find the same peak in two results of one run, and say what differs between them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from elute.kinds import KINDS, Mark
from elute.outcome import Result, peaks_of
from elute_schemas.versions import PeakChange, PeakSummary, Provenance

__all__ = ["compare_peaks"]

_SAME = 1e-4  # A relative difference that no report would show.


def marks_of(result: Result) -> list[Mark]:
    """What each of the result's peaks is recognised by."""
    return KINDS[result.kind].marks(result)


def find_marks(marks: Sequence[Mark], result: Result) -> list[tuple[int, int]]:
    """Find an earlier version's marks again: pairs of a position in `marks` and a peak's position in `result`."""
    own = marks_of(result)
    return KINDS[result.kind].match_marks(marks, own) if marks and own else []


def compare_peaks(before: Result, after: Result) -> list[PeakChange]:
    """Every peak of two results of the same run, in order of time, with what became of it."""
    old, new = _summaries(before), _summaries(after)
    pairs = dict(find_marks(marks_of(before), after))
    kept = set(pairs.values())
    changes = [
        (peak, _change(peak, new[pairs[i]]) if i in pairs else PeakChange(change="removed", before=peak, after=None))
        for i, peak in enumerate(old)
    ]
    changes += [(peak, PeakChange(change="added", before=None, after=peak)) for peak in new if peak.peak not in kept]
    return [change for _, change in sorted(changes, key=lambda pair: pair[0].retention_time_min)]


def compare_settings(before: Provenance, after: Provenance) -> dict[str, tuple[object, object]]:
    """Each input or setting that differs between two versions, with its old and its new value."""
    old, new = (dict(_inputs(provenance)) for provenance in (before, after))
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}


def _inputs(provenance: Provenance) -> Iterator[tuple[str, Any]]:
    yield from provenance.basis.model_dump().items()
    yield "software", provenance.software
    yield "candidates", [candidate.name or candidate.smiles for candidate in provenance.instructions.candidates]
    for section, values in provenance.settings.model_dump(exclude={"libraries"}).items():
        yield from ((f"{section}.{name}", value) for name, value in values.items())


def _summaries(result: Result) -> list[PeakSummary]:
    return [
        PeakSummary(
            peak=position,
            retention_time_min=peak.retention_time_min,
            area=peak.area,
            retention_index=getattr(peak, "retention_index", None),
            name=peak.candidates[0].name if peak.candidates else None,
        )
        for position, peak in enumerate(peaks_of(result))
    ]


def _change(old: PeakSummary, new: PeakSummary) -> PeakChange:
    numbers = [(getattr(old, f), getattr(new, f)) for f in ("retention_time_min", "area", "retention_index")]
    same = old.name == new.name and all(
        a == b if a is None or b is None else math.isclose(a, b, rel_tol=_SAME) for a, b in numbers
    )
    percent = 100 * (new.area / old.area - 1) if old.area and new.area is not None else None
    return PeakChange(change="same" if same else "changed", before=old, after=new, area_change_percent=percent)
