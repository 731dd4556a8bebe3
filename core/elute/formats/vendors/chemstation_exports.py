"""ChemStation's results for other programs: Result.xml, and REPORT00.CSV with a REPORT01.CSV for each signal."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

from elute.formats.archives import Bundle
from elute.formats.facts import facts_from_pairs
from elute.formats.limits import MAX_PARTS, MAX_TABLE_CELLS
from elute.formats.reading import Reading, clean, quote
from elute.formats.tables import columns
from elute.formats.tables.headerless import with_header
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.searches import with_timed_hits
from elute.formats.tables.sheets import Row, sheet_from_text
from elute.formats.tables.table import Table, list_rows
from elute.formats.tables.table_rows import with_unit
from elute.formats.text import read_text
from elute.formats.vendors.agilent import tag_of
from elute.runs import PeakList

SIGNAL_REPORT = re.compile(r"report(0[1-9]|[1-9]\d)\.csv", re.IGNORECASE)
# The headers that the elements of an integrated peak, and of a compound's result, stand for.
_XML_HEADERS = {"RetTime": "RT", "MeasRetTime": "RT", "Area": "Area", "Height": "Height", "Name": "Compound name"}


def is_result_xml(head: str) -> bool:
    return bool(re.search(r"<(?:\w+:)?ChemStationResult\b", head))


def is_report_description(head: str) -> bool:
    """Whether this is REPORT00.CSV, which describes the tables in the files beside it."""
    return bool(re.search(r'(?m)^"?Number of Signals"?[,;]', head) and re.search(r'(?m)^"?Column 1"?[,;]', head))


def read_result_xml(text: str, reading: Reading) -> PeakList:
    """Each signal's integrated peaks, named by the compounds that the method found among them."""
    from defusedxml.ElementTree import fromstring

    reading.limit(text.count("<"), MAX_TABLE_CELLS, "tags")
    with reading.parsing("ChemStation Result.xml"):
        # The text is decoded already, so the encoding that it declares no longer holds.
        root: Element = fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    integrated: dict[str, list[Element]] = {}
    for signal in root.iterfind("{*}Chromatograms/{*}Signal"):
        integrated.setdefault(_signal(signal, "Description"), []).extend(signal.iterfind("{*}IntegrationResults"))
    named: dict[str, list[Element]] = {}
    for peak in root.iterfind("{*}Results/{*}ResultsGroup/{*}Peak"):
        named.setdefault(_signal(peak, "SignalDesc"), []).append(peak)
    reading.limit(len(integrated) + len(named), MAX_PARTS, "signals")
    parts = []
    for name in {**integrated, **named}:
        part, compounds = (_xml_part(elements.get(name, []), reading) for elements in (integrated, named))
        (part,), others = with_timed_hits([part], compounds.peaks)
        parts.append(replace(part, peaks=(*part.peaks, *others)).labelled(signal=name))
    sections = ("{*}SampleInformation/*", "{*}Acquisition/*")
    pairs = ((tag_of(field), field.text or "") for section in sections for field in root.iterfind(section))
    return build_peak_list(parts, reading, "ChemStation XML result", facts_from_pairs(pairs, reading))


def read_signal_reports(bundle: Bundle, members: Sequence[str], reading: Reading) -> PeakList:
    """The REPORT01.CSV, REPORT02.CSV and so on of one run, under the headers that its REPORT00.CSV gives."""
    description = bundle.beside(members[0], "REPORT00.CSV")
    rows = _csv_rows(bundle, description, reading)[0] if description else []
    described = {columns.key(row.cells[0]): (*row.cells[1:], "", "") for row in rows}
    header = tuple(with_unit(*cells[:2]) for key, cells in described.items() if re.fullmatch(r"column\d+", key))
    parts = []
    for member in members:
        name = PurePosixPath(member).name
        rows, separator = _csv_rows(bundle, member, reading)
        signal = described.get(f"signal{int(name[6:8])}", (name,))[0].rstrip(", ")
        if rows:
            width = max(len(row.cells) for row in rows)
            table = Table(reading.within(name), header or ("",) * width, tuple(rows), separator=separator)
            parts.append(peaks_from_table(table if header else with_header(table), "min").labelled(signal=signal))
        else:
            reading.warn(f"{quote(name)} lists no peaks.")
    facts = facts_from_pairs(((key, cells[0]) for key, cells in described.items()), reading)
    return build_peak_list(parts, reading, "ChemStation CSV report", facts)


def _csv_rows(bundle: Bundle, member: str, reading: Reading) -> tuple[list[Row], str]:
    """A signal with no peaks has a file with nothing but a byte-order mark."""
    if not bundle.head(member, 8).strip(b"\xff\xfe\r\n\0"):
        return [], ","
    reading = reading.within(PurePosixPath(member).name)
    sheet = sheet_from_text(read_text(bundle.path(member), reading), reading)
    return list_rows(sheet, reading), sheet.separator


def _xml_part(peaks: Iterable[Element], reading: Reading) -> Part:
    """A "line" of this table is a peak's place in its list."""
    header = ("RT (min)", "Area", "Height", "Compound name")
    rows = []
    unused: list[str] = []
    for number, peak in enumerate(peaks, 1):
        values = {tag_of(field): clean(field.text or "") for field in peak}
        unused += (tag for tag, value in values.items() if tag not in _XML_HEADERS and is_number(value))
        cells = {_XML_HEADERS[tag]: value for tag, value in values.items() if tag in _XML_HEADERS}
        rows.append(Row(number, tuple(cells.get(name, "") for name in ("RT", *header[1:])), len(header)))
    if unused:
        reading.note_unused("element(s)", unused)
    return peaks_from_table(Table(reading, header, tuple(rows), decimal="."))


def _signal(element: Element, tag: str) -> str:
    return clean(element.findtext(f"{{*}}{tag}") or "").rstrip(", ")
