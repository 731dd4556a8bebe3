"""A peak shape that can tail, front or flatten.

With z = (time - apex) / sigma, the profile c obeys d(log c)/dz = -z b(z), where b is a positive spline. So it is
always positive, has one maximum, and is a Gaussian where b = 1; b ∝ 1/z is an exponential tail. A row of parameters
is the apex, log sigma, and the logarithms of the spline's coefficients. Times are in the window's peak widths.
"""

import numpy as np

from elute.hplc import kernel
from elute.runs import Floats

GAUSSIAN_AREA = float(np.sqrt(np.pi / np.log(16)))
"""For unit height and unit width at half height."""
_STEP = 0.01
_APEX = 1500
_Z = np.arange(-_APEX, 5001) * _STEP
"""Where the spline's integrals are tabulated: from 15 sigma before the apex to 50 after it."""
_HALF = np.log(2)
_KNOT_SPACING = 0.36
_KNOT_SCALE = 2.5
"""Knots are even in asinh(z / 2.5): about one sigma apart at the top, and ever further down the tail."""
KNOTS = np.arange(-4, 8) * _KNOT_SPACING
_LEAST = np.where(KNOTS < 0, 0.3, 0.15) / np.hypot(1, _KNOT_SCALE * np.sinh(KNOTS))
"""The least b. A tail must fall by a factor of e in about three widths, or it would be a step in the baseline.
A front, which no slow desorption draws out, must fall twice as fast."""


def _tables() -> tuple[Floats, Floats]:
    """z times each cubic B-spline, and its integral from the apex. Both have shape (z, knot)."""
    distance = np.abs(np.arcsinh(_Z / _KNOT_SCALE).clip(KNOTS[0], KNOTS[-1])[:, None] - KNOTS) / _KNOT_SPACING
    cubic = (2 - distance).clip(0) ** 3 - 4 * (1 - distance).clip(0) ** 3
    slopes = cubic / cubic.sum(axis=1, keepdims=True) * _Z[:, None]
    integrals = (np.cumsum(slopes, axis=0) - slopes / 2) * _STEP
    return slopes, integrals - integrals[_APEX]


PARAMETERS = 2 + len(KNOTS)
_SLOPES, _INTEGRALS = _tables()
TYPICAL = np.concatenate([[0.0, np.log(0.4)], -0.1 - 0.8 * np.log1p((_KNOT_SCALE * np.sinh(KNOTS).clip(0) / 2) ** 2)])
"""A peak of unit width with a Gaussian front and a moderate tail."""
_TABLE = np.stack([_INTEGRALS, _SLOPES], axis=1)
"""Side by side, so that one look-up and one product serve both."""
_DEEPEST = 16.0
"""Minus the logarithm of the least height that is not taken as zero: a tenth of a µAU under a peak of 1 AU."""
_CONSTANTS = (_TABLE, _LEAST, _Z[0], _STEP, _DEEPEST)
_COARSE_Z, _COARSE_INTEGRALS = _Z[::10].copy(), _INTEGRALS[::10].copy()
_TOP_INTEGRALS = _INTEGRALS[1000:3500:5].T.copy()


def _coefficients(parameters: Floats) -> Floats:
    return np.asarray(np.exp(parameters[..., 2:]) + _LEAST)


def profiles_at(time: Floats, parameters: Floats) -> Floats:
    """Profiles of unit height, shape (component, time)."""
    z = ((time - parameters[:, :1]) / np.exp(parameters[:, 1:2])).clip(_Z[0], _Z[-1])
    below = np.minimum((z / _STEP + _APEX).astype(np.intp), len(_Z) - 2)
    coefficients = _coefficients(parameters)[..., None]
    first, second = ((_INTEGRALS.take(rows, axis=0) @ coefficients)[..., 0] for rows in (below, below + 1))
    return np.asarray(np.exp((first - second) * (z - _Z.take(below)) / _STEP - first))


def shifted_profiles(time: Floats, shape: Floats, apexes: Floats) -> Floats:
    """Profiles of one row of parameters with its apex at each of many times, shape (apex, time)."""
    z = (time - apexes[:, None]) / np.exp(shape[1])
    return np.asarray(np.exp(-np.interp(z, _COARSE_Z, _COARSE_INTEGRALS @ _coefficients(shape))))


def profiles_and_derivatives(time: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """Profiles, shape (time, component), and their derivatives, shape (component, parameter, time)."""
    if kernel.compiled:
        profiles, derivatives = kernel.compiled.profiles_and_derivatives(time, parameters, *_CONSTANTS)
        return profiles.T, derivatives
    columns = parameters[..., None]
    positive = np.exp(columns[:, 1:])
    sigma, free = positive[:, 0], positive[:, 1:]
    z = np.minimum(np.maximum((time - columns[:, 0]) / sigma, _Z[0]), _Z[-1])
    nearest = (z / _STEP + (_APEX + 0.5)).astype(np.intp)
    rows = _TABLE.take(nearest, axis=0)
    sums = rows.reshape(len(z), 2 * len(time), len(KNOTS)) @ (free + _LEAST[:, None])
    depth, steepness = sums[:, ::2, 0], sums[:, 1::2, 0]
    depth = depth - steepness * (_Z.take(nearest) - z)
    profiles = np.exp(-np.minimum(depth, _DEEPEST)) * (depth <= _DEEPEST)
    derivatives = np.empty((len(z), PARAMETERS, len(time)))
    np.divide(steepness, sigma, out=derivatives[:, 0])
    np.multiply(steepness, z, out=derivatives[:, 1])
    np.multiply(rows[:, :, 0].mT, -free, out=derivatives[:, 2:])
    derivatives *= profiles[:, None]
    return profiles.T, derivatives


def widths_of(parameters: Floats) -> Floats:
    """Each row's width at half height."""
    above_half = _coefficients(parameters) @ _TOP_INTEGRALS < _HALF
    return np.asarray(above_half.sum(axis=1) * (5 * _STEP) * np.exp(parameters[:, 1]))
