"""Libraries of known compounds: retention indices, UV spectra, or elute's own JSON. Names are not resolved here."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from elute.formats.archives import unless_gzipped
from elute.formats.libraries.compounds import PLAUSIBLE_INDICES
from elute.formats.libraries.jcamp import is_jcamp, read_jcamp
from elute.formats.libraries.phases import phase_named_in
from elute.formats.libraries.spectra import Outcome, described_entries, read_spectra
from elute.formats.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from elute.formats.mass_spectra.ions import spectra_from_table, spectrum_column
from elute.formats.mass_spectra.tables import read_compound_table, spectrum_format
from elute.formats.open.json_runs import is_json, parse_json, table_from_records
from elute.formats.reading import Reading, clean, listed, quote
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_not_finite
from elute.formats.tables.sheets import Sheet
from elute.formats.tables.table import Table, choose_table
from elute.formats.tables.table_rows import surplus_remedy
from elute.formats.tables.workbooks import read_sheets
from elute.formats.text import read_text, read_top
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.reading import NO_OPTIONS, ReadOptions

IDENTIFIERS = ("name", "smiles", "inchi", "cas")
_EXTENSION = re.compile(r"\.(?:csv|tsv|txt|xlsx|msp|msl|mgf|jdx|dx|jcamp|json)(?:\.gz)?$", re.IGNORECASE)


def read_library(
    path: str | PathLike[str],
    options: ReadOptions = NO_OPTIONS,
    *,
    name: str | None = None,
    phase: str | None = None,
    source: str | None = None,
) -> Library:
    """Read indices and mass spectra from a table, MSP or MGF, UV spectra from a table or JCAMP-DX, or elute's own JSON.

    A missing index is None. Each row that cannot be used is in `skipped`, with its line and the reason.
    """
    path = Path(path)
    reading = Reading(name or path.name, options)
    with reading.guarded(), unless_gzipped(path, reading) as content:
        return _read_library(content, reading, phase, source)


def _read_library(path: Path, reading: Reading, phase: str | None, source: str | None) -> Library:
    title = _EXTENSION.sub("", re.split(r"[/\\]", reading.name)[-1]) or "library"
    top = read_top(path, reading)
    outcomes: Sequence[Outcome]
    if is_json(top):
        document = parse_json(read_text(path, reading), reading)
        if isinstance(document, dict) and "entries" in document:
            given = {"phase": phase, "source": source}
            return _from_json({"name": title} | document | {k: v for k, v in given.items() if v}, reading)
        outcomes = list(entries_from_table(table_from_records(document, reading, bare="name")))
    elif is_jcamp(top):
        spectra, failures = read_jcamp(read_text(path, reading), reading)
        outcomes = [*spectra, *failures]
    elif format := spectrum_format(top):
        outcomes = list(entries_from_table(read_compound_table(path, format, reading)))
    else:
        outcomes = _from_sheets(read_sheets(path, reading), reading)
    entries = [outcome for outcome in outcomes if isinstance(outcome, LibraryEntry)]
    skipped = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if not entries:
        why = f" Skipped: {'; '.join(skipped[:3])}." if skipped else ""
        raise reading.refuse("empty_library", f"it holds no usable entry. Each needs a name or a structure.{why}")
    if bare := [
        entry.name for entry in entries if not (entry.retention_index or entry.spectrum or entry.mass_spectrum)
    ]:
        reading.warn(f"{len(bare)} of {len(entries)} entries have no retention index or spectrum: {listed(bare)}.")
    warnings = list(dict.fromkeys([*reading.warnings, *reading.assumptions]))
    return Library(name=title, phase=phase, source=source, entries=entries, skipped=skipped, warnings=warnings)


def entries_from_table(table: Table) -> Iterator[Outcome]:
    """An entry for each row and phase, or the reason that the row has none."""
    table = with_identifiers(table)
    indices = index_columns(table)
    for column in indices:
        table = table.settled_by(column, *PLAUSIBLE_INDICES)
    identifiers = zip(*(table.texts(table.first(role)) for role in IDENTIFIERS), strict=True)
    entries = described_entries(table, [next(filter(None, texts), "") for texts in identifiers])
    cells = {
        column: list(zip(table.texts(column), table.numbers(column, strict=False), strict=True)) for column in indices
    }
    phases, written_cas = _phases(table), table.texts(table.first("cas"))
    wrong_cas = [t for t, entry in zip(written_cas, entries, strict=True) if t and t.strip("0-") and not entry.cas]
    if wrong_cas:
        table.reading.warn(f"These are not valid CAS numbers, and were left out: {listed(wrong_cas)}.")
    spectra = spectra_from_table(table)
    described = (table.first(role) for role in (*IDENTIFIERS, "formula", "time"))
    table.note_unused(table.unused({*described, *indices, *table.having("phase"), spectrum_column(table)}))
    for at, (entry, row) in enumerate(zip(entries, table.records, strict=True)):
        if len(row.cells) > len(table.header):
            yield f"line {row.line}: it has more cells than the header. {surplus_remedy(table.separator).rstrip('.')}"
            continue
        if not entry.name:
            yield f"line {row.line}: it has no name, CAS number or structure"
            continue
        # Programs write 0, -1 or NaN for an index that they lack.
        stated = {c: cell for c in indices if (cell := cells[c][at])[0] and not _stands_for_none(*cell)}
        usable = {c: i for c, (_, i) in stated.items() if i and PLAUSIBLE_INDICES[0] <= i <= PLAUSIBLE_INDICES[1]}
        for text in (text for column, (text, _) in stated.items() if column not in usable):
            kept = "; its spectrum was kept" if spectra[at] else ""
            yield f"line {row.line}: {quote(entry.name)} has {quote(text or '')}, which is not a retention index{kept}"
        for column, index in usable.items():
            own = {"retention_index": index, "phase": indices[column] or phases[at], "mass_spectrum": spectra[at]}
            yield entry.model_copy(update=own)
        if not usable and (spectra[at] or not stated):
            yield entry.model_copy(update={"phase": phases[at], "mass_spectrum": spectra[at]})


def with_identifiers(table: Table) -> Table:
    """The table with a column that names its compounds, which may be found by its holding the only text."""
    if table.having(*IDENTIFIERS):
        return table
    width, reading = len(table.header), table.reading
    worded = [c for c in range(width) if not table.is_numeric(c) and columns.role(table.header[c]) in (None, "label")]
    headless = not any(table.header)
    indexed = width <= 2 and len(worded) == 1 if headless else table.having("index") or reading.options.index_column
    if not worded or not indexed:
        found = listed([cell for cell in table.header if cell]) or "no header"
        remedy = 'Head one "Name", "CAS" or "SMILES", and the index "RI".'
        raise reading.refuse("no_name_column", f"no column names the compounds: it has {found}. {remedy}")
    header = ["RI" if headless else cell for cell in table.header]
    header[worded[0]] = "Name"
    reading.assume(f"Column {worded[0] + 1} was taken as the compounds' names.")
    return replace(table, header=tuple(header))


def index_columns(table: Table) -> dict[int, str | None]:
    """The columns of indices, each with the phase that its header names."""
    reading = table.reading
    phases = [phase_named_in(cell) for cell in table.header]
    if reading.options.index_column:
        column = table.named(reading.options.index_column)
        return {column: phases[column]}
    by_phase = [c for c, phase in enumerate(phases) if phase and columns.key(phase) == columns.key(table.header[c])]
    # In a library, unlike a run, a literature index is the one wanted.
    found_columns = [c for c in (*table.having("index", "other_index"), *by_phase) if any(table.texts(c))]
    found_columns = list(filter(table.is_numeric, found_columns)) or found_columns[:1]
    if not found_columns and (vague := table.find("index", "i")) is not None:
        values = filter(None, table.numbers(vague, strict=False))
        found_columns = [vague] if min(values, default=0) >= PLAUSIBLE_INDICES[0] else []
    if len({phases[column] for column in found_columns}) < len(found_columns):
        names = [table.header[column] for column in found_columns]
        remedy = reading.option("index_column", quote(names[0]))
        text = f"each of {listed(names)} could be the retention index. Remove the others, or name one, as in {remedy}."
        raise reading.refuse("ambiguous_index_column", text)
    return {column: phases[column] for column in found_columns}


def _phases(table: Table) -> list[str | None]:
    """Each row's phase, or its class of phase where the column is unknown."""
    stated = zip(table.texts(None), *map(table.texts, table.having("phase")), strict=True)
    return [next((text for text in texts if text and not text.lower().startswith("unknown")), None) for texts in stated]


def _stands_for_none(text: str | None, index: float | None) -> bool:
    return index <= 0 if index is not None else is_not_finite(text or "") and "nan" in (text or "").lower()


def _from_sheets(sheets: Sequence[Sheet], reading: Reading) -> list[Outcome]:
    """A workbook may have a sheet for each spectrum. Indices come from one sheet, since each may be another phase's."""
    chosen = reading.matching([sheet.title or "" for sheet in sheets])
    sheets = [sheet for sheet in sheets if not chosen or sheet.title in chosen]
    spectra = [read_spectra(sheet, reading) for sheet in sheets]
    if all(found is None for found in spectra):
        return list(entries_from_table(choose_table(sheets, reading)))
    if unread := [sheet.title or "" for sheet, found in zip(sheets, spectra, strict=True) if found is None]:
        reading.warn(f"The sheet(s) {listed(unread)} hold no spectra, and were not read.")
    return [outcome for found in spectra for outcome in found or ()]


def _from_json(document: dict[str, Any], reading: Reading) -> Library:
    if isinstance(document["entries"], list):
        reading.limit(len(document["entries"]), MAX_TABLE_ROWS, "entries")
    try:
        library = Library.model_validate(document)
        library.model_dump_json()
    except ValidationError as error:
        first = error.errors()[0]
        place = clean(".".join(map(str, first["loc"])))
        raise reading.refuse("bad_json", f"this is not a library of elute's: {place}: {first['msg']}.") from error
    except ValueError as error:
        raise reading.refuse("bad_json", "its text is not valid Unicode. Export it again.") from error
    reading.limit(sum(len(entry.spectrum or ()) for entry in library.entries), MAX_TABLE_CELLS, "points")
    for entry in library.entries:
        if len(entry.spectrum or ()) != len(entry.wavelengths_nm or ()):
            raise reading.refuse(
                "bad_shape", f"{quote(entry.name)} needs one value of its spectrum for each wavelength."
            )
    unset = {"retention_index": None}
    entries = [e if (e.retention_index or 0) > 0 else e.model_copy(update=unset) for e in library.entries]
    return library.model_copy(update={"entries": entries})
