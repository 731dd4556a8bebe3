"""A window made small enough to fit quickly: bunched in time, and averaged in wavelength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from elute.hplc.detecting.widths import BROAD
from elute.hplc.factor_analysis.factors import BILINEARITY_ERROR
from elute.hplc.fitting.window import WindowData
from elute.hplc.preparing.noise import median
from elute.hplc.preparing.sampling import band_weights, bunching_weights
from elute.runs import Floats

POINTS_PER_WIDTH = 7.0
"""More points than this tell nothing new of a peak. Half as many do for a narrower one beside it."""
MAX_POINTS = 300
BAND_WIDTH = 0.014
"""Of the wavelength: 3.5 nm at 250 nm, about a detector's slit."""
MAX_ERROR_RATIO = 5.0
"""Between the top of a peak and the baseline. With more, the least certain parts of the shape would rule the fit."""
MINOR = 0.05
"""Of the tallest. The fit of a lower window, which is less precise anyway, stops sooner."""
ODD_WIDTH = 1.3
"""An apex that is wider or narrower than its window's by more than this factor has a width of its own."""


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

    @cached_property
    def breadth(self) -> Floats:
        """At each point, how many times wider than the window's other peaks a broad apex shows them to be there."""
        widths = self.apex_widths[:, None]
        under = (2 - np.abs(self.time - self.apex_times[:, None]) / widths).clip(0, 1)
        return np.asarray(((widths / ODD_WIDTH).clip(1, BROAD) ** under).max(axis=0, initial=1.0))

    def to_widths(self, time_min: Floats) -> Floats:
        return (time_min - self.origin_min) / self.width_min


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
