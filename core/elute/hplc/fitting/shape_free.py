"""Components with no assumed shape: the 1984 method, and alternating least squares."""

import numpy as np

from elute.hplc.factor_analysis.factors import analyse_factors, count_factors
from elute.hplc.factor_analysis.targets import target_profiles
from elute.hplc.fitting.window import FittedPeak, ResolvedWindow, WindowData, relative_misfit
from elute.runs import Floats

MAX_RANK = 8
"""Target testing seldom separates more."""
MAX_SWEEPS = 100
TOLERANCE = 1e-3
"""The relative gain in the sum of squares at which to stop."""
BASELINE_DOUBT = 0.02
"""Of an area: the baseline is drawn before the peaks are known, and cuts off their tails."""


def resolve_by_targets(data: WindowData, *, alternating: bool) -> ResolvedWindow:
    """Gemperline's iterative target testing at the noise-aware rank, and then alternating least squares if asked."""
    core = data.core
    if core.sum() < 2:
        return ResolvedWindow()
    time, absorbance, rank = data.time_min[core], data.absorbance[core], data.limits.rank
    weighted = absorbance / data.error_mau
    if rank is None:
        rank = min(count_factors(analyse_factors(weighted).singular_values, weighted.shape), MAX_RANK)
    if not (rank := min(rank, *absorbance.shape)):
        return ResolvedWindow()
    profiles = np.array([test.predicted for test in target_profiles(analyse_factors(absorbance), rank)])
    if alternating:
        profiles = alternate(weighted, profiles)

    # The spectra are the paper's equation 11.
    profiles = profiles / np.maximum(profiles.max(axis=1, keepdims=True), 1e-12)
    unmixing = np.linalg.pinv(profiles.T)
    spectra, integrals = unmixing @ absorbance, np.trapezoid(profiles, time * 60)
    residual = absorbance - profiles.T @ spectra
    from_noise = np.outer(np.linalg.norm(unmixing, axis=1) * integrals, residual.std(axis=0))
    relative = _ambiguity(profiles, spectra, integrals) / (np.abs(integrals * spectra.max(axis=1)) + 1e-100)
    errors = np.hypot(from_noise, (np.hypot(relative, BASELINE_DOUBT) * integrals)[:, None] * spectra)
    resolved = ResolvedWindow(misfit=relative_misfit(absorbance, residual, data.error_mau))
    for profile, spectrum, error in zip(profiles, spectra, errors, strict=True):
        whole = np.zeros(len(data.time_min))
        whole[core] = profile
        peak = FittedPeak(_apex(time, profile), whole, spectrum, error, ("free_shape",))
        is_compound = data.limits.rank is not None or spectrum.max() > -spectrum.min()
        (resolved.components if is_compound else resolved.disturbances).append(peak)
    return resolved


def alternate(absorbance: Floats, profiles: Floats) -> Floats:
    """Refine profiles, shape (component, scan), keeping them unimodal and their spectra non-negative."""
    profiles = profiles.clip(0)
    spectra = np.linalg.lstsq(profiles.T, absorbance)[0].clip(0)
    total, last = float((absorbance**2).sum()), np.inf
    for _ in range(MAX_SWEEPS):
        overlaps, matches = spectra @ spectra.T, spectra @ absorbance.T
        for index in np.flatnonzero(overlaps.diagonal() > 0):
            step = (matches[index] - overlaps[index] @ profiles) / overlaps[index, index]
            proposed = unimodal(profiles[index] + step)
            if proposed.any():
                profiles[index] = proposed
        overlaps, matches = profiles @ profiles.T, profiles @ absorbance
        for index in np.flatnonzero(overlaps.diagonal() > 0):
            step = (matches[index] - overlaps[index] @ spectra) / overlaps[index, index]
            spectra[index] = (spectra[index] + step).clip(0)
        squares = total + float((spectra * (overlaps @ spectra - 2 * matches)).sum())
        if squares > last * (1 - TOLERANCE):
            break
        last = squares
    return profiles


def unimodal(values: Floats) -> Floats:
    """The nearest non-negative curve that rises to the largest value and then falls."""
    from scipy.optimize import isotonic_regression  # Slow to import, and seldom needed.

    apex = int(values.argmax())
    rising, falling = isotonic_regression(values[: apex + 1]).x, isotonic_regression(values[apex:], increasing=False).x
    return np.concatenate([rising[:-1], falling]).clip(0)


def _ambiguity(profiles: Floats, spectra: Floats, integrals: Floats) -> Floats:
    """The spread of each area over the rotations that keep spectra non-negative, for peaks that overlap.

    Spectrum i can give up a share of spectrum j, whose profile then takes on that share of profile i.
    """
    bands = spectra.clip(0)[None] >= 0.2 * spectra.max(axis=1)[None, :, None]
    ratios = spectra.clip(0)[:, None] / np.maximum(spectra, 1e-12)[None]
    shares = np.where(bands, ratios, 1e6).min(axis=2) * (1 - np.eye(len(spectra)))
    unit = profiles.clip(0) / (np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-300)
    moved = np.minimum(
        shares * integrals[:, None] * np.abs(spectra).max(axis=1), (integrals * spectra.max(axis=1))[:, None]
    )
    moved *= unit @ unit.T
    return np.asarray(np.sqrt((moved**2).sum(axis=0) + (moved**2).sum(axis=1)))


def _apex(time: Floats, profile: Floats) -> float:
    """The top of the parabola through the three highest scans."""
    top = int(profile.argmax())
    if not 0 < top < len(time) - 1:
        return float(time[top])
    before, middle, after = profile[top - 1 : top + 2]
    offset = (before - after) / (2 * min(before - 2 * middle + after, -1e-300))
    return float(time[top] + offset * (time[top + 1] - time[top - 1]) / 2)
