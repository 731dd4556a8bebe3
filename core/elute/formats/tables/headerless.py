"""Naming the columns of a peak table that has no header, for the few layouts that their cells alone make certain."""

import re
from dataclasses import replace

from elute.formats.reading import listed
from elute.formats.tables.peak_columns import are_carbon_numbers, carbon_number
from elute.formats.tables.table import Table

# ChemStation's REPORT01.CSV, by the kind of report. In each key, a letter stands for a column: "n" for numbers, "t" for
# the integrator's peak type, and "w" for words or nothing.
_REPORT_LAYOUTS = {
    "nntnnnn": ("Peak", "RT (min)", "Type", "Width", "Area", "Height", "Area %"),
    "nntnnnw": ("Peak", "RT (min)", "Type", "Width", "Area", "Area %", "Compound name"),
    "ntnnnww": ("RT (min)", "Type", "Area", "Amt/Area", "Amount", "Group", "Compound name"),
    "ntnnnnw": ("RT (min)", "Type", "Area", "Amt/Area", "Amount", "Group", "Compound name"),
    "ntnnnnww": ("RT (min)", "Type", "ISTD", "Area", "Amt/Area ratio", "Amount", "Group", "Compound name"),
}
_PEAK_TYPE = re.compile(r"[BVPMHFTSA][A-Z+ ]{0,6}")  # how the peak starts and ends, as in BB or VV, and then flags
_SHARE_TOLERANCE = 0.1  # percentage points, for shares that are rounded


def with_header(table: Table) -> Table:
    """The table under the header that its layout implies, with a warning. Any other layout is refused."""
    header = report_header(table) or _plain_header(table)
    if not header:
        raise table.reading.refuse(
            "no_header",
            'the table has no header. Add a first row that names the columns: "RT", "Area" and so on for a peak list, '
            "or the wavelengths for an HPLC matrix. If it is ChemStation's REPORT01.CSV, send its whole folder.",
            table.lines[0] if table.lines else None,
        )
    table.reading.warn(f"The table has no header. Its columns were taken as {listed(header)}.")
    return replace(table, header=header)


def report_header(table: Table) -> tuple[str, ...]:
    """The header of one of ChemStation's standard reports, if the table is one."""
    width = max((row.width for row in table.records), default=0)
    if width > max(map(len, _REPORT_LAYOUTS)) + 1:  # a row may end in a separator
        return ()
    table = replace(table, header=("",) * width)
    kinds = "".join(_kind(table, column) for column in range(width))
    spellings = (kinds, kinds.removesuffix("w"), f"{kinds}w")  # with an empty last column more, or less
    header = next(filter(None, map(_REPORT_LAYOUTS.get, spellings)), ())
    if not header or any(len(row.cells) > len(header) for row in table.records):
        return ()
    table = replace(table, header=header)
    if "Area %" not in header:
        return header
    # The shares confirm which column holds the areas.
    areas, shares = ([n or 0 for n in table.numbers(header.index(name), strict=False)] for name in ("Area", "Area %"))
    scale = sum(shares) / (sum(areas) or 1)
    proportional = all(abs(area * scale - share) < _SHARE_TOLERANCE for area, share in zip(areas, shares, strict=True))
    return header if proportional and sum(shares) < 100 + _SHARE_TOLERANCE else ()


def _kind(table: Table, column: int) -> str:
    if table.is_numeric(column):
        return "n"
    texts = list(filter(None, table.texts(column)))
    return "t" if column < 3 and texts and all(map(_PEAK_TYPE.fullmatch, texts)) else "w"


def _plain_header(table: Table) -> tuple[str, ...]:
    width = len(table.header)
    if width == 1:
        return ("RT",) if table.is_numeric(0) else ()
    counted = table.cells(0) == [str(n) for n in range(1, len(table.records) + 1)]
    whole = table.separator == "," and all(cell.isdigit() for row in table.records for cell in row.cells)
    if width != 2 or whole or counted:  # 4,266 may be one number
        return ()
    numeric = [table.is_numeric(column) for column in (0, 1)]
    carbons = [are_carbon_numbers([carbon_number(cell) for cell in table.cells(column)]) for column in (0, 1)]
    indices = all(re.fullmatch(r"\d{1,2}00(?:[.,]0*)?", cell) for cell in table.cells(1))
    if carbons[0] and numeric[1]:
        return ("Carbon number", "RT")
    if numeric[0] and table.reading.is_ladder and (carbons[1] or indices):
        return ("RT", "Carbon number" if carbons[1] else "Retention index")
    if numeric[0]:
        return ("RT", "Area" if numeric[1] else "Name")
    return ("Name", "RT") if numeric[1] else ()
