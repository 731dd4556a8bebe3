"""Finding the retention times of a peak table, and their unit."""

import re
from dataclasses import replace

from elute.formats import units
from elute.formats.arrays import single_wavelength
from elute.formats.reading import listed, quote
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_ambiguous, is_number, split_unit
from elute.formats.tables.table import Table
from elute.formats.tables.traces import even_step
from elute.formats.units import Unit

# GC×GC writes both dimensions in one cell: "557.501, 0.571".
_TWO_DIMENSIONS = re.compile(r"(\d+(?:[.,]\d+)?) ?[,;] (\d+(?:[.,]\d+)?)|(\d+(?:\.\d+)?),(\d\d?\.\d+)")
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")
_ROUNDING_MIN = 0.011  # two columns of the same times, rounded to two decimals of a minute, differ by less
_LONGEST_RUN_MIN = 999.0  # so that 4,266 and 4.266 both mean a little over four minutes
_SAMPLED_ROWS = 300  # of a table that may be a trace
# Beside another time, one with such a word is where the method expects the peak. Alone, it may be a standard's own.
_OF_THE_METHOD = re.compile(r"\b(?:std|standard|cal|calib\w*|nominal|theor\w*|method)\b")
_MINUTES_BY_CONVENTION = ("centerx", "componentrt", "rowretentiontime")


def find_time_column(table: Table) -> int:
    reading = table.reading
    if reading.options.time_column:
        return table.named(reading.options.time_column)
    named = table.having("vendor_time")[:1] or table.having("time")
    if table.find("rtmax") is not None:  # to xcms, "rtmin" is where the peak starts
        named = [column for column in named if column != table.find("rtmin")]
    named = [
        column for column in named if not _OF_THE_METHOD.search(" ".join(columns.words(table.header[column])))
    ] or named
    possible = [column for column in named if _bare(table, column).is_numeric(column)]
    others = [table.header[column] for column in table.having("other_time")]
    if not possible and len(named) == 1:
        return named[0]
    if not possible and not others and table.having("index", "other_index") and table.having("name", "cas", "smiles"):
        text = "it lists compounds with retention indices but no retention times, as a library does, and not a run."
        raise reading.refuse("no_time_column", f'{text} Pass it with --library, or add the times as a column "RT".')
    if not possible:
        example = reading.option("time_column", quote(others[0]) if others else "HEADER")
        raise reading.refuse(
            "no_time_column",
            f"no retention times were found under {listed([cell for cell in table.header if cell] or ['no header'])}. "
            f'A peak list needs a column such as "RT" (or pass {example}); an HPLC matrix needs its wavelengths '
            "in the header.",
        )
    # Of columns that hold the same times, the one in minutes is taken.
    possible.sort(key=lambda column: columns.time_unit(table.header[column]) != "min")
    if not all(_same_times(table, possible[0], column) for column in possible[1:]):
        names = [table.header[column] for column in sorted(possible)]
        remedy = reading.option("time_column", quote(names[0]))
        text = f"the columns {listed(names)} could each be the retention time. Name one, as in {remedy}."
        raise reading.refuse("ambiguous_time_column", text)
    if others:
        reading.assume(f"Times were read from {quote(table.header[possible[0]])}, not from {listed(others)}.")
    return possible[0]


def prepare_times(table: Table, column: int, usual: str | None) -> tuple[Table, Unit]:
    """The table with plain numbers in its time column and its decimal mark settled, and the times' unit."""
    reading, header, cells = table.reading, table.header[column], table.cells(column)
    written = {columns.time_unit(unit) for _, unit in map(split_unit, cells) if unit}
    stated = columns.time_unit(header)
    if len(written | {stated} - {None}) > 1:
        raise reading.refuse("mixed_units", f"the times under {quote(header)} are in several units. Use one.")
    if any(map(_TWO_DIMENSIONS.fullmatch, cells)):
        reading.assume("Each time has two dimensions (GC×GC), of which the first was read.")
    if _is_clock(header):
        written = {"s"}
    table = _bare(table, column)
    unit = Unit(next(iter(written), stated), "min" if columns.key(header) in _MINUTES_BY_CONVENTION else usual)
    # 4,266 is no thousands of minutes. As seconds it could be, unless the file's other marks speak against it.
    cells = table.cells(column)
    if (
        (unit.stated or reading.options.time_unit or unit.usual) == "min"
        or table.separator == ";"
        or not any("," in cell and is_ambiguous(cell) for cell in cells)
        or any(cell.isdigit() and len(cell) > 4 for row in table.records for cell in row.cells)
    ):
        table = table.settled_by(column, 0, _LONGEST_RUN_MIN)
    return table, unit


def refuse_trace(table: Table, column: int) -> None:
    """A table of evenly spaced times with no areas or names is a detector's trace, not its peaks."""
    if table.having("area", "area_share", "sample_area", "name", "carbon", "index") or len(table.header) < 2:
        return
    top = replace(table, records=table.records[:_SAMPLED_ROWS])
    times = [time for time in _bare(top, column).numbers(column, strict=False) if time is not None]
    signals = [cell for cell in table.header if columns.role(cell) == "absorbance" or columns.absorbance_unit(cell)]
    # The rungs of a long ladder are evenly spaced whole numbers too, but their times only rise.
    beside = [value or 0 for value in top.numbers(int(not column), strict=False)] if not any(table.header) else []
    is_ladder = bool(beside) and all(map(float.is_integer, times)) and beside == sorted(set(beside))
    if not is_ladder and (step := even_step(times)):
        raise single_wavelength(table.reading, f"evenly spaced times, {step:.3g} apart, and no peak areas")
    if signals and not table.having("height"):
        raise single_wavelength(table.reading, f"one column, {quote(signals[0])}, against time")


def _is_clock(header: str) -> bool:
    return bool(re.search(r"(?i)m(?:in|m)?:s", header))


def _bare(table: Table, column: int) -> Table:
    clock = _is_clock(table.header[column])
    return table.with_cells(column, [_bare_time(cell, clock) for cell in table.cells(column)])


def _bare_time(cell: str, clock: bool) -> str:
    if clock and (parts := _CLOCK.fullmatch(cell)):
        return f"{3600 * int(parts[1] or 0) + 60 * int(parts[2]) + float(parts[3].replace(',', '.')):.6f}"
    if not is_number(cell) and (pair := _TWO_DIMENSIONS.fullmatch(cell)):
        first = pair[1] or pair[3]
        return first + "0" if is_ambiguous(first) else first
    return split_unit(cell)[0]


def _same_times(table: Table, first: int, second: int) -> bool:
    """Whether two columns agree in minutes, where a column with no unit may be in seconds if the other is minutes."""
    ours, theirs = (_bare(table, column).numbers(column, strict=False) for column in (first, second))
    unit, other = (columns.time_unit(table.header[column]) for column in (first, second))
    if other and not unit:
        return False
    ratios = [units.UNITS_A_MINUTE[name] for name in ([other] if other else ["min", "s"] if unit else ["min"])]
    scale = units.UNITS_A_MINUTE[unit or "min"]
    return any(
        all(abs((a or 0) / scale - (b or 0) / ratio) <= _ROUNDING_MIN for a, b in zip(ours, theirs, strict=True))
        for ratio in ratios
    )
