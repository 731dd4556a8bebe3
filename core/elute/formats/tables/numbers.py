"""Numbers as people write them: either decimal mark, with or without thousands separators."""

import math
import re
import unicodedata
from collections.abc import Iterable

from elute.formats.reading import Reading, quote
from elute_schemas.errors import InputError

MARKS = (".", ",")
_LONGEST = 64  # characters; it also bounds the patterns' backtracking
_GRAMMAR = {
    mark: re.compile(rf"[+-]?(?=[.,]?\d)(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?")
    for mark, other in (MARKS, MARKS[::-1])
}
_MAY_BE_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?!\d)")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_GROUPERS = "'’\u00a0\u202f "
_SAMPLE_CHARACTERS = 1 << 16  # searched for a space between thousands: several whole rows
_UNIT = re.compile(r"(?<=[\d.,]) ?(min(?:utes?|s)?\.?|s(?:ec(?:onds?|s)?)?\.?|nm)$", re.IGNORECASE)
_MISSING = frozenset(("", "na", "n/a", "n.a.", "n.a", "nd", "n.d.", "n.d", "null", "none", "?", "#n/a", "<na>"))
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞|1\.#\w+)|#(?:[A-Z/0]+[!?]|#+)", re.IGNORECASE)


def parse_number(cell: str, mark: str) -> float | None:
    """The finite number that `cell` is when `mark` is the decimal mark, or None."""
    if len(cell) > _LONGEST:
        return None
    if mark == "." and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    if not _GRAMMAR[mark].fullmatch(cell):
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").removesuffix("%").strip()
        if _SPACED.fullmatch(cell):
            cell = re.sub("[ '’]", "", cell)
        if not _GRAMMAR[mark].fullmatch(cell):
            return None
    value = float(cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def without_thousands(text: str, separator: str, mark: str) -> str:
    """Rows of numbers with their well-placed thousands separators taken out. Any other stays, to be refused.

    pandas' own option takes them out wherever they stand, which reads 1,2 as 12.
    """
    if "e" in text or "E" in text:
        return text
    other = "," if mark == "." else "."
    if separator == other and '"' in text:
        quoted = re.compile(rf'"(-?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?)"')
        return quoted.sub(lambda cell: cell[1].replace(other, ""), text)
    for group in (other, *_GROUPERS):
        if group != separator and group in text:
            inside = rf"\d.,{_GROUPERS}".replace(separator, "")
            leading = "|".join(rf"(?<=(?<![{inside}])[1-9]\d{{{more}}}[{group}])" for more in range(3))
            well_placed = re.compile(rf"[{group}](?=\d{{3}}(?!\d))(?:{leading}|(?<=\d[{group}]\d{{3}}[{group}]))")
            # Spaces that only pad the cells are not worth a pass over the whole text.
            if group != " " or well_placed.search(text, 0, _SAMPLE_CHARACTERS):
                return well_placed.sub("", text)
    return text


def split_unit(cell: str) -> tuple[str, str | None]:
    """A cell such as "4.2 min", as its number and its unit."""
    unit = _UNIT.search(cell) if cell[-1:].isalpha() or cell.endswith(".") else None
    return (cell[: unit.start()], unit[1]) if unit else (cell, None)


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either mark, with or without a unit of time or wavelength."""
    bare = split_unit(cell)[0]
    return parse_number(bare, ".") is not None or parse_number(bare, ",") is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or not cell.strip("-–—")


def is_not_finite(cell: str) -> bool:
    """NaN, infinity, or a spreadsheet's error."""
    return bool(_NOT_FINITE.fullmatch(cell))


def mark_shown(cell: str) -> str | None:
    """The decimal mark, if `cell` is a number under only one: 4,27 and 1.234,5 show it, 1,234 and 12 do not."""
    if "." not in cell and "," not in cell:
        return None
    bare = split_unit(cell)[0]
    fitting = [mark for mark in MARKS if parse_number(bare, mark) is not None]
    return fitting[0] if len(fitting) == 1 else None


def is_ambiguous(cell: str) -> bool:
    """Whether `cell` is one number with a decimal point and another with a decimal comma."""
    if cell.isascii() and not _MAY_BE_GROUPED.search(cell):
        return False
    point, comma = (parse_number(split_unit(cell)[0], mark) for mark in MARKS)
    return point is not None and comma is not None and point != comma


def first_mark_shown(cells: Iterable[str]) -> str | None:
    return next(filter(None, map(mark_shown, cells)), None)


def ambiguous_number(reading: Reading, cell: str, line: int) -> InputError:
    point, comma = (parse_number(split_unit(cell)[0], mark) for mark in MARKS)
    return reading.refuse(
        "ambiguous_number",
        f"{quote(cell)} is ambiguous: it could be {comma:g} or {point:g}, and the file does not show which. "
        f"For {comma:g}, pass {reading.option('decimal', quote(','))}; for {point:g}, pass the decimal point instead.",
        line,
    )


def bad_number(reading: Reading, cell: str, line: int, column: str) -> InputError:
    """Why `cell` cannot stand where a number is needed."""
    if not cell:
        return reading.refuse("missing_value", f"{column} is empty. Fill the cell, or remove its row.", line)
    if is_not_finite(cell) or is_missing(cell):
        text = f"{column} holds {quote(cell)}, which is not a finite number. Correct it, or remove its row."
        return reading.refuse("not_finite", text, line)
    if not split_unit(cell)[1] and (mark := mark_shown(cell)):
        text = f"{column} holds {quote(cell)}, but the decimal mark was not taken to be {quote(mark)}."
        remedy = f"Use one mark throughout, or pass {reading.option('decimal', quote(mark))}."
        return reading.refuse("not_a_number", f"{text} {remedy}", line)
    return reading.refuse("not_a_number", f"{column} holds {quote(cell)}, which is not a number. Correct it.", line)


def cell_text(value: object) -> str:
    """A value from a workbook or from JSON, as a cell that reads back the same under any decimal mark."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if is_ambiguous(text) else text
    return "" if value is None else str(value)
