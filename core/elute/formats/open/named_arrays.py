"""Runs kept as arrays with names: .npz here, and the names that JSON and plain HDF5 share with it."""

import math
import zipfile
from collections.abc import Iterable

import numpy as np

from elute.formats.arrays import as_floats, build_dad_run
from elute.formats.limits import MAX_MATRIX_CELLS
from elute.formats.reading import Reading, listed
from elute.formats.tables import columns
from elute.formats.traces.arrays import find_trace_arrays, run_from_arrays
from elute.formats.units import Unit
from elute.runs import Floats, Run

_SYNONYMS = {
    "time": ("time", "times", "retentiontime", "retentiontimes", "rt", "t"),
    "wavelength": ("wavelength", "wavelengths", "lambda", "wl"),
    "absorbance": ("absorbance", "absorbances", "spectra", "data", "matrix", "intensity"),
}
_UNIT_WORDS = ("min", "minutes", "s", "sec", "seconds", "nm", "au", "mau", "uau")


def bare_key(name: str) -> str:
    """An array's name without its unit: "time" for "Time_min"."""
    return "".join(word for word in columns.words(name) if word not in _UNIT_WORDS)


def is_matrix_name(name: str) -> bool:
    return bare_key(name) in _SYNONYMS["absorbance"]


def find_arrays(names: Iterable[str]) -> tuple[str, str, str] | None:
    """The names of the times, the wavelengths and the absorbances."""
    by_key = {bare_key(name): name for name in sorted(names, key=len, reverse=True)}
    time, wavelength, absorbance = (next((by_key[k] for k in keys if k in by_key), None) for keys in _SYNONYMS.values())
    return (time, wavelength, absorbance) if time and wavelength and absorbance else None


def missing_arrays(names: Iterable[str], reading: Reading, alternative: str = "") -> Exception:
    names = list(names)
    present = set(map(bare_key, names))
    missing = [what for what, keys in _SYNONYMS.items() if not present.intersection(keys)] or list(_SYNONYMS)
    text = f'it lacks {listed(missing)}. A run needs "time", "wavelength" and "absorbance"{alternative}'
    return reading.refuse("missing_array", f"{text}; this has {listed(names) or 'nothing'}.")


def read_npz(archive: zipfile.ZipFile, reading: Reading) -> Run:
    members = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    names = find_arrays(members)
    if names is None and (pair := find_trace_arrays(members, bare_key)):
        time, signal = (_read_array(archive, name, reading) for name in pair)
        if signal.size > time.size and is_matrix_name(pair[1]):  # Spectra that lack their wavelengths.
            raise missing_arrays(members, reading)
        return run_from_arrays(
            time, signal, reading, "npz", Unit(columns.time_unit(pair[0])), columns.absorbance_unit(pair[1])
        )
    if names is None:
        raise missing_arrays(members, reading, ', or "time" and "signal"')
    time, wavelength, absorbance = (_read_array(archive, name, reading) for name in names)
    return build_dad_run(
        time,
        wavelength,
        absorbance,
        reading,
        "npz",
        time_unit=Unit(columns.time_unit(names[0])),
        absorbance_unit=Unit(columns.absorbance_unit(names[2])),
    )


def _read_array(archive: zipfile.ZipFile, name: str, reading: Reading) -> Floats:
    """Its header is checked first: NumPy allocates whatever size that declares."""
    with reading.parsing(".npz file"), archive.open(f"{name}.npy") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
        if dtype.kind not in "fiu":
            text = f"{name} holds {dtype.name}, not real numbers, and nothing is ever unpickled. Save it as floats."
            raise reading.refuse("not_a_number", text)
        reading.limit(math.prod(shape), MAX_MATRIX_CELLS, f"cells in {name}")
        if math.prod(shape) * dtype.itemsize > archive.getinfo(f"{name}.npy").file_size:
            raise ValueError(f"{name} is smaller than its shape {shape}")
        file.seek(0)
        return as_floats(np.lib.format.read_array(file, allow_pickle=False), name, reading)
