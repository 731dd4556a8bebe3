"""Finding a detector's trace among a file's rows, so that neither its points nor its title block pass for peaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median

from elute.formats.tables import columns
from elute.formats.tables.numbers import first_mark_shown, is_missing, is_number, parse_number
from elute.formats.tables.sheets import Row

FEWEST_POINTS = 30
"""A peak list this long is never evenly spaced."""
_WIDEST = 4  # columns: a point's number, its time, and a channel or two
_SAMPLED_POINTS = 300  # enough to tell a trace, which may have millions
_LONGER_THAN_LADDERS = 200  # points. A ladder's steps are nearly regular too.
_REGULAR_SHARE = 0.9  # of steps within a factor of two of the median, as under half of those between random peaks are
_OF_PEAKS = frozenset(("area", "area_share", "sample_area", "name", "carbon", "index"))
_MOST_REPEATS = 0.1  # of the values of a list of times. A digitised baseline repeats its values all the time.


@dataclass(frozen=True)
class Trace:
    """A trace's rows, from its header if it has one, and what shows it to be a trace."""

    rows: range
    evidence: str


def find_traces(rows: Sequence[Row]) -> Iterator[Trace]:
    """Long runs of numbers that are a signal against evenly spaced times, or a signal alone."""
    at, header = 0, None
    for numeric, group in groupby(rows, _is_point):
        run = list(group)
        if not numeric:
            header = next((row for row in reversed(run) if _may_be_header(row)), header)
        elif len(run) >= FEWEST_POINTS and (evidence := _evidence(run[:_SAMPLED_POINTS], header, titled=at > 1)):
            headed = at > 0 and not any(map(is_number, rows[at - 1].cells))
            yield Trace(range(at - headed, at + len(run)), evidence)
        at += len(run)


def even_step(times: Sequence[float]) -> float | None:
    """The step between times that lie on a grid. Rounded times may stray from it by most of a step."""
    if len(times) < FEWEST_POINTS:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    on_grid = all(abs(time - times[0] - n * step) <= abs(step) for n, time in enumerate(times))
    if step and on_grid:
        return abs(step)
    # A mass spectrometer's scans drift, and a trace may have a gap or a damaged row.
    steps = [later - earlier for earlier, later in pairwise(times)]
    usual = median(steps)
    regular = sum(usual / 2 < step < 2 * usual for step in steps)
    return usual if len(times) >= _LONGER_THAN_LADDERS and regular >= _REGULAR_SHARE * len(steps) else None


def _is_point(row: Row) -> bool:
    return len(row.cells) <= _WIDEST and all(is_number(cell) or (cell and is_missing(cell)) for cell in row.cells)


def _may_be_header(row: Row) -> bool:
    """A row of columns' names, and not one of their units or a labelled line of a title block."""
    named = any(columns.role(cell) for cell in row.cells if cell[:1] not in "([")
    return named and not row.cells[0].endswith(":") and not any(map(is_number, row.cells))


def _evidence(run: Sequence[Row], header: Row | None, *, titled: bool) -> str | None:
    width = len(run[0].cells)
    roles = [columns.role(cell) for cell in header.cells] if header else []
    if any(len(row.cells) != width for row in run) or (_OF_PEAKS.intersection(roles) and len(roles) == width):
        return None
    if width == 1:
        values = _numbers(run, 0)
        repeats = len(values) - len(set(values)) > _MOST_REPEATS * len(values)
        # A short list of times may be out of order, but then it has no title block.
        unordered = values != sorted(values) and (titled or len(values) == _SAMPLED_POINTS)
        is_signal = repeats or unordered or min(values, default=1) < 0
        return "a column of readings with no times" if is_signal and roles != ["time"] else None
    if _OF_PEAKS.intersection(roles) and header and header.line == run[0].line - 1:
        return None
    for column in range(min(2, width - 1)):
        times = _numbers(run, column)
        # Whole numbers may count peaks or carbons.
        if not all(time.is_integer() for time in times) and (step := even_step(times)):
            return f"evenly spaced times, {step:.3g} apart, and no peak areas"
    return None


def _numbers(run: Sequence[Row], column: int) -> list[float]:
    cells = [row.cells[column] for row in run]
    mark = first_mark_shown(cells) or ("," if any("," in cell for cell in cells) else ".")
    return [value for cell in cells if (value := parse_number(cell, mark)) is not None]
