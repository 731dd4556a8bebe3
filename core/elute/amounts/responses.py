"""Whether a compound's areas in the standards follow an analyte's amounts."""

from dataclasses import dataclass

import numpy as np

from elute.amounts.features import Feature, measure
from elute.amounts.matching import expected_times, match_peaks
from elute.amounts.standards import Standards
from elute.amounts.tracking import Track

# All are standard deviations of logarithms.
_LEAST_SPREAD = 0.12  # Levels that differ by less than about ±15 % are lost in the scatter of injections.
_SCATTER = 0.1  # The most that area ÷ amount scatters in a sound series,
_BENDING = 0.35  # or this much of the levels' own spread, since detectors bend and curves have intercepts;
_SCATTER_AT_ONE_LEVEL = 0.25  # or this, in repeated injections, which may be why there is an internal standard.
_BACKGROUND = 0.3  # A peak of this relative size in a standard without the analyte is not carry-over.
# It is sought narrowly where levels expose the background anyway, lest a lookalike of the analyte be taken for it.
_NARROW_PERCENT, _WIDE_PERCENT = 1.5, 5


@dataclass(frozen=True, eq=False)
class Response:
    """One compound, tried as one analyte."""

    track: Track
    consensus: Feature
    log_scatter: float
    """The scatter of log(area ÷ amount), and more for each standard in which the peak is missing."""
    proportional: bool
    """False for one that only grows with the amount, as the analyte's own peak does if it saturates."""
    discriminating: bool
    """Whether the standards differ enough for a peak that does not follow to be noticed."""


def try_compounds(standards: Standards, analyte: str, internal: Track | None) -> list[Response]:
    """The compounds that could be the analyte, largest first."""
    runs, tracks = standards.holding(analyte), standards.tracks(analyte)
    amounts = standards.amounts[analyte]
    spread = float(np.log(amounts[list(runs)]).std())
    varied = spread > _LEAST_SPREAD
    limit = max(_SCATTER, _BENDING * spread) if varied else _SCATTER_AT_ONE_LEVEL
    consensus = [track.consensus() for track in tracks]
    background = _background(standards, analyte, consensus, _NARROW_PERCENT if varied else _WIDE_PERCENT)
    responses = []
    for position, (track, compound) in enumerate(zip(tracks, consensus, strict=True)):
        if position in background or not _seen_enough(track, standards, analyte):
            continue
        x = np.log(amounts[list(track.members)])
        y = np.log([max(measure(match.peak, compound)[0] or 0, 1e-300) for match in track.members.values()])
        log_scatter = float((y - x).std())
        if internal and standards.internal and track.members.keys() <= internal.members.keys():
            volumes = [internal.members[r].peak.size / standards.amounts[standards.internal][r] for r in track.members]
            log_scatter = min(log_scatter, float((y - x - np.log(volumes)).std()))
        grows = not varied or np.mean((x - x.mean()) * y) > _BENDING * x.var()
        if log_scatter <= limit or grows:
            gaps = _SCATTER * (len(runs) - len(track.members))
            discriminating = varied or len(runs) < len(amounts)
            responses.append(Response(track, compound, log_scatter + gaps, log_scatter <= limit, discriminating))
    return sorted(responses, key=lambda response: -response.consensus.size)


def _seen_enough(track: Track, standards: Standards, analyte: str) -> bool:
    """It may be missing from one standard in four, or from those at the foot of the range."""
    amounts = standards.amounts[analyte]
    missing = [run for run in standards.holding(analyte) if run not in track.members]
    too_weak = all(amounts[run] < amounts[list(track.members)].min() for run in missing)
    return 3 * len(missing) <= len(track.members) or (too_weak and len(track.members) >= 3)


def _background(standards: Standards, analyte: str, compounds: list[Feature], window_percent: float) -> set[int]:
    """The compounds that are also in a standard which lacks the analyte."""
    found = set()
    for run in np.flatnonzero(standards.amounts[analyte] == 0).tolist():
        expected = [expected_times(compounds, standards.injections[run].result)]
        matching = match_peaks(compounds, standards.peaks[run], expected, max_shift_percent=window_percent)
        for position, match in matching.matches.items():
            area = measure(match.peak, compounds[position])[0] or 0
            if area > _BACKGROUND * compounds[position].size and "spectrum_differs" not in match.flags:
                found.add(position)
    return found
