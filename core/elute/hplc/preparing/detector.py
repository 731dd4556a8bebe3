"""Where a diode-array detector stops being linear."""

import numpy as np

from elute.runs import Floats

MAX_REAL_MAU = 6000.0
"""No detector reads more. Beyond it the unit is not absorbance, and no linear range can be assumed."""
NON_LINEARITY = 0.1
"""The possible relative error at the end of the linear range. It grows with the square of the reading."""
SLIT_ERROR = 90.0
"""In nm²: ln(10) / 2 × 1.5 AU × the variance of an 8 nm slit, over NON_LINEARITY."""
_OPAQUE_NM, _CLEAR_NM = 190.0, 225.0
"""Common eluents take most of the light at the first, which zeroing the detector hides, and none at the second."""
_LEAST_LIGHT = 0.15


def find_ceiling(absorbance: Floats, noise: Floats, saturation_mau: float) -> float:
    """The absorbance beyond which the response is not to be trusted: the method's, or less if the detector clips."""
    tops = absorbance.max(axis=0)
    top = float(tops.max())
    flat = absorbance[:, tops == top] == top
    # Rounding flattens the apex of a weak or finely sampled peak too, but not at three wavelengths alike.
    clipped = top > 3000 * noise.min() and (flat[2:] & flat[1:-1] & flat[:-2]).any(axis=0).sum() >= 3
    return min(saturation_mau if top <= MAX_REAL_MAU else np.inf, 0.98 * top if clipped else np.inf)


def effective_load(load: Floats, wavelength_nm: Floats) -> Floats:
    """How hard a peak drives each wavelength: its relative error is about NON_LINEARITY times the square of this.

    `load`, shape (time, wavelength), is the reading as a share of the detector's ceiling.
    """
    tallest = load.max(axis=0).clip(0, 10)
    light = ((wavelength_nm - _OPAQUE_NM) / (_CLEAR_NM - _OPAQUE_NM)).clip(_LEAST_LIGHT, 1)
    # Light is averaged over the slit before the logarithm is taken, which flattens the steep sides of a band.
    slope = np.gradient(tallest, wavelength_nm) if len(tallest) > 1 else 0.0
    return np.asarray(np.sqrt((tallest / light) ** 2 + SLIT_ERROR * slope**2 / (tallest + 0.05)).clip(0, 10))


def error_growth(load: Floats) -> Floats:
    """How many times larger a reading's error is at this load than at none.

    An empirical curve: bandwidth bends the response gently from the start, and stray light steeply near the ceiling.
    The error doubles at 0.4 of the ceiling, and is twenty times as large at the ceiling.
    """
    return np.asarray(1 + (2.5 * load) ** 2 + (1.5 * load) ** 6)
