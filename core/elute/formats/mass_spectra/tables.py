"""The records of an MSP, MGF or ELU file as the rows of a table, so that they get the checks of any peak or entry."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from elute.formats.limits import MAX_IONS, MAX_PEAKS, MAX_TABLE_ROWS
from elute.formats.mass_spectra.amdis import component_records, is_elu
from elute.formats.mass_spectra.fields import COMPOUND_ROLES, PEAK_ROLES, Description, describe
from elute.formats.mass_spectra.ions import parse_ions
from elute.formats.mass_spectra.records import Record, is_mgf, is_msp, mgf_records, msp_records
from elute.formats.reading import Reading, listed
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table
from elute.formats.text import iterate_blocks
from elute.runs import PeakList
from elute_schemas.mass_spectra import MassSpectrum

_HEADERS = {
    "name": "Name",
    "cas": "CAS",
    "formula": "Formula",
    "smiles": "SMILES",
    "inchi": "InChI",
    "phase": "Phase",
    "index": "RI",
    "time": "RT",
    "area": "Area",
    "height": "Height",
    "score": "Match factor",
    "label": "Label",
    "carbon": "Carbon number",
}

_Described = tuple[int, Description, MassSpectrum | None]
"""A record's first line, its fields and its spectrum."""


def spectrum_format(head: str) -> str | None:
    """The name of the format, if text that starts with `head` is a list of mass spectra."""
    if is_mgf(head):
        return "MGF"
    return "AMDIS ELU" if is_elu(head) else "MSP" if is_msp(head) else None


def read_peak_spectra(path: Path, format: str, reading: Reading) -> PeakList:
    """A peak for each record that has a retention time."""
    roles = (*COMPOUND_ROLES[:-1], *PEAK_ROLES)
    rows, several = [], []
    for line, description, spectrum in _described(path, format, roles, reading):
        cells = description.cells | {"index": description.indices[0][0] if description.indices else ""}
        rows.append(_row(line, cells, (*roles, "index"), spectrum))
        several += [line] * (len(description.indices) > 1)
        reading.limit(len(rows), MAX_PEAKS, "peaks")
    table = Table(reading, tuple(_HEADERS[role] for role in (*roles, "index")), tuple(rows))
    if table.first("time") is None:
        what = "ladder" if reading.is_ladder else "peak list"
        text = (
            f"this is {format}, and none of its {len(rows)} record(s) has a retention time, which a {what} needs. "
            "If it is a library, pass it with --library, or add it to the service's libraries."
        )
        raise reading.refuse("no_time_column", text)
    if several:
        reading.assume(f"The record(s) on line(s) {listed(several)} have several indices, of which the first was read.")
    return build_peak_list([peaks_from_table(table)], reading, format)


def read_compound_table(path: Path, format: str, reading: Reading) -> Table:
    """A row for each record, or for each phase that it has an index on."""
    rows = []
    for line, description, spectrum in _described(path, format, (*COMPOUND_ROLES, "label"), reading):
        cells = description.cells
        if format == "MGF":
            cells.setdefault("name", cells.get("label", ""))  # many libraries name a compound only in TITLE
        for index, phase in description.indices or [("", "")]:
            own = {"index": index, "phase": phase or cells.get("phase", "")}
            rows.append(_row(line, cells | own, (*COMPOUND_ROLES, "index"), spectrum))
        reading.limit(len(rows), MAX_TABLE_ROWS, "records")
    return Table(reading, tuple(_HEADERS[role] for role in (*COMPOUND_ROLES, "index")), tuple(rows))


def _row(line: int, cells: dict[str, str], roles: Sequence[str], spectrum: MassSpectrum | None) -> Row:
    return Row(line, tuple([cells.get(role, "") for role in roles]), len(roles), mass_spectrum=spectrum)


def _records(path: Path, format: str, reading: Reading) -> Iterable[Record]:
    blocks = iterate_blocks(path, reading)
    if format == "MGF":
        return mgf_records(blocks, reading)
    records = msp_records(blocks, reading)
    return component_records(records, reading) if format == "AMDIS ELU" else records


def _described(path: Path, format: str, roles: Sequence[str], reading: Reading) -> Iterator[_Described]:
    """Each record in turn, and then the notes on all that was left out."""
    unread_fields: dict[str, None] = {}
    unread_lines: list[int] = []
    unreadable: dict[int, str] = {}
    miscounted, unended, total = [], [], 0
    for record in _records(path, format, reading):
        unread_lines += record.unread_lines
        if not record.fields and record.count is None and (format != "MGF" or not record.ions):
            unread_lines += [record.line] * bool(record.ions)
            continue
        spectrum = None
        try:
            ions = parse_ions(record.ions, record.count)
            if record.count not in (None, len(ions)):
                miscounted.append(record.line)
            reading.limit(total := total + len(ions), MAX_IONS, "ions")
            spectrum = MassSpectrum(ions[:, 0], ions[:, 1]) if len(ions) else None
        except ValueError as error:
            unreadable[record.line] = str(error)
        unended += [record.line] * (not record.ended)
        description = describe(record.fields, roles)
        unread_fields.update(dict.fromkeys(description.unread))
        yield record.line, description, spectrum
    if unreadable:
        lines, cause = listed(list(unreadable)), next(iter(unreadable.values()))
        reading.warn(f"The spectra of the record(s) on line(s) {lines} were left out. In the first, {cause}.")
    if miscounted:
        reading.warn(
            f"The record(s) on line(s) {listed(miscounted)} hold another number of ions than they declare: the file "
            "may be cut short or edited. The ions that are there were read."
        )
    if unended:
        reading.warn(f"The record(s) on line(s) {listed(unended)} have no END IONS: the file may be cut short.")
    if unread_lines:
        reading.warn(f"The numbers from line(s) {listed(unread_lines)} are in no field or spectrum, and were left out.")
    if unread_fields:
        reading.note_unused("field(s)", list(unread_fields))
