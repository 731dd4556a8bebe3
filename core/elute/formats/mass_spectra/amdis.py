"""AMDIS component files (.ELU): MSP records, each with its measurements in its name and an elution profile.

NAME: |SC300|CN1|MP1-MODN:93(%90.0)|AM1500|PC90|SN120|WD4.0|RT5.42|IS6000|XN6200|RI932.1|OR1
RE
10 400 900 380 12
NUM PEAKS: 3
(68,999 )(93,600 )(71,35 B0.0)
"""

import re
from collections.abc import Iterable, Iterator

from elute.formats.mass_spectra.records import Record
from elute.formats.reading import Reading, listed

_MEASUREMENT = re.compile(r"\|([A-Z]{2})([^|]*)")
# IS is the integrated signal of the deconvoluted component.
_LABELS = {"RT": "RT (min)", "RI": "RI", "IS": "Area", "CN": "Peak"}
_FIRST_MODEL = "1"  # OR ranks the models of one component, where AMDIS was asked to keep them all
# A letter and a weight after an ion's intensity mark it as uncertain: it may be background, or a neighbour's.
_UNCERTAIN_ION = re.compile(r"\(\s*[\d.]+,\s*[\d.]+\s+[A-Za-z][^()]{0,20}\)")


def is_elu(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*NAME: *\|SC\d", head))


def component_records(records: Iterable[Record], reading: Reading) -> Iterator[Record]:
    """The records as plain MSP would have them: one for each component, with its certain ions."""
    lesser_models, uncertain, profiles = [], 0, False
    ranks: set[str] = set()
    unused: dict[str, None] = {}
    components = []
    for record in records:
        name = next((value for label, value in record.fields if label.upper() == "NAME"), "")
        measured = dict(_MEASUREMENT.findall(name.upper()))
        components.append((record, measured))
        ranks.add(measured.get("OR", _FIRST_MODEL).strip())
    for record, measured in components:
        if _FIRST_MODEL in ranks and measured.get("OR", _FIRST_MODEL).strip() != _FIRST_MODEL:
            lesser_models.append(record.line)
            continue
        if measured:
            record.fields = [field for field in record.fields if field[0].upper() != "NAME"]
            record.fields += [(_LABELS[code], value.strip()) for code, value in measured.items() if code in _LABELS]
            unused.update(dict.fromkeys(code for code in measured if code not in _LABELS))
            profiles, record.unread_lines = profiles or bool(record.unread_lines), record.unread_lines[1:]
        record.ions, removed = _UNCERTAIN_ION.subn("", record.ions)
        record.count = record.count and record.count - removed
        uncertain += removed
        yield record
    if lesser_models:
        lines = listed(lesser_models)
        reading.assume(f"The record(s) on line(s) {lines} are further models of a component, and were left out.")
    if uncertain:
        reading.assume(f"{uncertain} ion(s) that AMDIS marks as uncertain were left out of the spectra.")
    if unused or profiles:
        reading.note_unused("field(s)", [*unused, *["RE"] * profiles])
