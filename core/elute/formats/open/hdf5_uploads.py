"""HDF5 files from elsewhere: elute's own exports, or plain time, wavelength and absorbance datasets.

The HDF5 library can crash or loop on damaged bytes, and holds a lock that every thread needs. So such a file is opened
only in a child process, which writes the run out afresh for the parent to load.
"""

import json
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

from elute.formats import limits
from elute.formats.arrays import as_floats, build_dad_run
from elute.formats.facts import facts_from_pairs
from elute.formats.open import hdf5_spectra
from elute.formats.open.hdf5 import FORMAT_ATTRIBUTE, kind_of, load_header, load_run, write_run
from elute.formats.open.named_arrays import find_arrays, missing_arrays
from elute.formats.reading import Facts, Reading, quote
from elute.formats.tables import columns
from elute.formats.tables.peak_lists import Part, build_peak_list
from elute.formats.traces.channels import build_channel, build_trace_run
from elute.formats.units import MINUTES, Unit
from elute.runs import PeakList, Run, TraceRun
from elute_schemas.errors import InputError, LimitError
from elute_schemas.reading import ReadOptions
from elute_schemas.runs import Kind

_SECONDS, _SECONDS_A_MEGABYTE = 60, 0.5  # by the clock: ample for a sound file on a busy machine
_PROCESSOR_SECONDS = 15  # several times the child's start-up, so that a loop on damaged bytes ends soon
_CHILDREN = threading.BoundedSemaphore(4)  # each takes the memory of another Python
_MEMORY_BYTES = 4 << 30  # the largest matrix, a few times over


def read_hdf5(path: Path, reading: Reading) -> Run:
    request = {
        "name": reading.name,
        "options": reading.options.model_dump(),
        "is_ladder": reading.is_ladder,
        "notes": [reading.assumptions, reading.warnings],
    }
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "HDF5_PLUGIN_PRELOAD": "::",  # loads no filter plugins
        "OPENBLAS_NUM_THREADS": "1",
    }
    damaged = reading.refuse("damaged", "this HDF5 file is damaged: reading it failed or never ended. Export it again.")
    with _CHILDREN, TemporaryDirectory(prefix="elute-", ignore_cleanup_errors=True) as scratch:
        target = Path(scratch, "run.h5")
        command = [sys.executable, "-P", "-m", __name__, str(path.resolve()), str(target)]
        timeout = _SECONDS + _SECONDS_A_MEGABYTE * path.stat().st_size / 1e6
        try:
            child = subprocess.run(
                command, input=json.dumps(request).encode(), capture_output=True, env=environment, timeout=timeout
            )
        except subprocess.TimeoutExpired as error:
            raise damaged from error
        if child.returncode == 1:  # a fault of Python's or the machine's, such as a full disk, and not of the file
            raise OSError(f"Reading HDF5 failed: {child.stderr.decode(errors='replace')[-500:]}")
        if child.returncode:
            raise damaged
        if child.stdout:
            code, message = json.loads(child.stdout)
            raise (LimitError if code == "too_large" else InputError)(code, message)
        with h5py.File(target, "r") as file:
            return load_run(file)


def _convert(source: Path, target: Path) -> None:
    """The child's work. A refusal is printed."""
    request = json.load(sys.stdin)
    reading = Reading(request["name"], ReadOptions(**request["options"]), request["is_ladder"], *request["notes"])
    _confine(_PROCESSOR_SECONDS + _SECONDS_A_MEGABYTE * source.stat().st_size / 1e6)
    try:
        with reading.parsing("HDF5 file"), h5py.File(source, "r", locking=False) as file:
            run = _read(file, reading)
            with h5py.File(target, "w") as copy:
                write_run(copy, run)
    except InputError as error:
        print(json.dumps([error.code, error.message]))


def _confine(seconds: float) -> None:
    if sys.platform == "linux":
        import resource

        for kind, most in (
            (resource.RLIMIT_AS, _MEMORY_BYTES),
            (resource.RLIMIT_CPU, int(seconds)),
            (resource.RLIMIT_CORE, 0),
        ):
            soft, hard = resource.getrlimit(kind)
            resource.setrlimit(kind, (most if soft == resource.RLIM_INFINITY else min(soft, most), hard))


def _read(file: h5py.File, reading: Reading) -> Run:
    groups = _survey(file, reading)
    stored = [name for name, group in groups.items() if FORMAT_ATTRIBUTE in group.attrs]
    if stored:
        return _read_stored(groups["/run" if "/run" in stored else reading.choose(stored, "runs")], reading)
    plain = {name: names for name, group in groups.items() if (names := find_arrays(group))}
    if not plain:
        raise missing_arrays(file, reading, " datasets, or an export of elute's")
    name = reading.choose(list(plain), "runs")
    datasets = [groups[name][member] for member in plain[name]]
    for dataset in datasets:
        _check_dataset(dataset, reading)
        if dataset.dtype.kind not in "fiu":
            raise reading.refuse("not_a_number", f"{quote(dataset.name)} must hold real numbers.")
    time, wavelength, absorbance = (as_floats(dataset[()], dataset.name, reading) for dataset in datasets)
    labels = [
        f"{_attribute(d, 'units') or _attribute(d, 'unit')} {n}" for d, n in zip(datasets, plain[name], strict=True)
    ]
    pairs = [(key, _attribute(group, key)) for group in (groups[name], file) for key in group.attrs]
    return build_dad_run(
        time,
        wavelength,
        absorbance,
        reading,
        "HDF5",
        facts_from_pairs(pairs, reading),
        time_unit=Unit(columns.time_unit(labels[0]) or columns.time_unit(labels[0].split(" ")[0])),
        absorbance_unit=Unit(columns.absorbance_unit(labels[2])),
    )


def _survey(file: h5py.File, reading: Reading) -> dict[str, h5py.Group]:
    """Every group, once it is certain that nothing in the file refers to another file."""
    groups, waiting, links = {}, [file["/"]], 0
    seen = set(waiting)
    while waiting:
        group = waiting.pop()
        groups[group.name] = group
        reading.limit(links := links + len(group), limits.MAX_ARCHIVE_MEMBERS, "groups and datasets")
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.SoftLink):
                continue
            member = group[name] if isinstance(link, h5py.HardLink) else None
            if member is None or (isinstance(member, h5py.Dataset) and (member.is_virtual or member.external)):
                text = f"{quote(name)} is an external link, or is virtual or stored externally. Put all in one file."
                raise reading.refuse("unsafe_file", text)
            if isinstance(member, h5py.Group) and member not in seen:
                seen.add(member)
                waiting.append(member)
    return groups


def _check_dataset(dataset: h5py.Dataset, reading: Reading, most: int = limits.MAX_MATRIX_CELLS) -> None:
    size = math.prod(dataset.shape)
    reading.limit(size, most, f"values in {quote(dataset.name)}")
    # HDF5 reads what was never written as zeros.
    if dataset.chunks:
        reading.limit(math.prod(dataset.chunks), limits.MAX_MATRIX_CELLS, f"values in a chunk of {quote(dataset.name)}")
        chunks = math.prod(-(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        written = dataset.id.get_num_chunks() >= chunks
    else:
        written = not size or dataset.id.get_storage_size() > 0
    if not written:
        raise reading.refuse("truncated", f"part of {quote(dataset.name)} was never written. Export it again.")


def _read_stored(group: h5py.Group, reading: Reading) -> Run:
    """The run as it was stored, after the checks that any other input gets."""
    for name, member in group.items():
        if isinstance(member, h5py.Dataset):
            _check_dataset(member, reading)
        elif name in ("peaks", "hits", hdf5_spectra.GROUP):
            for column in member.values():
                _check_dataset(
                    column, reading, limits.MAX_IONS if name == hdf5_spectra.GROUP else limits.MAX_TABLE_ROWS
                )
    kind, stored = kind_of(group), load_header(group)
    checking = replace(reading, assumptions=[], warnings=[])
    run = STORED_READERS[kind](group, checking)
    if reading.options != ReadOptions():
        notes = (*stored.assumptions, *checking.assumptions), (*stored.warnings, *checking.warnings)
        stored = replace(stored, assumptions=tuple(dict.fromkeys(notes[0])), warnings=tuple(dict.fromkeys(notes[1])))
    return replace(run, header=stored)


def _read_stored_matrix(group: h5py.Group, reading: Reading) -> Run:
    names = ("time", "wavelength", "absorbance")
    time, wavelength, absorbance = (as_floats(group[name][()], "the run", reading) for name in names)
    return build_dad_run(time, wavelength, absorbance, reading, "", time_unit=MINUTES, absorbance_unit=Unit("mAU"))


def _read_stored_peaks(group: h5py.Group, reading: Reading) -> Run:
    run = load_run(group)
    assert isinstance(run, PeakList)
    numbers = [n for peak in run.peaks for n in (peak.area, peak.height, peak.retention_index) if n is not None]
    if not all(0 < peak.retention_time_min < math.inf for peak in run.peaks) or not all(map(math.isfinite, numbers)):
        raise reading.refuse("not_finite", "a peak's time or size is not a finite number. Export it again.")
    facts = Facts(run.header.sample, run.header.instrument)
    return build_peak_list([Part(run.peaks, MINUTES if run.time_unit_known else Unit())], reading, "", facts)


def _read_stored_traces(group: h5py.Group, reading: Reading) -> Run:
    reading.limit(len(group["channels"]), limits.MAX_CHANNELS, "channels")
    for own in group["channels"].values():
        for dataset in (own["time"], own["signal"], *own["vendor_peaks"].values()):
            _check_dataset(dataset, reading, limits.MAX_TRACE_POINTS)
    run = load_run(group)
    assert isinstance(run, TraceRun)
    channels = [
        build_channel(c.time_min, c.values, reading, MINUTES, name=c.name, unit=c.unit, vendor_peaks=c.vendor_peaks)
        for c in run.channels
    ]
    return build_trace_run(channels, reading, "")


STORED_READERS: dict[Kind, Callable[[h5py.Group, Reading], Run]] = {
    "hplc": _read_stored_matrix,
    "gc": _read_stored_peaks,
    "trace": _read_stored_traces,
}


def _attribute(owner: h5py.Dataset | h5py.Group, name: str) -> str:
    value = owner.attrs.get(name)
    return value.decode(errors="replace") if isinstance(value, bytes) else value if isinstance(value, str) else ""


if __name__ == "__main__":
    _convert(Path(sys.argv[1]), Path(sys.argv[2]))
