"""Peaks from the rows of a table. Every reader of peaks brings its rows here, so all get the same checks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from elute.formats.libraries.compounds import PLAUSIBLE_INDICES, hits_from_table
from elute.formats.limits import MAX_PEAKS
from elute.formats.mass_spectra.ions import spectra_from_table
from elute.formats.reading import listed, quote
from elute.formats.tables import columns, peak_rows
from elute.formats.tables.peak_columns import PeakColumns, carbon_number, find_peak_columns, note_unused_columns
from elute.formats.tables.peak_lists import Part
from elute.formats.tables.peak_times import find_time_column, prepare_times, refuse_trace
from elute.formats.tables.table import Table
from elute.runs import Peak


def peaks_from_table(table: Table, usual_unit: str | None = None, areas: Mapping[str, int] | None = None) -> Part:
    """The table's peaks, with their times still in the file's unit. Each row or column left out is in a note.

    `usual_unit` is the format's unit of time. `areas` gives each sample's column, where headers do not show them.
    """
    time_column = find_time_column(table)
    refuse_trace(table, time_column)
    table.reading.limit(len(table.records), MAX_PEAKS, "peaks")
    table = peak_rows.without_marks(peak_rows.without_notes(table, time_column))
    table, unit = prepare_times(peak_rows.without_absent_compounds(table, time_column), time_column, usual_unit)
    peak_rows.refuse_ragged(table, time_column)
    found = find_peak_columns(table, time_column, areas)
    peaks = _gather(table, found)
    note_unused_columns(table, found)
    return Part(tuple(peaks), unit, table.header)


def _gather(table: Table, found: PeakColumns) -> list[Peak]:
    """A peak for each row and sample, with the rows of its further hits folded into it."""
    reading = table.reading
    by_sample = {name: table.numbers(column) for name, column in found.areas.items()} if len(found.areas) > 1 else {}
    ranks = table.texts(table.first("hit"))
    lists_hits = not by_sample and (any(ranks) or None not in (table.first("score"), table.first("area")))
    peaks: list[Peak] = []
    untimed, in_no_sample = [], []
    for at, (peak, line) in enumerate(zip(_row_by_row(table, found), table.lines, strict=True)):
        if peak.retention_time_min < 0:
            text = f"the retention time {peak.retention_time_min:g} is negative. Correct it."
            raise reading.refuse("negative_time", text, line)
        if lists_hits and peak.hits and peaks and _is_further_hit(peak, peaks[-1], ranked=bool(ranks[at])):
            peaks[-1] = replace(peaks[-1], hits=peaks[-1].hits + peak.hits)
        elif not peak.retention_time_min:
            untimed.append(line)
        elif not by_sample:
            peaks.append(peak)
        elif present := [replace(peak, area=a[at], sample=name) for name, a in by_sample.items() if a[at]]:
            peaks += present
            reading.limit(len(peaks), MAX_PEAKS, "peaks")
        else:
            in_no_sample.append(line)
    if untimed:
        # A ladder's form has a row for every alkane, used or not.
        note = reading.warn if found.carbon is None else reading.assume
        note(f"Line(s) {listed(untimed)} have no retention time, or zero, and were left out.")
    if in_no_sample:
        reading.warn(f"Line(s) {listed(in_no_sample)} have no area in any sample, and were left out.")
    return peaks


def _row_by_row(table: Table, found: PeakColumns) -> Iterator[Peak]:
    """What each row says. A missing time is 0."""
    times, hits, spectra = table.numbers(found.time), hits_from_table(table), spectra_from_table(table)
    areas = table.numbers(next(iter(found.areas.values())) if len(found.areas) == 1 else None)
    heights, indices = _optional_numbers(table, found.height), _indices(table, found.index)
    names, labels = table.texts(table.first("name")), table.texts(found.label)
    carbons = [carbon_number(text) if text else None for text in table.texts(found.carbon)]
    signals, samples = table.texts(found.signal), _samples(table, found)
    names_are_labels = _may_be_labels(table)
    for at, hit in enumerate(hits):
        yield Peak(
            retention_time_min=times[at] or 0.0,
            area=areas[at],
            height=heights[at],
            label=(labels[at] or "").removesuffix(".0") or (None if hit and not names_are_labels else names[at]),
            carbon_number=carbons[at],
            retention_index=indices[at],
            signal=signals[at],
            sample=samples[at],
            hits=(hit,) if hit else (),
            mass_spectrum=spectra[at],
        )


def _may_be_labels(table: Table) -> bool:
    """A column called only "name" may hold the analyst's labels as well as compounds."""
    column = table.first("name")
    return column is not None and columns.key(table.header[column]) == "name" and table.first("score") is None


def _is_further_hit(peak: Peak, above: Peak, *, ranked: bool) -> bool:
    """Reports list a peak's lesser hits below it, either repeating its time and area or leaving them empty.

    A row with neither a time nor a rank or score is no hit, but a compound that was not found.
    """
    if not peak.retention_time_min:
        return peak.area is None and peak.label is None and (ranked or peak.hits[0].score is not None)
    same = ("retention_time_min", "area", "signal", "sample")
    return all(getattr(peak, field) == getattr(above, field) for field in same)


def _samples(table: Table, found: PeakColumns) -> list[str | None]:
    """Replicate injections share a sample's name, and are told apart by their files."""
    names, files = table.texts(found.sample), table.texts(found.file)
    if len(set(zip(names, files, strict=True))) == len(set(names)) and any(names):
        return names
    return [f"{name} ({file})" if name and file else name or file for name, file in zip(names, files, strict=True)]


def _optional_numbers(table: Table, column: int | None) -> list[float | None]:
    values = table.numbers(column, strict=False)
    cells = zip(table.lines, table.texts(column), values, strict=True)
    if (bad := [line for line, text, value in cells if text and value is None]) and column is not None:
        table.reading.warn(f"{quote(table.header[column])} is not a number on line(s) {listed(bad)}, and was left out.")
    return values


def _indices(table: Table, column: int | None) -> list[float | None]:
    """Programs write 0 or -1 for an index that they did not compute."""
    if column is not None:
        table = replace(table, decimal=None).settled_by(column, *PLAUSIBLE_INDICES)
    return [value if value and value > 0 else None for value in _optional_numbers(table, column)]
