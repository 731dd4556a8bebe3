"""UV libraries in tables: a column for each compound, a row for each compound, or a row for each value."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import PurePath

import numpy as np

from elute.chemistry.cas import cas_number
from elute.formats import units
from elute.formats.arrays import WAVELENGTH_RANGE_NM
from elute.formats.limits import MAX_TABLE_CELLS
from elute.formats.reading import Reading, listed, quote
from elute.formats.tables import columns
from elute.formats.tables.matrices import are_wavelengths, axis_number, axis_values
from elute.formats.tables.numbers import is_number, split_unit
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.tables.table import Table, list_rows
from elute.formats.tables.table_rows import note_titles, without_totals
from elute.runs import Floats
from elute_schemas.libraries import LibraryEntry

MOST_POINTS = 100_000  # of one spectrum: the whole UV and visible range at 0.01 nm
_FEWEST_POINTS = 3  # the least that has a shape
_HEADER_ROWS = 6  # of names, times and units above the numbers
_SIGNAL_WORDS = re.compile(
    r"(?i)[(\[]?(?:abs(?:orbance)?\.?|a|[mµμu]?au|intensity|value|y|%t|-)[)\]]?(?: ?[(\[].*[)\]])?"
)

# An entry, or the reason that it has none.
Outcome = LibraryEntry | str


def spectrum_entry(entry: LibraryEntry, wavelength: Floats, absorbance: Floats) -> LibraryEntry:
    """`entry` with a spectrum on rising wavelengths and with maximum 1. ValueError says why there can be none."""
    if not (np.isfinite(wavelength).all() and np.isfinite(absorbance).all()):
        raise ValueError("its spectrum has a value that is not a finite number")
    usable = (wavelength >= WAVELENGTH_RANGE_NM[0]) & (wavelength <= WAVELENGTH_RANGE_NM[1])
    # Digitised spectra repeat a wavelength now and then.
    distinct, places, counts = np.unique(wavelength[usable], return_inverse=True, return_counts=True)
    if distinct.size < _FEWEST_POINTS:
        raise ValueError(f"its spectrum has fewer than {_FEWEST_POINTS} UV or visible wavelengths in nm")
    if counts.min() > 1:
        raise ValueError("it has several spectra under one name")
    with np.errstate(all="ignore"):
        spectrum = np.bincount(places, absorbance[usable]) / counts
        scaled = spectrum / spectrum.max()
    if not spectrum.max() > 0 or not np.isfinite(scaled).all():
        raise ValueError("its spectrum has no positive absorbance")
    return entry.model_copy(update={"wavelengths_nm": distinct.tolist(), "spectrum": scaled.tolist()})


def read_spectra(sheet: Sheet, reading: Reading) -> list[Outcome] | None:
    """The sheet's spectra, or None if it is not a table of spectra."""
    top = list(islice(sheet.rows(reading), TITLE_ROWS))
    lead = 0  # the column of wavelengths, if they run downwards
    for at, row in enumerate(top):
        roles = set(map(columns.role, row.cells[:20]))
        if _are_wavelengths(top[at : at + _FEWEST_POINTS], lead):
            return list(_by_columns([_led_by(row, lead) for row in list_rows(sheet, reading)], at, sheet, reading))
        if {"wavelength", "name"} <= roles and roles & {"absorbance", "height"}:
            return list(_by_values(_table(sheet, at, reading)))
        lead = next((column for column, cell in enumerate(row.cells) if columns.role(cell) == "wavelength"), lead)
        if roles & {"index", "other_index"} and len(row.cells) < 10:
            return None
        axis = [column for column, cell in enumerate(row.cells) if axis_number(cell)]
        if len(axis) >= _FEWEST_POINTS and len(axis) < len(row.cells) and (not at or not _is_named(top[at - 1])):
            wavelength = axis_values([row.cells[column] for column in axis], ".")
            if are_wavelengths(wavelength) and (not row.cells[0] or roles - {None} or len(axis) > 10):
                return list(_by_rows(_table(sheet, at, reading), axis, wavelength))
    return None


def _is_named(row: Row) -> bool:
    return len(row.cells) > 2 and columns.header_score(row.cells) > 0 and not any(map(is_number, row.cells))


def _are_wavelengths(rows: Sequence[Row], column: int) -> bool:
    """Whether a column of these rows holds wavelengths, with other numbers beside them."""
    cells = [row.cells[column] for row in rows if column < len(row.cells) and is_number(row.cells[column])]
    beside = any(sum(map(is_number, row.cells[:20])) > 1 for row in rows)
    return len(cells) == _FEWEST_POINTS and beside and are_wavelengths(axis_values(cells, "."))


def _led_by(row: Row, column: int) -> Row:
    """The row with one column moved to the front."""
    cells = row.cells + ("",) * (column + 1 - len(row.cells))
    return replace(row, cells=(cells[column], *cells[:column], *cells[column + 1 :])) if column else row


def _table(sheet: Sheet, at: int, reading: Reading) -> Table:
    rows = list_rows(sheet, reading)
    note_titles(rows[:at], reading)
    table = Table(reading, rows[at].cells, tuple(without_totals(rows[at + 1 :], reading)), separator=sheet.separator)
    table.refuse_long_rows()
    return table


def _by_columns(rows: Sequence[Row], first: int, sheet: Sheet, reading: Reading) -> Iterator[Outcome]:
    """Wavelengths down the first column, or, as spectrophotometers export, a column of them for each compound."""
    body = [row for row in rows[first:] if is_number(row.cells[0]) or not row.cells[0]]
    if notes := [row.line for row in rows[first:] if row.cells[0] and not is_number(row.cells[0])]:
        reading.warn(f"Line(s) {listed(notes)} have no wavelength, and were left out.")
    width = max(len(row.cells) for row in body)
    reading.limit(width * len(body), MAX_TABLE_CELLS, "cells")
    above = [row for row in rows[max(0, first - _HEADER_ROWS) : first] if width == 2 or row.width >= width - 1]
    if first and width > max(2, *(row.width for row in rows[:first])):
        Table(reading, ("",) * rows[first - 1].width, tuple(body)).refuse_long_rows()
    details = [row for row in above if columns.role(row.cells[0]) in ("time", "cas", "smiles", "formula")]
    naming = [row.cells + ("",) * width for row in reversed(above) if row not in details]
    table = Table(reading, ("",) * width, tuple(body), separator=sheet.separator)
    axis, wavelengths, unnamed = 0, [], []
    for column in range(width):
        labels = [cells[column] for cells in naming if cells[column]]
        if not column or any(columns.role(label) == "wavelength" for label in labels):
            table = table.with_cells(column, [split_unit(cell)[0] for cell in table.cells(column)])
            table = table.settled_by(column, *WAVELENGTH_RANGE_NM)
            axis, wavelengths = column, table.numbers(column)
        elif table.is_numeric(column) and (labels or not naming or column == axis + 1 == width - 1):
            beside = [cells[axis] for cells in naming if column == axis + 1 and not columns.role(cells[axis])]
            alone = sheet.title or PurePath(reading.name).stem
            names = (name for name in (*labels, *beside) if name and not _SIGNAL_WORDS.fullmatch(name))
            name = next(names, alone if width == 2 else f"{alone} {column}")
            cells = {row.cells[0]: row.cells[column] for row in details if column < len(row.cells)}
            (entry,) = described_entries(Table(reading, tuple(cells), (Row(1, tuple(cells.values()), 0),)), [name])
            points = list(zip(wavelengths, table.numbers(column, strict=False), table.texts(column), strict=True))
            transmitted = any(re.search("(?i)%t|transmi", label) for label in labels)
            yield f"{quote(name)}: it is transmittance, not absorbance" if transmitted else _outcome(entry, points)
        else:
            unnamed += [column + 1] * any(map(is_number, table.cells(column)))
    if unnamed:
        reading.warn(f"Column(s) {listed(unnamed)} hold numbers but are no named spectrum, and were left out.")


def _by_rows(table: Table, axis: Sequence[int], wavelength: Floats) -> Iterator[Outcome]:
    column = table.first("name", "sample", "label", "smiles", "cas")
    names = table.texts(next(c for c in range(len(table.header)) if c not in axis) if column is None else column)
    others = (c for c, cell in enumerate(table.header) if c and not axis_number(cell) and not columns.role(cell))
    if unread := [table.header[c] for c in others if table.is_numeric(c)]:
        table.reading.warn(f"The column(s) {listed(unread)} are not wavelengths, and were not read.")
    values = zip(*(table.numbers(c, strict=False) for c in axis), strict=True)
    texts = zip(*(table.texts(c) for c in axis), strict=True)
    entries = described_entries(table, [name or "" for name in names])
    for entry, line, row, written in zip(entries, table.lines, values, texts, strict=True):
        points = list(zip(wavelength.tolist(), row, written, strict=True))
        yield _outcome(entry, points) if entry.name else f"line {line}: it has no name"


def _by_values(table: Table) -> Iterator[Outcome]:
    axis, column = table.having("wavelength")[0], table.having("absorbance", "height")[0]
    table = table.settled_by(axis, *WAVELENGTH_RANGE_NM)
    table.note_unused(table.unused({axis, column, *(table.first(role) for role in ("name", "cas", "time"))}))
    points = list(zip(table.numbers(axis), table.numbers(column, strict=False), table.texts(column), strict=True))
    rows: dict[str, list[int]] = {}
    for at, name in enumerate(table.texts(table.having("name")[0])):
        rows.setdefault(name or "", []).append(at)
    firsts = replace(table, records=tuple(table.records[places[0]] for places in rows.values()))
    for entry, places in zip(described_entries(firsts, list(rows)), rows.values(), strict=True):
        yield (
            _outcome(entry, [points[at] for at in places])
            if entry.name
            else f"line {table.lines[places[0]]}: it has no name"
        )


def described_entries(table: Table, names: Sequence[str]) -> list[LibraryEntry]:
    """An entry for each row, with what its columns say beside a spectrum or an index."""
    cas, formulas, smiles, inchis = (table.texts(table.first(role)) for role in ("cas", "formula", "smiles", "inchi"))
    column = table.first("time")
    scale = 1.0
    if column is not None:
        scale = units.UNITS_A_MINUTE[
            columns.time_unit(table.header[column]) or table.reading.options.time_unit or "min"
        ]
        table = table.settled_by(column, 0, units.LONGEST_USUAL_RUN_MIN * scale)
    times = [time / scale if time and time > 0 else None for time in table.numbers(column, strict=False)]
    return [
        LibraryEntry(
            name=name, cas=cas_number(number), formula=formula, smiles=structure or inchi, retention_time_min=time
        )
        for name, number, formula, structure, inchi, time in zip(
            names, cas, formulas, smiles, inchis, times, strict=True
        )
    ]


def _outcome(entry: LibraryEntry, points: Sequence[tuple[float | None, float | None, str | None]]) -> Outcome:
    """From each point's wavelength, value and value as written. Empty cells are gaps, never zeros."""
    known = [(wavelength, value) for wavelength, value, text in points if text]
    try:
        return spectrum_entry(entry, *np.array(known, dtype=np.float64).reshape(-1, 2).T)
    except ValueError as error:
        return f"{quote(entry.name)}: {error}"
