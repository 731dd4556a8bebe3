"""The prior on a window's shapes: how likely they are before the data are seen.

The last row of the parameters is a shape that the window's peaks share. It is held loosely to a typical peak, each
component's shape is held to it, and each visible apex holds the component that is nearest: to its time and, if it is
broad, to its width.
"""

from typing import Protocol

import numpy as np

from elute.hplc import kernel
from elute.hplc.fitting.shapes import KNOTS, PARAMETERS, TYPICAL
from elute.runs import Floats

SHARED_SPREAD = 1.3
"""Of log b, between columns and instruments: wide, since little is known."""
OWN_WIDTH_SPREAD = 0.05
OWN_SKEW_SPREAD = 0.1
OWN_TAIL_SPREAD = 0.03
"""Of log sigma and log b, between neighbours: compounds that elute together were broadened alike."""
OWN_WEIGHT, OWN_SCALE = 7.0, 6.0
"""A departure of d spreads from the window's shape costs 7 log(1 + d²/6): Student's t with six degrees of freedom,
whose heavy tails allow for an odd peak."""
WIDTH_SPREAD = 0.4
"""Of log sigma, between the window's width and its apexes'."""
ODD_WIDTH_SPREAD = 0.4
"""Of log sigma, at most, between an odd peak and what is seen of it. With more, a small peak spreads out to take up
the background, or not, by chance."""
_TIE_REACH = 0.8
"""In peak widths. An apex that is further from every component has lost its own, and draws no other's."""


class Holds(Protocol):
    """How firmly a fit's shapes are held. See `FitTarget`."""

    @property
    def caution(self) -> float: ...

    @property
    def apex_ties(self) -> Floats: ...

    @property
    def broad_apexes(self) -> Floats: ...


def _precisions() -> Floats:
    """The inverse covariances of the shared row, of a peak's usual departure from it, and of its greatest.

    Neighbouring knots are correlated, which keeps shapes smooth, and less is known far from the apex.
    """

    def smooth(spread: Floats, length: float) -> Floats:
        near = np.exp(-0.5 * ((KNOTS[:, None] - KNOTS) / length) ** 2) + 0.02 * np.eye(len(KNOTS))
        return np.asarray(np.outer(spread, spread) * near)

    shared, own = np.zeros((2, PARAMETERS, PARAMETERS))
    shared[2:, 2:] = np.linalg.inv(smooth(SHARED_SPREAD * np.sqrt(0.1 + KNOTS**2), 0.8))
    skew = OWN_SKEW_SPREAD * np.tanh(KNOTS)
    own[2:, 2:] = np.linalg.inv(smooth(0.005 + OWN_TAIL_SPREAD * np.abs(KNOTS) ** 1.5, 0.6) + np.outer(skew, skew))
    shared[0, 0], shared[1, 1], own[1, 1] = 1.0, WIDTH_SPREAD**-2, OWN_WIDTH_SPREAD**-2
    # Even an odd peak's shape differs from its neighbours' only half as much as columns do.
    odd = 4 * shared
    odd[0, 0], odd[1, 1] = 0.0, ODD_WIDTH_SPREAD**-2
    return np.array([shared, own, odd])


_PRECISIONS = _precisions()
SHARED_PRECISION, _OWN_PRECISION, _ODD_PRECISION = _PRECISIONS
_CONSTANTS = (TYPICAL, _PRECISIONS, OWN_WEIGHT, OWN_SCALE, _TIE_REACH)


def shape_penalty(target: Holds, parameters: Floats) -> float:
    """Minus twice the log prior of parameters of shape (component + 1, parameter)."""
    if kernel.compiled:
        holds = (target.caution, target.apex_ties, target.broad_apexes)
        return float(kernel.compiled.shape_penalty(parameters, *holds, *_CONSTANTS)[0])
    own, shared = parameters[:-1] - parameters[-1], parameters[-1] - TYPICAL
    penalty = OWN_WEIGHT * np.log1p(np.vecdot(own.dot(_OWN_PRECISION), own) / OWN_SCALE).sum()
    own[:, 1] -= _excess_widths(target, parameters)
    penalty += target.caution * (np.vdot(own.dot(_ODD_PRECISION), own) + shared.dot(SHARED_PRECISION).dot(shared))
    apexes, precisions = target.apex_ties.T
    return float(penalty + precisions @ np.abs(apexes - parameters[:-1, :1]).min(axis=0, initial=_TIE_REACH) ** 2)


def shape_equations(target: Holds, parameters: Floats) -> tuple[Floats, Floats]:
    """The Hessian of half the penalty, shape (row, parameter, row, parameter), and its descent direction."""
    if kernel.compiled:
        holds = (target.caution, target.apex_ties, target.broad_apexes)
        hessian, descent = kernel.compiled.shape_equations(parameters, *holds, *_CONSTANTS)
        return hessian, descent
    own, each = parameters[:-1] - parameters[-1], np.arange(len(parameters) - 1)
    # A peak is held to the shared shape less, the further it has departed.
    weights = OWN_WEIGHT / (OWN_SCALE + np.vecdot(own.dot(_OWN_PRECISION), own))
    precisions = weights[:, None, None] * _OWN_PRECISION + target.caution * _ODD_PRECISION
    hessian = np.zeros(2 * parameters.shape)
    hessian[each, :, each] = precisions
    hessian[each, :, -1] = hessian[-1, :, each] = -precisions
    hessian[-1, :, -1] = precisions.sum(axis=0) + target.caution * SHARED_PRECISION
    descent = hessian.reshape(parameters.size, -1).dot((TYPICAL - parameters).ravel()).reshape(parameters.shape)
    widening = target.caution * _ODD_PRECISION[1, 1] * _excess_widths(target, parameters)
    descent[:-1, 1] += widening
    descent[-1, 1] -= widening.sum()
    for apex, precision in target.apex_ties.tolist():
        if (nearest := _nearest_component(parameters, apex, _TIE_REACH)) is not None:
            hessian[nearest, 0, nearest, 0] += precision
            descent[nearest, 0] += precision * (apex - parameters[nearest, 0])
    return hessian, descent


def _excess_widths(target: Holds, parameters: Floats) -> Floats:
    """The logarithm of how many times wider than the rest each component should be, by the broad apexes it is at."""
    excesses = np.zeros(len(parameters) - 1)
    for apex, reach, excess in target.broad_apexes.tolist():
        if (nearest := _nearest_component(parameters, apex, reach)) is not None:
            excesses[nearest] = max(excesses[nearest], excess)
    return excesses


def _nearest_component(parameters: Floats, time: float, reach: float) -> int | None:
    distances = np.abs(parameters[:-1, 0] - time)
    return int(distances.argmin()) if distances.min(initial=reach) < reach else None
