"""The simulations of Gemperline's Tables II-V (J. Chem. Inf. Comput. Sci. 1984, 24), put through `elute.hplc`."""

from typing import NamedTuple

import numpy as np

from elute.hplc import resolve_run
from elute.runs import DadRun, Floats
from elute_schemas.hplc import HplcMethod, HplcResult

# Table I: the molar absorptivities of adenylic, guanylic, uridylic and cytidylic acid at each wavelength.
_ABSORPTIVITIES = {
    220.0: (7.00, 4.50, 4.30, 8.70),
    230.0: (3.30, 2.65, 2.10, 3.96),
    240.0: (6.00, 6.05, 4.00, 1.90),
    250.0: (11.40, 10.45, 7.60, 3.20),
    260.0: (13.40, 11.00, 9.70, 6.90),
    270.0: (9.10, 8.40, 7.58, 11.12),
    280.0: (2.95, 7.60, 2.85, 12.59),
    290.0: (0.50, 5.38, 0.18, 8.65),
}
WAVELENGTHS = np.array(list(_ABSORPTIVITIES))
SPECTRA = np.array(list(_ABSORPTIVITIES.values())).T
"""Shape (compound, wavelength)."""
AS_PUBLISHED = HplcMethod(algorithm="gemperline-1984", baseline="none")
_SIGMA_S = 2.0  # The standard deviation of every simulated peak.
_TALLEST_MAU = 1000.0  # Below elute's limit for saturation. Errors are relative, so the scale is otherwise free.


class Case(NamedTuple):
    """Gaussian peaks of equal height, scanned each second."""

    peaks: int
    resolution: float
    noise: float = 2e-5
    """Over the largest absorbance. The paper's "% noise" is no standard deviation; its printed real error is."""


def simulate(peaks: int, resolution: float, noise: float, seed: int, lead_s: float = 20) -> tuple[DadRun, Floats]:
    """A case's run, and its true profiles, of shape (peak, scan). `lead_s` of baseline lie on either side."""
    apexes = lead_s + 4 * _SIGMA_S * resolution * np.arange(peaks)
    time_s = np.arange(round(apexes[-1] + lead_s) + 1, dtype=np.float64)
    true = np.exp(-(np.subtract.outer(apexes, time_s) ** 2) / (2 * _SIGMA_S**2))
    clean = true.T @ SPECTRA[:peaks]
    noisy = clean / clean.max() + np.random.default_rng(seed).normal(0, noise, clean.shape)
    return DadRun(time_s / 60, WAVELENGTHS, _TALLEST_MAU * noisy), true


def shape_error(
    peaks: int, resolution: float, noise: float, method: HplcMethod = AS_PUBLISHED, draws: int = 9, lead_s: float = 20
) -> float:
    """In per cent: the mean over the peaks, and the median over draws of noise. A wrong count of peaks scores 100."""
    return float(
        np.median([_error(*simulate(peaks, resolution, noise, seed, lead_s), method) for seed in range(draws)])
    )


def _error(run: DadRun, true: Floats, method: HplcMethod) -> float:
    outcome = resolve_run(run, method)
    if not isinstance(outcome.result, HplcResult) or [each.rank for each in outcome.result.windows] != [len(true)]:
        return 100.0
    window = outcome.arrays["windows/0/time"].values
    errors = []
    for profile, expected in zip(outcome.arrays["windows/0/profiles"].values, true, strict=True):
        found = np.interp(run.time_min, window, profile, left=0, right=0)
        found *= np.linalg.norm(expected) / np.linalg.norm(found)
        errors.append(100 * np.abs(found - expected).sum() / expected.sum())
    return float(np.mean(errors))
