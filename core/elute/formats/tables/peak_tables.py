"""Peaks from the rows of a table. Every GC reader brings its rows here, so all get the same checks."""

import re
from collections.abc import Sequence
from dataclasses import replace

from elute.formats.libraries.compounds import PLAUSIBLE_INDICES, hits_from_table
from elute.formats.limits import MAX_PEAKS
from elute.formats.mass_spectra.ions import spectra_from_table
from elute.formats.reading import listed, quote
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_missing, is_not_finite, is_number
from elute.formats.tables.peak_lists import Part
from elute.formats.tables.peak_times import find_time_column, prepare_times, refuse_trace
from elute.formats.tables.table import Table
from elute.formats.tables.table_rows import is_comment
from elute.runs import Peak

CARBON_NUMBERS = range(1, 151)
_CARBON = re.compile(r"(?:n-?)?C[ _-]?(\d{1,3})(?:H\d+|:0)?", re.IGNORECASE)
# These may equally number the rows, so they count only where the numbers do not start as a count would.
_PERHAPS_CARBON = ("num", "n", "c", "no", "number", "alkane", "nalkane", "z")
_LOWEST_FIRST_CARBON = 4
_MEASURES = ("area", "area_share", "sample_area", "height")


def peaks_from_table(table: Table, usual_unit: str | None = None) -> Part:
    """The table's peaks, with their times still in the file's unit."""
    column = find_time_column(table)
    refuse_trace(table, column)
    table.reading.limit(len(table.records), MAX_PEAKS, "peaks")
    table, unit = prepare_times(_without_notes(table, column), column, usual_unit)
    _refuse_ragged(table, column)
    times, areas, hits = table.numbers(column), _areas(table, column), hits_from_table(table)
    heights = _optional_numbers(table, table.first("height"))
    names, labels = table.texts(table.first("name")), table.texts(table.first("label"))
    carbons, indices = _carbon_numbers(table), _indices(table)
    signals, samples = _group_names(table, "signal"), _samples(table)
    spectra = spectra_from_table(table)
    lists_hits = table.first("hit") is not None or (
        table.first("score") is not None and table.first("area") is not None
    )

    names_are_labels = _may_be_labels(table)

    peaks: list[Peak] = []
    untimed: list[int] = []
    for row, (time, hit, line) in enumerate(zip(times, hits, table.lines, strict=True)):
        if time is not None and time < 0:
            raise table.reading.refuse("negative_time", f"the retention time {time:g} is negative. Correct it.", line)
        label = (labels[row] or "").removesuffix(".0") or (None if hit and not names_are_labels else names[row])
        found = (hit,) if hit else ()
        peak = Peak(
            time or 0.0, None, heights[row], label, carbons[row], indices[row], signals[row], samples[row], found
        )
        peak = replace(peak, mass_spectrum=spectra[row])
        if len(areas) == 1:
            peak = replace(peak, area=next(iter(areas.values()))[row])
        if lists_hits and hit and peaks and len(areas) == 1 and _is_further_hit(peak, peaks[-1]):
            peaks[-1] = replace(peaks[-1], hits=(*peaks[-1].hits, hit))
        elif not time:
            untimed.append(line)
        elif len(areas) == 1:
            peaks.append(peak)
        else:
            peaks += (replace(peak, area=a[row], height=None, sample=name) for name, a in areas.items() if a[row])
            table.reading.limit(len(peaks), MAX_PEAKS, "peaks")
    if untimed:
        # A ladder's form has a row for every alkane, used or not.
        note = table.reading.assume if any(carbons) else table.reading.warn
        note(f"Line(s) {listed(untimed)} have no retention time, or zero, and were left out.")
    return Part(tuple(peaks), unit)


def _may_be_labels(table: Table) -> bool:
    """A column called only "name" may hold the analyst's labels as well as compounds."""
    column = table.first("name")
    return column is not None and columns.key(table.header[column]) == "name" and table.first("score") is None


def _is_further_hit(peak: Peak, above: Peak) -> bool:
    """Reports list a peak's lesser hits below it, either repeating its time and area or leaving them empty."""
    if not peak.retention_time_min:
        return peak.area is None and peak.label is None
    same = ("retention_time_min", "area", "signal", "sample")
    return all(getattr(peak, field) == getattr(above, field) for field in same)


def _without_notes(table: Table, column: int) -> Table:
    """Drop comments, and report sub-headings and footers: rows of words with no measurement."""
    kept, notes = [], []
    for row, cell in zip(table.records, table.cells(column), strict=True):
        filled = [text for text in row.cells if text]
        if is_comment(row):
            continue
        wordy = not is_missing(cell) and not is_not_finite(cell) and not cell[0].isdigit() and not is_number(cell)
        if wordy and not any(map(is_number, filled)) and (len(filled) == 1 or not re.search(r"\d", cell)):
            notes.append(row.line)
        else:
            kept.append(row)
    if notes:
        table.reading.warn(f"Line(s) {listed(notes)} hold words in place of a peak, and were left out.")
    return replace(table, records=tuple(kept))


def _refuse_ragged(table: Table, column: int) -> None:
    """A row may leave out a trailing name or note. If it lacks a number, its other cells may have slipped."""
    table.refuse_long_rows()
    short = [
        row
        for row, cell in zip(table.records, table.cells(column), strict=True)
        if row.width < len(table.header) and cell
    ]
    needed = [c for c in table.having(*_MEASURES, "time", "carbon") if short and table.is_numeric(c)]
    for row in short:
        if row.width <= max(needed, default=-1):
            raise table.ragged(row)
    if table.records and _looks_cut(table):
        table.reading.warn(f"Line {table.lines[-1]}, the last, is shorter than the rest: the file may be cut short.")


def _looks_cut(table: Table) -> bool:
    """Whether the file stops with fewer cells, or fewer decimals, than every row above has."""
    *above, last = table.records
    if last.ended:
        return False
    if last.width < min((row.width for row in above), default=len(table.header)) or last.cells[-1][-1] == ".":
        return True
    decimals = [len(re.sub(r"^[^.,]*", "", row.cells[-1])) for row in table.records]
    return is_number(last.cells[-1]) and len(above) > 3 and decimals[-1] < min(decimals[:-1])


def _areas(table: Table, time_column: int) -> dict[str, list[float | None]]:
    """The areas, by sample where each has a column of its own."""
    plain = [column for column in table.having("area") if any(table.texts(column))]
    plain = [column for column in plain if columns.rank(table.header[column]) == columns.rank(table.header[plain[0]])]
    by_sample = list(filter(table.is_numeric, table.having("sample_area")))
    # Beside its "area", MZmine 3 writes "datafile:NAME:area" for each sample.
    if plain and not (len(by_sample) > 1 and table.header[by_sample[0]].lower().startswith("datafile")):
        by_sample = plain
    if by_sample:
        names = [sample_of_column(table.header[column]) for column in by_sample]
        if len(set(names)) < len(names):
            names = [f"{name} column {column + 1}".strip() for name, column in zip(names, by_sample, strict=True)]
        return {name: table.numbers(column) for name, column in zip(names, by_sample, strict=True)}
    column = table.first("area_share", "response")
    if column is not None:
        table.reading.assume(f"Areas were read from {quote(table.header[column])}.")
    else:
        unknown = [c for c, cell in enumerate(table.header) if c != time_column and cell and not columns.role(cell)]
        unread = [
            table.header[c]
            for c in unknown
            if table.is_numeric(c) and columns.key(table.header[c]) not in (*_PERHAPS_CARBON, "mz")
        ]
        if unread and not table.having("carbon", "index") and not table.reading.is_ladder:
            table.reading.warn(f'No column is called "Area", so the peaks have none. Not read: {listed(unread)}.')
    return {"": table.numbers(column)}


def sample_of_column(header: str) -> str:
    """ "A.CDF" from "A.CDF Peak area"."""
    return re.sub(r"(?i)^datafile:|(?:peak[ _]?)?area", "", header).strip(" :_-()[]")


def _group_names(table: Table, role: str) -> list[str | None]:
    """A column called "Signal" that has another number in every row is a measurement, and names nothing."""
    column = table.first(role)
    names = table.texts(column)
    measured = column is not None and table.is_numeric(column) and len(set(names)) == len(names) > 2
    return table.texts(None) if measured else names


def _samples(table: Table) -> list[str | None]:
    """Replicate injections share a sample's name, and are told apart by their files."""
    names, files = _group_names(table, "sample"), _group_names(table, "file")
    if len(set(zip(names, files, strict=True))) == len(set(names)) and any(names):
        return names
    return [f"{name} ({file})" if name and file else name or file for name, file in zip(names, files, strict=True)]


def _optional_numbers(table: Table, column: int | None) -> list[float | None]:
    values = table.numbers(column, strict=False)
    bad = [
        line
        for line, text, value in zip(table.lines, table.texts(column), values, strict=True)
        if text and value is None
    ]
    if bad and column is not None:
        table.reading.warn(f"{quote(table.header[column])} is not a number on line(s) {listed(bad)}, and was left out.")
    return values


def _indices(table: Table) -> list[float | None]:
    options = table.reading.options
    found = [column for column in table.having("index") if table.is_numeric(column)]
    if options.index_column:
        found = [table.named(options.index_column)]
    elif not found and not table.having(*_MEASURES) and (column := table.find("index", "i")) is not None:
        values = table.numbers(column, strict=False)
        found = [column] if all(value and value >= PLAUSIBLE_INDICES[0] for value in values) else []
    if len(found) > 1 and table.reading.is_ladder:
        names = [table.header[column] for column in found]
        remedy = table.reading.option("index_column", quote(names[0]))
        raise table.reading.refuse(
            "ambiguous_index_column", f"each of {listed(names)} could be the index. Pass {remedy}."
        )
    if not found:
        return table.numbers(None)
    values = _optional_numbers(replace(table, decimal=None).settled_by(found[0], *PLAUSIBLE_INDICES), found[0])
    return [value if value and value > 0 else None for value in values]


def _carbon_numbers(table: Table) -> list[int | None]:
    column = table.first("carbon")
    if column is None:
        column = table.find(*_PERHAPS_CARBON)
        if column is None or not (table.reading.is_ladder or not table.having(*_MEASURES)):
            return [None] * len(table.records)
        carbons = [carbon_number(text) for text in table.texts(column)]
        vague = columns.key(table.header[column]) in ("no", "number") and not table.reading.is_ladder
        return carbons if are_carbon_numbers(carbons) and not vague else [None] * len(carbons)
    carbons = [carbon_number(text) for text in table.texts(column)]
    for carbon, text, line in zip(carbons, table.texts(column), table.lines, strict=True):
        if text and not carbon and (table.reading.is_ladder or not table.having(*_MEASURES)):
            raise table.reading.refuse("bad_carbon_number", f"{quote(text)} is not a carbon number. Correct it.", line)
    return carbons


def are_carbon_numbers(values: Sequence[int | None]) -> bool:
    return all(value and value >= _LOWEST_FIRST_CARBON for value in values) and len(set(values)) == len(values) > 1


def carbon_number(text: str | None) -> int | None:
    named = _CARBON.fullmatch(text or "")
    digits = named[1] if named else re.sub(r"[.,]0*$", "", text or "")
    if re.fullmatch(r"[1-9](?:\.\d{1,20})?[eE]\+?0?[0-2]", digits) and float(digits).is_integer():
        digits = str(int(float(digits)))
    return int(digits) if digits.isdecimal() and len(digits) < 4 and int(digits) in CARBON_NUMBERS else None
