"""Joining a library search, reported in a table of its own, to the peaks that it was made for."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isclose

from elute.formats.libraries.compounds import hit_columns, hits_from_table
from elute.formats.reading import listed
from elute.formats.tables import columns
from elute.formats.tables.peak_lists import Part
from elute.formats.tables.table import Table
from elute.runs import Hit, Peak

SAME_PEAK_MIN = 0.02
"""A library search gives a scan's time, and the integrator interpolates between scans."""
_PEAK_NUMBERS = ("Spectrum#", "Spectrum No", "Spectrum number", "Peak#", "Peak number", "Peak", "Pk#", "ID#")
_SAME_AREA = 1e-3  # relative: two tables of one report may round an area differently


def is_numbered_search(table: Table) -> bool:
    """Whether a table lists compounds by the number of their peak, with no time."""
    timed = table.having("time", "vendor_time")
    return not timed and table.find(*_PEAK_NUMBERS) is not None and bool(table.having("name", "cas"))


def with_numbered_hits(part: Part, search: Table, declared: str | None = None) -> Part:
    """The peaks with the hits that bear their numbers, or else unchanged and with a warning.

    The numbers are the peaks' only if the list of spectra was made from the peak table. That is taken as shown if most
    named peaks are among their own hits or, with none named, if there is a spectrum (`declared`, or found) for each.
    """
    column = search.find(*_PEAK_NUMBERS)
    hits: dict[str, list[Hit]] = {}
    number, unread = "", []
    for cell, hit, row in zip(search.texts(column), hits_from_table(search), search.records, strict=True):
        number = (cell or number).removesuffix(".0")  # a spreadsheet may give it on the first hit alone
        if hit and len(row.cells) <= len(search.header):
            hits.setdefault(number, []).append(hit)
        else:
            unread.append(row.line)
    labels = [peak.label for peak in part.peaks]
    named = [(p.hits[0], hits[p.label]) for p in part.peaks if p.hits and p.label and p.label in hits]
    agreeing = sum(any(_same_compound(own, hit) for hit in found) for own, found in named)
    one_for_each = (declared or str(len(hits))) == str(len(part.peaks))
    by_peak = column is not None and "spectrum" not in columns.key(search.header[column])
    strays = set(hits).difference(labels)
    shown = 2 * agreeing > len(named) if named else not strays and (one_for_each or by_peak)
    if not shown or len(set(filter(None, labels))) < len(list(filter(None, labels))):
        search.reading.warn(
            f"The similarity search on line(s) {listed(search.lines)} does not follow the peak table's numbering, so "
            "its hits were not read."
        )
        return part
    if strays:
        search.reading.warn(f"The hits for {listed(sorted(strays))} belong to no peak of the table, and were left out.")
    if unread:
        search.reading.warn(f"Line(s) {listed(unread)} of the search hold no readable hit, and were left out.")
    search.note_unused(search.unused({column, search.first("hit"), *hit_columns(search)}))
    return replace(part, peaks=tuple(_with(peak, hits.get(peak.label or "", ())) for peak in part.peaks))


def with_timed_hits(parts: Sequence[Part], searched: Iterable[Peak]) -> tuple[list[Part], list[Peak]]:
    """The parts with each searched peak's hits on the peak at its time, and the searched peaks that have none."""
    peaks = [list(part.peaks) for part in parts]
    places = _places(parts)
    unplaced = []
    for peak in searched:
        if place := _nearest(places, peak.retention_time_min):
            peaks[place[0]][place[1]] = _with(peaks[place[0]][place[1]], peak.hits)
        else:
            unplaced.append(peak)
    return [replace(part, peaks=tuple(own)) for part, own in zip(parts, peaks, strict=True)], unplaced


def repeats_peaks(later: Part, earlier: Sequence[Part]) -> bool:
    """Whether a table under another header lists peaks that were read already, to name them or give their amounts."""
    if not later.peaks or any(later.header == part.header for part in earlier):
        return False
    places, roles = _places(earlier), set(map(columns.role, later.header))
    absolute = bool(roles & {"area", "sample_area", "response"})
    if not absolute and not any(peak.hits for peak in later.peaks):
        return False
    for peak in later.peaks:
        if not (place := _nearest(places, peak.retention_time_min)):
            return False
        area = earlier[place[0]].peaks[place[1]].area
        if absolute and not (area and peak.area and isclose(area, peak.area, rel_tol=_SAME_AREA)):
            return False
    return True


def _places(parts: Sequence[Part]) -> list[tuple[float, int, int]]:
    """Each peak's time, part and place in it, in order of time."""
    return sorted((p.retention_time_min, n, at) for n, part in enumerate(parts) for at, p in enumerate(part.peaks))


def _nearest(places: Sequence[tuple[float, int, int]], time: float) -> tuple[int, int] | None:
    after = bisect_left(places, (time, 0, 0))
    near = [(abs(other - time), part, at) for other, part, at in places[max(0, after - 1) : after + 1]]
    return min(near)[1:] if near and min(near)[0] <= SAME_PEAK_MIN else None


def _with(peak: Peak, found: Sequence[Hit]) -> Peak:
    """The search's account of a compound replaces the peak table's, which is a bare name."""
    own = [hit for hit in peak.hits if not any(_same_compound(hit, other) for other in found)]
    return replace(peak, hits=(*own, *found))


def _same_compound(one: Hit, other: Hit) -> bool:
    return bool((one.cas and one.cas == other.cas) or (one.name and one.name == other.name))
