"""Peak purity: how much of the signal under a peak its own spectrum fails to explain."""

from dataclasses import dataclass

import numpy as np

from elute.hplc.preparing.detector import NON_LINEARITY
from elute.runs import Floats

UPPER_PART = 0.1
"""Of a peak's height. Below it, the baseline's errors would rule."""
NOISE_ALLOWANCE = 2.0
"""Times what the noise alone would leave."""
SPECTRAL_DRIFT = 0.02
"""A pure compound's spectrum changes this much from front to tail, with the eluent's composition and the slit."""


@dataclass(frozen=True)
class Purity:
    """Root mean squares over the peak, as shares of its signal."""

    unexplained: float
    """What no multiple of the peak's spectrum explains."""
    unresolved: float
    """The part of that which the other components do not explain either."""
    threshold: float
    """What noise and the detector's errors could leave of a pure peak."""


def measure_purity(
    profile: Floats, spectrum: Floats, signal: Floats, residual: Floats, noise: Floats, load: Floats, weights: Floats
) -> Purity | None:
    """The purity of a peak, or None if it has no signal in the detector's range.

    Args:
        profile: Of unit height, shape (time,).
        spectrum: In mAU at the apex, shape (wavelength,).
        signal: The run less its baseline, shape (time, wavelength).
        residual: The same, less every component too.
        noise: Each wavelength's standard deviation.
        load: Each wavelength's effective load. Those beyond the detector's range are left out.
        weights: How much each wavelength counts.
    """
    scans, weights = profile > UPPER_PART, weights * (load < 1)
    own, signal, residual = spectrum * weights, signal[scans] * weights, residual[scans] * weights
    total, length = float(np.linalg.norm(signal)), float(np.linalg.norm(own))
    if not total or not length:
        return None
    unit = own / length

    def foreign(values: Floats) -> float:
        return float(np.linalg.norm(values - np.outer(values @ unit, unit))) / total

    from_noise = NOISE_ALLOWANCE * np.sqrt(scans.sum()) * np.linalg.norm(noise * weights) / total
    from_load = np.linalg.norm(NON_LINEARITY * load**2 * unit)
    return Purity(foreign(signal), foreign(residual), float(np.sqrt(from_noise**2 + from_load**2 + SPECTRAL_DRIFT**2)))
