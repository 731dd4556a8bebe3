"""ANDI (AIA) chromatography files: netCDF with a peak table or a trace, after ASTM E1947."""

import io
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from elute.formats.arrays import single_wavelength
from elute.formats.limits import MAX_PEAKS
from elute.formats.reading import Facts, Reading, clean
from elute.formats.tables import columns
from elute.formats.tables.numbers import cell_text
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table
from elute.formats.traces.channels import build_channel, build_trace_run
from elute.formats.units import LONGEST_USUAL_RUN_MIN, Unit
from elute.runs import Peak, PeakList, TraceRun

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02")
_NULL = -9999.0  # the standard's value for a missing number
_UNWRITTEN = 9e36  # netCDF fills what was never written with 9.97e36
_LONGEST_STEP_MIN = 0.05  # 3 s. As a step in seconds it would be 20 Hz, in a run of under four minutes.
_COLUMNS = {"peak_area": "Area", "peak_area_percent": "Area %", "peak_height": "Height", "retention_index": "RI"}


class _BoundedReader(io.BytesIO):
    """A file that can be read through only once or so, however often its header points to the same bytes."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._left = 2 * len(content)

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._left -= len(data)
        if self._left < 0:
            raise ValueError("its variables overlap")
        return data


def read_andi(path: Path, head: bytes, reading: Reading) -> PeakList:
    from scipy.io import netcdf_file

    if b"mass_values" in head and b"peak_retention_time" not in head:
        text = "this is ANDI-MS: raw mass spectra, with no peak table. Integrate the run and export its peaks as CSV."
        raise reading.refuse("unsupported_format", text)
    with reading.parsing("netCDF file"), netcdf_file(_BoundedReader(path.read_bytes()), mmap=False) as file:
        attributes = {name: _text(value) for name, value in file._attributes.items() if isinstance(value, bytes)}
        if "peak_retention_time" not in file.variables:
            if "ordinate_values" in file.variables:
                raise single_wavelength(reading, "an ANDI file with no peak table")
            raise reading.refuse("unsupported_format", "this netCDF file is not ANDI. Export the peak table as CSV.")
        cells = _read_columns(file.variables, columns.time_unit(attributes.get("retention_unit", "")), reading)
        rows = tuple(Row(n, row, len(row)) for n, row in enumerate(zip(*cells.values(), strict=True), 1))
    part = peaks_from_table(Table(reading, tuple(cells), rows), usual_unit="s")
    return build_peak_list([part], reading, "ANDI netCDF", _facts(attributes))


def read_andi_trace(path: Path, reading: Reading) -> TraceRun | None:
    """The detector's signal, with the peak table beside it. None if the file has no signal."""
    from scipy.io import netcdf_file

    with reading.parsing("netCDF file"), netcdf_file(_BoundedReader(path.read_bytes()), mmap=False) as file:
        attributes = {name: _text(value) for name, value in file._attributes.items() if isinstance(value, bytes)}
        with np.errstate(all="ignore"):
            arrays = {
                name: own.data.astype(float) for name, own in file.variables.items() if own.data.dtype.kind in "fi"
            }
        if "ordinate_values" not in arrays or not {"raw_data_retention", "actual_sampling_interval"} & set(arrays):
            return None
        values = arrays["ordinate_values"]
        if (time := arrays.get("raw_data_retention")) is None:
            delay = arrays.get("actual_delay_time", np.zeros(1)).item()
            time = (0 if delay == _NULL else delay) + arrays["actual_sampling_interval"].item() * np.arange(values.size)
        in_minutes = columns.time_unit(attributes.get("retention_unit", "")) == "min"
        reading.limit((times := arrays.get("peak_retention_time", np.empty(0))).size, MAX_PEAKS, "peaks")
        sizes = (arrays.get(name, np.full(times.shape, _NULL)).tolist() for name in ("peak_area", "peak_height"))
        peaks = [
            Peak(at / (1 if in_minutes else 60), _stated(area), _stated(height))
            for at, area, height in zip(times.tolist(), *sizes, strict=True)
            if at != _NULL
        ]
        # The standard has seconds. Some makers who give their peaks in minutes give the signal so too.
        last = float(time.max(initial=0))
        in_minutes = in_minutes and last < min(LONGEST_USUAL_RUN_MIN, _LONGEST_STEP_MIN * time.size)
    name, unit = attributes.get("detector_name"), attributes.get("detector_unit")
    time_unit = Unit(usual="min" if in_minutes else "s")
    channel = build_channel(time, values, reading, time_unit, name=name, unit=unit, vendor_peaks=peaks)
    return build_trace_run([channel], reading, "ANDI netCDF", _facts(attributes))


def _stated(size: float) -> float | None:
    return None if size in (0, _NULL) else size


def _facts(attributes: dict[str, str]) -> Facts:
    acquired_at = None
    with suppress(ValueError):
        acquired_at = datetime.strptime(attributes.get("injection_date_time_stamp", ""), "%Y%m%d%H%M%S%z")
    sample = attributes.get("sample_name") or attributes.get("sample_id")
    return Facts(sample, attributes.get("instrument_name") or attributes.get("detector_name"), acquired_at)


def _read_columns(variables: dict[str, Any], unit: str | None, reading: Reading) -> dict[str, list[str]]:
    times = variables["peak_retention_time"].data
    reading.limit(times.size, MAX_PEAKS, "peaks")
    cells = {f"RT ({unit})" if unit else "RT": _numbers(times)}
    for name, header in _COLUMNS.items():
        # A column that was not computed is all zero.
        if name in variables and variables[name].data.shape == times.shape and variables[name].data.any():
            cells[header] = _numbers(variables[name].data)
    if "peak_name" in variables and variables["peak_name"].data.shape[:-1] == times.shape:
        cells["Compound name"] = [_text(name.tobytes()) for name in variables["peak_name"].data]
    # A variable with no dimension is a setting, such as the sampling interval.
    arrays = {name: variable.data for name, variable in variables.items() if variable.data.ndim}
    others = (name for name in arrays if name not in ("peak_retention_time", *_COLUMNS))
    if unused := [name for name in others if arrays[name].dtype.kind in "fi" and arrays[name].any()]:
        reading.note_unused("variable(s)", unused)
    return cells


def _numbers(values: np.ndarray[Any, Any]) -> list[str]:
    """By way of text, so that single-precision 42.56 does not become 42.560001373."""
    exact = (float(str(value)) for value in values.ravel())
    return ["" if value == _NULL or _UNWRITTEN < value < np.inf else cell_text(value) for value in exact]


def _text(value: bytes) -> str:
    value = value.partition(b"\0")[0]
    with suppress(UnicodeDecodeError):
        return clean(value.decode())
    return clean(value.decode("cp1252", "replace"))
