"""Traces as text: plain columns, Chromeleon's, Empower's and EZChrom's exports, and Shimadzu's sections."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from elute.formats import limits
from elute.formats.facts import facts_from_pairs, pairs_from_rows
from elute.formats.reading import Reading, listed
from elute.formats.tables import columns, numbers
from elute.formats.tables.sheets import ONE_COLUMN, SPACES, TITLE_ROWS, Row, Sheet, sheet_from_text
from elute.formats.tables.traces import FEWEST_POINTS, even_step
from elute.formats.traces.channels import build_channel, build_trace_run
from elute.formats.units import MINUTES, Unit
from elute.formats.vendors import empower, shimadzu
from elute.runs import Channel, Floats, Peak, TraceRun

_SAMPLED_ROWS = 300  # enough to show the decimal mark, and that the times are a detector's
_NOT_SIGNALS = re.compile(r"(?i)(?:step|index|point|scan|no\b|#|time)")
_OF_PEAKS = frozenset(("area", "area_share", "sample_area", "name", "carbon"))
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]{1,20})[)\]]|[ _/,]+([mµun]?(?:AU|V|RIU)|pA))")
_GENERIC = re.compile(r"(?i)(?:value|signal|intensity|response|absorbance|y)?")
_SHIMADZU_TRACES = ("LC Chromatogram", "PDA Multi Chromatogram", "Chromatogram")


def read_trace_text(text: str, reading: Reading) -> TraceRun | None:
    """None where the text holds no trace."""
    head = text[: 1 << 16]
    if shimadzu.is_shimadzu(head):
        return _read_shimadzu(text, reading)
    sheet = sheet_from_text(text, reading)
    if "Y Axis Multiplier" in head:
        return _read_ezchrom(text, reading)
    maker = "Empower export" if empower.is_empower(head) else "Chromeleon export" if "chrom://" in head else None
    return read_trace_sheet(sheet, reading, maker)


def read_trace_sheet(sheet: Sheet, reading: Reading, maker: str | None = None) -> TraceRun | None:
    """A column of evenly spaced times, and a column for each channel, below any title lines."""
    top = list(islice(sheet.rows(reading), TITLE_ROWS + _SAMPLED_ROWS))
    first = _first_point(top)
    if first is None:
        return None
    if (
        first > 1
        and columns.role(top[first - 2].cells[0]) == "time"
        and any(map(numbers.is_number, top[first - 1].cells))
    ):
        first -= 1  # A damaged first point, which must be refused and not pass for a title.
    titles, width = top[:first], len(top[first].cells)
    header = _header(titles, width)
    roles = [columns.role(cell) for cell in header]
    if _OF_PEAKS.intersection(roles) or width > 1 + limits.MAX_CHANNELS:
        return None
    timed = [at for at, role in enumerate(roles) if role in ("time", "vendor_time")]
    time_column = (timed or [at for at, cell in enumerate(header) if columns.time_unit(cell)] or [0])[0]
    others = [at for at in range(width) if at != time_column]
    signals = [at for at in others if not _NOT_SIGNALS.match(header[at]) and (header[at] or at > time_column)]
    if not signals:
        return None
    table = _parse(sheet, top[first:], [time_column, *signals], reading)
    if not even_step(table[:_SAMPLED_ROWS, 0].tolist()):
        return None
    if unused := [header[at] or f"column {at + 1}" for at in others if at not in signals]:
        reading.note_unused("column(s)", unused)
    across = maker == "Empower export" and len(titles) == 2 and len(titles[0].cells) == len(titles[1].cells)
    across = across and (len(titles[0].cells) != 2 or bool(re.search(r"(?i)name$|^channel|date", titles[0].cells[1])))
    pairs = dict(zip(titles[0].cells, titles[1].cells, strict=True) if across else pairs_from_rows(titles))
    _check_points(pairs.get("Data Points"), len(table), reading)
    if "Injection Date" in pairs:
        pairs["Injection Date"] += " " + pairs.get("Injection Time", "")
    time_unit = Unit(columns.time_unit(header[time_column]), "min" if maker else None)
    channels = []
    for column, values in zip(signals, table.T[1:], strict=True):
        name, unit = (
            found.group(1, found.lastindex or 2)
            if (found := _UNIT_IN_HEADER.fullmatch(header[column]))
            else (header[column], None)
        )
        name = pairs.get("Channel") if _GENERIC.fullmatch(name) else name
        unit = unit or pairs.get("Signal Unit") or pairs.get("Det. Units")
        channels.append(build_channel(table[:, 0], values, reading, time_unit, name=name, unit=unit))
    return build_trace_run(channels, reading, maker or "text trace", facts_from_pairs(pairs.items(), reading))


def _first_point(rows: Sequence[Row]) -> int | None:
    """Where a long run of rows of numbers starts."""
    run = 0
    for at, row in enumerate(rows):
        filled = [cell for cell in row.cells if not numbers.is_missing(cell)]
        is_point = len(row.cells) > 1 and bool(filled) and numbers.is_number(filled[0])
        # A damaged cell does not end the run, so that it is refused by its line and no points are lost above it.
        run = run + 1 if is_point and (run or all(map(numbers.is_number, filled))) else 0
        if run == FEWEST_POINTS:
            return at + 1 - run
    return None


def _header(titles: Sequence[Row], width: int) -> list[str]:
    """The columns' names, with their units if those have a line of their own."""
    rows = [row.cells for row in titles[-2:] if len(row.cells) == width]
    if len(rows) == 2 and columns.role(rows[0][0]) == "time" and columns.time_unit(rows[1][0]):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    is_header = titles and len(titles[-1].cells) == width
    if is_header and any(columns.role(cell.lstrip("# ")) in ("time", "vendor_time", *_OF_PEAKS) for cell in rows[-1]):
        return list(rows[-1])
    return list(rows[-1]) if is_header and (len(titles) == 1 or columns.time_unit(rows[-1][0])) else [""] * width


def _parse(sheet: Sheet, top: Sequence[Row], wanted: Sequence[int], reading: Reading) -> Floats:
    """The `wanted` columns, shape (point, column), from the first of the rows `top` to the end of the sheet."""
    body = replace(sheet, text=sheet.text[top[0].start :], first_line=top[0].line)
    reading.limit(body.text.count("\n") // 2, limits.MAX_TRACE_POINTS, "points in a trace, or more,")
    cells = [(row.cells[at], row.line) for row in top for at in wanted if at < len(row.cells)]
    mark = reading.options.decimal or numbers.first_mark_shown(cell for cell, _ in cells)
    if not mark and (unclear := next((pair for pair in cells if numbers.is_ambiguous(pair[0])), None)):
        raise numbers.ambiguous_number(reading, *unclear)
    mark = mark or "."
    # NumPy's parser is fifty times quicker, and is safe where there is nothing but plain numbers.
    if mark == "." or ("." not in body.text.replace("n.a.", "") and sheet.separator != ","):
        plain = body.text if mark == "." else body.text.replace(",", ".")
        separator = None if sheet.separator in (SPACES, ONE_COLUMN) else sheet.separator
        with suppress(ValueError):
            table = np.loadtxt(io.StringIO(plain), delimiter=separator, usecols=wanted, comments=None, ndmin=2)
            if np.isfinite(table).all():
                return table
    points = []
    below: list[Row] = []
    for row in body.rows(reading):
        own = [row.cells[at] if at < len(row.cells) else "" for at in wanted]
        if not numbers.is_number(own[0]) or (below and len(row.cells) != len(top[0].cells)):
            below.append(row)
            continue
        if below:
            raise numbers.bad_number(reading, below[0].cells[0], below[0].line, "the time")
        points.append([numbers.parse_number(cell, mark) for cell in own])
        if None in points[-1]:
            at = points[-1].index(None)
            raise numbers.bad_number(reading, own[at], row.line, f"column {wanted[at] + 1}")
    if below:
        reading.warn(f"Line(s) {listed([row.line for row in below])} are no points of the trace, and were left out.")
    return np.array(points, float)


def _check_points(stated: str | None, found: int, reading: Reading) -> None:
    shimadzu.check_count(stated and stated.strip(), found, "points", reading)


def _read_ezchrom(text: str, reading: Reading) -> TraceRun:
    """Labelled lines with a value for each channel, then the channels' readings one after another."""
    start = re.search(r"(?m)^Y Axis Multiplier.*\n", text)
    lines = (line.partition(":") for line in text[: start.end() if start else 0].split("\n"))
    labelled = {label: value.lstrip("\t,; ").rstrip() for label, _, value in lines}
    with reading.parsing("EZChrom export"):
        separator = (
            "\t" if "\t" in labelled["Total Data Points"] else ";" if ";" in labelled["Total Data Points"] else ","
        )
        fields = {label: value.split(separator) for label, value in labelled.items()}
        counts = [int(cell) for cell in fields["Total Data Points"] if cell.strip().isdecimal()]
        rates, factors = (
            [float(cell.replace(",", ".")) for cell in fields[label][: len(counts)]]
            for label in ("Sampling Rate", "Y Axis Multiplier")
        )
        reading.limit(len(counts), limits.MAX_CHANNELS, "channels")
        reading.limit(text.count("\n"), limits.MAX_TABLE_CELLS, "lines")
        readings = np.array(text[start.end() if start else 0 :].replace(",", ".").split(), float)
        described = list(zip(counts, rates, factors, fields["Y Axis Title"][: len(counts)], strict=True))
        if not described or not all(rate > 0 for rate in rates):
            raise ValueError("it has no channel, or no sampling rate")
    _check_points(str(sum(counts)), len(readings), reading)
    channels = [
        build_channel(np.arange(len(own)) / rate / 60, own * factor, reading, MINUTES, unit=unit.replace("Volts", "V"))
        for (_, rate, factor, unit), own in zip(described, np.split(readings, np.cumsum(counts)[:-1]), strict=True)
    ]
    labelled["Acquired"] = labelled.get("Acquisition Date and Time", "")
    return build_trace_run(channels, reading, "EZChrom export", facts_from_pairs(labelled.items(), reading))


def _read_shimadzu(text: str, reading: Reading) -> TraceRun | None:
    exports = [export for export in shimadzu.split_exports(text, reading) if export.titled(*_SHIMADZU_TRACES)]
    if not exports:
        return None
    facts = [shimadzu.facts_of(export, reading) for export in exports]
    names = shimadzu.sample_names(facts)
    at = names.index(reading.choose(names, "samples"))
    if len(exports) > 1:
        reading = replace(reading, options=reading.options.model_copy(update={"signal": None}))
    sections = exports[at].titled(*_SHIMADZU_TRACES)
    reading.limit(len(sections), limits.MAX_CHANNELS, "channels")
    channels = [found for section in sections if (found := _shimadzu_channel(exports[at], section, reading))]
    if others := [
        section.title for section in exports[at].titled("LC Status Trace", "GC Status Trace", "PDA 3D", "MS ")
    ]:
        reading.note_unused("section(s)", others)
    return build_trace_run(channels, reading, "Shimadzu export", facts[at]) if channels else None


def _shimadzu_channel(export: shimadzu.Export, section: shimadzu.Section, reading: Reading) -> Channel | None:
    sheet = export.sheet(section)
    top = list(islice(sheet.rows(reading), _SAMPLED_ROWS))
    first = next((at for at, row in enumerate(top) if numbers.is_number(row.cells[0])), None)
    if first is None:
        return None
    pairs = {row.cells[0]: ",".join(row.cells[1:]) for row in top[:first]}
    time, counts = _parse(sheet, top[first:], [0, 1], reading).T
    _check_points(pairs.get("# of Points"), len(time), reading)
    stated = pairs.get("Intensity Multiplier", "1")
    if not (factor := numbers.parse_number(stated.replace(",", "."), ".")):
        raise numbers.bad_number(reading, stated, sheet.first_line, "Intensity Multiplier")
    name, unit = section.title.partition("(")[2].removesuffix(")"), pairs.get("Intensity Units", "uV")
    if section.title.startswith("PDA"):
        name = f"PDA-{name}"
        if unit == "mAU" and factor == 1 and not (counts % 1).any():
            factor = 0.001
            reading.assume("The PDA channel's whole numbers were taken as µAU, though the export says mAU.")
    # A detector with one channel has a table under the detector's name alone.
    titles = (f"Peak Table({name})", f"Peak Table({name.removesuffix('-Ch1')})")
    tables = [table for table in export.sections if table.title in titles]
    peaks = [_scaled(peak, factor) for peak in shimadzu.peaks_of_section(export, tables[0], reading)] if tables else []
    return build_channel(time, counts * factor, reading, MINUTES, name=name, unit=unit, vendor_peaks=peaks)


def _scaled(peak: Peak, factor: float) -> Peak:
    area, height = (None if value is None else value * factor for value in (peak.area, peak.height))
    return Peak(peak.retention_time_min, area, height, peak.hits[0].name if peak.hits else None)
