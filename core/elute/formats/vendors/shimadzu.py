"""Shimadzu's ASCII export, from LabSolutions, GCsolution and GCMSsolution: sections under [titles]."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import PureWindowsPath

from elute.formats.arrays import single_wavelength
from elute.formats.facts import facts_from_pairs
from elute.formats.limits import MAX_PARTS, MAX_PEAKS, MAX_TABLE_ROWS
from elute.formats.reading import Facts, Reading, clean, listed, quote
from elute.formats.tables import columns
from elute.formats.tables.matrices import Convention, find_layout, read_matrix
from elute.formats.tables.peak_lists import HPLC_PEAK_TABLE, Part, build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.reports import Report
from elute.formats.tables.searches import is_numbered_search, with_numbered_hits
from elute.formats.tables.sheets import TITLE_ROWS, Sheet
from elute.formats.tables.table import Table, table_from_sheet
from elute.formats.tables.table_rows import note_titles
from elute.formats.text import HEAD_BYTES
from elute.runs import DadRun, Peak, Run

_TITLE = re.compile(r'"?\[([^\]\n]{1,200})\]"?[\t,; ]*(?:\n|$)')
_OPENING = re.compile(
    r'\s*"?\[(?:Header|File Information|Sample Information|PDA 3D|(?:MC )?Peak Table|Compound Results|MS Quantitative)'
)
_PEAK_TABLES = ("Peak Table", "MC Peak Table")
_RESULT_TABLES = ("Compound Results", "MS Quantitative Results")
_DESCRIPTIONS = ("Header", "Sample Information", "Configuration")
_UV_TRACES = ("LC Chromatogram", "PDA Multi Chromatogram")
_GC_TRACES = ("Chromatogram", "MS Chromatogram")
# The similarity search whose numbers may be those of a table's rows.
_SEARCHES = {
    "MC Peak Table": "MS Similarity Search Results for Spectrum Process Table",
    "MS Quantitative Results": "MS Similarity Search Results for Identified Results",
}
_ROW_OF_NUMBERS = re.compile(r'(?m)^"?-?\d')
_LONGEST_COUNT = 10  # digits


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


def has_peak_sections(text: str) -> bool:
    """Whether a sheet of a workbook is such an export, opened and saved again."""
    return is_shimadzu(text[:HEAD_BYTES]) and any(
        title[1].startswith(_PEAK_TABLES + _RESULT_TABLES) for title in _titles(text)
    )


def read_shimadzu(text: str, reading: Reading) -> Run:
    """The PDA spectra if there are any, and otherwise the peak tables."""
    exports = split_exports(text, reading)
    if any(export.titled("PDA 3D") for export in exports):
        facts = [facts_of(export, reading) for export in exports]
        names = sample_names(facts)
        spectra = [name for name, export in zip(names, exports, strict=True) if export.titled("PDA 3D")]
        at = names.index(reading.choose(spectra, "samples"))
        _note_unused(exports[at], exports[at].titled("PDA 3D")[:1], reading)
        return _read_spectra(exports[at], facts[at], reading)
    report = _read_peaks(exports, reading)
    return build_peak_list(report.parts, reading, report.format, report.facts)


def read_peak_sections(text: str, reading: Reading) -> Report:
    return _read_peaks(split_exports(text, reading), reading)


def sample_names(facts: Sequence[Facts]) -> list[str]:
    names = [fact.sample or "sample" for fact in facts]
    return names if len(set(names)) == len(names) else [f"{name} ({number})" for number, name in enumerate(names, 1)]


def split_exports(text: str, reading: Reading) -> list[Export]:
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


def facts_of(export: Export, reading: Reading) -> Facts:
    pairs: dict[str, str] = {}
    for section in export.titled(*_DESCRIPTIONS):
        # These are never quoted, so a quotation mark is part of the value.
        sheet = export.sheet(section)
        pairs |= _pairs(replace(sheet, text=sheet.text.replace('"', "")), reading)
    from_file = Facts(PureWindowsPath(pairs.get("Data File Name", "")).stem)
    return facts_from_pairs(pairs.items(), reading).or_else(from_file)


def check_count(stated: str | None, found: int, what: str, reading: Reading) -> None:
    if stated and stated.isdecimal() and len(stated) < _LONGEST_COUNT and int(stated) != found:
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
    check_count(pairs.get("# of Time Axis Points"), run.time_min.size, "scans", reading)
    check_count(pairs.get("# of Wavelength Axis Points"), run.wavelength_nm.size, "wavelengths", reading)
    return replace(run, header=reading.header(convention.format, facts))


def _read_peaks(exports: Sequence[Export], reading: Reading) -> Report:
    facts = [facts_of(export, reading) for export in exports]
    parts: list[Part] = []
    for export, name in zip(exports, sample_names(facts), strict=True):
        own = _read_export(export, reading)
        parts += (part.labelled(sample=name) for part in own) if len(exports) > 1 else own
        if not own and len(exports) > 1:
            reading.warn(f"The sample {quote(name)} has no peaks.")
    traces = [section for export in exports for section in export.titled(*_UV_TRACES, *_GC_TRACES)]
    if not parts and traces:
        raise single_wavelength(reading, f"it has [{traces[0].title}], but no [PDA 3D] section and no peaks")
    if not parts:
        text = "it has neither a [PDA 3D] section nor a peak table with peaks. Export it again with one of them ticked."
        raise reading.refuse("no_peaks", text)
    if any(section.title.startswith(_UV_TRACES) for section in traces):
        reading.warn(HPLC_PEAK_TABLE)
    return Report(parts, "Shimadzu peak table", facts[0])


def _read_export(export: Export, reading: Reading) -> list[Part]:
    """The peak tables of one data file or, failing those, its quantitative results, with their similarity search."""
    tables = _tables(export, _PEAK_TABLES, reading) or _tables(export, _RESULT_TABLES, reading)
    parts, used = [], [section for section, _ in tables]
    for number, (section, table) in enumerate(tables, 1):
        part = peaks_from_table(table, "min")
        searched = [
            found
            for own, search in _SEARCHES.items()
            if section.title.startswith(own)
            for found in export.titled(search)
        ]
        if searched and searched[0] not in used and not _is_empty(sheet := export.sheet(searched[0])):
            search = table_from_sheet(sheet, reading)
            if search.records and is_numbered_search(search):
                part = with_numbered_hits(part, search, _pairs(sheet, reading).get("# of Spectra"))
                used.append(searched[0])
        repeated = sum(section.title == other.title for other, _ in tables) > 1
        signal = re.sub(r".*?\((.*)\)", r"\1", section.title) + (f" {number}" if repeated else "")
        parts.append(part.labelled(signal=signal))
    _note_unused(export, used, reading)
    return parts


def peaks_of_section(export: Export, section: Section, reading: Reading) -> tuple[Peak, ...]:
    """The peaks of one table, to show beside those of its trace. What it has besides goes unremarked."""
    quiet = replace(reading, assumptions=[])
    tables = _tables(replace(export, sections=[section]), _PEAK_TABLES, quiet)
    return peaks_from_table(tables[0][1], "min").peaks if tables else ()


def _tables(export: Export, titles: Sequence[str], reading: Reading) -> list[tuple[Section, Table]]:
    """The sections of these titles that hold peaks."""
    tables, sections = [], export.titled(*titles)
    reading.limit(len(sections), MAX_PARTS, "tables")
    for section in sections:
        if _is_empty(sheet := export.sheet(section)):
            continue
        table = table_from_sheet(sheet, reading)
        if not table.having("time"):
            table = replace(table, records=())
        pairs = _pairs(sheet, reading)
        _check_rows(pairs.get("# of Peaks") or pairs.get("# of IDs"), table, section, export, reading)
        if table.records:
            note_titles([row for row in table.titles if not row.cells[0].startswith("# of")], reading)
            if titles == _RESULT_TABLES:
                # There "ID#" numbers the rows, and "Peak#" refers to a peak table that may not have been exported.
                renamed = {"idno": "ID", "peakno": "Peak table row"}
                table = replace(table, header=tuple(renamed.get(columns.key(cell), cell) for cell in table.header))
            tables.append((section, table))
    return tables


def _check_rows(declared: str | None, table: Table, section: Section, export: Export, reading: Reading) -> None:
    """Fewer rows than declared were removed by hand, unless the file just stops before the last of them."""
    what, found = f"rows in [{section.title}]", len(table.records)
    if not (declared and declared.isdecimal() and len(declared) < _LONGEST_COUNT and int(declared) > found):
        check_count(declared, found, what, reading)
        return
    numbers = {int(cell) for cell in table.cells(0) if cell.isdecimal() and len(cell) < _LONGEST_COUNT}
    last, has_gaps = max(numbers, default=0), max(numbers, default=0) > len(numbers)
    may_be_cut = last < int(declared) and section.end == len(export.text)
    if may_be_cut and not has_gaps:
        check_count(declared, found, what, reading)
    removed = [number for number in range(1, min(int(declared), MAX_PEAKS) + 1) if number not in numbers]
    cause = "were removed, or the file is cut short" if may_be_cut else "were removed"
    reading.warn(f"The file declares {declared} {what} but holds {found}: peak(s) {listed(removed)} {cause}.")


def _note_unused(export: Export, used: Sequence[Section], reading: Reading) -> None:
    """Name the sections that hold a table, such as a trace, and were not read."""
    unread = (section for section in export.sections if section not in used)
    if titles := [
        section.title for section in unread if _ROW_OF_NUMBERS.search(export.text, section.start, section.end)
    ]:
        reading.note_unused("section(s)", titles)


def _is_empty(sheet: Sheet) -> bool:
    return not sheet.text.strip(" \t\n,;")
