"""Runs in plain CSV, TSV and xlsx, which is also how MassHunter, OpenLab, ChromaTOF and MZmine export peaks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile

from elute.formats.arrays import single_wavelength
from elute.formats.limits import MAX_PEAKS
from elute.formats.reading import NO_FACTS, Reading, listed
from elute.formats.tables import columns, searches
from elute.formats.tables.matrices import Convention, find_layout, is_wavelength_header, read_matrix
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.peak_times import refuse_trace
from elute.formats.tables.reports import Report, is_header, report_from_rows, split_tables
from elute.formats.tables.sheets import TITLE_ROWS, Row, Sheet
from elute.formats.tables.table import list_rows, table_from_rows
from elute.formats.tables.traces import Trace, find_traces
from elute.formats.vendors import shimadzu
from elute.runs import PeakList, Run
from elute_schemas.errors import InputError

_TOP_CHARACTERS = 1 << 20  # enough for a title block and the first rows, however wide
_NOT_A_PEAK_LIST = ("no_time_column", "no_header", "empty", "single_wavelength")


def read_sheets_as_run(sheets: Sequence[Sheet], reading: Reading, convention: Convention) -> Run:
    """A workbook's matrices cannot be read together, so one is chosen. Its peak lists are read whole."""
    titled = {sheet.title or "": sheet for sheet in sheets}
    if len(titled) > 1 and len(chosen := reading.matching(list(titled))) == 1:
        reading.assume(f"Of {len(titled)} sheets, only {listed(chosen)} was read.")
        titled = {chosen[0]: titled[chosen[0]]}
        reading = replace(reading, options=reading.options.model_copy(update={"signal": None}))
    inside = {title: reading.within(f"sheet {title}") if len(sheets) > 1 else reading for title in titled}
    layouts = {title: found for title, sheet in titled.items() if (found := find_layout(sheet, inside[title]))}
    if not layouts:
        return _read_peak_sheets(titled, inside, reading)
    title = reading.choose(list(layouts), "sheets with a matrix")
    if unread := [other for other in titled if other not in layouts]:
        reading.warn(f"The sheet(s) {listed(unread)} hold no matrix, and were not read.")
    return read_matrix(layouts[title], inside[title], convention)


def _read_peak_sheets(sheets: dict[str, Sheet], inside: dict[str, Reading], reading: Reading) -> PeakList:
    reports: dict[str, Report] = {}
    refusals = []
    for title, sheet in sheets.items():
        try:
            reports[title] = _read_peak_sheet(sheet, inside[title])
        except InputError as error:
            if error.code not in _NOT_A_PEAK_LIST:
                raise
            refusals.append(error)
    unread = [title for title in sheets if title not in reports]
    found = _joined(reports, reading)
    if not found:
        text = "it is a list of compounds by peak number, with no retention times. Send it with its peak table."
        raise refusals[0] if refusals else reading.refuse("no_time_column", text)
    if reading.is_ladder:
        numbered = {t: r for t, r in found.items() if any(p.carbon_number for part in r.parts for p in part.peaks)}
        unread += (title for title in found if numbered and title not in numbered)
        found = numbered or found
    if unread:
        note = reading.warn if any(re.search(r"\d", sheets[title].text) for title in unread) else reading.assume
        note(f"The sheet(s) {listed(unread)} hold no {'ladder' if reading.is_ladder else 'peaks'}, and were not read.")
    first = next(iter(found.values()))
    if len(found) == 1:
        return build_peak_list(first.parts, reading, first.format, first.facts)
    parts = [part.labelled(sample=title) for title, report in found.items() for part in report.parts]
    return build_peak_list(parts, reading, first.format, NO_FACTS)


def _joined(reports: dict[str, Report], reading: Reading) -> dict[str, Report]:
    """The sheets with peaks of their own. A sheet of hits is joined to the one before it, or else to the first."""
    found: dict[str, Report] = {}
    above = next((report for report in reports.values() if not report.searches), None)
    for title, report in reports.items():
        if report.searches:
            for search in report.searches:
                if above and above.parts:
                    above.parts[-1] = searches.with_numbered_hits(above.parts[-1], search)
        elif found and above and len(report.parts) == 1 and searches.repeats_peaks(report.parts[0], above.parts):
            above.parts, _ = searches.with_timed_hits(above.parts, report.parts[0].peaks)
            reading.assume(f"The sheet {listed([title])} lists the same peaks again. Only their names were read.")
        else:
            above = found[title] = report
    return found


def _read_peak_sheet(sheet: Sheet, reading: Reading) -> Report:
    if shimadzu.has_peak_sections(sheet.text):
        return shimadzu.read_peak_sections(sheet.text, reading)
    _check_top(sheet, reading)
    rows = list_rows(sheet, reading)
    if traces := list(find_traces(rows)):
        points = {at for trace in traces for at in trace.rows}
        others = [row for at, row in enumerate(rows) if at not in points]
        if not any(map(_heads_peaks, others)):
            raise _refuse_trace(traces[0], rows, reading)
        lines = [rows[at].line for at in sorted(points)]
        reading.warn(f"Line(s) {listed(lines)} are a detector's trace, and were left out. Its peak table was read.")
        rows = others
    return report_from_rows(rows, reading, sheet.separator)


def _check_top(sheet: Sheet, reading: Reading) -> None:
    """Refuse what its first rows show to be no peak list, since a trace may have millions more."""
    quiet = Reading(reading.name, reading.options, reading.is_ladder)
    rows = list(takewhile(lambda row: row.start < _TOP_CHARACTERS, islice(sheet.rows(quiet), 2 * TITLE_ROWS)))
    top = table_from_rows(rows, quiet, sheet.separator)
    if not top.having("area") and (header := next((row for row in rows if is_wavelength_header(row.cells)), None)):
        text = "this is the header of an HPLC matrix, but no whole scans follow it. Export the run again."
        raise reading.refuse("truncated", text, header.line)
    declared = [at for at, row in enumerate(rows) if "Axis Multiplier" in row.cells[0]]  # EZChrom's, however short
    if trace := next(find_traces(rows), Trace(range(declared[-1], len(rows)), "readings alone") if declared else None):
        if not any(map(_heads_peaks, rows[: trace.rows.start])) and not re.search("(?i)area", sheet.text):
            raise _refuse_trace(trace, rows, reading)
        return
    top = split_tables(top)[0]
    if top.records:
        refuse_trace(top, next(iter(top.having("vendor_time", "time")), 0))
    if (lines := sheet.text.count("\n") - sheet.text.count("\n\n")) > MAX_PEAKS + TITLE_ROWS and top.having("time"):
        reading.limit(lines, MAX_PEAKS, "rows of peaks")


def _heads_peaks(row: Row) -> bool:
    roles = set(map(columns.role, row.cells))
    return is_header(row) and bool(roles & {"time", "vendor_time"}) and bool(roles & {"area", "area_share", "name"})


def _refuse_trace(trace: Trace, rows: Sequence[Row], reading: Reading) -> InputError:
    """Most exports state their number of points, which tells the user that the file was understood."""
    titles = "\n".join(" ".join(row.cells) for row in rows[: trace.rows.start + 1])
    maker = "EZChrom" if "Axis Multiplier" in titles else "Chromeleon" if "chrom://" in titles else None
    stated = re.search(r"(?i)(?:data points|number of points|# of points):? (\d{1,9})\b", titles)
    found = (maker and f"exported by {maker}", stated and f"{stated[1]} points", trace.evidence)
    return single_wavelength(reading, "; ".join(filter(None, found)))
