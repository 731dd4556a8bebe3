"""Shimadzu's ASCII export, from LabSolutions, GCsolution and GCMSsolution: sections under [titles]."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import PureWindowsPath

from elute.formats.arrays import single_wavelength
from elute.formats.facts import facts_from_pairs
from elute.formats.libraries.compounds import hits_from_table
from elute.formats.limits import MAX_PARTS, MAX_TABLE_ROWS
from elute.formats.reading import Facts, Reading, clean, quote
from elute.formats.tables import columns
from elute.formats.tables.matrices import Convention, find_layout, read_matrix
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.sheets import TITLE_ROWS, Sheet
from elute.formats.tables.table import Table, table_from_sheet
from elute.runs import DadRun, Hit, PeakList, Run

_TITLE = re.compile(r'"?\[([^\]\n]{1,200})\]"?[\t,; ]*(?:\n|$)')
_OPENING = re.compile(r'\s*"?\[(?:Header|File Information|Sample Information|PDA 3D|(?:MC )?Peak Table)')
_PEAK_TABLES = ("Peak Table", "MC Peak Table")
_RESULT_TABLES = ("Compound Results", "MS Quantitative Results")
_DESCRIPTIONS = ("Header", "Sample Information", "Configuration")
_UV_TRACES = ("LC Chromatogram", "PDA Multi Chromatogram")


@dataclass(frozen=True)
class Section:
    """A place in the file's text, which is cut out only if it is needed."""

    title: str
    start: int
    end: int
    line: int


@dataclass(frozen=True)
class Export:
    """The sections of one data file. A batch export holds many."""

    text: str
    separator: str
    sections: Sequence[Section]

    def titled(self, *beginnings: str) -> list[Section]:
        return [section for section in self.sections if section.title.startswith(beginnings)]

    def sheet(self, section: Section) -> Sheet:
        return Sheet(self.text[section.start : section.end], self.separator, section.line)


def is_shimadzu(head: str) -> bool:
    return bool(_OPENING.match(head))


def read_shimadzu(text: str, reading: Reading) -> Run:
    exports = _split(text, reading)
    facts = [_facts(export, reading) for export in exports]
    names = [fact.sample or "sample" for fact in facts]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    if spectra := [name for name, export in zip(names, exports, strict=True) if export.titled("PDA 3D")]:
        at = names.index(reading.choose(spectra, "samples"))
        return _read_spectra(exports[at], facts[at], reading)
    if traces := [section for export in exports for section in export.titled(*_UV_TRACES)]:
        raise single_wavelength(reading, f"it has [{traces[0].title}] and no [PDA 3D] section")
    return _read_peaks(exports, names, facts[0], reading)


def _split(text: str, reading: Reading) -> list[Export]:
    found = re.search(r"(?m)^[^\t,;\n\[]+([\t,;])", text[:10_000])
    separator = found[1] if found else "\t"
    groups: list[list[Section]] = [[]]
    titles = list(islice(_titles(text), MAX_TABLE_ROWS + 1))
    reading.limit(len(titles), MAX_TABLE_ROWS, "sections")
    line, counted = 1, 0
    for title, following in zip(titles, [*titles[1:], None], strict=False):
        line, counted = line + text.count("\n", counted, title.end()), title.end()
        if title[1] == "Header" and groups[-1]:
            groups.append([])
        groups[-1].append(Section(clean(title[1]), title.end(), following.start() if following else len(text), line))
    reading.limit(len(groups), MAX_PARTS, "samples")
    return [Export(text, separator, sections) for sections in groups]


def _titles(text: str) -> Iterator[re.Match[str]]:
    """Found by their bracket, which is much quicker than trying every line."""
    at = text.find("[")
    while at >= 0:
        start = at - (text[at - 1 : at] == '"')
        if (not start or text[start - 1] == "\n") and (title := _TITLE.match(text, start)):
            yield title
        at = text.find("[", text.find("\n", at) + 1 or len(text))


def _pairs(sheet: Sheet, reading: Reading) -> dict[str, str]:
    """A section's leading lines of a label and a value."""
    rows = takewhile(lambda row: len(row.cells) < 20, islice(sheet.rows(reading), TITLE_ROWS))
    return {row.cells[0]: ",".join(row.cells[1:]) for row in rows}


def _facts(export: Export, reading: Reading) -> Facts:
    pairs: dict[str, str] = {}
    for section in export.titled(*_DESCRIPTIONS):
        # These are never quoted, so a quotation mark is part of the value.
        sheet = export.sheet(section)
        pairs |= _pairs(replace(sheet, text=sheet.text.replace('"', "")), reading)
    from_file = Facts(PureWindowsPath(pairs.get("Data File Name", "")).stem)
    return facts_from_pairs(pairs.items(), reading).or_else(from_file)


def _check_count(stated: str | None, found: int, what: str, reading: Reading) -> None:
    if stated and stated.isdecimal() and len(stated) < 10 and int(stated) != found:
        if int(stated) > found:
            text = f"it declares {stated} {what} but holds {found}, so it is cut short. Export it again."
            raise reading.refuse("truncated", text)
        reading.warn(f"The file declares {stated} {what} but holds {found}. All were read.")


def _read_spectra(export: Export, facts: Facts, reading: Reading) -> DadRun:
    sheet = export.sheet(export.titled("PDA 3D")[0])
    layout, pairs = find_layout(sheet, reading), _pairs(sheet, reading)
    if not layout or not layout.axis:
        raise reading.refuse("truncated", "the [PDA 3D] section holds no spectra. Export it again.", sheet.first_line)
    # Wavelengths are whole hundredths of a nanometre.
    hundredths = all(len(cell := layout.header[column]) >= 5 and cell.isdigit() for column in layout.axis)
    convention = Convention("LabSolutions PDA export", "min", "uAU", 100 if hundredths else 1, facts)
    # An "Intensity Units" line gives the unit after its multiplier, not that of the numbers.
    layout = replace(layout, titles=[row for row in layout.titles if not row.cells[0].startswith("Intensity")])
    run = read_matrix(layout, reading, convention)
    _check_count(pairs.get("# of Time Axis Points"), run.time_min.size, "scans", reading)
    _check_count(pairs.get("# of Wavelength Axis Points"), run.wavelength_nm.size, "wavelengths", reading)
    return replace(run, header=reading.header(convention.format, facts))


def _read_peaks(exports: Sequence[Export], names: Sequence[str], facts: Facts, reading: Reading) -> PeakList:
    parts = []
    for export, name in zip(exports, names, strict=True):
        tables = _tables(export, _PEAK_TABLES, reading) or _tables(export, _RESULT_TABLES, reading)
        for number, (title, table) in enumerate(tables, 1):
            part = peaks_from_table(table, "min")
            if title.startswith("MC") and number == 1:
                part = _with_search_results(part, export, reading)
            repeated = sum(title == other for other, _ in tables) > 1
            signal = re.sub(r".*?\((.*)\)", r"\1", title) + (f" {number}" if repeated else "")
            parts.append(part.labelled(signal=signal, sample=name))
        if not tables and len(exports) > 1:
            reading.warn(f"The sample {quote(name)} has no peaks.")
    if not parts:
        text = "it has neither a [PDA 3D] section nor a peak table with peaks. Export it again with one of them ticked."
        raise reading.refuse("no_peaks", text)
    return build_peak_list(parts, reading, "Shimadzu peak table", facts)


def _tables(export: Export, titles: Sequence[str], reading: Reading) -> list[tuple[str, Table]]:
    tables, sections = [], export.titled(*titles)
    reading.limit(len(sections), MAX_PARTS, "tables")
    for section in sections:
        if not (sheet := export.sheet(section)).text.strip(" \t\n,;"):
            continue
        table = table_from_sheet(sheet, reading)
        has_times = bool(table.having("time"))
        stated = _pairs(sheet, reading).get("# of Peaks")
        _check_count(stated, len(table.records) if has_times else 0, f"peaks in [{section.title}]", reading)
        if has_times and table.records:
            # "ID#" refers to the method's compound table.
            header = tuple("" if columns.key(cell) == "idno" else cell for cell in table.header)
            tables.append((section.title, replace(table, header=header)))
    return tables


def _with_search_results(part: Part, export: Export, reading: Reading) -> Part:
    """Spectra are numbered as the peaks are, if the list of spectra was made from the peak table."""
    sections = export.titled("MS Similarity Search Results for Spectrum Process Table")
    if not sections or not (sheet := export.sheet(sections[0])).text.strip(" \t\n,;"):
        return part
    table = table_from_sheet(sheet, reading)
    if (column := table.find("Spectrum#")) is None:
        return part
    hits: dict[str, list[Hit]] = {}
    for spectrum, hit, row in zip(table.cells(column), hits_from_table(table), table.records, strict=True):
        if hit and len(row.cells) <= len(table.header):
            hits.setdefault(spectrum, []).append(hit)
    named = [(p.hits[0], hits[p.label]) for p in part.peaks if p.hits and p.label and p.label in hits]
    agreeing = sum(any(_same_compound(own, hit) for hit in found) for own, found in named)
    counted = _pairs(sheet, reading).get("# of Spectra", str(len(hits))) == str(len(part.peaks))
    if not (2 * agreeing > len(named) if named else counted) or not set(hits) <= {peak.label for peak in part.peaks}:
        reading.warn("The similarity search does not follow the peak table's numbering, so its hits were not read.")
        return part
    peaks = []
    for peak in part.peaks:
        found = hits.get(peak.label or "", [])
        own = [hit for hit in peak.hits if not any(_same_compound(hit, other) for other in found)]
        peaks.append(replace(peak, hits=(*own, *found)))
    return Part(tuple(peaks), part.unit)


def _same_compound(one: Hit, other: Hit) -> bool:
    return bool((one.cas and one.cas == other.cas) or (one.name and one.name == other.name))
