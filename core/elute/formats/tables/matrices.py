"""Absorbance matrices in text or workbooks: a row for each scan, a row for each wavelength, or one for each value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from elute.formats.arrays import WAVELENGTH_RANGE_NM, build_dad_run
from elute.formats.facts import facts_from_pairs, pairs_from_rows
from elute.formats.reading import NO_FACTS, Facts, Reading, listed, quote
from elute.formats.tables import columns
from elute.formats.tables.blocks import Block, find_mark, read_block
from elute.formats.tables.numbers import first_mark_shown, is_missing, is_not_finite, is_number, parse_number
from elute.formats.tables.pivoting import pivot
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.units import Unit
from elute.runs import DadRun, Floats

_PLAIN = re.compile(r"[0-9]{1,9}(?:[.,][0-9]{1,20})?")
_AXIS_LABEL = re.compile(r"(\D{0,20}?)(-?\d[\d.,]*(?:[eE][+-]?\d+)?)(\D{0,20})")
# The words that may stand round a wavelength or a time in a header, as in X210, "A 210 nm" or "t=0.5 min".
_AXIS_WORDS = frozenset(
    "x a abs absorbance w wl wavelength lambda λ nm dad pda uv at au mau uau t time rt min s sec".split()  # noqa: SIM905
)
_CORNER_WORDS = frozenset(("time", "rt", "t", "min", "wavelength", "nm"))
_OF_PEAKS = ("area", "area_share", "sample_area", "carbon", "index", "vendor_time")
_ROWS_BELOW_A_HEADER = 2  # of names or units, before the numbers start
_CELLS_SAMPLED = 8  # from the start of a row: the named columns, and a few values
_NAMED_COLUMNS = 6  # at most, beside the axis: an index, the time, a sample's name and so on


@dataclass(frozen=True)
class Convention:
    """What a vendor's matrix leaves unsaid."""

    format: str = "matrix"
    time_unit: str | None = None
    absorbance_unit: str | None = None
    wavelengths_a_nm: float = 1.0
    facts: Facts = NO_FACTS


@dataclass(frozen=True)
class Layout:
    """The top of a matrix."""

    sheet: Sheet
    titles: Sequence[Row]
    header: tuple[str, ...]
    below: Sequence[Row]
    """Rows of names or units between the header and the numbers."""
    first: Row
    axis: Sequence[int]
    """The columns whose headers are numbers. There are none in the long form."""

    def label(self, column: int) -> str:
        """A column's header, with what stands below it."""
        return " ".join([self.header[column], *(row.cells[column] for row in self.below if column < len(row.cells))])


def find_layout(sheet: Sheet, reading: Reading) -> Layout | None:
    """Where the matrix starts, or None if the sheet is some other table."""
    rows: list[Row] = []
    for row in islice(sheet.rows(reading), TITLE_ROWS):
        rows.append(row)
        if _is_data(row):
            for at in range(len(rows) - 2, max(-1, len(rows) - 3 - _ROWS_BELOW_A_HEADER), -1):
                if layout := _layout_from(sheet, rows, at):
                    return layout
                if _is_data(rows[at]):
                    break
            if len(rows) > 2 and all(_is_data(other) and other.width == row.width for other in rows[-3:]):
                return None
        elif _heads_peaks(row):
            return None
    return None


def read_matrix(layout: Layout, reading: Reading, convention: Convention) -> DadRun:
    if re.search(r"\bm/z\b", " ".join(layout.header[:3]), re.IGNORECASE):
        text = "its axis is m/z, so these are mass spectra. Export the UV (PDA or DAD) spectra instead."
        raise reading.refuse("not_uv", text)
    read = _read_wide if layout.axis else _read_long
    time, wavelength, absorbance, time_label, absorbance_label = read(layout, reading, convention)
    titles = [" ".join(row.cells[:_CELLS_SAMPLED]) for row in layout.titles]
    titles = [re.sub(r"\bAu\b", "", title) for title in titles]  # which is gold
    if convention.time_unit and not layout.sheet.text.endswith("\n"):
        reading.warn("The last line has no line end, as this format's have: the file may be cut short.")
    about_time = [title for title in titles if re.search(r"(?i)^\W*(?:time units?|r\.? ?time|time \()", title)]
    about_signal = [title for title in titles if re.search(r"(?i)unit|absorbance|intensity|signal|\bin \S?AU\b", title)]
    time_unit = next(filter(None, map(columns.time_unit, [time_label, *about_time])), None)
    absorbance_unit = next(filter(None, map(columns.absorbance_unit, [absorbance_label, *about_signal])), None)
    return build_dad_run(
        time,
        wavelength,
        absorbance,
        reading,
        convention.format,
        convention.facts.or_else(facts_from_pairs(pairs_from_rows(layout.titles), reading)),
        time_unit=Unit(time_unit, convention.time_unit),
        absorbance_unit=Unit(absorbance_unit, convention.absorbance_unit),
    )


def axis_number(cell: str) -> str | None:
    """The number in a header that is a wavelength or a time, as it is written."""
    if _PLAIN.fullmatch(cell) or (is_number(cell) and cell[-1].isdigit()):
        return cell
    label = _AXIS_LABEL.fullmatch(cell)
    if label and _AXIS_WORDS.issuperset(columns.words(f"{label[1]} {label[3]}")):
        number = label[2].rstrip(".,")
        number = number.lstrip("-") if label[1][-1:].isalpha() else number
        return number if is_number(number) else None
    return None


def axis_values(cells: Sequence[str], mark: str) -> Floats:
    """The numbers in headers. Programs write them as text, so their decimal mark may not be the body's."""
    numbers = [axis_number(cell) or "" for cell in cells]
    throughout = [other for other in ".," if all(other in number for number in numbers)]
    mark = first_mark_shown(numbers) or (throughout[0] if throughout else mark)
    if all(_PLAIN.fullmatch(number) and ".,".replace(mark, "") not in number for number in numbers):
        return np.array([float(number.replace(",", ".")) for number in numbers])
    return np.array([parse_number(number, mark) for number in numbers], dtype=np.float64)


def is_wavelength_header(cells: Sequence[str]) -> bool:
    labels = [cell for cell in cells if axis_number(cell)]
    cornered = not cells[0] or columns.role(cells[0]) == "time"
    return cornered and len(labels) > max(1, len(cells) // 2) and are_wavelengths(axis_values(labels, "."))


def are_wavelengths(values: Floats) -> bool:
    return bool(((values >= WAVELENGTH_RANGE_NM[0]) & (values <= WAVELENGTH_RANGE_NM[1])).all())


def _heads_peaks(row: Row) -> bool:
    roles = set(map(columns.role, row.cells[:100]))
    named = {"name", "time"} <= roles and "wavelength" not in roles and not any(map(axis_number, row.cells[:100]))
    return len(row.cells) > 1 and (named or not roles.isdisjoint(_OF_PEAKS))


def _is_data(row: Row) -> bool:
    sample = row.cells[:_CELLS_SAMPLED]
    numbers = sum(is_number(cell) or is_not_finite(cell) for cell in sample)
    return numbers >= 2 and 2 * numbers >= sum(not is_missing(cell) for cell in sample)


def _layout_from(sheet: Sheet, rows: Sequence[Row], at: int) -> Layout | None:
    """The layout, if row `at` is the header of a matrix whose numbers have begun by the last row."""
    # A damaged first scan must not pass for a row of units.
    first = next(n for n in range(at + 1, len(rows)) if n == len(rows) - 1 or is_number(rows[n].cells[0]))
    header = rows[at].cells
    layout = Layout(sheet, rows[:at], header, rows[at + 1 : first], rows[first], axis=())
    if {"time", "wavelength"} <= set(map(columns.role, header[:20])) and _value_column(header[:20]) is not None:
        return layout
    above = rows[at - 1].cells if at else ()
    if len(above) == len(header) and columns.header_score(above) > 1:
        return None
    if all(map(axis_number, header)):
        header = _with_corner(header, rows[-1], above)
    axis = [column for column, cell in enumerate(header) if axis_number(cell)]
    named = [header[column] for column in set(range(len(header))).difference(axis)]
    if not axis or len(named) > _NAMED_COLUMNS or not len(header) // 2 <= len(rows[-1].cells) <= 2 * len(header) + 1:
        return None
    # "Detector,2,1" in a title block, and "pinene,4.27,200" in a peak list, are not headers.
    if len(named) > 1 and any(cell.endswith(":") for cell in named):
        return None
    cornered = "" in header[: axis[0]] or any(_CORNER_WORDS.intersection(columns.words(cell)) for cell in named)
    if not cornered and (axis[0] == 0 or not is_number(rows[-1].cells[0])):
        return None
    doubtful = len(axis) < (2 if cornered else 3) or any(columns.header_score(row.cells) > 1 for row in layout.below)
    if doubtful and not are_wavelengths(axis_values([header[column] for column in axis], ".")):
        return None
    return replace(layout, header=header, axis=axis)


def _with_corner(header: tuple[str, ...], data: Row, above: Sequence[str]) -> tuple[str, ...]:
    """A header of nothing but numbers, with an empty cell over the first column; or nothing, if it is a row of data."""
    if len(data.cells) == len(header) + 1 and not columns.header_score(above):
        return ("", *header)  # from R, or with spaces for separators
    # NumPy and MATLAB can only put a number in the corner.
    if len(header) < 3 or parse_number(header[0], ".") != 0 or columns.header_score(above):
        return ()
    values = axis_values(header[1:], ".")
    if len(above) == len(header) and not any(map(is_number, above)) and not are_wavelengths(values):
        return ()  # the first point of a trace, under its own header
    steps = np.diff(values)
    return ("", *header[1:]) if (steps > 0).all() or (steps < 0).all() else ()


def _read_wide(layout: Layout, reading: Reading, convention: Convention) -> tuple[Floats, Floats, Floats, str, str]:
    named = sorted(set(range(len(layout.header))).difference(layout.axis))
    column, label_column = _axis_column(layout, named, reading), _label_column(layout, named)
    filled = [c for c in named if c != column and any(layout.first.cells[c : c + 1])]
    if stray := [c for c in filled if layout.axis[0] < c < layout.axis[-1] or (c > column and not layout.header[c])]:
        text = f"the header of column {stray[0] + 1}, {quote(layout.header[stray[0]])}, is not a number. Correct it."
        raise reading.refuse("not_a_number", text)
    if unread := [layout.header[c] for c in named if c not in (column, label_column) and layout.header[c]]:
        reading.warn(f"The column(s) {listed(unread)} are not part of the matrix, and were not read.")
    if unnamed := [c + 1 for c in filled if not layout.header[c] and c != label_column]:
        reading.assume(f"Column(s) {listed(unnamed)} have no header, and were left out.")
    block = Block(layout.sheet, layout.first, len(layout.header), [column, *layout.axis], label_column)
    labels = [layout.header[column] for column in layout.axis]
    mark = find_mark(block, labels, reading)
    values = read_block(block, mark, reading)
    across, down = axis_values(labels, mark) / convention.wavelengths_a_nm, values[:, 0].copy()
    if np.isnan(across).any():
        bad = labels[int(np.isnan(across).argmax())]
        raise reading.refuse("not_a_number", f"the header {quote(bad)} has another decimal mark than the rest.")
    corner, top = layout.label(column), layout.label(layout.axis[0])
    if _rows_are_scans(across, down, corner, top, reading, convention):
        return down, across, values[:, 1:], corner, f"{corner} {top}"
    return across, down, values[:, 1:].T, f"{top} {corner}", f"{corner} {top}"


def _axis_column(layout: Layout, named: Sequence[int], reading: Reading) -> int:
    """The column that holds the rows' times or wavelengths."""
    cells = layout.first.cells
    numeric = [column for column in named if column < len(cells) and is_number(cells[column])] or list(named[:1])
    wanted = reading.options.time_column
    if chosen := [column for column in numeric if wanted and columns.key(layout.header[column]) == columns.key(wanted)]:
        return chosen[0]
    for roles in (("time", "vendor_time"), ("wavelength",)):
        if chosen := [column for column in numeric if columns.role(layout.header[column]) in roles]:
            numeric = chosen
            break
    if len(numeric) > 1 and len({columns.time_unit(layout.label(column)) for column in numeric} - {None}) < 2:
        names = [layout.header[column] for column in numeric]
        remedy = reading.option("time_column", quote(names[-1]))
        raise reading.refuse("ambiguous_time_column", f"each of {listed(names)} could be the time. Pass {remedy}.")
    return next((column for column in numeric if columns.time_unit(layout.label(column))), numeric[0])


def _label_column(layout: Layout, named: Sequence[int]) -> int | None:
    return next((c for c in named if columns.role(layout.header[c]) in ("sample", "file", "signal")), None)


def _rows_are_scans(across: Floats, down: Floats, corner: str, top: str, reading: Reading, known: Convention) -> bool:
    if reading.options.matrix_rows:
        return reading.options.matrix_rows == "time"
    if are_wavelengths(across) != are_wavelengths(down) and down.size:
        return are_wavelengths(across)
    if not are_wavelengths(across) and down.size:
        raise reading.refuse(
            "no_wavelengths",
            f"neither the header ({across.min():g} to {across.max():g}) nor the first column ({down.min():g} to "
            f"{down.max():g}) can be UV wavelengths in nm. A matrix needs its times and its wavelengths; a peak list "
            f"needs a header that names its columns. To read it as is, pass {reading.option('matrix_rows', 'time')}.",
        )
    if known.time_unit or "nm" in columns.words(top) or not down.size:
        return True
    if columns.time_unit(top):
        return False
    # A corner such as "time\wavelength" names the rows first.
    for word in columns.words(corner):
        if columns.role(word) in ("time", "wavelength"):
            return columns.role(word) == "time"
    raise reading.refuse(
        "ambiguous_orientation",
        "both the header and the first column could be the wavelengths. If each row is a scan, pass "
        f"{reading.option('matrix_rows', 'time')}; otherwise pass wavelength instead.",
    )


def _value_column(header: Sequence[str]) -> int | None:
    roles = [columns.role(cell) or ("absorbance" if columns.absorbance_unit(cell) else None) for cell in header]
    found = (roles.index(role) for role in ("absorbance", "height", "response") if role in roles)
    return next(found, roles.index("signal") if "signal" in roles else None)


def _read_long(layout: Layout, reading: Reading, _: Convention) -> tuple[Floats, Floats, Floats, str, str]:
    everything = range(len(layout.header))
    value_column = _value_column(layout.header) or 0
    wavelength_column = next(c for c in everything if columns.role(layout.header[c]) == "wavelength")
    others = [column for column in everything if column not in (value_column, wavelength_column)]
    time_column = _axis_column(layout, others, reading)
    wanted = [time_column, wavelength_column, value_column]
    block = Block(layout.sheet, layout.first, len(everything), wanted, _label_column(layout, others))
    numeric = [column for column, cell in enumerate(layout.first.cells[: len(everything)]) if is_number(cell)]
    if unused := [layout.header[c] or f"column {c + 1}" for c in numeric if c not in (*wanted, block.label_column)]:
        reading.note_unused("column(s)", unused)
    values = read_block(block, find_mark(block, (), reading), reading)
    time, wavelength, absorbance = pivot(values, reading)
    return time, wavelength, absorbance, layout.label(time_column), layout.label(value_column)
