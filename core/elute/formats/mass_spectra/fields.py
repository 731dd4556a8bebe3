"""What the fields of an MSP or MGF record say, in the dialects of NIST, AMDIS, Golm, MassBank, MoNA and MS-DIAL."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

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
_LOOK_BACK = 40  # characters before an index in a comment, which may name its phase or call it predicted


@dataclass(slots=True)
class Description:
    """A record's values as a table's cells, by role (see `columns`)."""

    cells: dict[str, str] = field(default_factory=dict)
    indices: list[tuple[str, str]] = field(default_factory=list)
    """Each retention index, with its phase or an empty text."""
    unread: list[str] = field(default_factory=list)
    """The labels of other fields that hold a number."""


def describe(fields: Sequence[tuple[str, str]], roles: Sequence[str]) -> Description:
    """The indices, and the values of `roles`. Of several values for one role, the most direct is taken."""
    description = Description()
    best: dict[str, tuple[tuple[int, int], str]] = {}
    indices: dict[str, tuple[tuple[int, int], str, str]] = {}
    for source, label, value in _labelled_values(fields):
        role, rank = _role(label)
        if is_missing(value) or is_not_finite(value):
            continue
        if role == "index":
            for index, phase in _indices(label, value):
                if phase not in indices or (source, rank) < indices[phase][0]:
                    indices[phase] = (source, rank), index, label
                if source == _OWN and indices[phase][2] != label:
                    description.unread.append(label)
        elif role not in roles:
            if source == _OWN and not value.strip("0123456789.,+-eE"):
                description.unread.append(label)
        elif (role not in best or (source, rank) < best[role][0]) and (cell := _cell(role, label, value)):
            best[role] = (source, rank), cell
    description.cells = {role: cell for role, (_, cell) in best.items()}
    if indices:
        nearest = min(source for (source, _), _, _ in indices.values())
        description.indices = [(index, phase) for phase, (at, index, _) in indices.items() if at[0] == nearest]
    return description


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
