"""Agilent OpenLab CDS reports saved as text: tables drawn in boxes, in which a long value wraps within its cell.

┌───────┬────────┬─────────┐
│    RT │   Area │Name     │
│ [min] │        │         │
├───────┼────────┼─────────┤
│ 5.620 │  2187. │Pinene   │
│       │   6632 │         │
└───────┴────────┴─────────┘
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from elute.formats.limits import MAX_TABLE_ROWS
from elute.formats.reading import Reading, clean, listed
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.reports import is_header, report_from_rows
from elute.formats.tables.sheets import Row
from elute.formats.tables.table_rows import holds_numbers
from elute.runs import PeakList

_WALL = re.compile("[│║┃]")
_WHOLE_DECIMAL = re.compile(r"\d+[.,]\d+")


@dataclass(frozen=True)
class _Line:
    """A line between two rules, cut at the walls. Its cells keep their padding, which shows their widths."""

    number: int
    cells: list[str]

    @property
    def widths(self) -> list[int]:
        return [len(cell) for cell in self.cells]


def is_boxed(head: str) -> bool:
    return bool(re.search("(?m)^ *[┌╔┏][─═━]{2}", head)) and bool(_WALL.search(head))


def read_boxed(text: str, reading: Reading) -> PeakList:
    """The boxes that are peak tables, under the sample and signal that the boxes before them name."""
    reading.limit(text.count("\n"), MAX_TABLE_ROWS, "lines")
    kept, unread = [], []
    widths = None  # of the columns of the peak table, which may go on in a new box after a page break
    for row, own_widths in _rows(text):
        if is_header(row):
            widths = own_widths if {"time", "vendor_time"}.intersection(map(columns.role, row.cells)) else None
        labelled = row.cells[0].endswith(":") or columns.role(row.cells[0]) in ("sample", "signal", "file")
        if own_widths == widths or (labelled and not is_header(row)):
            kept.append(row)
        elif holds_numbers(row):
            unread.append(row.line)
    if not any(map(is_header, kept)):
        raise reading.refuse(
            "no_time_column",
            'this is a report drawn in boxes, as OpenLab saves text, but no box is a peak table with a column "RT". '
            "Add the peak table to the report's template, or export the results as CSV.",
        )
    if unread:
        reading.warn(f"Line(s) {listed(unread)} are in no peak table, and were left out.")
    report = report_from_rows(kept, reading)
    return build_peak_list(report.parts, reading, "OpenLab text report", report.facts)


def _rows(text: str) -> Iterator[tuple[Row, list[int]]]:
    """Each row with its wrapped cells made whole, and the widths of its columns."""
    lines = (_Line(number, _WALL.split(line)[1:-1]) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    for _, band in groupby(lines, lambda line: len(line.cells)):
        for together in _split_band(list(band)):
            cells = tuple(map(_unwrapped, zip(*(line.cells for line in together), strict=True)))
            if any(cells):
                yield Row(together[0].number, cells, len(cells)), together[0].widths


def _split_band(band: Sequence[_Line]) -> list[list[_Line]]:
    """The lines between two rules are one row, unless the template draws no rules between rows.

    Then a column has several whole decimal numbers, and each of them starts a row.
    """
    starts = [[bool(_WHOLE_DECIMAL.fullmatch(cell.strip())) for cell in line.cells] for line in band]
    counts = [sum(column) for column in zip(*starts, strict=True)]
    if max(counts, default=0) < 2:
        return [list(band)]
    column = counts.index(max(counts))
    rows: list[list[_Line]] = [[]]
    for line in band:
        above = rows[-1][-1].cells[column].strip() if rows[-1] else ""
        if rows[-1] and is_number(line.cells[column].strip()) and not above.endswith((".", ",")):
            rows.append([])
        rows[-1].append(line)
    return rows


def _unwrapped(pieces: Sequence[str]) -> str:
    """A number or a word that does not fit is broken anywhere, and other text at a space."""
    texts = [piece.strip() for piece in pieces if piece.strip()]
    if len(texts) < 2 or is_number("".join(texts)):
        return clean("".join(texts))
    whole, width = texts[0], len(pieces[0])
    for above, text in pairwise(texts):
        # A cell has one character of padding.
        broken = above.endswith(("-", "_")) or (" " not in above and len(above) >= width - 1 and text[0].islower())
        whole += text if broken else f" {text}"
    return clean(whole)
