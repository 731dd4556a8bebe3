"""The layout of a parsed run in an HDF5 group. Stored runs use it, so format 1 never changes.

docs/reference/formats.md describes the layout. A missing number is NaN, and a missing text is empty.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from elute.formats.open.hdf5_packing import read_packed, write_packed
from elute.formats.open.hdf5_spectra import load_spectra, write_spectra
from elute.runs import Channel, DadRun, Header, Hit, Peak, PeakList, Run, TraceRun
from elute_schemas.errors import InputError
from elute_schemas.runs import Kind

FORMAT_VERSION = 2
"""Format 2 adds mass spectra and traces. Any other run is still written as format 1, for earlier releases."""
FORMAT_ATTRIBUTE = "elute_run_format"

# Each column's name is that of its field, and numbers have a unit.
_PEAK_NUMBERS = {
    "retention_time_min": "min",
    "area": "as in the file",
    "height": "as in the file",
    "carbon_number": "1",
    "retention_index": "1",
}
_PEAK_TEXTS = ("label", "signal", "sample")
_VENDOR_NUMBERS = {"retention_time_min": "min", "area": "signal × s", "height": "signal"}
_HIT_NUMBERS = {"score": "%", "retention_index": "1"}
_HIT_TEXTS = ("name", "cas", "formula", "smiles")


@dataclass(frozen=True)
class Layout:
    """How one kind of run is written to a group, and loaded from it."""

    write: Callable[[h5py.Group, Any], None]
    load: Callable[[h5py.Group, Header], Run]


def write_run(group: h5py.Group, run: Run) -> None:
    """Write `run` into an empty group."""
    group.attrs[FORMAT_ATTRIBUTE] = 1
    group.attrs["kind"] = run.kind
    _write_header(group, run.header)
    LAYOUTS[run.kind].write(group, run)


def load_run(group: h5py.Group) -> Run:
    """The run that `write_run` wrote. The group is trusted: a file from elsewhere goes through `read_run`."""
    return LAYOUTS[kind_of(group)].load(group, load_header(group))


def kind_of(group: h5py.Group) -> Kind:
    """The kind of the run in a group, which must be in a format that this release knows."""
    version = int(group.attrs[FORMAT_ATTRIBUTE])
    if version > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"The run is stored in format {version}, and this elute reads up to {FORMAT_VERSION}. Upgrade elute.",
        )
    kind: Kind = group.attrs["kind"]
    if kind not in LAYOUTS:
        raise InputError(
            "newer_format", f"The run is of a kind that this elute does not know, {kind!r}. Upgrade elute."
        )
    return kind


def _write_header(group: h5py.Group, header: Header) -> None:
    acquired_at = header.acquired_at.isoformat() if header.acquired_at else None
    facts = {"sample": header.sample, "instrument": header.instrument, "acquired_at": acquired_at}
    for key, value in {"source_format": header.format, **facts}.items():
        if value is not None:
            group.attrs[key] = _storable(value)
    _write_texts(group, "assumptions", header.assumptions)
    _write_texts(group, "warnings", header.warnings)


def load_header(group: h5py.Group) -> Header:
    """What the run's source file said of it."""
    acquired_at = group.attrs.get("acquired_at")
    return Header(
        format=group.attrs["source_format"],
        sample=group.attrs.get("sample"),
        instrument=group.attrs.get("instrument"),
        acquired_at=datetime.fromisoformat(acquired_at) if acquired_at else None,
        assumptions=tuple(group["assumptions"].asstr()[()]),
        warnings=tuple(group["warnings"].asstr()[()]),
    )


def _write_matrix(group: h5py.Group, run: DadRun) -> None:
    with np.errstate(over="ignore"):
        single = run.absorbance_mau.astype("<f4")
    exact = single if np.array_equal(single, run.absorbance_mau) else run.absorbance_mau.astype("<f8", copy=False)
    absorbance = write_packed(group, "absorbance", exact)
    absorbance.attrs["units"] = "mAU"
    axes = (("time", run.time_min, "min"), ("wavelength", run.wavelength_nm, "nm"))
    for dimension, (name, values, unit) in zip(absorbance.dims, axes, strict=True):
        scale = group.create_dataset(name, data=values, dtype="<f8")
        scale.attrs["units"] = unit
        scale.make_scale(name)
        dimension.attach_scale(scale)
        dimension.label = name


def _load_matrix(group: h5py.Group, header: Header) -> DadRun:
    return DadRun(group["time"][()], group["wavelength"][()], read_packed(group["absorbance"]), header)


def _write_peaks(group: h5py.Group, run: PeakList) -> None:
    group.attrs["time_unit_known"] = int(run.time_unit_known)
    peaks = group.create_group("peaks")
    _write_columns(peaks, run.peaks, _PEAK_NUMBERS, _PEAK_TEXTS)
    times = peaks["retention_time_min"]
    times.make_scale("retention_time_min")
    for column in peaks.values():
        if column != times:
            column.dims[0].attach_scale(times)
    hits = group.create_group("hits")
    _write_columns(hits, [hit for peak in run.peaks for hit in peak.hits], _HIT_NUMBERS, _HIT_TEXTS)
    hits.create_dataset("peak", data=[row for row, peak in enumerate(run.peaks) for _ in peak.hits], dtype="<i8")
    if any(spectra := [peak.mass_spectrum for peak in run.peaks]):
        group.attrs[FORMAT_ATTRIBUTE] = FORMAT_VERSION
        write_spectra(group, spectra)


def _load_peaks(group: h5py.Group, header: Header) -> PeakList:
    rows = _load_columns(group["peaks"], _PEAK_NUMBERS, _PEAK_TEXTS)
    hits: dict[int, list[Hit]] = {}
    owners = group["hits/peak"][()].tolist()
    for owner, fields in zip(owners, _load_columns(group["hits"], _HIT_NUMBERS, _HIT_TEXTS), strict=True):
        hits.setdefault(owner, []).append(Hit(**fields))
    for fields, spectrum in zip(rows, load_spectra(group, len(rows)), strict=True):
        fields["mass_spectrum"] = spectrum
        if fields["carbon_number"] is not None:
            fields["carbon_number"] = int(fields["carbon_number"])
    peaks = tuple(Peak(**fields, hits=tuple(hits.get(row, ()))) for row, fields in enumerate(rows))
    return PeakList(peaks, header, bool(group.attrs["time_unit_known"]))


def _write_traces(group: h5py.Group, run: TraceRun) -> None:
    group.attrs[FORMAT_ATTRIBUTE] = FORMAT_VERSION
    for number, channel in enumerate(run.channels):
        own = group.create_group(f"channels/{number}")
        own.attrs["name"] = _storable(channel.name or "")
        time, signal = write_packed(own, "time", channel.time_min), write_packed(own, "signal", channel.values)
        time.attrs["units"], signal.attrs["units"] = "min", _storable(channel.unit or "")
        time.make_scale("time")
        signal.dims[0].attach_scale(time)
        _write_columns(own.create_group("vendor_peaks"), channel.vendor_peaks, _VENDOR_NUMBERS, ("label",))


def _load_traces(group: h5py.Group, header: Header) -> TraceRun:
    channels = []
    for number in range(len(group["channels"])):
        own = group[f"channels/{number}"]
        peaks = tuple(Peak(**row) for row in _load_columns(own["vendor_peaks"], _VENDOR_NUMBERS, ("label",)))
        name, unit = own.attrs["name"] or None, own["signal"].attrs["units"] or None
        channels.append(Channel(read_packed(own["time"]), read_packed(own["signal"]), name, unit, peaks))
    return TraceRun(tuple(channels), header)


def _write_columns(group: h5py.Group, rows: Sequence[object], numbers: dict[str, str], texts: Sequence[str]) -> None:
    for field, unit in numbers.items():
        column = group.create_dataset(field, data=np.array([getattr(row, field) for row in rows], dtype="<f8"))
        column.attrs["units"] = unit
    for field in texts:
        _write_texts(group, field, [getattr(row, field) or "" for row in rows])


def _load_columns(group: h5py.Group, numbers: dict[str, str], texts: Sequence[str]) -> list[dict[str, Any]]:
    columns: dict[str, list[Any]] = {}
    for field in numbers:
        columns[field] = [None if math.isnan(value) else value for value in group[field][()].tolist()]
    for field in texts:
        columns[field] = [text or None for text in group[field].asstr()[()]]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _write_texts(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    group.create_dataset(name, data=np.array([_storable(text) for text in texts], object), dtype=h5py.string_dtype())


def _storable(text: str) -> str:
    """HDF5 strings hold neither NUL nor half a surrogate pair. The readers produce neither."""
    return text.replace("\0", "").encode(errors="replace").decode()


LAYOUTS: dict[Kind, Layout] = {
    "hplc": Layout(_write_matrix, _load_matrix),
    "gc": Layout(_write_peaks, _load_peaks),
    "trace": Layout(_write_traces, _load_traces),
}
