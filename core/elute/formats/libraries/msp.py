"""Retention indices from MSP libraries, as NIST, AMDIS, MS-DIAL, MoNA and matchms write them. Spectra are not read."""

import re
from collections.abc import Iterator

from elute.formats.limits import MAX_TABLE_ROWS
from elute.formats.reading import Reading, clean
from elute.formats.tables import columns
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table
from elute.formats.text import iterate_lines

_FIELD = re.compile(r" *([A-Za-z][\w #./()-]{0,40}):(.*)")
_ROLES = ("name", "cas", "formula", "smiles", "inchi", "index", "phase")
_HEADER = ("Name", "CAS", "Formula", "SMILES", "InChI", "RI", "Phase")
# NIST gives a median, a spread and a count for each class of phase: "SemiStdNP=937/3/995 StdPolar=1028/8/563".
_NIST_INDEX = re.compile(r"\b(SemiStdNP|StdNP|StdPolar|Any|User)=([\d.]+)", re.IGNORECASE)
_NIST_PHASES = {"semistdnp": "semi-standard non-polar", "stdnp": "standard non-polar", "stdpolar": "standard polar"}
_COMMENTED = re.compile(r'"([\w #]{1,30})=([^"]*)"|(?<!\S)(RI|SMILES|CAS)=([^\s";]+)')


def is_msp(head: str) -> bool:
    named = re.search(r"(?im)^ *(?:compound_?)?name *:", head)
    return bool(
        named and re.search(r"(?im)^ *(?:num[ _]?peaks|ri|retention_?index|cas(?:no|#)?|formula|smiles) *:", head)
    )


def table_from_msp(text: str, reading: Reading) -> Table:
    """A row for each record, or for each of its phases."""
    rows: list[Row] = []
    for line, fields in _records(text, reading):
        indices = [
            (value, _NIST_PHASES.get(kind.lower(), "")) for kind, value in _NIST_INDEX.findall(fields.get("index", ""))
        ]
        for index, phase in indices or [(fields.get("index", ""), "")]:
            cells = fields | {"index": index, "phase": phase or fields.get("phase", "")}
            rows.append(Row(line, tuple(cells.get(role, "") for role in _ROLES), len(_ROLES)))
        reading.limit(len(rows), MAX_TABLE_ROWS, "records")
    return Table(reading, _HEADER, tuple(rows))


def _records(text: str, reading: Reading) -> Iterator[tuple[int, dict[str, str]]]:
    """A record ends with its spectrum, or at a second name."""
    fields: dict[str, str] = {}
    commented: dict[str, str] = {}
    start, ended = 1, False
    for number, line in enumerate(iterate_lines(text, reading), 1):
        if not (field := _FIELD.match(line)):
            continue
        label, value, role = columns.key(field[1]), clean(field[2]), columns.role(field[1])
        if ended or (role == "name" and "name" in fields):
            yield start, commented | fields
            fields, commented = {}, {}
        start = start if fields else number
        ended = label == "numpeaks"
        if role in _ROLES and value:
            # NIST follows the CAS number with "; NIST#: 134072".
            fields.setdefault(role or "", value.partition(";")[0] if role == "cas" else value)
        elif label in ("comment", "comments"):
            for quoted, quoted_value, bare, bare_value in _COMMENTED.findall(value):
                if (role := columns.role(quoted or bare)) in _ROLES[1:]:
                    commented.setdefault(role or "", quoted_value or bare_value)
    if fields:
        yield start, commented | fields
