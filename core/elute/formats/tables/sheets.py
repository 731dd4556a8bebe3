"""Text as rows of cells: finding the separator, and splitting by it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from elute.formats.limits import MAX_SCANS
from elute.formats.reading import Reading, clean
from elute.formats.tables.columns import header_score, role
from elute.formats.tables.numbers import is_number
from elute.formats.text import HEAD_BYTES, iterate_lines
from elute_schemas.mass_spectra import MassSpectrum

TITLE_ROWS = 200
"""A header is looked for this far down."""
SPACES = " "
"""The separator of columns that are set apart by runs of spaces."""
ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",")  # a comma is last, being also a decimal mark and a part of names
_DECLARED = re.compile(r'\s*"?sep=([\t;|,])"?[\t;,]* *\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_RULE = re.compile(r"[-=_*:+ ]*(?:---|===|___)[-=_*:+ ]*|```\w*")
_LONGEST_HEADER_LINE = 5000  # characters of a line that are looked at to find the separator
_CELLS_SCORED = 100  # the named columns come first, even in a matrix's header


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of one record, less any empty ones at its end."""

    line: int
    cells: tuple[str, ...]
    width: int
    """The number of cells as written, with the empty ones."""
    start: int = 0
    """Where the record begins in the sheet's text."""
    ended: bool = True
    """False for a last line with no line end, which may have been cut."""
    mass_spectrum: MassSpectrum | None = None
    """Where the row stands for a record of an MSP or MGF file."""


@dataclass(frozen=True)
class Sheet:
    """Delimited text: a whole file, a section of one, or a sheet of a workbook."""

    text: str
    separator: str
    first_line: int = 1
    title: str | None = None

    def rows(self, reading: Reading) -> Iterator[Row]:
        """The rows that hold something, one at a time."""
        record: list[str] = []

        def feed() -> Iterator[str]:
            for text in iterate_lines(self.text, reading):
                if len(text) > MAX_SCANS:
                    reading.limit(text.count(self.separator), MAX_SCANS, "cells on one line")
                record.append(text)
                yield _spaces_to_tabs(text) if self.separator == SPACES else text

        delimiter = "\t" if self.separator == SPACES else self.separator
        line, start = self.first_line, 0
        try:
            for written in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
                if len(record) > 1:
                    # A quote that is never closed swallows the rows below it.
                    list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
                tidy = len(record) == 1 and _is_tidy(record[0], delimiter)
                cells = list(written) if tidy else [clean(cell) for cell in written]
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not (_RULE.fullmatch(cells[-1][:200]) and _RULE.fullmatch("".join(cells)[:200])):
                    yield Row(line, tuple(cells), len(written), start, record[-1].endswith("\n"))
                line, start = line + len(record), start + sum(map(len, record))
                record.clear()
        except csv.Error as error:
            text = "a quotation mark is not closed, or a cell is too long. Correct the row, or export the file again."
            raise reading.refuse("bad_quotes", text, line) from error


def sheet_from_text(text: str, reading: Reading) -> Sheet:
    """Find the separator of a text table."""
    if declared := _DECLARED.match(text):
        return Sheet(text[declared.end() :], declared[1], first_line=1 + declared[0].count("\n"))
    lines, size = [], 0
    for line in islice(filter(str.strip, iterate_lines(text, reading)), TITLE_ROWS):
        lines.append(line[:_LONGEST_HEADER_LINE].strip("\n "))
        if (size := size + len(lines[-1])) > HEAD_BYTES:
            break
    return Sheet(text, _find_separator(lines))


def _find_separator(lines: list[str]) -> str:
    unquoted = [_QUOTED.sub("", line) for line in lines]
    counts = {separator: sum(separator in line for line in unquoted) for separator in _SEPARATORS}
    worded = [line for line in lines if not line.isascii() or re.search("[A-DF-Za-df-z]", line)]
    scores = {
        separator: max(
            (header_score(_split(line, separator)) for line in worded if separator in _QUOTED.sub("", line)), default=0
        )
        for separator in _SEPARATORS
    }
    most = max(counts.values())
    possible = [s for s in _SEPARATORS if counts[s] and (2 * counts[s] >= most or scores[s] >= 2)]
    best = max(possible, key=scores.__getitem__, default=None)
    if best and (scores[best] >= 2 or (best != "," and (scores[best] or 3 * counts[best] >= len(lines)))):
        return best
    if _is_one_column(lines) and not (best and scores[best]):
        return ONE_COLUMN
    spaced = [line.split() for line in lines[len(lines) // 2 :][:20]]
    if 2 * sum(len(cells) > 1 and any(map(is_number, cells[:6])) for cells in spaced) > len(spaced):
        clear = not any(cell.endswith(",") or cell.count(",") > 1 for cells in spaced for cell in cells)
        spaced_score = max((header_score(_split(_spaces_to_tabs(line), "\t")) for line in worded[:20]), default=0)
        if not best or (clear and (spaced_score >= 2 or all(map(is_number, spaced[0])))):
            return SPACES
    return best or ONE_COLUMN


def _is_one_column(lines: list[str]) -> bool:
    """Whether a lone header stands over names, or over single numbers; both may hold commas."""
    if all(is_number(line) and "," not in line for line in lines):
        return True
    for line, below in pairwise(lines):
        cell = line.strip('" ')
        if "," not in cell and role(cell):
            if is_number(below.strip('" ')):
                return header_score(_spaces_to_tabs(cell).split("\t")) < 2
            if role(cell) in ("name", "smiles", "inchi", "cas"):
                return True
    return False


def _is_tidy(line: str, delimiter: str) -> bool:
    """Whether no cell of a line needs cleaning, which is quicker to see of the whole."""
    return line.isascii() and " " not in line and line.rstrip("\n").replace(delimiter, "").isprintable()


def _split(line: str, separator: str) -> list[str]:
    return [cell.strip('" ') for cell in line.split(separator, _CELLS_SCORED)[:_CELLS_SCORED]]


def _spaces_to_tabs(line: str) -> str:
    """Split at every space between numbers, and elsewhere at wide gaps if there are any, keeping units in place."""
    line = line.strip()
    if re.search(r"\t| {2}", line) and not re.search(r"\d [-+]?\d", line):
        return re.sub(r"\s{2,}", "\t", line)
    return "\t".join(re.findall(r'"[^"]*"|\S+(?: (?:[(\[][^\s)\]]*[)\]]|%|[Tt]ime\b|[Nn]umber\b|[Ii]ndex\b))*', line))
