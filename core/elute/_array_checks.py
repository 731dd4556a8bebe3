"""Checks of the arrays that a run is made from. Unchecked, a NaN or a reversed axis silently finds nothing."""

import numpy as np
from numpy.typing import NDArray

from elute_schemas.errors import InputError


def as_finite_floats(values: object, name: str) -> NDArray[np.float64]:
    """The values in double precision, with no copy if they already are. A masked value counts as missing."""
    try:
        if np.asarray(values).dtype.kind not in "fiuO":
            raise TypeError(name)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("not_a_number", f"{name} must hold only real numbers, in rows of equal length.") from None
    bad = ~np.isfinite(array)
    if np.ma.isMaskedArray(values):
        bad |= np.ma.getmaskarray(values)
    if bad.any():
        first = ", ".join(map(str, np.unravel_index(bad.argmax(), bad.shape)))
        raise InputError(
            "not_finite",
            f"{name} has {bad.sum():,} value(s) that are missing or not finite, the first at [{first}]. "
            "Remove or fill them.",
        )
    return array


def check_axis(values: NDArray[np.float64], name: str) -> None:
    """An axis has one dimension, is not empty, and rises strictly."""
    if values.ndim != 1 or not values.size:
        raise InputError(
            "bad_shape", f"{name} has shape {values.shape}. It must be a flat array of one or more values."
        )
    if (falls := np.flatnonzero(np.diff(values) <= 0)).size:
        at = falls[0] + 1
        raise InputError(
            "axis_not_rising",
            f"{name} must rise strictly, but {values[at]:g} follows {values[at - 1]:g} at [{at}]. "
            "Sort it together with the signal, and remove any repeats.",
        )


def check_matrix_shape(shape: tuple[int, ...], scans: int, wavelengths: int) -> None:
    """An absorbance matrix has a row for each scan, and a column for each wavelength."""
    if shape != (scans, wavelengths):
        remedy = "It is transposed: pass its `.T`" if shape == (wavelengths, scans) else "It needs a row for each time"
        raise InputError(
            "bad_shape",
            f"absorbance_mau has shape {shape}, but there are {scans} times and {wavelengths} wavelengths. {remedy}.",
        )
