"""What the fields of an MSP or MGF record say, in the dialects of NIST, AMDIS, Golm, MassBank, MoNA and MS-DIAL."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from elute.formats.libraries.compounds import PLAUSIBLE_INDICES
from elute.formats.libraries.phases import NIST_CLASSES, phase_named_in
from elute.formats.reading import clean
from elute.formats.tables import columns
from elute.formats.tables.numbers import (
    MARKS,
    cell_text,
    is_ambiguous,
    is_missing,
    is_not_finite,
    parse_number,
    split_unit,
)

COMPOUND_ROLES = ("name", "cas", "formula", "smiles", "inchi", "phase")
PEAK_ROLES = ("time", "area", "height", "score", "label", "carbon")

# A field of its own outranks one inside "Synon", which outranks a comment, which outranks the name.
_OWN, _NESTED, _COMMENTED, _IN_NAME = range(4)
_SPECIAL_LABELS = {
    "chiupac": "inchi",
    **dict.fromkeys(("comment", "comments", "chcomment", "note", "notes"), "comment"),
    **dict.fromkeys(("synon", "synonym"), "synonym"),
    **dict.fromkeys(("acchromatography", "chlink"), "subtag"),
    **dict.fromkeys(("title", "recordtitle"), "title"),
}
# NIST gives a median, a spread and a count for each class of phase: "SemiStdNP=937/3/995 StdPolar=1028/8/563".
_NIST_INDEX = re.compile(r"\b(SemiStdNP|StdNP|StdPolar|Any|User)=(\d[\d.]*)", re.IGNORECASE)
_SHORT_NIST_INDEX = re.compile(r"(?<!\S)([snpa])=(\d[\d.]*)")
_INDEX_VALUE = re.compile(r"(\d+(?:[.,]\d+)*)(?:\s*(?:\+/?-|±|/|\(|\[|iu\b).*)?")
_QUOTED_PAIR = re.compile(r'"([\w #$()-]{1,40})=([^"]*)"|([\w#]{1,40})="([^"]*)"')
_BARE_PAIR = re.compile(r'(?i)(?<![^\s|;,"])(SMILES|InChI|CAS(?:#|no)?|Formula)[=:] ?([^\s|;"]+)')
_INDEX_IN_TEXT = re.compile(
    r"(?i)(?<![^\W_])(?:L?RI|KI|retention[ _]?index|kov[aá]ts(?:[ _]?(?:retention[ _]?)?index)?)"
    r"(?: ?\(([^()]{1,40})\))?[ \t]*[=:]?[ \t]*(\d{2,5}(?:[.,]\d+)?)(?![\w%-])"
)
# Most comments hold none of these, and one plain search is much quicker than all of the above.
_WORTH_SEARCHING = re.compile("=|:|ri|ki|index|kov")
_NOT_MEASURED = re.compile(r"(?i)(?:predicted|estimated|est\.|delta|Δ|\bd)[\w -]{0,28}$")
_TIME_IN_TEXT = re.compile(
    r"(?i)(?<![^\W_])(?:RT|retention[ _]?time)(?: in (min|s)\w*\.?)? ?[=:] ?(\d+(?:[.,]\d+)?) ?(min|s(?:ec)?\b)?"
)
# How ChemStation, MassHunter and AMDIS name a spectrum that they export: "Scan 812 (5.420 min): oil.D\data.ms".
_EXPORTED_SCAN = re.compile(r"(?i)\b(?:scan|average of|component)\b.*?\((?:rt: ?)?(\d+[.,]\d+) min\.?\)")
# "M000880_A098001-101-xxx_NA_986,97_TRUE_VAR5_ALK_Glycine (2TMS)": identifiers, the index, its kind and the name.
_GOLM_NAME = re.compile(r"M\d{6}_A\d{6}[\w-]{0,20}?_([\d,.]+|NA)_(TRUE|PRED)_[A-Z\d]+_[A-Z]+_(.+)")
_NUMBER = re.compile(r"-?\d[\d.,]*(?:[eE][+-]?\d+)?(?: ?(?:min|s|sec))?")
_LOOK_BACK = 40  # characters before an index in a comment, which may name its phase or call it predicted


class _Value(NamedTuple):
    source: int
    rank: int
    label: str
    text: str


@dataclass(frozen=True, slots=True)
class Description:
    """A record's values as a table's cells, by role (see `columns`)."""

    cells: dict[str, str]
    indices: list[tuple[str, str]]
    """Each retention index, with its phase or an empty text."""
    unread: list[str]
    """The labels of other fields that hold a number."""


def describe(fields: Sequence[tuple[str, str]], roles: Sequence[str]) -> Description:
    """The indices, and the values of `roles`. Of several values for one role, the most direct is taken."""
    values: dict[str, list[_Value]] = {}
    indices: dict[str, list[_Value]] = {}
    others = []
    for source, label, written in _labelled_values(fields):
        role, rank = _role(label)
        if role in roles:
            if not _is_blank(written) and (cell := _cell(role, label, written)):
                values.setdefault(role, []).append(_Value(source, rank, label, cell))
        elif role == "index":
            for index, phase in () if _is_blank(written) else _indices(label, written):
                indices.setdefault(phase, []).append(_Value(source, rank, label, index))
        elif source == _OWN:
            others.append(_Value(source, rank, label, written))
    best = {role: _best(found, others) for role, found in values.items()}
    by_phase = {phase: _best(found, others) for phase, found in indices.items()}
    nearest = min((value.source for value in by_phase.values()), default=_OWN)
    return Description(
        cells={role: value.text for role, value in best.items()},
        indices=[(value.text, phase) for phase, value in by_phase.items() if value.source == nearest],
        unread=[value.label for value in others if value.source == _OWN and _NUMBER.fullmatch(value.text)],
    )


def _best(values: list[_Value], others: list[_Value]) -> _Value:
    """The most direct value, or the first of several such. Those that differ from it join `others`."""
    if len(values) == 1:
        return values[0]
    best = min(values, key=lambda value: (value.source, value.rank))
    others += (value for value in values if value.text != best.text)
    return best


def _is_blank(value: str) -> bool:
    return not value[:1].isdigit() and (is_missing(value) or is_not_finite(value))


@lru_cache(maxsize=1024)
def _role(label: str) -> tuple[str, int]:
    if special := _SPECIAL_LABELS.get(columns.key(label)):
        return special, 0
    bare = label.rpartition("$")[2]  # MassBank's tags have a prefix, as in CH$NAME
    role = columns.role(bare) or ("index" if columns.key(bare) in NIST_CLASSES and len(bare) > 4 else "")
    return ("time" if role == "vendor_time" else role), columns.rank(bare)


def _labelled_values(fields: Sequence[tuple[str, str]]) -> Iterator[tuple[int, str, str]]:
    """Every value with its label and source, including those inside other fields."""
    for label, value in fields:
        role = _role(label)[0]
        if role == "comment":
            yield from ((_COMMENTED, *pair) for pair in _in_comment(value))
        elif role == "synonym":
            inner, colon, rest = value.partition(":")
            if colon and _role(inner[:60])[0] not in ("", "name"):
                yield _NESTED, inner[:60], rest.strip()
            else:
                yield from ((_COMMENTED, *pair) for pair in _in_text(value))
        elif role == "subtag":
            inner, _, rest = value.partition(" ")
            yield _OWN, inner[:60], rest.strip()
        elif role in ("name", "title"):
            yield from _in_name(label, value, is_title=role == "title")
        else:
            yield _OWN, label, value


def _in_name(label: str, name: str, *, is_title: bool) -> Iterator[tuple[int, str, str]]:
    if golm := _GOLM_NAME.fullmatch(name):
        yield _OWN, label, golm[3]
        yield _IN_NAME, "RI", golm[1]
    elif scan := _EXPORTED_SCAN.search(name):
        yield _IN_NAME, "RT (min)", scan[1]
        yield _IN_NAME, "Label", name
    elif is_title:
        yield _IN_NAME, "Label", name
    else:
        yield _OWN, label, name.partition("|")[0] or name  # MS-DIAL appends "|ID=3|RT=5.42"
    if "=" in name or ":" in name:
        yield from ((_IN_NAME, *pair) for pair in _in_text(name))


def _in_comment(comment: str) -> Iterator[tuple[str, str]]:
    """MoNA quotes whole pairs, Thermo quotes their values, and others write free text."""
    if '"' in comment:
        for first_label, first_value, label, value in _QUOTED_PAIR.findall(comment):
            if _role(first_label or label)[0] not in ("name", "label", "score"):
                yield first_label or label, first_value or value
        comment = _QUOTED_PAIR.sub(" ", comment)
    if _WORTH_SEARCHING.search(comment.lower()):
        yield from _BARE_PAIR.findall(comment)
        yield from _in_text(comment)


def _in_text(text: str) -> Iterator[tuple[str, str]]:
    if _NIST_INDEX.search(text):
        yield "RI", text
    for found in _INDEX_IN_TEXT.finditer(text):
        before = re.split("[;|,]", text[max(0, found.start() - _LOOK_BACK) : found.start()])[-1]
        if not _NOT_MEASURED.search(before):
            yield "RI", f"{found[2]} ({found[1] or before})"
    if time := _TIME_IN_TEXT.search(text):
        yield f"RT {time[1] or time[3] or ''}", time[2]


def _indices(label: str, value: str) -> list[tuple[str, str]]:
    """The indices in a field, with their phases. One that is no number is kept as written, to be reported."""
    if value.replace(".", "", 1).isdecimal():
        return [(_plain_index(value), phase_named_in(label) or "")] if _given(value) else []
    if "=" in value and (classed := _NIST_INDEX.findall(value) or _SHORT_NIST_INDEX.findall(value)):
        return [(index, NIST_CLASSES.get(kind.lower(), "")) for kind, index in classed if _given(index)]
    if found := _INDEX_VALUE.fullmatch(value):
        phase = phase_named_in(label) or phase_named_in(value[found.end(1) :]) or ""
        return [(_plain_index(found[1]), phase)] if _given(found[1]) else []
    # Golm's "RI VAR5 ALK: TRUE" is a remark on the index.
    is_remark = columns.key(label) not in columns.VOCABULARY["index"]
    return [(clean(value), "")] if _given(value) and not is_remark else []


def _given(number: str) -> bool:
    """Programs write 0 or -1 for a time or an index that they lack."""
    return not number.startswith("-") and bool(number.strip("0.,"))


def _plain_index(text: str) -> str:
    """With a decimal point, since the records of one library may differ in their mark: 1302,68 and 1,029 both occur."""
    if "," not in text and not is_ambiguous(text):
        return text
    values = [value for mark in MARKS if (value := parse_number(text, mark)) is not None]
    fitting = [value for value in values if PLAUSIBLE_INDICES[0] <= value <= PLAUSIBLE_INDICES[1]]
    return cell_text((fitting or values)[0]) if values else text


def _cell(role: str, label: str, value: str) -> str:
    if role == "cas":
        return value.partition(";")[0]  # NIST follows the number with "; NIST#: 134072"
    if role == "inchi":
        return value if value.startswith("InChI=") else f"InChI={value}" if value.startswith("1S/") else ""
    if role != "time":
        return clean(value)
    number, unit = split_unit(value)
    # No program groups the thousands of a time, so a comma is a decimal mark.
    time = parse_number(number.replace(",", "."), ".")
    if time is None:
        return clean(value)
    return f"{cell_text(time)} {unit or columns.time_unit(label) or ''}".rstrip() if time > 0 else ""
