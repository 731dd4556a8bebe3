"""A matrix from its long form, which has a row for each time and wavelength."""

import numpy as np

from elute.formats.arrays import check_size
from elute.formats.reading import Reading
from elute.runs import Floats


def pivot(rows: Floats, reading: Reading) -> tuple[Floats, Floats, Floats]:
    """Times, wavelengths and absorbances from rows of (time, wavelength, absorbance), in any order."""
    times, wavelengths, values = rows.T
    if (by_scan := _in_blocks(times, wavelengths, values)) is not None:
        return by_scan
    if (by_wavelength := _in_blocks(wavelengths, times, values)) is not None:
        return by_wavelength[1], by_wavelength[0], by_wavelength[2].T
    (time, scans), (wavelength, places) = (np.unique(axis, return_inverse=True) for axis in (times, wavelengths))
    check_size(time.size, wavelength.size, reading)
    places += scans * wavelength.size
    counts = np.bincount(places, minlength=time.size * wavelength.size)
    if (counts != 1).any():
        scan, column = divmod(place := int((counts != 1).argmax()), wavelength.size)
        raise reading.refuse(
            "incomplete_matrix",
            f"time {time[scan]:g} has {counts[place]} values at {wavelength[column]:g} nm, where it needs one at each "
            "wavelength. If the file is cut short or holds several runs, export it again.",
        )
    absorbance = np.empty(counts.size)
    absorbance[places] = values
    return time, wavelength, absorbance.reshape(time.size, wavelength.size)


def _in_blocks(outer: Floats, inner: Floats, values: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Nearly every file runs through one axis at each value of the other, and then needs no sorting."""
    length = int((outer != outer[:1]).argmax()) if outer.size else 0
    if length < 2 or outer.size % length:
        return None
    outer, inner, values = (column.reshape(-1, length) for column in (outer, inner, values))
    regular = (outer == outer[:, :1]).all() and (inner == inner[0]).all()
    return (outer[:, 0].copy(), inner[0].copy(), values) if regular else None
