"""The body of a large numeric table, read quickly.

pandas' parser takes a few megabytes at a time. A piece that is not plainly all finite numbers is read again cell by
cell, which either makes sense of it (a totals row, a typographic minus) or names the line at fault.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from elute.formats.limits import MAX_MATRIX_CELLS
from elute.formats.reading import Reading, listed
from elute.formats.tables.numbers import (
    ambiguous_number,
    bad_number,
    first_mark_shown,
    is_ambiguous,
    is_number,
    parse_number,
    without_thousands,
)
from elute.formats.tables.sheets import ONE_COLUMN, SPACES, Row, Sheet
from elute.formats.tables.table_rows import holds_numbers, is_comment, is_totals, surplus_remedy
from elute.runs import Floats
from elute_schemas.errors import InputError

_PIECE_CHARACTERS = 1 << 21  # makes pandas' start-up negligible, and keeps a piece that must be read again small
_QUICK_FROM_CHARACTERS = 1 << 14  # less is read cell by cell sooner than pandas is imported
_WIDE_COLUMNS = 8  # from which pandas' cost for each column is worth avoiding
_TAIL_LINES = 50  # more than any export's footer has
_BEGINS_WITH_A_NUMBER = re.compile(r'[ "]*[-+.\d]')
_CELLS_SEARCHED_FOR_A_MARK = 200_000  # if so many show no decimal mark, the values are whole numbers

# Where a piece starts and ends in the sheet's text, and its number of lines.
Span = tuple[int, int, int]


@dataclass(frozen=True)
class Block:
    """Where the numbers of a sheet are."""

    sheet: Sheet
    first: Row
    width: int
    columns: Sequence[int]
    """Those to read. Any others may hold text."""
    label_column: int | None = None
    """A column that says which sample each row belongs to."""


def find_mark(block: Block, header: Sequence[str], reading: Reading) -> str:
    """The decimal mark of a block."""
    sheet = block.sheet
    if reading.options.decimal:
        return reading.options.decimal
    if sheet.text.find('"' if sheet.separator == "," else ",", block.first.start) < 0:
        return "."
    unsure: list[tuple[str, int]] = []

    def cells() -> Iterator[str]:
        for row in chain.from_iterable(piece.rows(reading) for piece in _pieces(block, _spans(block))):
            for cell in (row.cells[column] for column in block.columns if column < len(row.cells)):
                if not unsure and "," in cell and is_ambiguous(cell):
                    unsure.append((cell, row.line))
                yield cell

    if mark := first_mark_shown(chain(islice(cells(), _CELLS_SEARCHED_FOR_A_MARK), header)):
        return mark
    if unsure and sheet.separator != ";":
        raise ambiguous_number(reading, *unsure[0])
    return "," if unsure else "."


def read_block(block: Block, mark: str, reading: Reading) -> Floats:
    """The wanted columns of every row, or of the rows of the chosen sample."""
    pieces = list(_spans(block))
    # Empty lines are no rows, and a row takes at least two characters a cell.
    capacity = sum(min(lines + 1, (end - start) // (2 * len(block.columns)) + 1) for start, end, lines in pieces)
    reading.limit((capacity - len(pieces)) * (len(block.columns) - 1), MAX_MATRIX_CELLS, "cells")
    values, filled = np.empty((capacity, len(block.columns))), 0
    labels: list[str] = []
    for piece in _pieces(block, pieces):
        quick = None
        if len(piece.text) >= _QUICK_FROM_CHARACTERS and piece.separator != mark:
            plain = piece
            if piece.separator != SPACES and block.label_column is None:
                plain = replace(piece, text=without_thousands(piece.text, piece.separator, mark))
            quick = (
                _parse_as_one_column(plain, block, mark)
                or _parse_as_frame(plain, block, mark, gaps=False)
                or _parse_as_frame(plain, block, mark, gaps=True)
            )
        part, names = quick or _parse_by_cell(piece, block, mark, reading)
        values[filled : filled + len(part)] = part
        filled += len(part)
        labels += names
    if len(samples := list(dict.fromkeys(labels))) > 1:
        chosen = reading.choose(samples, "samples or signals")
        return values[:filled][[label == chosen for label in labels]]
    return values[:filled]


def _spans(block: Block) -> Iterator[Span]:
    """Empty lines, totals and footers at the end are a piece of their own, so as not to slow the rest."""
    text, start = block.sheet.text, block.first.start
    tail = len(text)
    for _ in range(_TAIL_LINES):
        above = max(text.rfind("\n", start, tail - 1) + 1, start)
        if tail <= start or _BEGINS_WITH_A_NUMBER.match(text, above):
            break
        tail = above
    for stop in (tail, len(text)):
        while start < stop:
            end = text.find("\n", start + _PIECE_CHARACTERS, stop) + 1 or stop
            yield start, end, text.count("\n", start, end)
            start = end


def _pieces(block: Block, spans: Iterable[Span]) -> Iterator[Sheet]:
    line = block.first.line
    for start, end, lines in spans:
        yield replace(block.sheet, text=block.sheet.text[start:end], first_line=line)
        line += lines


def _parse_as_one_column(piece: Sheet, block: Block, mark: str) -> tuple[Floats, list[str]] | None:
    """The quickest way, since pandas pays for each column. An infinity, which no cell may be, marks each row's end."""
    import pandas as pd

    if len(block.columns) != block.width or piece.separator == SPACES or block.width < _WIDE_COLUMNS:
        return None
    gap = piece.separator.encode()
    row_end = gap * (block.first.width - len(block.first.cells)) + b"\n"
    content = (piece.text if piece.text.endswith("\n") else piece.text + "\n").encode()
    try:
        frame = pd.read_csv(
            io.BytesIO(content.replace(row_end, gap + b"inf" + gap)),
            sep=ONE_COLUMN,
            lineterminator=piece.separator,
            header=None,
            dtype=np.float64,
            decimal=mark,
            na_filter=False,
            skip_blank_lines=False,
        )
        values = frame.to_numpy().reshape(-1, block.width + 1)
    except ValueError:
        return None
    if frame.shape[1] > 1 or not np.isposinf(values[:, -1]).all() or not np.isfinite(values[:, :-1]).all():
        return None
    return _wanted(values, block), []


def _parse_as_frame(piece: Sheet, block: Block, mark: str, gaps: bool) -> tuple[Floats, list[str]] | None:
    """For columns of text beside the numbers, empty rows, and runs of spaces. Allowing for `gaps` is slower."""
    import pandas as pd

    if piece.separator != SPACES and piece.text.count(piece.separator, 0, piece.text.find("\n")) > 2 * block.width:
        return None
    others = set(range(block.width)).difference(block.columns)
    types = defaultdict(lambda: "float64", dict.fromkeys(others, "str")) if others else "float64"
    try:
        frame = pd.read_csv(
            io.BytesIO(piece.text.encode()),
            sep=r"\s+" if piece.separator == SPACES else piece.separator,
            header=None,
            dtype=types,
            decimal=mark,
            skipinitialspace=gaps or bool(others),
            na_filter=gaps,
            keep_default_na=False,
            na_values=[""],
        )
    except ValueError:
        return None
    if frame.shape[1] < block.width or (frame.shape[1] > block.width and frame.iloc[:, block.width :].count().any()):
        return None
    values = frame.iloc[:, list(block.columns)].to_numpy(np.float64) if others else _wanted(frame.to_numpy(), block)
    if not np.isfinite(values).all():
        finite = np.isfinite(values).all(axis=1)
        if frame.iloc[np.flatnonzero(~finite)].count().any():
            return None
        frame, values = frame.iloc[np.flatnonzero(finite)], values[finite]
    return values, [] if block.label_column is None else frame[block.label_column].fillna("").str.strip().tolist()


def _wanted(values: Floats, block: Block) -> Floats:
    in_order = list(block.columns) == list(range(block.width))
    return values[:, : block.width] if in_order else values[:, list(block.columns)]


def _parse_by_cell(piece: Sheet, block: Block, mark: str, reading: Reading) -> tuple[Floats, list[str]]:
    rows, labels, skipped, set_aside = [], [], [], []
    for row in piece.rows(reading):
        if is_comment(row) or is_totals(row):
            set_aside += [row.line] * holds_numbers(row)
            continue
        if len(row.cells) == 1 and row.cells[0][0] not in "+-.0123456789" and not is_number(row.cells[0]):
            skipped.append(row.line)
            continue
        if row.width <= max(block.columns) or len(row.cells) > block.width:
            raise _ragged(row, block, reading)
        cells = row.cells + ("",) * (block.width - len(row.cells))
        values = [parse_number(cells[column], mark) for column in block.columns]
        if None in values:
            column = block.columns[values.index(None)]
            raise bad_number(reading, cells[column], row.line, f"column {column + 1}")
        rows.append(np.array(values))
        labels += [] if block.label_column is None else [cells[block.label_column]]
    if set_aside:
        reading.assume(f"Line(s) {listed(set_aside)} hold totals or comments, and were left out.")
    if skipped:
        reading.warn(f"Line(s) {listed(skipped)} hold no numbers, and were left out.")
    return np.array(rows).reshape(len(rows), len(block.columns)), labels


def _ragged(row: Row, block: Block, reading: Reading) -> InputError:
    found = f"{row.width} cell(s) where the header has {block.width}"
    last_line = block.sheet.first_line + block.sheet.text.rstrip().count("\n")
    if row.width < block.width and row.line == last_line:
        return reading.refuse(
            "truncated", f"the last row has {found}: the file is cut short. Export it again.", row.line
        )
    remedy = surplus_remedy(block.sheet.separator) if row.width > block.width else "Fill the row, or export it again."
    return reading.refuse("ragged_row", f"the row has {found}. {remedy}", row.line)
