"""Work out which compound of the standards is which analyte, or say what is needed to tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from elute.amounts.features import SAME_PEAK_JITTERS, Feature
from elute.amounts.injections import name_key
from elute.amounts.responses import Response, try_compounds
from elute.amounts.standards import Standards
from elute.amounts.tracking import Track
from elute_schemas.calibrations import Basis
from elute_schemas.errors import InputError

_TIME_WINDOW = 0.05  # A time typed from memory, or from another day.
_DOMINANT = 4  # A standard's impurities follow its amount too, but are at least this much smaller.
_PEAKS_LISTED = 6  # In an error message.
_FAR_CLOSER, _LEAST_SCATTER = 3, 0.01  # A rival must scatter a third as much; below 1 %, all fit equally well.
_TIME_SETTING = "(`retention_times_min`, or --time NAME=MIN)"
_REMEDY = (
    f"Give the retention time of each {_TIME_SETTING}, name the peaks by a library or a confirmation, "
    "or add standards in which the analytes stand alone or in other proportions."
)


@dataclass(frozen=True)
class Identity:
    """An analyte's compound, and how that is known."""

    track: Track
    basis: Basis


def identify_analytes(standards: Standards) -> dict[str, Identity]:
    """First by what was stated: a time, a confirmation, a name. Then by areas, each answer narrowing the rest."""
    for analyte in standards.amounts:
        if not standards.tracks(analyte):
            raise InputError("no_peaks", f"No standard that holds {analyte} has a peak with an area.")
    stated = {analyte: _stated(standards, analyte) for analyte in standards.amounts}
    known = {analyte: Identity(tracks[0], basis) for analyte, (tracks, basis) in stated.items() if len(tracks) == 1}
    _refuse_shared(known)
    while unknown := [analyte for analyte in standards.amounts if analyte not in known]:
        options = {analyte: _options(standards, analyte, stated[analyte][0], known) for analyte in unknown}
        options = {analyte: _not_better_explained(analyte, options) for analyte in unknown}
        settled = {analyte: found for analyte in unknown if (found := _settle(analyte, options, standards))}
        if not settled:
            raise _undecided(standards, options)
        known |= settled
    return {analyte: known[analyte] for analyte in standards.amounts}


def _stated(standards: Standards, analyte: str) -> tuple[list[Track], Basis]:
    """The compounds that a time or a name points to; none if nothing does."""
    tracks = [track for track in standards.tracks(analyte) if not track.rejects(analyte)]
    if analyte in standards.times_min:
        return _near(tracks, analyte, standards.times_min[analyte]), "retention_time"
    bearers = [[m.peak for m in track.members.values() if name_key(analyte) in m.peak.names] for track in tracks]
    if confirmed := [track for track, peaks in zip(tracks, bearers, strict=True) if any(p.confirmed for p in peaks)]:
        return confirmed, "confirmation"
    runs = len(standards.holding(analyte))
    return [track for track, peaks in zip(tracks, bearers, strict=True) if 2 * len(peaks) >= runs], "name"


def _near(tracks: Sequence[Track], analyte: str, time_min: float) -> list[Track]:
    """The nearest compound, unless another is hardly further. One that most standards lack is not meant."""
    most = max((len(track.members) for track in tracks), default=0)
    compounds = {track: track.consensus() for track in tracks if 2 * len(track.members) > most}
    gaps = {track: abs(compound.time_min - time_min) for track, compound in compounds.items()}
    near = [
        t for t, gap in gaps.items() if gap <= max(_TIME_WINDOW * time_min, SAME_PEAK_JITTERS * compounds[t].jitter_min)
    ]
    if not near:
        raise InputError(
            "no_peak_at_time",
            f"{analyte} is said to elute at {time_min:g} min, but its standards have no peak there. "
            f"Their largest are at {_listed(list(compounds.values()))}.",
        )
    reach = 2 * min(gaps[track] for track in near)
    return [track for track in near if gaps[track] <= reach]


def _options(standards: Standards, analyte: str, among: list[Track], known: dict[str, Identity]) -> list[Response]:
    """The compounds that could still be the analyte: those `among` any stated, that no known analyte has taken."""
    internal = known.get(standards.internal or "")
    return [
        response
        for response in try_compounds(standards, analyte, internal.track if internal else None)
        if (not among or response.track in among)
        and not response.track.rejects(analyte)
        and not any(response.track.overlaps(other.track) for other in known.values())
    ]


def _not_better_explained(analyte: str, options: dict[str, list[Response]]) -> list[Response]:
    """Without the compounds that follow another analyte's amounts far more closely."""
    return [
        response
        for response in options[analyte]
        if not any(
            rival.proportional and _FAR_CLOSER * rival.log_scatter + _LEAST_SCATTER < response.log_scatter
            for rival in _rivals(response, analyte, options)
        )
    ]


def _rivals(response: Response, analyte: str, options: dict[str, list[Response]]) -> list[Response]:
    """The same compound, as tried for the other analytes."""
    others = (each for name, responses in options.items() if name != analyte for each in responses)
    return [other for other in others if other.track is response.track or other.track.overlaps(response.track)]


def _settle(analyte: str, options: dict[str, list[Response]], standards: Standards) -> Identity | None:
    """The analyte's compound, if the largest option is proportional, dominant, and wanted by no other analyte."""
    if not options[analyte]:
        return None
    best, *rest = options[analyte]
    if not best.proportional or _rivals(best, analyte, options):
        return None
    if best.discriminating:  # A smaller peak that follows the amounts far less closely is the background's.
        rest = [other for other in rest if other.log_scatter <= _FAR_CLOSER * best.log_scatter + _LEAST_SCATTER]
    if rest and rest[0].consensus.size * _DOMINANT > best.consensus.size:
        return None
    if best.discriminating or not rest:
        return Identity(best.track, "areas" if best.discriminating else "size")
    # Size alone decides nothing in GC, where the largest peak is the solvent's.
    return None if standards.wavelength_nm is None else Identity(best.track, "size")


def _refuse_shared(known: dict[str, Identity]) -> None:
    for (one, first), (other, second) in combinations(known.items(), 2):
        if first.track.overlaps(second.track):
            raise InputError(
                "ambiguous_analytes",
                f"{one} and {other} both point to the peak at {first.track.consensus().time_min:.3f} min. Correct "
                "their times or names. If they co-elute, set the window's number of components or run them apart.",
            )


def _undecided(standards: Standards, options: dict[str, list[Response]]) -> InputError:
    for analyte, responses in options.items():
        if not responses or not responses[0].proportional:
            largest = _listed([track.consensus() for track in standards.tracks(analyte)])
            return InputError(
                "analyte_not_found",
                f"No peak of the standards is clearly in proportion to the amounts of {analyte}. The largest are at "
                f"{largest}. Check the amounts, or give its retention time {_TIME_SETTING}.",
            )
    doubts: dict[str, list[str]] = {}
    for analyte, responses in options.items():
        doubts.setdefault(_listed([response.consensus for response in responses]), []).append(analyte)
    causes = "; ".join(f"{' and '.join(analytes)} could be at {peaks}" for peaks, analytes in doubts.items())
    return InputError("ambiguous_analytes", f"The standards do not show which peak is which: {causes}. {_REMEDY}")


def _listed(compounds: Sequence[Feature]) -> str:
    largest = sorted(compounds, key=lambda compound: -compound.size)[:_PEAKS_LISTED]
    return ", ".join(f"{c.time_min:.3f} min (area {c.size:.4g})" for c in sorted(largest, key=lambda c: c.time_min))
