"""Finding the run in a vendor's folder, or in a zip archive of anything."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

from elute.formats.archives import Bundle
from elute.formats.arrays import single_wavelength
from elute.formats.limits import MAX_PARTS
from elute.formats.reading import Facts, Reading, clean, listed, quote
from elute.formats.text import HEAD_BYTES, decode_head
from elute.formats.traces.agilent import read_signal_files, signal_files, with_openlab_results
from elute.formats.traces.choosing import read_either, with_reported_peaks
from elute.formats.unsupported import EXPORT_SPECTRA
from elute.formats.vendors import agilent, waters
from elute.formats.vendors.chemstation import report_facts
from elute.formats.vendors.chemstation_exports import SIGNAL_REPORT, read_signal_reports
from elute.runs import PeakList, Run, TraceRun

ReadFile = Callable[[Path, Reading], Run]

# What instruments export into a run's folder, with the most telling first.
_EXPORTS = (
    r"dad\d*[a-z]?\.csv",
    r".*\.dx",
    r"results\.csv",
    r"report\.txt",
    r"rteres\.txt",
    r"result\.xml",
    r"report01\.csv",
)
_VENDOR_FOLDER = re.compile(r"\.(?:d|raw|sirslt|rslt)(?:/|$)", re.IGNORECASE)
_LOOSE_FILE_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".arw", ".cdf", ".cal", ".mzml", ".npz", ".h5", ".json", ".zip", ""),
    *(".msp", ".mgf", ".elu", ".tx0", ".lcd", ".gcd", ".xy", ".asc"),
)
_MARK_BYTES = 16  # longer than any binary format's signature


def read_bundle(bundle: Bundle, reading: Reading, read_file: ReadFile) -> Run:
    """Read the one run in `bundle`: from its binary spectra if it has any, else from an export, else its traces."""
    if not bundle.names:
        raise reading.refuse("empty", "the folder or archive is empty.")
    if len(bundle.names) == 1 and not _VENDOR_FOLDER.search(bundle.names[0]):
        return read_file(bundle.path(bundle.names[0]), reading.within(bundle.names[0]))
    read_usual = partial(_read_spectra_or_export, bundle, read_file=read_file)
    if not signal_files(bundle):
        return read_usual(reading)
    return read_either(reading, read_usual, partial(_read_traces, bundle, read_usual))


def _read_traces(bundle: Bundle, read_usual: Callable[[Reading], Run], reading: Reading) -> TraceRun:
    folders: dict[str, list[str]] = {}
    for member in signal_files(bundle):
        folders.setdefault(str(PurePosixPath(member).parent), []).append(member)
    # A snapshot lies inside the folder of the run that it was taken of.
    runs = [name for name in folders if not any(name.startswith(f"{other}/") for other in folders)]
    members = folders[reading.choose(runs, "runs")]
    if len(runs) > 1:
        reading = replace(reading, options=reading.options.model_copy(update={"signal": None}))
    run = read_signal_files(bundle, members, reading)
    if len(runs) == 1 and reading.options.integrate and not reading.options.signal:
        run = with_reported_peaks(run, reading, read_usual)
    named = _with_folder_facts(run, bundle, members[0], reading)
    return replace(run, header=named.header)


def _read_spectra_or_export(bundle: Bundle, reading: Reading, read_file: ReadFile) -> Run:
    spectra = _binary_spectra(bundle, reading)
    # A second run's folder may have only an export, and must not be overlooked.
    folders = {_run_folder(member) for member, _ in spectra.values()}
    exports = _exports([name for name in bundle.names if _run_folder(name) not in folders])
    if not spectra and not exports:
        exports = _other_files(bundle, reading)
    chosen = reading.choose([*spectra, *exports], "runs or detectors")
    if len(spectra) + len(exports) > 1:
        reading = replace(reading, options=reading.options.model_copy(update={"signal": None}))
    if chosen in spectra:
        member, read = spectra[chosen]
        return _with_folder_facts(read(bundle, member, reading), bundle, member, reading)
    if SIGNAL_REPORT.fullmatch(PurePosixPath(chosen).name):
        beside = [name for name in bundle.names if PurePosixPath(name).parent == PurePosixPath(chosen).parent]
        reports = [name for name in beside if SIGNAL_REPORT.fullmatch(PurePosixPath(name).name)]
        return _with_folder_facts(read_signal_reports(bundle, reports, reading), bundle, chosen, reading)
    reading.assume(f"The run was read from {quote(PurePosixPath(chosen).name)}.")
    run = read_file(bundle.path(chosen), reading.within(PurePosixPath(chosen).name))
    if isinstance(run, TraceRun) and (results := bundle.beside(chosen, f"{PurePosixPath(chosen).stem}.rx")):
        run = with_openlab_results(run, bundle.path(results), reading.within(PurePosixPath(results).name))
    return _with_folder_facts(run, bundle, chosen, reading)


def _with_folder_facts(run: Run, bundle: Bundle, member: str, reading: Reading) -> Run:
    """What a file does not say of its run, the report beside it may, or else the name of the run's folder."""
    header = run.header
    facts = Facts(header.sample, header.instrument, header.acquired_at)
    if not _VENDOR_FOLDER.search(member) or (isinstance(run, PeakList) and any(peak.sample for peak in run.peaks)):
        return run
    if report := bundle.beside(member, "Report.TXT"):
        facts = facts.or_else(report_facts(decode_head(bundle.head(report, HEAD_BYTES), reading) or "", reading))
    facts = facts.or_else(Facts(PurePosixPath(_run_folder(member)).stem))
    sample, instrument = (clean(text or "") or None for text in (facts.sample, facts.instrument))
    return replace(run, header=replace(header, sample=sample, instrument=instrument, acquired_at=facts.acquired_at))


def _binary_spectra(bundle: Bundle, reading: Reading) -> dict[str, tuple[str, Callable[[Bundle, str, Reading], Run]]]:
    """Each set of UV spectra, by a label for choosing it: its member, and its reader."""
    found: dict[str, tuple[str, Callable[[Bundle, str, Reading], Run]]] = {}
    signals = cache(lambda manifest: agilent.openlab_spectra(bundle, manifest, reading))
    for member in bundle.names:
        reading.limit(len(found), MAX_PARTS, "sets of spectra")
        path, label = PurePosixPath(member), member
        if waters.FUNCTION.fullmatch(path.name):
            if waters.is_diode_array(bundle, member, reading):
                found[label] = member, waters.read_waters
            continue
        if path.suffix.lower() not in (".uv", ".sp"):
            continue
        head = bundle.head(member, _MARK_BYTES)
        if manifest := bundle.beside(member, "injection.acmd"):
            label = signals(manifest).get(path.name.lower()) or member
            label = f"{path.parent}/{label}".removeprefix("./")
        if PurePosixPath(label).name.upper().startswith("FLD"):
            reading.warn(f"The fluorescence spectra in {listed([label])} were not read.")
        elif head.startswith(agilent.UV_MARKS):
            found[member if label in found else label] = member, _read_uv
        elif head.startswith(agilent.MASSHUNTER_MARK):
            found[label] = member, agilent.read_masshunter
        else:
            reading.warn(f"{listed([member])} is empty, damaged or of an unknown version, and was not read.")
    return found


def _read_uv(bundle: Bundle, member: str, reading: Reading) -> Run:
    format = "OpenLab .dx" if bundle.beside(member, "injection.acmd") else "Agilent .D"
    facts = agilent.facts_from_xml(bundle, member, reading)
    return agilent.read_uv(bundle.path(member), reading.within(PurePosixPath(member).name), facts, format)


def _run_folder(member: str) -> str:
    ends = [found.end() for found in _VENDOR_FOLDER.finditer(member)]
    return member[: ends[-1]].rstrip("/") if ends else str(PurePosixPath(member).parent)


def _exports(members: list[str]) -> list[str]:
    """For each run's folder, its exports of the most telling kind."""
    best: dict[str, list[str]] = {}
    for pattern in _EXPORTS:
        settled = set(best)
        for member in members:
            if re.fullmatch(pattern, PurePosixPath(member).name.lower()) and _run_folder(member) not in settled:
                best.setdefault(_run_folder(member), []).append(member)
    return [member for found in best.values() for member in found]


def _other_files(bundle: Bundle, reading: Reading) -> list[str]:
    """Whatever else might be a run, or the reason that there is none."""
    names = [PurePosixPath(member).name.lower() for member in bundle.names]
    if any(map(waters.FUNCTION.fullmatch, names)):
        text = "this Waters run has mass spectra but no PDA function. Acquire 3D PDA data, or export the peaks as CSV."
        raise reading.refuse("not_uv", text)
    raw = any(name.endswith((".ch", ".cg", ".ms", ".bin", ".uv", ".acmd")) for name in names)
    # An instrument's folder is full of logs and methods in text.
    suffixes = (".csv", ".cdf", ".xlsx") if raw else _LOOSE_FILE_SUFFIXES
    if others := [member for member in bundle.names if PurePosixPath(member).suffix.lower() in suffixes]:
        return others
    if unreadable := [warning for warning in reading.warnings if warning.endswith("not read.")]:
        raise reading.refuse("not_uv", f"no UV spectra could be read. {unreadable[0]} {EXPORT_SPECTRA}")
    if any(name.endswith((".ch", ".cg")) for name in names):
        raise single_wavelength(reading, "the run has signal files, but neither spectra nor a peak report")
    if any(name.endswith((".ms", "msscan.bin")) for name in names):
        text = "the run has mass spectra only. Integrate it, and send its RESULTS.CSV or its peak table as CSV."
        raise reading.refuse("not_uv", text)
    raise reading.refuse("unsupported_format", f"no run was found among {listed(bundle.names)}. {EXPORT_SPECTRA}")
