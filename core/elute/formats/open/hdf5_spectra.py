"""The peaks' mass spectra in a run's HDF5 group, end to end. A spectrum that several peaks share is stored once."""

from collections.abc import Sequence
from itertools import pairwise

import h5py
import numpy as np

from elute_schemas.mass_spectra import MassSpectrum

GROUP = "mass_spectra"
_NO_SPECTRUM = -1


def write_spectra(run: h5py.Group, spectra: Sequence[MassSpectrum | None]) -> None:
    """Write each peak's spectrum, of which there must be at least one."""
    numbers = {spectrum: number for number, spectrum in enumerate(dict.fromkeys(filter(None, spectra)))}
    group = run.create_group(GROUP)
    group.create_dataset("of_peak", data=[numbers[each] if each else _NO_SPECTRUM for each in spectra], dtype="<i8")
    group.create_dataset("start", data=np.cumsum([0, *map(len, numbers)]), dtype="<i8")
    for name, unit in (("mz", "m/z"), ("intensity", "as in the file")):
        values = np.concatenate([getattr(spectrum, name) for spectrum in numbers])
        dataset = group.create_dataset(name, data=values, compression="gzip", compression_opts=1, shuffle=True)
        dataset.attrs["units"] = unit


def load_spectra(run: h5py.Group, peaks: int) -> list[MassSpectrum | None]:
    """The spectrum of each of the run's `peaks`. ValueError means that the datasets do not fit together."""
    if GROUP not in run:
        return [None] * peaks
    mz, intensity, starts, of_peak = (run[GROUP][name][()] for name in ("mz", "intensity", "start", "of_peak"))
    if (np.diff(starts) <= 0).any() or starts[0] != 0 or starts[-1] != len(mz):
        raise ValueError("its mass spectra overlap or leave gaps")
    spectra = [MassSpectrum(mz[start:end], intensity[start:end]) for start, end in pairwise(starts)]
    return [None if number == _NO_SPECTRUM else spectra[number] for number in of_peak.tolist()]
