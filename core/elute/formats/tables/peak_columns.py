"""Which columns of a peak table are read, and a note that names every other column with numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from elute.formats.libraries.compounds import PLAUSIBLE_INDICES, hit_columns
from elute.formats.mass_spectra.ions import spectrum_column
from elute.formats.reading import listed, quote
from elute.formats.tables import columns
from elute.formats.tables.table import Table

MEASURES = ("area", "area_share", "sample_area", "height")
"""The roles of columns that give a peak's size."""
CARBON_NUMBERS = range(1, 151)
"""High-temperature GC reaches about C120."""
_CARBON = re.compile(r"(?:n-?)?C[ _-]?(\d{1,3})(?:H\d+|:0)?", re.IGNORECASE)
# These may equally number the rows, so they count only where the numbers do not start as a count would.
_PERHAPS_CARBON = ("num", "n", "c", "no", "number", "alkane", "nalkane", "z")
_LOWEST_FIRST_CARBON = 4  # a count of rows starts at 0 or 1, and a liquid ladder at pentane or later


@dataclass(frozen=True)
class PeakColumns:
    """The place of each value of a peak in the table's rows, or None where the table lacks it."""

    time: int
    areas: Mapping[str, int]
    """By sample, where each has a column of its own."""
    height: int | None
    label: int | None
    carbon: int | None
    index: int | None
    signal: int | None
    sample: int | None
    file: int | None


def find_peak_columns(table: Table, time: int, areas: Mapping[str, int] | None = None) -> PeakColumns:
    """`areas` is given by the reader of a format whose headers do not say which columns those are."""
    areas = areas or _area_columns(table)
    height = table.first("height") if len(areas) < 2 else None
    signal, sample, file = (_naming_column(table, role) for role in ("signal", "sample", "file"))
    label, carbon, index = table.first("label"), _carbon_column(table), _index_column(table)
    return PeakColumns(time, areas, height, label, carbon, index, signal, sample, file)


def note_unused_columns(table: Table, found: PeakColumns) -> None:
    """Unused columns are a warning where they may be the areas, or have no header; otherwise a plain note."""
    used = _used(table, found)
    unused = table.unused(used)
    doubtful = []
    if not found.areas and not table.having("carbon", "index") and not table.reading.is_ladder:
        doubtful = [
            c
            for c in unused
            if table.header[c]
            and not columns.role(table.header[c])
            and columns.key(table.header[c]) not in (*_PERHAPS_CARBON, "mz")
            and table.is_numeric(c)
        ]
    if doubtful:
        names = listed([table.header[column] for column in doubtful], len(doubtful))
        table.reading.warn(f'No column is called "Area", so the peaks have none. Not read: {names}.')
    table.note_unused([column for column in unused if column not in doubtful])


def sample_of_column(header: str) -> str:
    """ "A.CDF" from "A.CDF Peak area"."""
    return re.sub(r"(?i)^datafile:|(?:peak[ _]?)?area", "", header).strip(" :_-()[]")


def are_carbon_numbers(values: Sequence[int | None]) -> bool:
    """Whether numbers are distinct, and start too high to be a count of the rows."""
    return all(value and value >= _LOWEST_FIRST_CARBON for value in values) and len(set(values)) == len(values) > 1


def carbon_number(text: str | None) -> int | None:
    """10 from "10", "10.0", "C10", "n-C10" or "C10H22"."""
    named = _CARBON.fullmatch(text or "")
    digits = named[1] if named else re.sub(r"[.,]0*$", "", text or "")
    if re.fullmatch(r"[1-9](?:\.\d{1,20})?[eE]\+?0?[0-2]", digits) and float(digits).is_integer():
        digits = str(int(float(digits)))
    return int(digits) if digits.isdecimal() and len(digits) < 4 and int(digits) in CARBON_NUMBERS else None


def _used(table: Table, found: PeakColumns) -> set[int | None]:
    own = (found.time, found.height, found.label, found.carbon, found.index, found.signal, found.sample, found.file)
    return {*own, *found.areas.values(), *hit_columns(table), table.first("hit"), spectrum_column(table)}


def _area_columns(table: Table) -> dict[str, int]:
    plain = [column for column in table.having("area") if any(table.texts(column))]
    plain = [column for column in plain if columns.rank(table.header[column]) == columns.rank(table.header[plain[0]])]
    by_sample = list(filter(table.is_numeric, table.having("sample_area")))
    # Beside its "area", MZmine 3 writes "datafile:NAME:area" for each sample.
    if plain and not (len(by_sample) > 1 and table.header[by_sample[0]].lower().startswith("datafile")):
        by_sample = plain
    if by_sample:
        names = [sample_of_column(table.header[column]) for column in by_sample]
        if len(set(names)) < len(names) and table.titles:
            above = table.titles[-1].cells
            names = [above[column] if column < len(above) else "" for column in by_sample]
        if len(set(names)) < len(names) or (len(names) > 1 and not all(names)):
            names = [f"{name} column {column + 1}".strip() for name, column in zip(names, by_sample, strict=True)]
        return dict(zip(names, by_sample, strict=True))
    if (column := table.first("area_share", "response")) is None:
        return {}
    table.reading.assume(f"Areas were read from {quote(table.header[column])}.")
    return {"": column}


def _naming_column(table: Table, role: str) -> int | None:
    """A column called "Signal" that has another number in every row is a measurement, and names nothing."""
    column = table.first(role)
    names = table.texts(column)
    return None if column is not None and table.is_numeric(column) and len(set(names)) == len(names) > 2 else column


def _index_column(table: Table) -> int | None:
    reading = table.reading
    found = [column for column in table.having("index") if table.is_numeric(column)]
    if reading.options.index_column:
        found = [table.named(reading.options.index_column)]
    elif not found and not table.having(*MEASURES) and (column := table.find("index", "i")) is not None:
        values = table.numbers(column, strict=False)
        found = [column] if all(value and value >= PLAUSIBLE_INDICES[0] for value in values) else []
    if len(found) > 1 and reading.is_ladder:
        names = [table.header[column] for column in found]
        remedy = reading.option("index_column", quote(names[0]))
        raise reading.refuse("ambiguous_index_column", f"each of {listed(names)} could be the index. Pass {remedy}.")
    return found[0] if found else None


def _carbon_column(table: Table) -> int | None:
    may_be_ladder = table.reading.is_ladder or not table.having(*MEASURES)
    if (column := table.first("carbon")) is not None:
        for text, line in zip(table.texts(column), table.lines, strict=True):
            if text and may_be_ladder and not carbon_number(text):
                cause = f"{quote(text)} is not a carbon number. Correct it."
                raise table.reading.refuse("bad_carbon_number", cause, line)
        return column
    if (column := table.find(*_PERHAPS_CARBON)) is None or not may_be_ladder:
        return None
    vague = columns.key(table.header[column]) in ("no", "number") and not table.reading.is_ladder
    return column if not vague and are_carbon_numbers([carbon_number(text) for text in table.texts(column)]) else None
