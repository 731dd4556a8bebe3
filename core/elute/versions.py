"""Find the same peak in two results of one run, and say what differs between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from elute.outcome import Result, peaks_of
from elute.runs import Floats
from elute.spectra import spectral_similarity
from elute_schemas.hplc import HplcResult
from elute_schemas.versions import PeakChange, PeakSummary, Provenance

__all__ = ["compare_peaks"]

_LEAST_COSINE = 0.95  # Below this a component has become something else, and a judgement of it must not carry over.
_SAME = 1e-4  # A relative difference that no report would show.
_NEVER = 1e6


@dataclass(frozen=True)
class Mark:
    """What a peak is recognised by. A GC peak has no spectrum, and keeps its position in every version."""

    position: int
    retention_time_min: float
    width_min: float | None = None
    spectrum: list[float] | None = None
    wavelengths_nm: list[float] | None = None
    """Those of the spectrum. None where they were not kept, and are taken to be the other version's."""


def marks_of(result: Result) -> list[Mark]:
    if isinstance(result, HplcResult):
        return [
            Mark(i, c.retention_time_min, c.width_min, c.spectrum, result.wavelengths_nm)
            for i, c in enumerate(result.components)
        ]
    return [Mark(i, peak.retention_time_min) for i, peak in enumerate(result.peaks)]


def match_marks(before: Sequence[Mark], after: Sequence[Mark]) -> list[tuple[int, int]]:
    """Pairs of places in the two lists. HPLC components pair within a peak width, where their spectra agree."""
    if not before or not after:
        return []
    if before[0].spectrum is None:
        places = {mark.position: j for j, mark in enumerate(after)}
        return [(i, places[mark.position]) for i, mark in enumerate(before) if mark.position in places]
    from scipy.optimize import linear_sum_assignment

    wavelength_nm = np.array(after[0].wavelengths_nm)
    earlier = np.array([_spectrum_at(mark, wavelength_nm) for mark in before])
    cosine = spectral_similarity(np.array([mark.spectrum for mark in after]), earlier, wavelength_nm).T
    gap = np.abs(np.subtract.outer(*([mark.retention_time_min for mark in marks] for marks in (before, after))))
    width = np.maximum.outer(*([mark.width_min or 1e-9 for mark in marks] for marks in (before, after)))
    allowed = (gap <= width) & (cosine >= _LEAST_COSINE)
    cost = np.where(allowed, gap / width + (1 - cosine) / (1 - _LEAST_COSINE), _NEVER)
    return [(int(i), int(j)) for i, j in zip(*linear_sum_assignment(cost), strict=True) if allowed[i, j]]


def compare_peaks(before: Result, after: Result) -> list[PeakChange]:
    """Every peak of two results of the same run, in order of time, with what became of it."""
    old, new = _summaries(before), _summaries(after)
    pairs = dict(match_marks(marks_of(before), marks_of(after)))
    kept = set(pairs.values())
    changes = [
        (peak, _change(peak, new[pairs[i]]) if i in pairs else PeakChange(change="removed", before=peak, after=None))
        for i, peak in enumerate(old)
    ]
    changes += [(peak, PeakChange(change="added", before=None, after=peak)) for peak in new if peak.peak not in kept]
    return [change for _, change in sorted(changes, key=lambda pair: pair[0].retention_time_min)]


def compare_settings(before: Provenance, after: Provenance) -> dict[str, tuple[object, object]]:
    old, new = (dict(_inputs(provenance)) for provenance in (before, after))
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}


def _inputs(provenance: Provenance) -> Iterator[tuple[str, Any]]:
    yield from provenance.basis.model_dump().items()
    yield "software", provenance.software
    yield "candidates", [candidate.name or candidate.smiles for candidate in provenance.instructions.candidates]
    for section, values in provenance.settings.model_dump(exclude={"libraries"}).items():
        yield from ((f"{section}.{name}", value) for name, value in values.items())


def _spectrum_at(mark: Mark, wavelength_nm: Floats) -> Floats:
    """NaN where the mark's spectrum does not reach, since two versions may keep different wavelength ranges."""
    spectrum = np.array(mark.spectrum)
    if mark.wavelengths_nm is None:
        return spectrum if spectrum.shape == wavelength_nm.shape else np.full(wavelength_nm.shape, np.nan)
    return np.asarray(np.interp(wavelength_nm, mark.wavelengths_nm, spectrum, left=np.nan, right=np.nan))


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
