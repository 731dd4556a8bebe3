"""A window made small enough to fit quickly: bunched in time, averaged in wavelength, filtered of drift, compressed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf

from elute.hplc.detecting.smoothing import curvature_penalty, solve_spline
from elute.hplc.factor_analysis.factors import BILINEARITY_ERROR, count_factors, leading_factors
from elute.hplc.fitting.window import WindowData
from elute.hplc.preparing.noise import median
from elute.hplc.preparing.sampling import band_weights, bunching_weights
from elute.runs import Floats

POINTS_PER_WIDTH = 7.0
"""More points than this tell nothing new of a peak. Half as many do for a narrower one beside it."""
MAX_POINTS = 300
BAND_WIDTH = 0.014
"""Of the wavelength: 3.5 nm at 250 nm, about a detector's slit."""
MAX_FACTORS = 14
SPARE_FACTORS = 5
"""Beyond the evident ones: room for minor components, and for the noise to show itself."""
DRIFT_STIFFNESS = 0.5
"""In peak widths. Drift that takes about three widths or longer is the baseline's."""
BASELINE_ERROR = 0.15
"""Of a window's signal: how wrong the run's baseline may be. The drift is weighted by the ratio of error variances."""
FIRMNESS_RANGE = (1e-4, 3.0)
"""The least and the greatest of that weight, against 1 for a point of data."""
EXACT_MISFIT = 2e-4
"""The share of the sum of squares that the detector's own errors leave unexplained."""
MAX_ERROR_RATIO = 5.0
"""Between the top of a peak and the baseline. With more, the least certain parts of the shape would rule the fit."""
MINOR = 0.05
"""Of the tallest. The fit of a lower window, which is less precise anyway, stops sooner."""
APEX_SPREAD = 0.2
"""In its own widths: how far a visible apex lies from its component's, drawn aside by the neighbours' slopes."""
ODD_WIDTH = 1.3
"""An apex that is wider or narrower than its window's by more than this factor has a width of its own."""
SHRINKAGE = 0.02
"""No direction of the spectrum is believed to be quieter than this share of the mean variance."""
NOISE_FLOOR = 0.3
SHAPE_ERROR = 1e-4
"""A residual is never believed to be below this share of the noise's variance, or of the peak's height."""


@dataclass(frozen=True, eq=False)
class BunchedWindow:
    """A window at a few points for each peak width. Time is in peak widths from `origin_min`."""

    data: WindowData
    origin_min: float
    width_min: float
    time: Floats
    absorbance: Floats
    """In mAU, shape (point, wavelength)."""
    bands: Floats
    """In mAU, shape (point, band)."""
    to_bands: Floats
    """Shape (wavelength, band)."""
    band_noise: Floats
    band_load: Floats
    band_least: Floats
    """`WindowData`'s error, effective load and least height, for each band."""
    removed: Floats
    weights: Floats
    """Of each point: 1 on the baseline, and less on a peak, where the detector's errors grow with the signal."""
    points_per_width: float
    blur: float
    """The variance that bunching adds to a peak, in peak widths squared."""
    apex_times: Floats
    apex_widths: Floats
    apex_kinds: NDArray[np.str_]

    @property
    def is_minor(self) -> bool:
        return self.data.relative_height < MINOR

    def to_widths(self, time_min: Floats) -> Floats:
        return (time_min - self.origin_min) / self.width_min


@dataclass(frozen=True, eq=False)
class FitTarget:
    """A bunched window with the drift filtered out, so that least squares on it fits the drift at no further cost.

    For a residual r, `smoother @ r` is its drift, and |`filter @ r`|² is the weighted misfit that then remains.
    """

    window: BunchedWindow
    unexplained: float
    """See `filter_drift`."""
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
    shrinkage: float
    """The same, as a share of the scores' mean variance."""

    @property
    def caution(self) -> float:
        """How many times more the priors on times and shapes count than they would if the model were exact."""
        return 1 + self.unexplained / EXACT_MISFIT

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


def bunch_window(data: WindowData, width_min: float) -> BunchedWindow:
    """Prepare a window for peaks of about this width."""
    time_min, absorbance, removed = data.time_min, data.absorbance, data.removed
    origin, duration, step = float(time_min[0]), float(np.ptp(time_min)), median(np.diff(time_min))
    width_min = max(width_min, 1.5 * step)
    tallest = max((apex.weight for apex in data.apexes), default=0.0)
    narrowest = min((apex.width_min for apex in data.apexes if apex.weight > MINOR * tallest), default=width_min)
    spacing = max(min(min(width_min, 2 * narrowest) / POINTS_PER_WIDTH, duration / 10), duration / MAX_POINTS)
    scans_per_point, blur = 1.0, 0.0
    if spacing > 1.3 * step:
        bunch = bunching_weights((time_min - origin) / duration * round(duration / spacing))
        time_min, absorbance, removed = bunch @ time_min, bunch @ absorbance, bunch @ removed
        scans_per_point, blur = spacing / step, (spacing / width_min) ** 2 / 6

    to_bands = band_weights(data.wavelength_nm, data.error_mau, BAND_WIDTH)
    band_noise = np.sqrt(data.error_mau**2 @ to_bands**2 / scans_per_point)
    bands, removed = absorbance @ to_bands, removed * np.sqrt(scans_per_point)
    signal = np.linalg.norm(bands / band_noise, axis=1) + removed
    relative_error = min(BILINEARITY_ERROR, MAX_ERROR_RATIO / max(float(signal.max()), 1e-9))
    return BunchedWindow(
        data=data,
        origin_min=origin,
        width_min=width_min,
        time=(time_min - origin) / width_min,
        absorbance=absorbance,
        bands=bands,
        to_bands=to_bands,
        band_noise=band_noise,
        band_load=data.effective_load @ to_bands,
        band_least=data.least_mau @ to_bands,
        removed=removed,
        weights=1 / (1 + (relative_error * signal) ** 2),
        points_per_width=width_min / median(np.diff(time_min)),
        blur=blur,
        apex_times=np.array([(apex.time_min - origin) / width_min for apex in data.apexes]),
        apex_widths=np.array([apex.width_min / width_min for apex in data.apexes]),
        apex_kinds=np.array([apex.kind for apex in data.apexes], dtype=str),
    )


def filter_drift(window: BunchedWindow, unexplained: float, shrinkage: float = SHRINKAGE) -> FitTarget:
    """What the fit works on, if it is expected to leave this share of the sum of squares beyond the noise.

    Where shapes describe the peaks exactly, they know better than any integrator where the baseline and the apexes lie.
    Where they do not, a free drift would sink while the peaks grow, and weak peaks would wander off to patch up the
    misfit. So the poorer the fit, the more firmly it is held to what an integrator sees.
    """
    firmness = min(max(unexplained / BASELINE_ERROR**2, FIRMNESS_RANGE[0]), FIRMNESS_RANGE[1])
    weights, points = np.diag(window.weights), len(window.time)
    smoother, root = np.zeros((points, points)), np.sqrt(weights)
    if window.data.drifts and points > 2:
        smoother = solve_spline(curvature_penalty(window.time, DRIFT_STIFFNESS**2), window.weights + firmness, weights)
        root, failed = dpotrf(weights * (1 + 1e-9) - window.weights[:, None] * smoother)
        if failed:
            raise np.linalg.LinAlgError("The drift's equations are not positive definite.")
    root = np.ascontiguousarray(root)  # As the kernel takes it, which would otherwise copy it at every step.
    bands = root @ window.bands
    factors = leading_factors(bands / window.band_noise)
    rank = count_factors(factors.singular_values, bands.shape)
    kept = min(rank + SPARE_FACTORS, MAX_FACTORS, max(points // 3, 2))
    scores = factors.profiles[:, :kept] * factors.singular_values[:kept]
    floor = NOISE_FLOOR + (SHAPE_ERROR * float(np.abs(scores[:, 0]).max())) ** 2
    return FitTarget(window, unexplained, smoother, root, bands, scores, rank, floor, shrinkage)
