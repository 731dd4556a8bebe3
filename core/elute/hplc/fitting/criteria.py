"""The tests that a component must pass. Each gives a score, in which 1 is just enough."""

import numpy as np
from numpy.typing import NDArray

from elute.hplc import kernel
from elute.hplc.fitting import shapes
from elute.hplc.fitting.bunching import BunchedWindow
from elute.hplc.fitting.drift import EXACT_MISFIT
from elute.hplc.fitting.least_squares import Fit, identity
from elute.hplc.fitting.spectral_prior import is_on_flank, positive_share
from elute.hplc.preparing.detector import NON_LINEARITY
from elute.runs import Floats

MIN_EVIDENCE = 7.0
"""A component's size in standard errors, with the window's own residual as the noise."""
MIN_CONTRAST = 0.025
"""The share of the signal at its apex that no mixture of its neighbours' spectra explains. A pure peak's spectrum
changes by a per cent or two from front to tail."""
FRONT_TO_TAIL = 0.9
"""In peak widths: the distance over which a pure peak's spectrum makes that change."""
MAX_CONTRAST_GROWTH = 2.0
"""How many times more is asked in the poorest fit, whose unmodelled peaks lend their spectra to the rest."""
FRONT_DECAY, TAIL_DECAY = 8.0, 3.0
"""A peak's errors reach further than the peak: they are taken to fall as 1 / (1 + decay × widths²)."""
MIXTURE_DAMPING = 1e-4
"""Lets a neighbour explain a spectrum only where it is present at a per cent or more."""
MIN_SEPARATION = 0.12
"""In peak widths. Closer components have no profiles of their own."""
SURE_SEPARATION = 0.55
"""In peak widths: enough in any fit."""
SEPARATION_MISFIT = 0.05
"""The unexplained share of the sum of squares at which two peaks would need a whole width between them."""
PLAIN_CONTRAST = 2.0
"""The score for contrast above which peaks may be closer than that."""
APEX_REACH = 0.55
"""In the apex's own widths. A component that is nearer accounts for it."""
SURE = 1.4
"""The score from which a component is not in doubt."""


def score_components(window: BunchedWindow, fit: Fit) -> tuple[Floats, Floats]:
    """Each component's lowest score for being a peak of its own, and its score for height.

    The only component at a visible apex passes both, since no fit may lose what anyone can see.
    """
    positive = is_positive(window, fit)
    scores = np.minimum(evidence(fit), distinctness(window, fit, fit.unexplained)) * has_possible_sign(
        window, fit, positive
    )
    at_apex = accounts_for_apexes(window, fit) & positive[:, None]
    needed = SURE * (at_apex & (at_apex.sum(axis=0) == 1)).any(axis=1)
    return np.maximum(scores, needed), np.maximum(relative_heights(window, fit), needed)


def is_positive(window: BunchedWindow, fit: Fit) -> NDArray[np.bool_]:
    """Whether most of each spectrum lies above zero."""
    return positive_share(fit.spectra / window.band_noise) > 0.5


def accounts_for_apexes(window: BunchedWindow, fit: Fit) -> NDArray[np.bool_]:
    """Whether each component is at each visible maximum, shape (component, apex)."""
    near = np.abs(fit.apexes[:, None] - window.apex_times) < APEX_REACH * window.apex_widths
    return np.asarray(near & (window.apex_kinds == "maximum"))


def is_at_dip(window: BunchedWindow, fit: Fit) -> NDArray[np.bool_]:
    """Whether each component is where the signal was seen to dip."""
    return np.asarray((np.abs(fit.apexes[:, None] - window.apex_times[window.apex_kinds == "dip"]) < 1).any(axis=1))


def has_possible_sign(window: BunchedWindow, fit: Fit, positive: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A negative component is allowed at a dip, or on a flank where the spectral prior may yet turn it.

    Anywhere else it would only let its neighbours grow beyond the signal.
    """
    if positive.all():
        return positive
    return positive | is_at_dip(window, fit) | is_on_flank(fit.spectra, fit.apexes, positive)


def evidence(fit: Fit) -> Floats:
    """Each component's size in standard errors, over MIN_EVIDENCE."""
    squares = np.vecdot(fit.scores.dot(fit.precision), fit.scores) / (fit.variances + 1e-300)
    return np.asarray(np.sqrt(np.abs(squares)) / MIN_EVIDENCE)


def relative_heights(window: BunchedWindow, fit: Fit) -> Floats:
    """Each component's height over the method's least, in the band where that is greatest."""
    return np.asarray(np.abs(fit.spectra / window.band_least).max(axis=1))


def distinctness(window: BunchedWindow, fit: Fit, unexplained: float) -> Floats:
    """The lesser of each component's scores for its distance from larger ones and for its spectral contrast.

    Both must be greater the more of the sum of squares the fit leaves `unexplained`.
    """
    spectra = fit.spectra / window.band_noise
    sizes = np.sqrt(np.vecdot(spectra, spectra)) + 1e-100
    gaps = fit.apexes[:, None] - fit.apexes
    distances = np.where(sizes > sizes[:, None], np.abs(gaps), np.inf).min(axis=1)
    growth = min(max((unexplained / EXACT_MISFIT) ** 0.25, 1.0), MAX_CONTRAST_GROWTH)
    # A misfit mimics a peak on a larger one's flank. Further off, missing peaks would keep each other out.
    least = MIN_CONTRAST * growth ** (2 - distances / SURE_SEPARATION).clip(0, 1)
    # To mimic the change in its spectrum, two halves of a pure peak must differ the more, the closer they are.
    least *= np.maximum(FRONT_TO_TAIL / np.maximum(distances, MIN_SEPARATION / 10), 1)
    contrasts = _contrasts(window, fit, spectra, sizes, gaps, least)
    # Two close peaks differ from one by the square of their distance, and by their contrast. A misfit can hide that.
    needed = (unexplained / SEPARATION_MISFIT / np.maximum(contrasts / PLAIN_CONTRAST, 1) ** 2) ** 0.25
    return np.asarray(np.minimum(distances / needed.clip(MIN_SEPARATION, SURE_SEPARATION), contrasts))


def _contrasts(window: BunchedWindow, fit: Fit, spectra: Floats, sizes: Floats, gaps: Floats, least: Floats) -> Floats:
    """How foreign each spectrum is to its neighbours', over the `least` contrast. A visible shoulder passes."""
    removed = np.interp(fit.apexes, window.time, window.removed)
    if fit.count == 1:
        return np.asarray(np.maximum(sizes / (sizes + removed) / least, SURE))
    unit, widths = identity(fit.count), np.maximum(fit.widths, 0.7)
    # Row i: how strongly each other peak, with any tail that it might have, is present at apex i.
    reach = (1 - unit) / (1 + np.where(gaps > 0, TAIL_DECAY, FRONT_DECAY) * (gaps / widths) ** 2)
    present = sizes + reach.dot(sizes)
    contrasts = _foreign_parts(spectra, reach, NON_LINEARITY * window.band_load**2) / (present + removed) / least
    for index in ((contrasts < 1) & (sizes > 0.2 * present)).nonzero()[0]:
        if _is_shoulder(fit, spectra, int(index), reach[index] * sizes > 0.05 * sizes[index]):
            contrasts[index] = SURE
    return np.asarray(contrasts)


def _foreign_parts(spectra: Floats, reach: Floats, non_linearity: Floats) -> Floats:
    """The size of what neither a mixture of its neighbours nor the detector's error explains of each spectrum."""
    if kernel.compiled:
        return np.asarray(kernel.compiled.spectral_contrasts(spectra, reach, non_linearity, MIXTURE_DAMPING)[0])
    overlaps = spectra.dot(spectra.T)
    shares = reach / (np.sqrt(overlaps.diagonal()) + 1e-100)[:, None]
    normal = shares[:, :, None] * overlaps * shares[:, None] + MIXTURE_DAMPING * identity(len(spectra))
    mixtures = np.linalg.solve(normal, (shares * overlaps)[..., None])[..., 0] * shares
    foreign = np.maximum(np.abs(spectra - mixtures.dot(spectra)) - non_linearity * reach.dot(np.abs(spectra)), 0.0)
    return np.asarray(np.sqrt(np.vecdot(foreign, foreign)))


def _is_shoulder(fit: Fit, spectra: Floats, index: int, neighbours: NDArray[np.bool_]) -> bool:
    """Whether the sum of the peaks bends down at this one and up again before each neighbour, as with two isomers."""
    heights = spectra @ spectra[index]
    if (heights[neighbours] < 0).any():
        return False
    for apex in fit.apexes[neighbours]:
        step = (apex - fit.apexes[index]) / 12
        time = fit.apexes[index] + step * np.arange(-1, 14)
        bends = np.diff(shapes.profiles_and_derivatives(time, fit.parameters[:-1])[0] @ heights, 2)
        if bends[0] >= 0 or bends.max() < -0.1 * max(bends[0], bends[-1]):
            return False
    return True
