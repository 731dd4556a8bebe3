"""Agilent ChemStation's peak reports: Report.TXT, and MSD ChemStation's RESULTS.CSV and text reports."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PureWindowsPath

from elute.formats.facts import facts_from_pairs
from elute.formats.limits import MAX_PARTS, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from elute.formats.reading import Facts, Reading, clean, listed
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.searches import with_timed_hits
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.tables.table import Table
from elute.formats.tables.table_rows import holds_numbers
from elute.runs import PeakList

_WIDEST_LINE = 400  # characters: several times the width of a printed page
_RULER = re.compile(r" *-{2,}(?:\|-+){2,}\|? *")
_INTEGRATION_HEADER = re.compile(r" *peak +R\.T\. +first +max +last", re.IGNORECASE)
_SEARCH_HEADER = re.compile(r" *Pk# +RT +Area% +Library/ID", re.IGNORECASE)
_SIGNAL = re.compile(r" *Signal *(\d*) *: *(.*)")
_LABELLED = re.compile(r"(?:^ *| {2})([A-Za-z][A-Za-z. ]{1,20}?) *: *(\S+(?: {1,2}\S+)*)?")
_TOTALS = ("Totals", "Sum of corrected")
_HIT = re.compile(r" {8,}(\S.*?) +\d+ +(\d+-\d\d-\d) +(\d+)")


def is_report(head: str) -> bool:
    lines = [line[:_WIDEST_LINE] for line in head.split("\n", TITLE_ROWS)]
    if any(_INTEGRATION_HEADER.match(line) or _SEARCH_HEADER.match(line) for line in lines):
        return True
    titled = "Data File" in head[:500] and "Acq. Operator" in head
    return titled or ("RetTime" in head and any(map(_RULER.fullmatch, lines)))


def is_results(head: str) -> bool:
    return bool(re.match(r'\s*"?\[contents\]', head, re.IGNORECASE))


def read_report(text: str, reading: Reading) -> PeakList:
    """Every signal of a fixed-width report, or of several in one file."""
    reading.limit(text.count("\n"), MAX_TABLE_ROWS, "lines")
    lines = [line[:_WIDEST_LINE].rstrip() for line in text.replace("\f", "").split("\n")]
    tables = _report_tables(lines, reading)
    if any(map(_RULER.fullmatch, lines)) and "End of Report" not in text:
        if "Acq. Operator" in text and not any(line.lstrip().startswith("Totals") for line in lines[-12:]):
            raise reading.refuse("truncated", 'the report is cut short: it has no "End of Report". Export it again.')
        reading.warn('The report has no "End of Report" line, so further signals may be missing.')
    if totals := [number for number, line in enumerate(lines, 1) if line.lstrip().startswith(_TOTALS)]:
        reading.assume(f"Line(s) {listed(totals)} hold totals, and were left out.")
    parts = [
        peaks_from_table(t, "min").labelled(signal=signal, sample=sample) for (sample, signal), t in tables.items()
    ]
    if len({sample for sample, _ in tables}) == 1:
        parts = [Part(tuple(replace(peak, sample=None) for peak in part.peaks), part.unit) for part in parts]
    return build_peak_list(parts, reading, "ChemStation report", report_facts(text, reading))


def report_facts(text: str, reading: Reading) -> Facts:
    """What the labelled lines at the top of a report say."""
    lines = (line[:_WIDEST_LINE].rstrip() for line in text.split("\n", TITLE_ROWS)[:TITLE_ROWS])
    return facts_from_pairs(((f[1], f[2] or "") for line in lines for f in _LABELLED.finditer(line)), reading)


def _report_tables(lines: Sequence[str], reading: Reading) -> dict[tuple[str, str], Table]:
    """The tables by data file and signal. A page break repeats a table's header, and may fall anywhere."""
    tables: dict[tuple[str, str], tuple[tuple[str, ...], list[Row]]] = {}
    sample = signal = ""
    numbered: dict[str, str] = {}
    marks = [at for at, line in enumerate(lines) if not at or _ends_table(line) or _starts_table(line)]
    for at, end in pairwise([*marks, len(lines)]):
        if found := _SIGNAL.match(lines[at]):
            signal = numbered[found[1]] = clean(found[2]).rstrip(", ")
        header, rows = _table_at(lines, at, end, reading) if _starts_table(lines[at]) else ((), [])
        if rows and "Sig" in header:
            # Sorted by time, one table holds every signal, each by its number.
            signal, table = "", Table(reading, header, tuple(rows))
            names = [numbered.get(cell, cell) for cell in table.cells(header.index("Sig"))]
            rows = list(table.with_cells(header.index("Sig"), names).records)
        if rows:
            known, kept = tables.setdefault((sample, signal), (header, []))
            if header == known and not (kept and rows[0].cells == kept[0].cells):
                kept += rows
            else:
                reading.warn(f"The table on line {at + 1} reports a signal's peaks a second time, and was not read.")
        sample = next(filter(None, map(_data_file, reversed(lines[at:end]))), sample)
    return {label: Table(reading, header, tuple(rows)) for label, (header, rows) in tables.items()}


def _data_file(line: str) -> str | None:
    found = re.match(r" *Data File *:? *(\S.*)", line)
    return clean(PureWindowsPath(found[1]).name) if found else None


def _starts_table(line: str) -> bool:
    return bool(_RULER.fullmatch(line) or _INTEGRATION_HEADER.match(line) or _SEARCH_HEADER.match(line))


def _ends_table(line: str) -> bool:
    return line.lstrip().startswith((*_TOTALS, "=====")) or bool(_SIGNAL.match(line))


def _table_at(lines: Sequence[str], at: int, end: int, reading: Reading) -> tuple[tuple[str, ...], list[Row]]:
    body = [(number, line) for number, line in enumerate(lines[at + 1 : end], at + 2) if line]
    if _INTEGRATION_HEADER.match(lines[at]):
        reading.note_unused("column(s)", ["first scan", "max scan", "last scan", "% of max", "% of total"])
        return ("Peak", "RT (min)", "Height", "Area"), list(_integrated_rows(body, reading))
    if _SEARCH_HEADER.match(lines[at]):
        reading.note_unused("column(s)", ["Ref#"])
        return ("Peak", "RT (min)", "Area %", "Name", "CAS", "Qual", "Hit"), _searched_rows(body)
    edges = [0, *(place + 1 for place, letter in enumerate(lines[at].rstrip("|")) if letter == "|"), _WIDEST_LINE]
    above = [line for line in lines[max(0, at - 2) : at] if not _SIGNAL.match(line)]
    header = tuple(clean(" ".join(line[left:right] for line in above)) for left, right in pairwise(edges))
    times = [column for column, cell in enumerate(header) if columns.role(cell) == "time"]
    rows, unread = [], []
    for number, line in body:
        row = Row(number, tuple(clean(line[left:right]) for left, right in pairwise(edges)), len(header))
        if re.search(r"\d[:/]\d", line[: edges[3]]) or re.search(r"Page +\d+ of", line) or _data_file(line):
            continue  # a page's head or foot
        if times and is_number(row.cells[times[0]]):
            rows.append(row)
        elif holds_numbers(row):
            unread.append(number)
    if unread:
        reading.assume(f"Line(s) {listed(unread)} hold numbers but no retention time, and were left out.")
    return header, rows


def _integrated_rows(body: Sequence[tuple[int, str]], reading: Reading) -> Iterator[Row]:
    """Number, time, three scans and a type of any length, then height, area and two percentages."""
    for number, line in body:
        cells = line.split()
        if len(cells) > 1 and cells[0].isdigit() and is_number(cells[1]):
            if len(cells) < 9 or not cells[-1].endswith("%"):
                raise reading.refuse("truncated", "the peak's row is incomplete. Export the report again.", number)
            yield Row(number, (cells[0], cells[1], cells[-4], cells[-3]), 4)


def _searched_rows(body: Sequence[tuple[int, str]]) -> list[Row]:
    """A line for the peak, then its hits, whose names wrap onto further lines."""
    rows: list[Row] = []
    wraps = False
    for number, line in body:
        if peak := re.match(r" *(\d+) +(\d+[.,]\d+) +(\d+[.,]\d+)", line):
            rows.append(Row(number, (*peak.groups(), "", "", "", ""), 7))
            wraps = False
        elif rows and (hit := _HIT.fullmatch(line)):
            waiting = rows.pop().cells[:3] if not rows[-1].cells[3] else ("", "", "")
            rows.append(Row(number, (*waiting, clean(hit[1]), hit[2], hit[3], "1"), 7))
            wraps = True
        elif wraps and line.startswith(" " * 8):
            cells = rows[-1].cells
            rows[-1] = replace(rows[-1], cells=(*cells[:3], (cells[3] + clean(line))[:_WIDEST_LINE], *cells[4:]))
        else:
            wraps = False
    return rows


def read_results(text: str, reading: Reading) -> PeakList:
    """RESULTS.CSV: a section for each integrated signal, and perhaps one for the library search."""
    separator = found[1] if (found := re.search(r'Header="?([,;\t])', text)) else ","
    reading.limit(text.count("\n") + text.count(separator), MAX_TABLE_CELLS, "cells")
    sections: list[tuple[str, list[Row]]] = []
    for row in Sheet(text, separator).rows(reading):
        if row.cells[0].startswith("["):
            sections.append((",".join(row.cells).strip("[]"), []))
        elif sections:
            sections[-1][1].append(row)
    reading.limit(len(sections), MAX_PARTS, "sections")
    contents = [row for _, rows in sections[:1] for row in rows]
    if len(sections) - 1 < sum(row.cells[0].rstrip("=").isdigit() for row in contents):
        raise reading.refuse("truncated", "sections that its contents list are missing. Export it again.")
    found_parts = [(title, _results_part(rows, reading)) for title, rows in sections[1:]]
    numbered = {title for title, rows in sections[1:] if any(row.cells[0][:1].isdigit() for row in rows)}
    if unused := [title for title, part in found_parts if not part and title in numbered]:
        reading.note_unused("section(s)", unused)
    searches = [part for _, part in found_parts if part and any(peak.hits for peak in part.peaks)]
    parts = [(re.sub(r"^INT +", "", title), part) for title, part in found_parts if part and part not in searches]
    if not parts:
        parts = [(title, part) for title, part in found_parts if part]
    elif searches:
        parts[0] = parts[0][0], _with_hits(parts[0][1], searches, reading)
    titles = [title for title, _ in parts]
    labelled = [p.labelled(signal=t if titles.count(t) == 1 else f"{t} {n}") for n, (t, p) in enumerate(parts, 1)]
    folder = next((row.cells[1] for row in contents if row.cells[0] == "Name=" and len(row.cells) > 1), "")
    # "Time=" is when the report was made, not when the sample was run.
    return build_peak_list(labelled, reading, "ChemStation results", Facts(PureWindowsPath(folder).stem))


def _results_part(rows: Sequence[Row], reading: Reading) -> Part | None:
    header = next((row.cells[1:] for row in rows if row.cells[0] == "Header="), ())
    if "time" not in map(columns.role, header):
        return None
    numbered = (row for row in rows if row.cells[0].rstrip("=").isdigit() and len(row.cells) > 1)
    table = Table(reading, header, tuple(Row(row.line, row.cells[1:], row.width - 1) for row in numbered))
    part = peaks_from_table(table, "min")
    total = table.find("Pct Total", "Area Pct")
    if table.records and total is not None and not 99 < (share := sum(filter(None, table.numbers(total)))) < 101:
        reading.warn(f"The peaks from line {table.lines[0]} add up to {share:.1f} % of the area: some may be missing.")
    return part


def _with_hits(part: Part, searches: Sequence[Part], reading: Reading) -> Part:
    (part,), unplaced = with_timed_hits([part], (peak for search in searches for peak in search.peaks))
    if unplaced:
        reading.warn(f"{len(unplaced)} peak(s) of the library search were not integrated, and have no area.")
    return replace(part, peaks=(*part.peaks, *(replace(peak, area=None) for peak in unplaced)))
