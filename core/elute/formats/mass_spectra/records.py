"""Splitting MSP and MGF text into records, a block of the file at a time, since a library may be very large.

MSP has no standard but NIST's habit. A record is its labelled lines ("fields") and its ions. The fields come in any
order, some of them even after "Num Peaks" or after the ions, and the empty line between records may be missing.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from elute.formats.limits import MAX_LINE_CHARACTERS
from elute.formats.reading import Reading
from elute.formats.tables import columns

# Lines in succession that begin with neither a digit nor a bracket, as a line of ions does.
_WORDED_LINES = re.compile(r"\n[ \t]*[^\s\d(].*(?:\n[ \t]*[^\s\d(].*)*")
_MSP_FIELD = re.compile(r"\s*([A-Za-z][\w #$%./()\[\]+-]{0,60}):(.*)")
_MGF_FIELD = re.compile(r"\s*([A-Za-z][\w #./()\[\]-]{0,60})=(.*)")
_COUNT_KEYS = ("numpeaks", "numpeak")
_MASSBANK_COUNT = "pknumpeak"  # matchms writes it beside its own count
_NAME_KEYS = ("name", "compoundname")
_END_OF_MASSBANK = "//"
_DIGIT = re.compile(r"\d")


@dataclass(slots=True)
class Record:
    """One compound or peak, as it is written."""

    line: int
    fields: list[tuple[str, str]] = field(default_factory=list)
    """Labels and values, in the file's order."""
    count: int | None = None
    """The number of ions that it declares."""
    ions: str = ""
    unread_lines: list[int] = field(default_factory=list)
    """Where it holds numbers that are neither fields nor its spectrum."""
    ended: bool = True
    """False for an MGF record with no END IONS."""


@dataclass(frozen=True, slots=True)
class _Paragraph:
    """Lines of words in succession, and all that follows them up to the next such line."""

    line: int
    worded: list[str]
    numbers: str

    @property
    def numbers_line(self) -> int:
        return self.line + len(self.worded) - 1 + self.numbers[: -len(self.numbers.lstrip())].count("\n")

    @property
    def ends_with_gap(self) -> bool:
        return "\n" in self.numbers[len(self.numbers.rstrip()) :]


def is_mgf(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*BEGIN IONS[ \t]*$", head))


def is_msp(head: str) -> bool:
    """Told by "Num Peaks", or else by a name and another of a compound's fields, with no table's rows among them."""
    if re.search(r"(?im)^[ \t]*(?:PK\$)?num[ _.]?peaks? *:", head):
        return True
    named = re.search(r"(?im)^[ \t]*(?:compound_?|CH\$)?name *:", head)
    described = re.search(
        r"(?im)^[ \t]*(?:r[it]|retention[ _]?(?:index|time)|cas(?:no|#)?|formula|smiles|synon|comments?) *:", head
    )
    if not named or not described:
        return False
    unlabelled = (line for line in head[named.start() :].split("\n") if not _MSP_FIELD.match(line))
    return not any(columns.header_score(re.split(r"[\t,;]| {2}", line[:500])) > 1 for line in unlabelled)


def msp_records(blocks: Iterable[str], reading: Reading) -> Iterator[Record]:
    """The records of MSP, of AMDIS' MSL and ELU, or of MassBank's own text."""
    record: Record | None = None
    seen: set[str] = set()  # the record's name and count labels, each of which it has once
    above = _Paragraph(0, [], "")
    for paragraph in _paragraphs(blocks, reading):
        fields = [_MSP_FIELD.match(line) for line in paragraph.worded]
        keys = [_key(found[1]) if found else None for found in fields]
        has_ions = bool(paragraph.numbers) and not paragraph.numbers.isspace()
        after_gap = above.ends_with_gap or (bool(paragraph.worded) and paragraph.worded[0].strip() == _END_OF_MASSBANK)
        if record and _starts_record(record, seen, keys, has_ions=has_ions, after_gap=after_gap):
            yield record
            record = None
        elif record and record.ions and (has_ions or "count" in keys):
            # What came before the count was no spectrum, but a wrapped comment, annotations or an elution profile.
            record.unread_lines.append(above.numbers_line)
            record.ions = ""
        for line, (text, found, key) in enumerate(zip(paragraph.worded, fields, keys, strict=True), paragraph.line):
            if record and key in seen:
                yield record
                record = None
            if record is None:
                record, seen = Record(line), set()
            if key:
                seen.add(key)
            if found and key in ("count", _MASSBANK_COUNT):
                record.count = int(count) if (count := found[2].strip("\t ,;")).isdecimal() and len(count) < 9 else None
            elif found:
                record.fields.append((found[1].rstrip(), found[2].strip()))
            elif _DIGIT.search(text):
                record.unread_lines.append(line)
        if has_ions:
            record = record or Record(paragraph.numbers_line)
            record.ions = paragraph.numbers
        above = paragraph
    if record:
        yield record


def mgf_records(blocks: Iterable[str], reading: Reading) -> Iterator[Record]:
    """The records between BEGIN IONS and END IONS. What stands outside them is one record with nothing in it."""
    record: Record | None = None
    outside = Record(1)
    for paragraph in _paragraphs(blocks, reading):
        for line, text in enumerate(paragraph.worded, paragraph.line):
            marker = text.strip().upper()
            if marker in ("BEGIN IONS", "END IONS"):
                if record:
                    record.ended = marker == "END IONS"
                    yield record
                record = Record(line, ended=False) if marker == "BEGIN IONS" else None
            elif record and (found := _MGF_FIELD.match(text)):
                record.fields.append((found[1].rstrip(), found[2].strip()))
            elif _DIGIT.search(text):
                (record or outside).unread_lines.append(line)
        if record:
            record.ions += paragraph.numbers
        elif paragraph.numbers.strip():
            outside.unread_lines.append(paragraph.numbers_line)
    if record:
        yield record
    yield outside


@lru_cache(maxsize=1024)
def _key(label: str) -> str | None:
    """Which of the fields that a record has only once this is, if any."""
    key = columns.key(label)
    if key in _COUNT_KEYS:
        return "count"
    return key if key in (*_NAME_KEYS, _MASSBANK_COUNT) else None


def _starts_record(record: Record, seen: set[str], keys: list[str | None], *, has_ions: bool, after_gap: bool) -> bool:
    """Whether a paragraph of fields belongs to the next record, and not to `record`."""
    named, has_name = any(key in _NAME_KEYS for key in keys), not seen.isdisjoint(_NAME_KEYS)
    if not record.fields and "count" not in seen:
        return True
    if not record.ions:
        return after_gap and (record.count == 0 or (named and has_name))
    if after_gap or (named and has_name):
        return True
    return "count" in seen and (has_ions or "count" in keys)


def _paragraphs(blocks: Iterable[str], reading: Reading) -> Iterator[_Paragraph]:
    """Each block's last paragraph waits for the next block, in which it may go on."""
    pending, line = "\n", 1
    for block in blocks:
        *whole, last = _split(pending + block)
        for worded, numbers in whole:
            yield _Paragraph(line, worded.split("\n")[1:], numbers)
            line += worded.count("\n") + numbers.count("\n")
        pending = "".join(last)
        reading.limit(len(pending), MAX_LINE_CHARACTERS, "characters in one record")
    for worded, numbers in _split(pending):
        yield _Paragraph(line, worded.split("\n")[1:], numbers)
        line += worded.count("\n") + numbers.count("\n")


def _split(text: str) -> list[tuple[str, str]]:
    """The worded lines and the numbers of each paragraph. Every line is led by a line end."""
    spans = [found.span() for found in _WORDED_LINES.finditer(text)]
    if not spans or spans[0][0]:
        spans.insert(0, (0, 0))
    ends = [*(start for start, _ in spans[1:]), len(text)]
    return [(text[start:middle], text[middle:end]) for (start, middle), end in zip(spans, ends, strict=True)]
