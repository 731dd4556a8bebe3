"""Runs in plain CSV, TSV and xlsx, which is also how MassHunter, OpenLab, ChromaTOF and MZmine export peaks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile

from elute.formats.facts import facts_from_pairs, pairs_from_rows
from elute.formats.limits import MAX_PARTS, MAX_PEAKS
from elute.formats.reading import NO_FACTS, Facts, Reading, listed
from elute.formats.tables import columns
from elute.formats.tables.matrices import Convention, find_layout, is_wavelength_header, read_matrix
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.tables.peak_tables import are_carbon_numbers, carbon_number, peaks_from_table, sample_of_column
from elute.formats.tables.peak_times import find_time_column, refuse_trace
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.tables.table import Table, table_from_rows, table_from_sheet
from elute.formats.tables.table_rows import is_comment
from elute.runs import PeakList, Run
from elute_schemas.errors import InputError

# A header that only one program writes: its name, and the unit of its times where it states none.
_VENDORS = {
    "centerx": ("MassHunter peak table", "min"),
    "componentrt": ("MassHunter Unknowns table", "min"),
    "injectiondatafilename": ("OpenLab peak table", "min"),
    "rowretentiontime": ("MZmine feature table", "min"),
    "libraryid": ("ChemStation peak table", "min"),
    "quantmasses": ("ChromaTOF peak table", None),
    "1stdimensiontimes": ("ChromaTOF peak table", None),
}
_MASSHUNTER_TITLE = re.compile(r"#\s*Peaks?:\s*(.*?)(?: - (.*?))?(?: \([^()]*\))?", re.IGNORECASE)
_TOP_CHARACTERS = 1 << 20
_NOT_A_RUN = ("no_time_column", "no_header", "empty")
_REPORT_CSV = ("Peak", "RT (min)", "Type", "Width", "Area", "Height", "Area %")


def read_sheets_as_run(sheets: Sequence[Sheet], reading: Reading, convention: Convention) -> Run:
    """A workbook's matrices cannot be read together, so one is chosen. Its peak lists are read whole."""
    titled = {sheet.title or "": sheet for sheet in sheets}
    if len(titled) > 1 and len(chosen := reading.matching(list(titled))) == 1:
        reading.assume(f"Of {len(titled)} sheets, only {listed(chosen)} was read.")
        titled = {chosen[0]: titled[chosen[0]]}
        reading = replace(reading, options=reading.options.model_copy(update={"signal": None}))
    inside = {title: reading.within(f"sheet {title}") if len(sheets) > 1 else reading for title in titled}
    layouts = {title: found for title, sheet in titled.items() if (found := find_layout(sheet, inside[title]))}
    if not layouts:
        return _read_peak_sheets(titled, inside, reading)
    title = reading.choose(list(layouts), "sheets with a matrix")
    if unread := [other for other in titled if other not in layouts]:
        reading.warn(f"The sheet(s) {listed(unread)} hold no matrix, and were not read.")
    return read_matrix(layouts[title], inside[title], convention)


def _read_peak_sheets(sheets: dict[str, Sheet], inside: dict[str, Reading], reading: Reading) -> PeakList:
    found: dict[str, tuple[list[Part], str, Facts]] = {}
    refusals = []
    for title, sheet in sheets.items():
        try:
            found[title] = _read_peak_sheet(sheet, inside[title])
        except InputError as error:
            if error.code not in _NOT_A_RUN:
                raise
            refusals.append(error)
    if not found:
        raise refusals[0]
    if reading.is_ladder:
        numbered = {t: f for t, f in found.items() if any(p.carbon_number for part in f[0] for p in part.peaks)}
        found = numbered or found
    if unread := [title for title in sheets if title not in found]:
        reading.assume(f"The sheet(s) {listed(unread)} hold no {'ladder' if reading.is_ladder else 'peaks'}.")
    parts, format, facts = next(iter(found.values()))
    if len(found) > 1:
        parts, facts = [p.labelled(sample=title) for title, f in found.items() for p in f[0]], NO_FACTS
    return build_peak_list(parts, reading, format, facts)


def _read_peak_sheet(sheet: Sheet, reading: Reading) -> tuple[list[Part], str, Facts]:
    # A trace is told from its top alone, as it may have millions of rows.
    quiet = Reading(reading.name, reading.options, reading.is_ladder)
    rows = list(takewhile(lambda row: row.start < _TOP_CHARACTERS, islice(sheet.rows(quiet), 2 * TITLE_ROWS)))
    top = table_from_rows(rows, quiet, sheet.separator)
    if not top.having("area") and (header := next((row for row in rows if is_wavelength_header(row.cells)), None)):
        text = "this is the header of an HPLC matrix, but no whole scans follow it. Export the run again."
        raise reading.refuse("truncated", text, header.line)
    top = _split_tables(top)[0]
    if top.records:
        refuse_trace(top, find_time_column(top) if top.having("time", "vendor_time") else 0)
    if (lines := sheet.text.count("\n") - sheet.text.count("\n\n")) > MAX_PEAKS + TITLE_ROWS and top.having("time"):
        reading.limit(lines, MAX_PEAKS, "rows of peaks")
    table = table_from_sheet(sheet, reading)
    tables = _split_tables(table if any(table.header) else _name_columns(table))
    keys = map(columns.key, table.header)
    format, usual_unit = next((_VENDORS[key] for key in keys if key in _VENDORS), ("peak table", None))
    parts: list[Part] = []
    labels: list[tuple[str | None, str | None]] = []
    for number, each in enumerate(tables, 1):
        part, (signal, sample) = peaks_from_table(each, usual_unit), _labels(each)
        if labels and not signal and not sample and _continues(part, parts[-1]):
            signal, sample = labels[-1]
        elif labels and ((signal, sample or labels[-1][1]) in labels or not (signal or sample)):
            signal, sample = f"{signal or 'table'} {number}", sample or labels[-1][1]
        elif labels:
            sample = sample or labels[-1][1]
        labels.append((signal, sample))
        parts.append(part.labelled(signal=signal, sample=sample))
    return parts, format, facts_from_pairs(pairs_from_rows(table.titles), reading)


def _split_tables(table: Table) -> list[Table]:
    """Reports put one table below another, each under its own title and header."""
    starts = [at for at, row in enumerate(table.records) if _is_header(row)]
    if not starts:
        return [table]
    table.reading.limit(len(starts), MAX_PARTS, "tables")
    rows = table.records
    for place, start in enumerate(starts):
        floor = starts[place - 1] + 1 if place else 0
        while start > floor and _is_title(rows[start - 1]):
            start -= 1
        starts[place] = start
    bounds = pairwise([*starts, len(rows)])
    below = (table_from_rows(rows[start:end], table.reading, table.separator) for start, end in bounds)
    return [replace(table, records=rows[: starts[0]]), *below]


def _is_header(row: Row) -> bool:
    if any(cell[:1].isdigit() and is_number(cell) for cell in row.cells) or len(row.cells) < 2:
        return False
    return columns.header_score(row.cells) >= 2 and bool({"time", "vendor_time"} & set(map(columns.role, row.cells)))


def _is_title(row: Row) -> bool:
    labelled = ":" in row.cells[0] or columns.role(row.cells[0]) in ("sample", "signal", "file")
    return is_comment(row) or labelled or not any(map(is_number, row.cells))


def _continues(part: Part, above: Part) -> bool:
    """Whether a table is only the next page of the one above."""
    return not part.peaks or not above.peaks or part.peaks[0].retention_time_min > above.peaks[-1].retention_time_min


def _labels(table: Table) -> tuple[str | None, str | None]:
    """The signal and the sample that a table's titles or area column name."""
    for row in table.titles:
        if title := _MASSHUNTER_TITLE.fullmatch(", ".join(row.cells)[:500]):
            return title[1] or None, title[2]
    pairs = [(columns.role(label), value.strip()) for label, value in pairs_from_rows(table.titles) if value.strip()]
    signal, sample, file = (next((v for role, v in pairs if role == r), None) for r in ("signal", "sample", "file"))
    areas = table.having("sample_area")
    if len(areas) == 1 and columns.key(table.header[areas[0]]).endswith("peakarea"):
        file = sample_of_column(table.header[areas[0]])
    return signal, sample or (None if table.having("sample", "file") else file)


def _name_columns(table: Table) -> Table:
    """The header of a table that has none, for the few layouts that their numbers alone make certain."""
    reading, width = table.reading, len(table.header)
    numeric = [table.is_numeric(column) for column in range(width)]
    counted = width > 1 and table.cells(0) == [str(n) for n in range(1, len(table.records) + 1)]
    whole = table.separator == "," and all(cell.isdigit() for row in table.records for cell in row.cells)
    header: tuple[str, ...] = ()
    if width == 1 and numeric[0]:
        header = ("RT",)
    elif width == 2 and not whole and not counted:  # 4,266 may be one number
        carbons = [are_carbon_numbers([carbon_number(cell) for cell in table.cells(column)]) for column in (0, 1)]
        indices = all(re.fullmatch(r"\d{1,2}00(?:[.,]0*)?", cell) for cell in table.cells(1))
        if carbons[0] and numeric[1]:
            header = ("Carbon number", "RT")
        elif numeric[0] and reading.is_ladder and (carbons[1] or indices):
            header = ("RT", "Carbon number" if carbons[1] else "Retention index")
        elif any(numeric):
            header = ("RT" if numeric[0] else "Name", "RT" if not numeric[0] else "Area" if numeric[1] else "Name")
    elif width == len(_REPORT_CSV) and counted and numeric == [True, True, False, True, True, True, True]:
        # ChemStation's REPORT01.CSV, whose last column adds up to 100 %.
        header = _REPORT_CSV if abs(sum(filter(None, table.numbers(6))) - 100) < 0.1 else ()
    if not header:
        raise reading.refuse(
            "no_header",
            'the table has no header. Add a first row that names the columns: "RT", "Area" and so on for a peak list, '
            "or the wavelengths for an HPLC matrix.",
            table.lines[0] if table.lines else None,
        )
    reading.warn(f"The table has no header. Its columns were taken as {listed(header)}.")
    return replace(table, header=header)
