"""What the fit works on: a bunched window with its drift filtered out, compressed to its leading factors.

The drift is what the fit adds to the run's baseline. Where shapes describe the peaks exactly, they know better than any
integrator where the baseline lies, and the drift is stiff but free to move. A poor fit is that of a crowded sample, in
which compounds too small or too close to resolve lie under every peak. There the drift bends more easily, so that it
takes up those compounds; otherwise they would join one component or another by chance. It is also drawn towards the
run's baseline, or it would rise under a whole cluster, or sink while the peaks grow.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from elute.hplc.detecting.smoothing import curvature_penalty, solve_spline
from elute.hplc.factor_analysis.factors import count_factors, leading_factors
from elute.hplc.fitting.bunching import ODD_WIDTH, BunchedWindow
from elute.runs import Floats

EXACT_MISFIT = 2e-4
"""The share of the sum of squares that the detector's own errors leave unexplained."""
POOR_MISFIT = 1e-3
"""The share at which a fit is halfway from exact to poor."""
DRIFT_STIFFNESS, POOR_STIFFNESS = 0.5, 0.3
"""In peak widths, in an exact fit and in a poor one. What takes about six times as long to rise and fall is drift."""
FIRMNESS_RANGE = (1e-4, 3.0)
"""The least and the greatest weight that draws the drift to zero, against 1 for a point of data."""
APEX_SPREAD = 0.2
"""In its own widths: how far a visible apex lies from its component's, drawn aside by the neighbours' slopes."""
MAX_FACTORS = 14
SPARE_FACTORS = 5
"""Beyond the evident ones: room for minor components, and for the noise to show itself."""
NOISE_FLOOR = 0.3
SHAPE_ERROR = 1e-4
"""A residual is never believed to be below this share of the noise's variance, or of the peak's height."""


class Stage(NamedTuple):
    """How far a stage of the fit trusts the data."""

    shrinkage: float
    """No direction of the spectrum is believed to be quieter than this share of the residual's mean variance."""
    doubling_misfit: float
    """The unexplained share of the sum of squares at which the priors on times and shapes count twice."""
    baseline_error: float
    """Of a window's signal: how wrong the run's baseline may be. The firmness is the ratio of the error variances."""


FIRST = Stage(0.3, EXACT_MISFIT, 0.7)
"""The first residual is mostly misfit. Taken for noise in full, it would lead the fit into a false minimum."""
COUNTING = Stage(0.02, EXACT_MISFIT, 0.7)
"""Weak peaks would wander off to patch up a misfit, so the poorer the fit, the more firmly they are held."""
LAST = Stage(0.003, 2 * POOR_MISFIT, 0.4)
"""With the count settled, a peak whose spectrum stands out from its background may show its own shape."""


@dataclass(frozen=True, eq=False)
class FitTarget:
    """A bunched window with the drift filtered out, so that least squares on it fits the drift at no further cost.

    For a residual r, `smoother @ r` is its drift, and |`filter @ r`|² is the weighted misfit that then remains.
    """

    window: BunchedWindow
    unexplained: float
    """The share of the sum of squares that the fit is expected to leave beyond the noise."""
    stage: Stage
    smoother: Floats
    filter: Floats
    bands: Floats
    """Filtered, in mAU, shape (point, band)."""
    scores: Floats
    """Their leading principal components, in units of the noise, shape (point, factor)."""
    rank: int
    """The number of factors that stand clear of the noise."""
    floor: float
    """The least variance to be believed of a score."""

    @cached_property
    def caution(self) -> float:
        """How many times more the priors on times and shapes count than they would if the model were exact."""
        return 1 + self.unexplained / self.stage.doubling_misfit

    @cached_property
    def apex_ties(self) -> Floats:
        """Each visible maximum's time, and the precision with which it holds a component, shape (apex, 2)."""
        window, visible = self.window, self.window.apex_kinds == "maximum"
        precisions = (self.caution - 1) / (APEX_SPREAD * window.apex_widths.clip(0.7)) ** 2
        return np.column_stack([window.apex_times[visible], precisions[visible]])

    @cached_property
    def broad_apexes(self) -> Floats:
        """A row for each broad maximum: its time, its half width, and the logarithm of its width over ODD_WIDTH."""
        window = self.window
        broad = (window.apex_kinds == "maximum") & (window.apex_widths > ODD_WIDTH)
        widths = window.apex_widths[broad]
        return np.column_stack([window.apex_times[broad], widths / 2, np.log(widths / ODD_WIDTH)])

    @cached_property
    def sum_of_squares(self) -> float:
        return float(np.vdot(self.scores, self.scores))


def filter_drift(window: BunchedWindow, unexplained: float, stage: Stage = COUNTING) -> FitTarget:
    """The target of a fit that is expected to leave this share of the sum of squares beyond the noise."""
    weights, points = np.diag(window.weights), len(window.time)
    if window.data.drifts and points > 2:
        firmness = min(max(unexplained / stage.baseline_error**2, FIRMNESS_RANGE[0]), FIRMNESS_RANGE[1])
        stiffness = DRIFT_STIFFNESS + (POOR_STIFFNESS - DRIFT_STIFFNESS) * poorness(unexplained)
        # It is stiffer under a broad apex, whose peak would otherwise pass for drift.
        penalty = curvature_penalty(window.time, (stiffness * window.breadth[1:-1]) ** 2)
        smoother = solve_spline(penalty, window.weights + firmness, weights)
        root, failed = dpotrf(weights * (1 + 1e-9) - window.weights[:, None] * smoother)
        if failed:
            raise np.linalg.LinAlgError("The drift's equations are not positive definite.")
        root = np.ascontiguousarray(root)  # As the kernel takes it, which would otherwise copy it at every step.
    else:
        smoother, root = np.zeros((points, points)), np.sqrt(weights)
    bands = root @ window.bands
    factors = leading_factors(bands / window.band_noise)
    rank = count_factors(factors.singular_values, bands.shape)
    kept = min(rank + SPARE_FACTORS, MAX_FACTORS, max(points // 3, 2))
    scores = factors.profiles[:, :kept] * factors.singular_values[:kept]
    floor = NOISE_FLOOR + (SHAPE_ERROR * float(np.abs(scores[:, 0]).max())) ** 2
    return FitTarget(window, unexplained, stage, smoother, root, bands, scores, rank, floor)


def poorness(unexplained: float) -> float:
    """From 0 for an exact fit towards 1 for a poor one."""
    return unexplained / (unexplained + POOR_MISFIT)
