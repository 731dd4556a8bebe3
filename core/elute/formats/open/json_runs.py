"""Runs as JSON: three arrays, a trace, or peaks. Other keys are the service's, and are passed over."""

import json
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from elute.formats import limits
from elute.formats.arrays import as_floats, build_dad_run
from elute.formats.facts import facts_from_pairs
from elute.formats.open.named_arrays import bare_key, find_arrays, is_matrix_name, missing_arrays
from elute.formats.reading import Facts, Reading, clean, quote
from elute.formats.tables import columns
from elute.formats.tables.numbers import cell_text, is_number
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.peak_times import find_time_column
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table
from elute.formats.tables.traces import even_step
from elute.formats.traces.arrays import find_trace_arrays, run_from_arrays
from elute.formats.units import Unit
from elute.runs import DadRun, Floats, PeakList, Run

_SPACE = re.compile(r"\s*")
_DECODER = json.JSONDecoder()
_MOST_KEYS = 1000  # at the top of a document: a run has a dozen
_SAMPLED_POINTS = 300  # enough to tell a trace
_PEAK_KEYS = ("peaks", "rungs", "ladder", "markers")
# As parallel arrays at the top, only these belong to the peaks: "candidates" and the like are the service's.
_PEAK_ROLES = ("time", "area", "area_share", "height", "carbon", "index", "label", "spectrum")
_PLURALS = {"times": "time", "retentiontimes": "retention time", "carbonnumbers": "carbon number", "heights": "height"}


def is_json(head: str) -> bool:
    """A comment or code fence before it is an error, but one of JSON's."""
    return bool(re.match(r'(?:\s*(?://|```).*\n){0,5}\s*(?:\{|\[\s*(?:[{\[\]"]|-?\d[\d.eE]*\s*,))', head))


def parse_json(text: str, reading: Reading) -> Any:
    """The document, with any matrix at its top as an array: lists of Python floats take four times the memory."""
    reading.limit(text.count(","), limits.MAX_MATRIX_CELLS + limits.MAX_SCANS, "values")
    reading.limit(text.count("[") + text.count("{"), 2 * limits.MAX_SCANS, "lists and objects")
    try:
        at = _skip(text, 0)
        if text[at] != "{":
            return json.loads(text)
        document: dict[str, Any] = {}
        at = _skip(text, at + 1)
        while text[at : at + 1] != "}":
            name, at = _DECODER.raw_decode(text, _after(text, at, ",") if document else at)
            if not isinstance(name, str) or name in document:
                raise json.JSONDecodeError("A key is repeated, or is not text", text, at)
            at = _after(text, at, ":")
            rows = (
                is_matrix_name(name)
                and text[at : at + 1] == "["
                and text[(inner := _skip(text, at + 1)) : inner + 1] == "["
            )
            document[name], at = _parse_matrix(text, at, name, reading) if rows else _DECODER.raw_decode(text, at)
            reading.limit(len(document), _MOST_KEYS, "keys")
            at = _skip(text, at)
        if _skip(text, at + 1) < len(text):
            raise json.JSONDecodeError("More follows the one object", text, at + 1)
        return document
    except json.JSONDecodeError as error:
        cause = f"the JSON is invalid or cut short at column {error.colno} ({error.msg}). Correct it, or send it again."
        raise reading.refuse("bad_json", cause, error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise reading.refuse("bad_json", "the JSON is nested too deeply, or has an endless number.") from error


def read_json(text: str, reading: Reading) -> Run:
    document = parse_json(text, reading)
    if not isinstance(document, dict):
        document = {"peaks": document}
    texts = {columns.key(name): clean(value) for name, value in document.items() if isinstance(value, str)}
    facts = facts_from_pairs(texts.items(), reading)
    lists = {name: value for name, value in document.items() if isinstance(value, list | dict | np.ndarray)}
    peaks = next((lists[name] for key in _PEAK_KEYS for name in lists if columns.key(name) == key), None)
    if names := find_arrays(lists):
        if any(columns.key(name) == "peaks" and len(value) for name, value in lists.items()):
            raise reading.refuse("several_signals", 'it has both "absorbance" and "peaks". Send one run at a time.')
        return _read_arrays(document, names, texts, facts, reading)
    if peaks is None and (pair := find_trace_arrays(lists, bare_key)) and _is_trace(*(lists[name] for name in pair)):
        return _read_trace(document, pair, texts, facts, reading)
    if peaks is None:
        peaks = {name: value for name, value in lists.items() if columns.role(_header(name)) in _PEAK_ROLES}
        peaks |= {name: value for name, value in lists.items() if columns.key(name) in ("name", "names")}
        spectral = any(is_matrix_name(name) or columns.role(name) == "wavelength" for name in lists)
        if spectral or "time" not in (columns.role(_header(name)) for name in peaks):
            raise missing_arrays(document, reading, ', or else "peaks"')
    read = [peaks, *(peaks.values() if isinstance(peaks, dict) else ())]
    others = (name for name, value in lists.items() if not any(value is each for each in read))
    if unused := [name for name in others if not isinstance(lists[name], dict) and _holds_numbers(lists[name])]:
        reading.note_unused("key(s)", unused)
    return _read_peaks(peaks, texts, facts, reading)


def _holds_numbers(value: object) -> bool:
    """Whether there is a number anywhere inside a value."""
    waiting = [value]
    while waiting:
        inner = waiting.pop()
        if isinstance(inner, int | float | np.ndarray) and not isinstance(inner, bool):
            return True
        waiting += inner.values() if isinstance(inner, dict) else inner if isinstance(inner, list) else ()
    return False


def _skip(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _after(text: str, at: int, mark: str) -> int:
    at = _skip(text, at)
    if text[at : at + 1] != mark:
        raise json.JSONDecodeError(f"Expecting {mark!r}", text, min(at, len(text)))
    return _skip(text, at + 1)


def _parse_matrix(text: str, at: int, name: str, reading: Reading) -> tuple[Floats, int]:
    rows: list[Floats] = []
    while text[at : at + 1] != "]":
        row, at = _DECODER.raw_decode(text, _after(text, at, "," if rows else "["))
        rows.append(_floats(row, f"row {len(rows) + 1} of {name}", reading))
        if rows[-1].shape != rows[0].shape:
            found = f"row {len(rows)} of {name} has {rows[-1].size} value(s) where the first has {rows[0].size}"
            raise reading.refuse("ragged_row", f"{found}. Each row needs one value for each wavelength.")
        at = _skip(text, at)
    return np.array(rows), at + 1


def _floats(values: object, what: str, reading: Reading) -> Floats:
    if isinstance(values, list) and not set(map(type, values)) <= {float, int}:
        if any(isinstance(value, bool | list | dict) for value in values):
            raise reading.refuse("not_a_number", f"{what} must be a list of numbers.")
        # As objects, since an array of text gives every cell the room of the longest.
        values = np.array(values, dtype=object)
    return as_floats(values, what, reading)


def _stated(texts: dict[str, str], what: str, reading: Reading) -> str | None:
    """The unit in a key such as "time_unit"."""
    text = texts.get(f"{what}unit") or texts.get(f"{what}units")
    unit = (columns.time_unit if what == "time" else columns.absorbance_unit)(text) if text else None
    if text and not unit:
        raise reading.refuse("bad_option", f"{what}_unit is {quote(text)}. Use min or s; AU, mAU or uAU.")
    return unit


def _read_arrays(
    document: dict[str, Any], names: tuple[str, str, str], texts: dict[str, str], facts: Facts, reading: Reading
) -> DadRun:
    time, wavelength, absorbance = (_floats(document[name], name, reading) for name in names)
    return build_dad_run(
        time,
        wavelength,
        absorbance,
        reading,
        "JSON",
        facts,
        time_unit=Unit(columns.time_unit(names[0]) or _stated(texts, "time", reading)),
        absorbance_unit=Unit(columns.absorbance_unit(names[2]) or _stated(texts, "absorbance", reading)),
    )


def _is_trace(times: Any, signal: object) -> bool:
    """A few times with their intensities are a peak list, and a "signal" of texts names the peaks' detectors."""
    sample = times[:_SAMPLED_POINTS] if isinstance(times, list) else []
    return all(type(time) in (int, float) for time in sample) and bool(even_step(sample)) and _holds_numbers(signal)


def _read_trace(
    document: dict[str, Any], names: tuple[str, str], texts: dict[str, str], facts: Facts, reading: Reading
) -> Run:
    time, signal = _floats(document[names[0]], names[0], reading), document[names[1]]
    if isinstance(signal, np.ndarray):
        raise missing_arrays(document, reading)  # Spectra that lack their wavelengths.
    signals = (
        {name: _floats(values, quote(name), reading) for name, values in signal.items()}
        if isinstance(signal, dict)
        else _floats(signal, names[1], reading)
    )
    time_unit = Unit(columns.time_unit(names[0]) or _stated(texts, "time", reading))
    unit = texts.get("unit") or texts.get("signalunit") or columns.absorbance_unit(names[1])
    return run_from_arrays(time, signals, reading, "JSON", time_unit, unit, facts)


def _read_peaks(peaks: object, texts: dict[str, str], facts: Facts, reading: Reading) -> PeakList:
    """Peaks become the rows of a table, so they have the same synonyms and checks. A "line" is then a peak."""
    table = table_from_records(peaks, reading, bare="time")
    part = Part((), Unit())
    if table.records:
        # A program's output has no notes or unused rows, as a table may.
        column, timed = find_time_column(table), set()
        for number, cell in zip(table.lines, table.cells(column), strict=True):
            if number not in timed and not is_number(cell):
                found = f"the retention time of peak {number} is {quote(cell) if cell else 'missing'}"
                raise reading.refuse("not_a_number", f"{found}. Each peak needs a finite number there.")
            timed.add(number)
        part = peaks_from_table(table)
    unit = Unit(part.unit.stated or _stated(texts, "time", reading))
    return build_peak_list([Part(part.peaks, unit)], reading, "JSON", facts)


def table_from_records(records: object, reading: Reading, bare: str) -> Table:
    """A table from a list of objects or from parallel arrays. A list of plain values is one column, called `bare`."""
    if isinstance(records, dict):
        if not all(isinstance(v, list) for v in records.values()) or len(set(map(len, records.values()))) > 1:
            raise reading.refuse("ragged_row", "its parallel arrays must be lists of equal length.")
        reading.limit(sum(map(len, records.values())), limits.MAX_TABLE_CELLS, "values")
        records = [dict(zip(records, values, strict=True)) for values in zip(*records.values(), strict=True)]
    if not isinstance(records, list) or any(isinstance(record, list) for record in records):
        raise reading.refuse("bad_json", 'a list of objects is needed, such as {"retention_time_min": 4.2, "area": 9}.')
    reading.limit(len(records), limits.MAX_PEAKS, "entries")
    flat = [(n, cells) for n, record in enumerate(records, 1) for cells in _flatten(record, bare, n, reading)]
    header = tuple(dict.fromkeys(name for _, cells in flat for name in cells))
    reading.limit(len(header) * len(flat), limits.MAX_TABLE_CELLS, "values")
    rows = tuple(Row(n, tuple(cells.get(name, "") for name in header), len(header)) for n, cells in flat)
    return Table(reading, tuple(map(_header, header)), rows)


def _flatten(record: object, bare: str, number: int, reading: Reading) -> Iterator[dict[str, str]]:
    """A peak with several "hits" takes a row for each, as in a report."""
    fields = record if isinstance(record, dict) else {bare: record}
    hits = fields.get("hits") or [None]
    if not isinstance(hits, list):
        raise reading.refuse("bad_json", f'the "hits" of peak {number} must be a list.')
    for place, hit in enumerate(hits):
        named = {"name": hit} if isinstance(hit, str) else hit if isinstance(hit, dict) else {}
        cells = {k: v for k, v in named.items() if columns.role(k) in ("name", "cas", "formula", "smiles", "score")}
        own = {k: _as_ions(v) if columns.role(k) == "spectrum" else v for k, v in fields.items()}
        nested = [k for k, v in own.items() if isinstance(v, list | dict) and k != "hits" and _holds_numbers(v)]
        if unused := [*nested, *(k for k, v in named.items() if k not in cells and _holds_numbers(v))]:
            reading.note_unused("key(s)", unused)
        cells = ({} if place else own) | cells | ({"hit": place + 1} if named else {})
        yield {
            name: "[…]" if isinstance(value, list | dict) else clean(cell_text(value))
            for name, value in cells.items()
            if not isinstance(value, list | dict) or columns.role(name) in _PEAK_ROLES
        }


def _as_ions(spectrum: object) -> object:
    """`{"mz": [...], "intensity": [...]}`, or a list of pairs, as a spectrum column has it: "68:999 93:600"."""
    if isinstance(spectrum, dict):
        arrays = {columns.key(name).replace("ies", "y"): values for name, values in spectrum.items()}
        mz, intensity = arrays.get("mz"), arrays.get("intensity")
        if not isinstance(mz, list) or not isinstance(intensity, list):
            return spectrum
        spectrum = [list(pair) for pair in zip_longest(mz, intensity)]
    if isinstance(spectrum, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in spectrum):
        return " ".join(f"{mz}:{intensity}" for mz, intensity in spectrum)
    return spectrum


def _header(name: str) -> str:
    words = columns.words(name)
    unit = words.pop() if len(words) > 1 and columns.time_unit(words[-1]) else ""
    singular = _PLURALS.get("".join(words))
    return f"{singular} {unit}".strip() if singular else clean(name)
