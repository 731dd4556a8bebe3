"""The one table reader, shared by peak lists, ladders, libraries and candidate lists."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, islice
from pathlib import Path

from elute.formats.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from elute.formats.reading import Reading, listed, quote
from elute.formats.tables import columns
from elute.formats.tables.numbers import (
    MARKS,
    ambiguous_number,
    bad_number,
    is_ambiguous,
    is_missing,
    is_not_finite,
    is_number,
    mark_shown,
    parse_number,
    split_unit,
)
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.tables.table_rows import (
    find_header,
    has_row_numbers,
    is_units,
    note_titles,
    rejoin_names,
    surplus_remedy,
    with_unit,
    without_comments,
    without_totals,
)
from elute.formats.tables.workbooks import read_sheets
from elute_schemas.errors import InputError
from elute_schemas.reading import NO_OPTIONS, ReadOptions


@dataclass(frozen=True)
class Table:
    """A header over rows of text cells, without title, unit, comment, empty or totals rows."""

    reading: Reading
    header: tuple[str, ...]
    """Empty strings, where the table has no header."""
    records: tuple[Row, ...]
    titles: tuple[Row, ...] = ()
    """The rows above the header."""
    separator: str = "\t"
    decimal: str | None = None
    """The decimal mark of numbers such as 1,234, once something outside the cells has settled it."""

    @property
    def name(self) -> str:
        return self.reading.name

    @cached_property
    def rows(self) -> tuple[tuple[str, ...], ...]:
        """Every row, made as long as the header."""
        width = len(self.header)
        return tuple((row.cells + ("",) * (width - len(row.cells)))[:width] for row in self.records)

    @cached_property
    def lines(self) -> tuple[int, ...]:
        """The line of the file that each row came from."""
        return tuple(row.line for row in self.records)

    def find(self, *names: str) -> int | None:
        """The column of the first of `names` that is in the header, ignoring case, spaces and punctuation."""
        keys = [columns.key(cell) for cell in self.header]
        return next((keys.index(key) for key in map(columns.key, names) if key and key in keys), None)

    def having(self, *roles: str) -> list[int]:
        """The columns of these roles (see `columns`), with the preferred first."""
        found = [(i, role) for i, role in enumerate(map(columns.role, self.header)) if role in roles]
        return [i for i, role in sorted(found, key=lambda c: (roles.index(c[1]), columns.rank(self.header[c[0]])))]

    def first(self, *roles: str) -> int | None:
        """The preferred column of these roles that is not empty."""
        return next((column for column in self.having(*roles) if self._is_filled(column)), None)

    def named(self, header: str) -> int:
        """The column that an option names."""
        exact = [i for i, cell in enumerate(self.header) if cell == header.strip()]
        column = exact[0] if exact else self.find(header)
        if column is None:
            raise self.reading.refuse("no_such_column", f"no column is {quote(header)}. It has {listed(self.header)}.")
        return column

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.records]

    def texts(self, column: int | None) -> list[str | None]:
        """A column's cells, with None for an empty one or "n/a", and all None for no column."""
        if column is None:
            return [None] * len(self.records)
        return [None if not cell or is_missing(cell) else cell for cell in self.cells(column)]

    def numbers(self, column: int | None, *, strict: bool = True) -> list[float | None]:
        """A column's numbers, likewise. A cell that is no number is refused, or is None if not `strict`."""
        texts = self.texts(column)
        if column is None:
            return [None for _ in texts]
        mark = self._mark(column)
        values = [None if text is None else parse_number(text, mark) for text in texts]
        for text, value, line in zip(texts, values, self.lines, strict=True):
            if strict and text and value is None:
                raise bad_number(self.reading, text, line, f"column {quote(self.header[column] or str(column + 1))}")
        return values

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's first values are numbers."""
        filled = (row.cells[column] for row in self.records if column < len(row.cells))
        texts = list(islice(filterfalse(is_missing, filled), TITLE_ROWS))
        return 2 * sum(is_number(text) or is_not_finite(text) for text in texts) > len(texts)

    def settled_by(self, column: int, low: float, high: float) -> "Table":
        """Settle the decimal mark, if the cells leave it open and only one puts `column` between `low` and `high`."""
        unsure = [split_unit(cell)[0] for cell in self.cells(column) if is_ambiguous(cell)]
        if not unsure or self.decimal or len(self._marks_shown) == 1:
            return self
        fitting = [m for m in MARKS if all(low <= (parse_number(cell, m) or 0) <= high for cell in unsure)]
        if len(fitting) != 1:
            return self
        value = parse_number(unsure[0], fitting[0])
        if "," in unsure[0] or fitting[0] == ",":
            self.reading.assume(f"{quote(unsure[0])} was read as {value:g}, and the other numbers likewise.")
        return replace(self, decimal=fitting[0])

    def unused(self, used: Collection[int | None]) -> list[int]:
        """The columns that hold a number, other than those `used`."""
        return [
            c for c in range(len(self.header)) if c not in used and any(map(is_number, filter(None, self.cells(c))))
        ]

    def note_unused(self, unused: Sequence[int]) -> None:
        """Name columns as left out. One with no header is a warning, unless it only numbers the rows."""
        if named := [self.header[column] for column in unused if self.header[column]]:
            self.reading.note_unused("column(s)", named)
        if unnamed := [column for column in unused if not self.header[column]]:
            only_counts = unnamed == [0] and all(cell.isdigit() for cell in self.cells(0) if cell)
            note = self.reading.assume if only_counts else self.reading.warn
            places = listed([column + 1 for column in unnamed], len(unnamed))
            note(f"Column(s) {places} hold numbers but have no header, and were left out.")

    def with_cells(self, column: int, cells: Sequence[str]) -> "Table":
        """The same table with one column's cells replaced."""
        records = (
            row if old == new else replace(row, cells=(*row.cells[:column], new, *row.cells[column + 1 :]))
            for row, old, new in zip(self.records, self.cells(column), cells, strict=True)
        )
        return replace(self, records=tuple(records))

    def ragged(self, row: Row) -> InputError:
        cause = "If the file was cut short, export it again; otherwise fill in the missing cells."
        if len(row.cells) > len(self.header):
            cause = surplus_remedy(self.separator)
        text = f"the row has {row.width} cell(s) where the header has {len(self.header)}. {cause}"
        return self.reading.refuse("ragged_row", text, row.line)

    def refuse_long_rows(self) -> None:
        for row in self.records:
            if len(row.cells) > len(self.header):
                raise self.ragged(row)

    def _is_filled(self, column: int) -> bool:
        return any(column < len(row.cells) and not is_missing(row.cells[column]) for row in self.records)

    @cached_property
    def _marks_shown(self) -> set[str]:
        numeric = filter(self.is_numeric, range(len(self.header)))
        return {mark for column in numeric for mark in map(mark_shown, self.cells(column)) if mark}

    def _mark(self, column: int) -> str:
        """From the option, else the column's own cells, else the table's. A lone point is a decimal point."""
        if self.reading.options.decimal:
            return self.reading.options.decimal
        cells = self.cells(column)
        shown = [mark for mark in map(mark_shown, cells) if mark]
        if shown:
            return max(MARKS, key=shown.count)
        unsure = [(cell, line) for cell, line in zip(cells, self.lines, strict=True) if is_ambiguous(cell)]
        if not unsure:
            return "."
        if len({"," in cell for cell, _ in unsure}) == 1 and any(cell.isdigit() and len(cell) > 3 for cell in cells):
            return "," if "," in unsure[0][0] else "."  # the column's thousands are not separated
        if self.decimal or len(self._marks_shown) == 1:
            return self.decimal or next(iter(self._marks_shown))
        for cell, line in unsure:
            if "," in cell:
                raise ambiguous_number(self.reading, cell, line)
        return "."


def read_table(path: Path, options: ReadOptions = NO_OPTIONS, *, name: str | None = None) -> Table:
    """Read a CSV, TSV or xlsx table as people save it. What was assumed is on the table's `reading`."""
    reading = Reading(name or path.name, options)
    with reading.guarded():
        table = choose_table(read_sheets(path, reading), reading)
    table.refuse_long_rows()
    return table


def choose_table(sheets: Sequence[Sheet], reading: Reading) -> Table:
    """The table of a text file, or of the one sheet of a workbook that has a known header."""
    tables = {s.title or "": table_from_sheet(s, reading.within(s.title) if s.title else reading) for s in sheets}
    known = [title for title, table in tables.items() if columns.header_score(table.header)]
    possible = reading.matching(list(tables)) or known or list(tables)
    table = tables[reading.choose(possible, "sheets")]
    if unread := [title for title in tables if title not in possible]:
        reading.assume(f"The sheet(s) {listed(unread)} were not read.")
    note_titles(table.titles, reading)
    header = table.header
    records = (row for row in without_comments(table.records, reading) if row.cells != header[: len(row.cells)])
    return replace(table, records=tuple(records))


def list_rows(sheet: Sheet, reading: Reading) -> list[Row]:
    """All the rows of a sheet that is small enough to hold as text."""
    lines = sheet.text.count("\n")
    reading.limit(lines, MAX_TABLE_ROWS, "rows")
    reading.limit(lines + sheet.text.count(sheet.separator), MAX_TABLE_CELLS, "cells")
    return list(sheet.rows(reading))


def table_from_sheet(sheet: Sheet, reading: Reading) -> Table:
    return table_from_rows(list_rows(sheet, reading), reading, sheet.separator)


def table_from_rows(rows: Sequence[Row], reading: Reading, separator: str = "\t") -> Table:
    """Tell the header from the titles above it and the data below."""
    if not rows:
        raise reading.refuse("empty", "the table is empty. Export it again.")
    at, has_header = find_header(rows[:TITLE_ROWS], reading)
    body = without_totals(rows[at + has_header :], reading)
    width = max((len(row.cells) for row in body), default=0)
    header = rows[at].cells if has_header else ("",) * width
    if has_header:
        # A header may end in unnamed columns.
        header += ("",) * (min(width, rows[at].width) - len(header))
        if body and is_units(body[0]):
            units = body.pop(0).cells + ("",) * len(header)
            header = tuple(map(with_unit, header, units))
        if separator != "," and len(body) > 1 and has_row_numbers(body, len(header)):
            header = ("", *header)
    reading.limit(len(header) * len(body), MAX_TABLE_CELLS, "cells")
    if separator == ",":
        body = rejoin_names(body, header, reading)
    return Table(reading, header, tuple(body), tuple(rows[:at]), separator)
