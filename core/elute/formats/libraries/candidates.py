"""Lists of compounds: one name, CAS number, SMILES or InChI on each line, or a table."""

import re
from itertools import islice
from os import PathLike
from pathlib import Path

from elute.chemistry.cas import cas_number
from elute.formats.archives import unless_gzipped
from elute.formats.libraries.compounds import PLAUSIBLE_INDICES
from elute.formats.libraries.detection import IDENTIFIERS, index_columns, with_identifiers
from elute.formats.limits import MAX_TABLE_ROWS
from elute.formats.mass_spectra.tables import read_compound_table, spectrum_format
from elute.formats.open.json_runs import is_json, parse_json, table_from_records
from elute.formats.reading import Reading, clean
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_number
from elute.formats.tables.sheets import ONE_COLUMN, SPACES, TITLE_ROWS, Sheet
from elute.formats.tables.table import Table, choose_table
from elute.formats.tables.workbooks import read_sheets
from elute.formats.text import NOT_UNICODE, read_text, read_top
from elute.runs import Hit
from elute_schemas.reading import NO_OPTIONS, ReadOptions

_TITLE_LINES = 6  # further down, a word such as "Name" is taken as written


def read_candidates(
    path: str | PathLike[str], options: ReadOptions = NO_OPTIONS, *, name: str | None = None
) -> tuple[Hit, ...]:
    """Read a list of compounds, in the file's order. A line's whole text is its `Hit.name`, commas and all."""
    path = Path(path)
    reading = Reading(name or path.name, options)
    with reading.guarded(), unless_gzipped(path, reading) as content:
        return _read_candidates(content, reading)


def _read_candidates(path: Path, reading: Reading) -> tuple[Hit, ...]:
    top = read_top(path, reading)
    if is_json(top):
        hits = _from_table(table_from_records(parse_json(read_text(path, reading), reading), reading, bare="name"))
    elif format := spectrum_format(top):
        hits = _from_table(read_compound_table(path, format, reading))
    elif len(sheets := read_sheets(path, reading)) > 1 or _is_table(sheets[0], reading):
        hits = _from_table(choose_table(sheets, reading))
    else:
        hits = _from_lines(sheets[0].text, reading)
    # A list has nowhere to carry a warning, and is nothing but names.
    if any(warning.startswith(NOT_UNICODE) for warning in reading.warnings):
        remedy = reading.option("encoding", "cp1251")
        raise reading.refuse("unknown_encoding", f"its code page is not known. Save it as UTF-8, or pass it: {remedy}.")
    if not hits:
        raise reading.refuse("empty", "it names no compounds. Put one name, CAS number or structure on each line.")
    return tuple(hits)


def _is_table(sheet: Sheet, reading: Reading) -> bool:
    """Whether it has a header of several columns, or else an index beside every name."""
    if sheet.separator == ONE_COLUMN:
        return False
    rows = list(islice(sheet.rows(reading), TITLE_ROWS))
    wide = [row.cells for row in rows if len(row.cells) > 1]
    if sheet.separator == SPACES:
        return any(columns.header_score(cells) > 1 for cells in wide)
    if any({*IDENTIFIERS, "index"}.intersection(map(columns.role, cells)) for cells in wide):
        return True
    return 2 * sum(len(cells) == 2 and is_number(cells[1]) for cells in wide) > len(rows)


def _from_lines(text: str, reading: Reading) -> list[Hit]:
    reading.limit(text.count("\n"), MAX_TABLE_ROWS, "lines")
    names = []
    for line in text.split("\n"):
        # What follows a tab is a note, as in a .smi file. Spreadsheets add quotes and empty cells.
        name = clean(line.strip().partition("\t")[0]).rstrip(",; ")
        if quoted := re.fullmatch(r'"(.*)"', name):
            name = quoted[1].replace('""', '"').strip()
        if name and not name.startswith(("#", "```")):
            names.append(name)
    # A header such as "Name" may stand first, or below a title.
    headers = [at for at, name in enumerate(names[:_TITLE_LINES]) if _is_header(name)]
    return [Hit(name) for name in names[headers[-1] + 1 if headers else 0 :]]


def _is_header(text: str) -> bool:
    return columns.role(text) in IDENTIFIERS and not re.search(r"[\d=@\[]", text)


def _from_table(table: Table) -> list[Hit]:
    table.refuse_long_rows()
    table = with_identifiers(table)
    # A list does not say which phase is the run's, so indices on several are left to the libraries.
    column = next(iter(found)) if len(found := index_columns(table)) == 1 else None
    indices = (table if column is None else table.settled_by(column, *PLAUSIBLE_INDICES)).numbers(column, strict=False)
    names, smiles, inchis, cas = (table.texts(table.first(role)) for role in IDENTIFIERS)
    formulas = table.texts(table.first("formula"))
    hits = []
    for name, structure, inchi, number, formula, index in zip(
        names, smiles, inchis, cas, formulas, indices, strict=True
    ):
        if identifier := name or structure or inchi or number:
            usable = index if index and PLAUSIBLE_INDICES[0] <= index <= PLAUSIBLE_INDICES[1] else None
            hits.append(Hit(identifier, cas_number(number), formula, structure or inchi, retention_index=usable))
    return hits
