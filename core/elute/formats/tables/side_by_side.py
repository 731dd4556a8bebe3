"""Samples side by side, each with its own block of columns for times and areas."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from elute.formats.limits import MAX_PARTS
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_missing
from elute.formats.tables.peak_columns import sample_of_column
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table

_SIZES = frozenset(("area", "area_share", "response", "height"))
_COPY_NUMBER = re.compile(r"(?:\.{1,3}|_| )?\d+$")  # R and pandas number a repeated header: "Area.1", "Area...4"
_PADDING = re.compile(r"0(?:[.,]0*)?|nan", re.IGNORECASE)


def split_samples(table: Table) -> list[tuple[str, Table]]:
    """A table for each sample, with its name; or none, if the samples are not side by side.

    Either the header is repeated for each sample or, as GCalignR has it, it is given once below a row of their names.
    """
    blocks = _under_one_header(table) or _under_repeated_headers(table)
    table.reading.limit(len(blocks), MAX_PARTS, "samples")
    if not blocks:
        return []
    table = replace(table, header=table.header + ("",) * (blocks[-1].stop - len(table.header)))
    table.refuse_long_rows()
    names = _names(table, blocks)
    shared = [column for column in range(len(table.header)) if not blocks[0].start <= column < blocks[-1].stop]
    header, tables = table.header, []
    for block in blocks:
        written = [header[column] for column in (block if any(header[block.start : block.stop]) else blocks[0])]
        own = [cell if columns.role(cell) else _COPY_NUMBER.sub("", cell) or cell for cell in written]
        rows = filter(None, (_cut(row, block, shared) for row in table.records))
        tables.append(replace(table, header=(*own, *(header[c] for c in shared)), records=tuple(rows), titles=()))
    return list(zip(names, tables, strict=True))


def _under_one_header(table: Table) -> list[range]:
    width = max((column + 1 for column, cell in enumerate(table.header) if cell), default=0)
    names = [cell for cell in table.titles[-1].cells if cell] if table.titles else []
    filled = max((len(row.cells) for row in table.records), default=0)
    if len(table.having("time")) != 1 or len(names) < 2 or not width < filled <= width * len(names):
        return []
    blocks = [range(start, start + width) for start in range(0, width * len(names), width)]
    time = table.having("time")[0]
    return blocks if time + width < filled and table.is_numeric(time + width) else []


def _under_repeated_headers(table: Table) -> list[range]:
    roles = [_role(cell) for cell in table.header]
    times = [column for column, role in enumerate(roles) if role == "time"]
    if len(times) < 2 or table.reading.options.time_column:
        return []
    # The time need not come first in its block: what stands before every time belongs with it.
    narrowest, lead = min(right - left for left, right in pairwise(times)), 0
    while lead < min(times[0], narrowest - 1) and len({roles[time - lead - 1] for time in times}) == 1:
        lead += 1
    blocks = [range(*bounds) for bounds in pairwise([*(time - lead for time in times), len(roles)])]
    sizes_in_all = _SIZES.intersection(*(roles[block.start : block.stop] for block in blocks))
    return blocks if sizes_in_all else []


def _role(header: str) -> str | None:
    role = columns.role(header) or columns.role(_COPY_NUMBER.sub("", header))
    return {"sample_area": "area", "vendor_time": "time"}.get(role or "", role)


def _names(table: Table, blocks: Sequence[range]) -> list[str]:
    """From the row above the header, else from the areas' headers, else by their place."""
    above = table.titles[-1].cells if table.titles else ()
    header = table.header
    over_each = [next(filter(None, above[block.start : block.stop]), "") for block in blocks]
    areas = [next((header[c] for c in block if _role(header[c]) == "area"), "") for block in blocks]
    for names in (over_each, list(filter(None, above)), [sample_of_column(area) for area in areas]):
        if len(names) == len(blocks) and all(names):
            numbered = [f"{name} ({number})" for number, name in enumerate(names, 1)]
            return names if len(set(names)) == len(names) else numbered
    return [f"columns {block.start + 1}-{block.stop}" for block in blocks]


def _cut(row: Row, block: range, shared: Sequence[int]) -> Row | None:
    """A sample's part of a row, or None below its last peak, where the block is empty or filled with NA or 0."""
    cells = row.cells[block.start : block.stop]
    if all(is_missing(cell) or _PADDING.fullmatch(cell) for cell in cells):
        return None
    cells += ("",) * (len(block) - len(cells))
    cells += tuple(row.cells[column] if column < len(row.cells) else "" for column in shared)
    return Row(row.line, cells, len(cells))
