"""The tests that a compound must pass in the sequence as a whole. Each gives a score, in which 1 is just enough.

A detector is not quite bilinear, so the rank of the stacked runs is always too high. A compound counts only for the
signal that its neighbours' errors could not mimic.
"""

import numpy as np
from numpy.typing import NDArray

from elute.hplc.fitting import criteria as alone
from elute.hplc.fitting import shapes as peak_shapes
from elute.hplc.fitting.drift import EXACT_MISFIT
from elute.hplc.fitting.spectral_prior import positive_share
from elute.hplc.preparing.detector import NON_LINEARITY
from elute.runs import Floats
from elute.together.fitting.model import Fit
from elute.together.fitting.priors import score_variances

MIN_EVIDENCE = 7.0
"""A compound's size in standard errors, with the residual as the noise."""
MIN_CONTRAST = 0.025
"""In some run, the share of the signal at its apex that no mixture of its neighbours' spectra explains."""
SAME_TIME_GROWTH = 3.0
"""How many times more is asked at a larger peak's own time, where its spectrum's change between injections lies."""
MIN_VARYING_CONTRAST = 0.006
"""The same for the part of its amount that does not follow its neighbours'. Their errors would."""
VARYING_WIDTHS = 0.3
"""How far from a larger peak that holds. Nearer, a spectrum that changes a little between runs would pass."""
MAX_CONTRAST_GROWTH = 6.0
"""How many times more is asked in the poorest fit."""
CLEAR_SINE = 0.5
"""Of the angle between a compound's profiles in all runs and the others'. With less, its contrast counts less."""
SHOULDER_WIDTHS, SHOULDER_SHARE = 1.0, 0.3
"""A peak this far from any other, with this share of the signal at its apex, needs no spectrum of its own."""
MIN_POSITIVE_SHARE = 0.8
"""Of a spectrum's sum of squares."""


def score_compounds(fit: Fit) -> Floats:
    """Each compound's lowest score."""
    spectra = fit.model.scores @ fit.stack.basis.factors
    is_positive = positive_share(spectra) / MIN_POSITIVE_SHARE
    scores = np.minimum.reduce([evidence(fit), relative_heights(fit).max(axis=0), distinctness(fit)])
    scores = np.where(is_positive < 1, np.minimum(scores, is_positive), scores)
    return np.asarray(np.maximum(scores, alone.SURE * (is_visible(fit).any(axis=0) & (is_positive > 0.6))))


def is_visible(fit: Fit) -> NDArray[np.bool_]:
    """Whether a compound is the only one at a visible maximum, which no fit may lose. Shape (run, compound)."""
    model, is_high = fit.model, relative_heights(fit) >= 1
    reach = alone.APEX_REACH * np.maximum(peak_shapes.widths_of(model.shapes[:-1]), 0.7)
    visible = np.zeros_like(is_high)
    for run, piece in enumerate(fit.stack.pieces):
        near = np.abs(model.apexes + model.changes[run, :, 0] - piece.apex_times[:, None]) < reach
        visible[run] = near[near.sum(axis=1) == 1].any(axis=0)
    return np.asarray(visible & is_high)


def evidence(fit: Fit) -> Floats:
    squares = np.vecdot(fit.model.scores @ fit.noise.precision, fit.model.scores) / score_variances(fit)
    return np.asarray(np.sqrt(np.abs(squares)) / MIN_EVIDENCE)


def relative_heights(fit: Fit) -> Floats:
    """Each height over the method's least, in the band where that is greatest. Shape (run, compound)."""
    basis = fit.stack.basis
    least = np.array([piece.least_mau for piece in fit.stack.pieces]) @ basis.to_bands
    heights = fit.model.amounts * fit.profiles.max(axis=2)
    return np.asarray(heights * (basis.spectra(fit.model.scores) / least[:, None]).max(axis=2))


def gaps_in_widths(fit: Fit) -> Floats:
    """How far compound i elutes after compound j, in j's widths, shape (i, j)."""
    model = fit.model
    return np.asarray(
        (model.apexes[:, None] - model.apexes) / np.maximum(peak_shapes.widths_of(model.shapes[:-1]), 0.7)
    )


def presence(fit: Fit) -> Floats:
    """How strongly peak j, with any tail that it might have, is present at apex i. Zero on the diagonal."""
    gaps = gaps_in_widths(fit)
    return np.asarray((1 - np.eye(len(gaps))) / (1 + np.where(gaps > 0, alone.TAIL_DECAY, alone.FRONT_DECAY) * gaps**2))


def signal_shares(fit: Fit) -> Floats:
    """Each compound's share of the signal at its apex, shape (run, compound)."""
    model = fit.model
    sizes = model.amounts * np.linalg.norm(model.scores, axis=1)
    removed = np.array([np.interp(model.apexes, piece.time, piece.removed) for piece in fit.stack.pieces])
    return np.asarray(sizes / (sizes + sizes @ presence(fit).T + removed + 1e-100))


def distinctness(fit: Fit) -> Floats:
    """How far each compound differs from its neighbours: in spectrum, in how its amount varies, or in time."""
    model, stack, reach = fit.model, fit.stack, presence(fit)
    spectra = model.scores @ stack.basis.factors
    sizes = np.linalg.norm(spectra, axis=1) + 1e-100
    own_shares, distances = signal_shares(fit), np.abs(gaps_in_widths(fit)) + np.diag(np.full(model.count, np.inf))
    # A neighbour explains a spectrum as far as it is present in the compound's best run. A close one always does,
    # since it may be the same compound in the other runs.
    best = model.amounts[own_shares.argmax(axis=0)]
    presences = reach * np.where(distances < alone.SURE_SEPARATION, 1.0, best / best.diagonal()[:, None].clip(1e-9))
    shares, overlaps = presences / sizes[:, None], spectra @ spectra.T
    normal = shares[:, :, None] * overlaps * shares[:, None] + alone.MIXTURE_DAMPING * np.eye(model.count)
    mixtures = np.linalg.solve(normal, (shares * overlaps)[..., None])[..., 0] * shares
    load = np.max([piece.load for piece in stack.pieces], axis=0) @ stack.basis.to_bands
    excused = NON_LINEARITY * load**2 * (presences @ np.abs(spectra))
    foreign = np.linalg.norm(np.maximum(np.abs(spectra - mixtures @ spectra) - excused, 0.0), axis=1) / sizes

    # Two compounds with nearly the same profiles and amounts can have any spectra, however different.
    lengths = fit.noise.run_weights @ np.vecdot(fit.signals, fit.signals)
    foreign *= np.minimum(1 / np.sqrt(score_variances(fit) * lengths + 1e-100) / CLEAR_SINE, 1.0)

    from_larger = np.where(sizes > 0.2 * sizes[:, None], distances, np.inf).min(axis=1)
    growth = np.clip(np.sqrt(fit.unexplained / EXACT_MISFIT), 1.0, MAX_CONTRAST_GROWTH)
    growth = growth ** (2 - from_larger / alone.SURE_SEPARATION).clip(0.3, 1)
    least = MIN_CONTRAST * np.interp(from_larger, (0, alone.SURE_SEPARATION), (SAME_TIME_GROWTH, 1))
    by_spectrum = foreign * own_shares.max(axis=0) / least
    by_amounts = foreign * _varying_shares(fit, own_shares, reach * sizes) / MIN_VARYING_CONTRAST
    by_time = np.minimum(from_larger / SHOULDER_WIDTHS, own_shares.max(axis=0) / SHOULDER_SHARE)
    by_contrast = np.maximum(by_spectrum, np.minimum(by_amounts, from_larger / VARYING_WIDTHS)) / growth
    return np.asarray(np.maximum(by_contrast, by_time))


def _varying_shares(fit: Fit, shares: Floats, neighbours: Floats) -> Floats:
    """The range over the runs of each compound's share, less what follows the size of its neighbours."""
    if len(shares) < 3:
        return np.zeros(fit.model.count)
    around = fit.model.amounts @ neighbours.T
    around -= around.mean(axis=0)
    # Sizes that hardly differ explain nothing, however well they correlate.
    slack = len(shares) * (0.1 * neighbours.sum(axis=1)) ** 2 + 1e-100
    slopes = (around * shares).sum(axis=0) / ((around**2).sum(axis=0) + slack)
    return np.asarray(np.ptp(shares - slopes * around, axis=0))
