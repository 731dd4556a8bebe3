"""The rows of a peak table that are no peaks: notes, totals and compounds that were not found. Each is reported."""

import re
from collections.abc import Sequence
from dataclasses import replace

from elute.formats.reading import listed
from elute.formats.tables.numbers import is_missing, is_not_finite, is_number
from elute.formats.tables.peak_columns import MEASURES
from elute.formats.tables.table import Table
from elute.formats.tables.table_rows import is_totals_label, without_comments

_NOT_FOUND = re.compile(
    r"n[./]? ?[df]\.?(?: ?\(.*\))?|not (?:found|detected|identified|present)\.?|no peak\b.*|missing|absent"
    r"|< ?(?:lod|dl|mdl)",
    re.IGNORECASE,
)
_ZERO = re.compile(r"[+-]?0+(?:[.,]0*)?(?:[eE][+-]?\d+)?%?")
_DASH = re.compile(r"[-–—]+|n\.a\.")  # the latter is Chromeleon's
# Varian and MS-DIAL write -1 for a size that they did not measure, and ANDI's own mark is -9999.
_NOT_MEASURED = re.compile(r"-(?:1|9999?)(?:[.,]0*)?")
_FEWEST_ROWS_FOR_A_HABIT = 4  # that all end in the same number of decimals, before fewer mean a cut


def without_notes(table: Table, time_column: int) -> Table:
    """The table less its comments, sub-headings, footers, and totals that are labelled in the time column."""
    table = replace(table, records=tuple(without_comments(table.records, table.reading)))
    kept, notes, totals = [], [], []
    for row, cell in zip(table.records, table.cells(time_column), strict=True):
        filled = [text for text in row.cells if text]
        wordy = _is_words(cell) and not _NOT_FOUND.fullmatch(cell)
        if wordy and is_totals_label(cell):
            totals.append(row.line)
        elif wordy and not any(map(is_number, filled)) and (len(filled) == 1 or not re.search(r"\d", cell)):
            notes.append(row.line)
        else:
            kept.append(row)
    if notes:
        table.reading.warn(f"Line(s) {listed(notes)} hold words in place of a peak, and were left out.")
    if totals:
        table.reading.assume(f"Line(s) {listed(totals)} hold totals, and were left out.")
    return replace(table, records=tuple(kept))


def without_marks(table: Table) -> Table:
    """The table with empty cells in place of the numbers that stand for "not measured"."""
    for column in table.having(*MEASURES):
        cells = table.cells(column)
        if mark := next(filter(_NOT_MEASURED.fullmatch, cells), None):
            table.reading.assume(f"In {listed([table.header[column]])}, {mark} was taken to mean no value.")
            table = table.with_cells(column, ["" if _NOT_MEASURED.fullmatch(cell) else cell for cell in cells])
    return table


def without_absent_compounds(table: Table, time_column: int) -> Table:
    """The table less the rows that a calibrated report keeps for compounds that it did not find.

    Such a row has the expected time, or a message in its place, and a size of zero, a dash, or words such as "n.d.".
    """
    # Beside a plain "Area", one such as "Ref.Ion Area" is not the compound's own.
    areas = table.having("area") or table.having("sample_area")
    sizes = [column for column in (*areas, *table.having("response", "height")) if any(table.cells(column))]
    # A small peak's share may be rounded to zero, so only a dash or words there say that it is absent.
    shares = table.having("area_share")[:1]
    size_cells = [table.cells(column) for column in (*sizes, *shares)]
    names, times = table.texts(table.first("name")), table.cells(time_column)
    scored = [_is_size(text or "") for text in table.texts(table.first("score", "hit"))]
    # A column with no size in it at all may just be unused, unless the table is a list of targets.
    measured = any(_is_size(cell) for cells in size_cells for cell in cells)
    sizes_count = measured or (any(names) and not any(scored) and not table.reading.is_ladder)
    absent, unsized = [], []
    for at, time in enumerate(times):
        own = [cells[at] for cells in size_cells]
        if any(map(_is_size, own)) or (scored[at] and is_missing(time)):  # the latter is a further hit
            continue
        empty = any(map(_DASH.fullmatch, own)) or any(map(_ZERO.fullmatch, own[: len(sizes)]))
        explained = any(map(_NOT_FOUND.fullmatch, (time, *own))) or (own and names[at] and _is_words(time))
        if explained or (empty and sizes_count):
            absent.append(at)
        elif names[at] and is_number(time) and measured and not any(map(is_number, own)):
            unsized.append(table.lines[at])
    if unsized:
        table.reading.assume(
            f"Line(s) {listed(unsized)} have a compound and a time but no size, and were kept as peaks."
        )
    return _without(table, absent, names)


def refuse_ragged(table: Table, time_column: int) -> None:
    """A row may leave out a trailing name or note. If it lacks a number, its other cells may have slipped."""
    table.refuse_long_rows()
    cells = zip(table.records, table.cells(time_column), strict=True)
    short = [row for row, cell in cells if row.width < len(table.header) and cell]
    needed = [c for c in table.having(*MEASURES, "time", "carbon") if short and table.is_numeric(c)]
    for row in short:
        if row.width <= max(needed, default=-1):
            raise table.ragged(row)
    if table.records and _looks_cut(table):
        table.reading.warn(f"Line {table.lines[-1]}, the last, is shorter than the rest: the file may be cut short.")


def _without(table: Table, absent: Sequence[int], names: Sequence[str | None]) -> Table:
    if not absent:
        return table
    lines, compounds = [table.lines[at] for at in absent], [name for at in absent if (name := names[at])]
    which = f" ({listed(list(dict.fromkeys(compounds)))})" if compounds else ""
    table.reading.assume(f"Line(s) {listed(lines)} are for compounds that were not found{which}, and were left out.")
    gone = set(absent)
    return replace(table, records=tuple(row for at, row in enumerate(table.records) if at not in gone))


def _is_words(cell: str) -> bool:
    return not is_missing(cell) and not is_not_finite(cell) and not cell[0].isdigit() and not is_number(cell)


def _is_size(cell: str) -> bool:
    return is_number(cell) and not _ZERO.fullmatch(cell)


def _looks_cut(table: Table) -> bool:
    """Whether the file stops with fewer cells, or fewer decimals, than every row above has."""
    *above, last = table.records
    if last.ended:
        return False
    if last.width < min((row.width for row in above), default=len(table.header)) or last.cells[-1].endswith("."):
        return True
    decimals = [len(re.sub(r"^[^.,]*", "", row.cells[-1])) for row in table.records]
    return is_number(last.cells[-1]) and len(above) >= _FEWEST_ROWS_FOR_A_HABIT and decimals[-1] < min(decimals[:-1])
