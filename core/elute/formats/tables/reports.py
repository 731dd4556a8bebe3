"""The peaks in the rows of a report: one table or several, below or beside each other, under their titles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from elute.formats.facts import facts_from_pairs, pairs_from_rows
from elute.formats.limits import MAX_PARTS
from elute.formats.reading import NO_FACTS, Facts, Reading, listed
from elute.formats.tables import columns, searches
from elute.formats.tables.headerless import with_header
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_columns import sample_of_column
from elute.formats.tables.peak_lists import Part
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.sheets import Row
from elute.formats.tables.side_by_side import split_samples
from elute.formats.tables.table import Table, table_from_rows
from elute.formats.tables.table_rows import holds_numbers, is_comment, note_titles
from elute.formats.vendors import msdial

# A header that only one program writes: its name, and the unit of its times where it states none.
_VENDORS = {
    "centerx": ("MassHunter peak table", "min"),
    "componentrt": ("MassHunter Unknowns table", "min"),
    "injectiondatafilename": ("OpenLab peak table", "min"),
    "rowretentiontime": ("MZmine feature table", "min"),
    "libraryid": ("ChemStation peak table", "min"),
    "quantmasses": ("ChromaTOF peak table", None),
    "1stdimensiontimes": ("ChromaTOF peak table", None),
    "alignmentid": ("MS-DIAL alignment", "min"),
    "modelionmz": ("MS-DIAL peak list", "min"),
    "intgrsignal": ("AMDIS report", "min"),
    "retentimemin": ("Clarity result table", "min"),
}
_MASSHUNTER_TITLE = re.compile(r"#\s*Peaks?:\s*(.*?)(?: - (.*?))?(?: \([^()]*\))?", re.IGNORECASE)
_LONGEST_TITLE = 500  # characters, which bounds that pattern's backtracking

_Labels = tuple[str | None, str | None]
"""A table's signal and sample."""


@dataclass
class Report:
    """What one file, or one sheet of a workbook, holds."""

    parts: list[Part] = field(default_factory=list)
    format: str = "peak table"
    facts: Facts = NO_FACTS
    searches: list[Table] = field(default_factory=list)
    """Library searches with no peak table above them, which may belong to another sheet's."""


def report_from_rows(rows: Sequence[Row], reading: Reading, separator: str = "\t") -> Report:
    """Every table among the rows. One that holds neither peaks nor hits for them is left out, with a warning."""
    first = table_from_rows(rows, reading, separator)
    tables = split_tables(first if any(first.header) else with_header(first))
    format, usual_unit = next(
        (_VENDORS[key] for key in map(columns.key, first.header) if key in _VENDORS), ("peak table", None)
    )
    titles = () if msdial.is_alignment(first) else first.titles  # which there describe each sample, not the file
    report = Report(format=format, facts=facts_from_pairs(pairs_from_rows(titles), reading))
    some_timed = any(map(_is_timed, tables))
    labels: list[_Labels] = []
    for table in tables:
        samples = split_samples(table)
        names_above = samples and table.titles and samples[0][0] in table.titles[-1].cells
        note_titles(table.titles[:-1] if names_above else table.titles, reading)
        if searches.is_numbered_search(table) and not _is_timed(table):
            report.searches.append(table)
        elif some_timed and not _is_timed(table):
            if lines := [row.line for row in table.records if holds_numbers(row)]:
                reading.warn(f"Line(s) {listed(lines)} are a table with no retention times, and were left out.")
        elif samples:
            report.parts += (peaks_from_table(t, usual_unit).labelled(sample=n) for n, t in samples if t.records)
        else:
            _add_table(report, table, usual_unit, labels)
        while report.searches and report.parts:
            report.parts[-1] = searches.with_numbered_hits(report.parts[-1], report.searches.pop())
    return report


def split_tables(table: Table) -> list[Table]:
    """Reports put one table below another, each under its own title and header."""
    starts = [at for at, row in enumerate(table.records) if is_header(row) or _heads_another_shape(table, at)]
    if not starts:
        return [table]
    table.reading.limit(len(starts), MAX_PARTS, "tables")
    rows = table.records
    for place, start in enumerate(starts):
        floor = starts[place - 1] + 1 if place else 0
        starts[place] = _first_title(rows, floor, start)
    bounds = pairwise([*starts, len(rows)])
    below = (table_from_rows(rows[start:end], table.reading, table.separator) for start, end in bounds)
    return [replace(table, records=rows[: starts[0]]), *below]


def is_header(row: Row) -> bool:
    """Whether a row heads a table: it names two things that a table of peaks or of compounds has, and no number."""
    if len(row.cells) < 2 or any(cell[:1].isdigit() and is_number(cell) for cell in row.cells):
        return False
    return columns.header_score(row.cells) >= 2 and not row.cells[0].endswith(":")


def _heads_another_shape(table: Table, at: int) -> bool:
    """Whether a row of unknown words, after an empty line, stands over numbers in more or fewer columns than above."""
    if not 0 < at < len(table.records) - 1:
        return False
    above, row, below = table.records[at - 1 : at + 2]
    if row.line == above.line + 1 or not 1 < len(row.cells) == len(below.cells) != len(above.cells):
        return False
    return all(row.cells) and ":" not in row.cells[0] and not holds_numbers(row) and holds_numbers(below)


def _is_timed(table: Table) -> bool:
    named = table.reading.options.time_column
    return bool(table.having("time", "vendor_time")) or bool(named and table.find(named) is not None)


def _add_table(report: Report, table: Table, usual_unit: str | None, labels: list[_Labels]) -> None:
    """A further table is the next page of the one above, the same peaks again, or another signal or sample."""
    table, areas = msdial.with_sample_columns(table)
    part, (signal, sample) = peaks_from_table(table, usual_unit, areas), _labels(table)
    if areas and len(areas) == 1:
        (sample,) = areas
    if not (signal or sample) and report.parts and searches.repeats_peaks(part, report.parts):
        report.parts, _ = searches.with_timed_hits(report.parts, part.peaks)
        table.reading.assume(f"Line(s) {listed(table.lines)} list the same peaks again. Only their names were read.")
        return
    # Clarity repeats the header for each signal, and names the signal in a column.
    known = {(None, None), *((p.signal, p.sample) for earlier in report.parts for p in earlier.peaks[:1])}
    is_new = any((peak.signal, peak.sample) not in known for peak in part.peaks[:1])
    same_titles = bool(labels) and (signal or labels[-1][0], sample or labels[-1][1]) == labels[-1]
    if same_titles and (is_new or _continues(part, report.parts[-1])):
        signal, sample = labels[-1]
    elif labels and ((signal, sample or labels[-1][1]) in labels or not (signal or sample)):
        signal, sample = f"{signal or 'table'} {len(labels) + 1}", sample or labels[-1][1]
    elif labels:
        sample = sample or labels[-1][1]
    labels.append((signal, sample))
    report.parts.append(part.labelled(signal=signal, sample=sample))


def _first_title(rows: Sequence[Row], floor: int, header: int) -> int:
    """Where the titles of a header start. A label with a number counts if an empty line comes before it."""
    start = header
    for at in range(header - 1, floor - 1, -1):
        if _is_title(rows[at]):
            start = at if start == at + 1 else start
        elif len(rows[at].cells) != 2 or is_number(rows[at].cells[0]):
            break
        if at and rows[at].line > rows[at - 1].line + 1 and rows[at].line + header - at == rows[header].line:
            start = at
    return start


def _is_title(row: Row) -> bool:
    labelled = ":" in row.cells[0] or columns.role(row.cells[0]) in ("sample", "signal", "file")
    return is_comment(row) or labelled or not holds_numbers(row)


def _continues(part: Part, above: Part) -> bool:
    """Whether a table may be only the next page of the one above."""
    return not part.peaks or not above.peaks or part.peaks[0].retention_time_min > above.peaks[-1].retention_time_min


def _labels(table: Table) -> _Labels:
    """The signal and the sample that a table's titles or area column name."""
    for row in table.titles:
        if title := _MASSHUNTER_TITLE.fullmatch(", ".join(row.cells)[:_LONGEST_TITLE]):
            return title[1] or None, title[2]
    pairs = [(columns.role(label), value.strip()) for label, value in pairs_from_rows(table.titles) if value.strip()]
    signal, sample, file = (next((v for role, v in pairs if role == r), None) for r in ("signal", "sample", "file"))
    areas = table.having("sample_area")
    if len(areas) == 1 and columns.key(table.header[areas[0]]).endswith("peakarea"):
        file = sample_of_column(table.header[areas[0]])
    return signal, sample or (None if table.having("sample", "file") else file)
