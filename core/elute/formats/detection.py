"""Telling a run's format from its content, never from its name: the service stores uploads without one."""

import re
from functools import partial
from os import PathLike
from pathlib import Path

from elute.formats import archives
from elute.formats.bundles import read_bundle
from elute.formats.libraries.jcamp import is_jcamp
from elute.formats.mass_spectra.tables import read_peak_spectra, spectrum_format
from elute.formats.open import andi, json_runs
from elute.formats.open.mzml import read_mzml
from elute.formats.open.named_arrays import read_npz
from elute.formats.reading import Reading
from elute.formats.tables import workbooks
from elute.formats.tables.matrices import Convention
from elute.formats.tables.plain import read_sheets_as_run
from elute.formats.tables.sheets import sheet_from_text
from elute.formats.text import decode_head, read_head, read_text
from elute.formats.traces import agilent as agilent_traces
from elute.formats.traces import shimadzu as shimadzu_traces
from elute.formats.traces.choosing import read_either
from elute.formats.traces.text import read_trace_sheet, read_trace_text
from elute.formats.unsupported import EXPORT_SPECTRA, refuse_unsupported, refuse_xml
from elute.formats.vendors import (
    agilent,
    amdis,
    chemstation,
    chemstation_exports,
    empower,
    openlab,
    shimadzu,
    totalchrom,
)
from elute.runs import PeakList, Run, TraceRun
from elute_schemas.kinds import CONTRACTS
from elute_schemas.reading import NO_OPTIONS, ReadOptions

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_DEEPEST_PACKING = 2  # an OpenLab .dx, itself a zip, in a zip of its result folder
_TEXT_READERS = (
    (shimadzu.is_shimadzu, shimadzu.read_shimadzu),
    (chemstation.is_results, chemstation.read_results),
    (chemstation.is_report, chemstation.read_report),
    (totalchrom.is_totalchrom, totalchrom.read_totalchrom),
    (openlab.is_boxed, openlab.read_boxed),
    (empower.is_empower, empower.read_empower),
    (amdis.is_amdis, amdis.read_amdis),
)
_CHEMSTATION_MATRIX = re.compile(r"\ufeff?,\d+(?:\.\d+)?,\d")


def read_run(path: str | PathLike[str], options: ReadOptions = NO_OPTIONS, *, name: str | None = None) -> Run:
    """Read an HPLC-DAD run, a GC peak list or traces from a file, a vendor's folder, or a zip of either.

    `name` stands for the input in messages. Whatever cannot be read with certainty raises `InputError`.
    """
    path = Path(path)
    reading = Reading(name or path.name or str(path), options)
    with reading.guarded():
        return _read(path, reading)


def read_ladder(
    path: str | PathLike[str], options: ReadOptions = NO_OPTIONS, *, name: str | None = None
) -> PeakList | TraceRun:
    """Read a ladder's rungs, or a raw ladder run's peaks or trace. What the file says of each is on its `Peak`."""
    path = Path(path)
    reading = Reading(name or path.name or str(path), options, is_ladder=True)
    with reading.guarded():
        run = _read(path, reading)
    if not isinstance(run, PeakList | TraceRun):
        raise reading.refuse(
            "not_a_ladder",
            f"this is {CONTRACTS[run.kind].noun}. A ladder is a GC peak list or trace, or a table of rungs.",
        )
    return run


def _read(path: Path, reading: Reading, depth: int = 0) -> Run:
    def read_member(member: Path, reading: Reading) -> Run:
        return _read(member, reading, depth + 1)

    if path.is_dir():
        return read_bundle(archives.folder_bundle(path, reading), reading, read_member)
    head = read_head(path, reading)
    if not head.startswith((*archives.ZIP_MARKS, archives.GZIP_MARK)):
        return _read_plain_file(path, head, reading)
    reading.limit(depth, _DEEPEST_PACKING, "levels of archives within archives")
    if head.startswith(archives.GZIP_MARK):
        with archives.gunzipped(path, reading) as content:
            return read_member(content, reading)
    with archives.open_zip(path, reading) as archive:
        if workbooks.is_workbook(archive):
            sheets = workbooks.read_workbook(path, archive, reading)
            return read_either(
                reading,
                lambda own: read_sheets_as_run(sheets, own, Convention("xlsx matrix")),
                lambda own: read_trace_sheet(sheets[0], own) if len(sheets) == 1 else None,
            )
        if any(member.endswith(".npy") and "/" not in member for member in archive.namelist()):
            return read_npz(archive, reading)
        if {"content.xml", "xl/workbook.bin", "word/document.xml"}.intersection(archive.namelist()):
            raise reading.refuse(
                "unsupported_format", "this is an office document, but not xlsx. Save it as xlsx or CSV."
            )
        with archives.zip_bundle(archive, reading) as bundle:
            return read_bundle(bundle, reading, read_member)


def _read_plain_file(path: Path, head: bytes, reading: Reading) -> Run:
    if head.startswith(_HDF5_MARK):
        from elute.formats.open.hdf5_uploads import read_hdf5  # h5py is slow to import

        return read_hdf5(path, reading)
    if head.startswith(andi.NETCDF_MARKS):
        return read_either(reading, partial(andi.read_andi, path, head), partial(andi.read_andi_trace, path))
    if head.startswith(agilent_traces.MARKS):
        return agilent_traces.read_signal_file(path, reading)
    if head.startswith(shimadzu_traces.MARK) and (traces := shimadzu_traces.read_data_file(path, reading)):
        return traces
    if head.startswith(agilent.UV_MARKS):
        return agilent.read_uv(path, reading)
    refuse_unsupported(head, reading)
    top = decode_head(head, reading)
    if top is None:
        text = f"this is a binary file of no format that elute reads (it starts {head[:8].hex(' ')})."
        raise reading.refuse(
            "unsupported_format", f"{text} If it is from a run's folder, send the whole folder. {EXPORT_SPECTRA}"
        )
    top = top.replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*<[?!A-Za-z]", top):
        if re.search(r"<(?:\w+:)?(?:indexed)?mzML\b|<!DOCTYPE mzML", top):
            return read_mzml(path, reading)
        if chemstation_exports.is_result_xml(top):
            return chemstation_exports.read_result_xml(read_text(path, reading), reading)
        raise refuse_xml(top, reading)
    if chemstation_exports.is_report_description(top):
        text = "this is ChemStation's REPORT00.CSV, which only describes the peak tables beside it. Send its folder."
        raise reading.refuse("no_peaks", text)
    if is_jcamp(top):
        text = f"this is JCAMP-DX, which elute reads as a library of UV spectra and not as a run. {EXPORT_SPECTRA}"
        raise reading.refuse("unsupported_format", text)
    if not json_runs.is_json(top) and (format := spectrum_format(top)):
        return read_peak_spectra(path, format, reading)
    text = read_text(path, reading)
    if json_runs.is_json(top):
        return json_runs.read_json(text, reading)
    return read_either(reading, partial(_read_text, text, head, top), partial(read_trace_text, text))


def _read_text(text: str, head: bytes, top: str, reading: Reading) -> Run:
    for recognises, read in _TEXT_READERS:
        if recognises(top):
            return read(text, reading)
    convention = Convention()
    if head.startswith(b"\xff\xfe") and _CHEMSTATION_MATRIX.match(top):
        convention = Convention("ChemStation CSV", "min", "mAU")
    return read_sheets_as_run([sheet_from_text(text, reading)], reading, convention)
