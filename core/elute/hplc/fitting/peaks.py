"""From a fit to peaks at every scan and wavelength."""

from dataclasses import replace

import numpy as np

from elute.hplc.fitting import criteria, shapes
from elute.hplc.fitting.counting import MAX_COMPONENTS, MarginalPeak
from elute.hplc.fitting.drift import FitTarget
from elute.hplc.fitting.least_squares import Fit
from elute.hplc.fitting.non_negative import solve_non_negative
from elute.hplc.fitting.saturation import return_flattening
from elute.hplc.fitting.spectral_prior import positive_share
from elute.hplc.fitting.uncertainty import area_errors, count_errors
from elute.hplc.fitting.window import POOR_FIT, FittedPeak, ResolvedWindow, WindowData, integrate, relative_misfit
from elute.hplc.preparing.noise import quantile, ramp
from elute.hplc.preparing.sampling import interpolate_rows
from elute.runs import Floats

MIN_POSITIVE_SHARE = 0.9
"""Of the sum of squares of a spectrum at a dip. With less it is a refractive disturbance, and joins the baseline."""
MAX_RELATIVE_WIDTH = 4.0
"""Times the peak width at its time. What is wider, and has no apex, is drift."""
COUNT_IN_DOUBT = 0.05
"""The relative error from a marginal peak at which a component is flagged."""
FREE_SHAPE = 0.1
"""Of a profile's height: a greater departure from its fitted shape is flagged."""


def read_fit(target: FitTarget, fit: Fit, known: Floats | None, refused: list[MarginalPeak]) -> ResolvedWindow:
    """The fit's peaks, sorted into the window's components, disturbances of its baseline, and its neighbours."""
    if not fit.count:
        return ResolvedWindow()
    window, data = target.window, target.window.data
    is_forced = data.limits.rank is not None
    at_apex = criteria.accounts_for_apexes(window, fit).sum(axis=1) > 0
    shares = positive_share(fit.spectra / window.band_noise)
    is_dip = criteria.is_at_dip(window, fit) & (shares < np.where(at_apex, 0.5, MIN_POSITIVE_SHARE))
    is_dip &= not is_forced

    filtered = target.filter @ window.absorbance
    spectra = solve_non_negative(fit.filtered, filtered, is_dip)
    noise = np.sqrt(((filtered - fit.filtered @ spectra) ** 2).mean(axis=0))
    drift = target.smoother @ (window.absorbance - fit.profiles @ spectra)
    spectra, drift = return_flattening(window, fit, spectra, drift)
    errors, doubts = area_errors(target, fit, spectra, drift, noise, known), count_errors(target, fit, refused)
    time = window.to_widths(data.time_min)
    drift = interpolate_rows(time, window.time, drift)

    # Bunching has made each peak a little wider and lower than it is.
    widths = fit.widths
    is_too_wide = widths > MAX_RELATIVE_WIDTH * np.interp(fit.apexes, window.time, window.breadth)
    sharpening = np.sqrt((1 - window.blur * 8 * np.log(2) / widths**2).clip(0.8))
    parameters = fit.parameters[:-1].copy()
    parameters[:, 1] += np.log(sharpening)
    resolved = ResolvedWindow(drift=drift, flags=_window_flags(target, fit))
    first, last = _own_times(data)
    for index, profile in enumerate(shapes.profiles_at(time, parameters)):
        apex_min = window.origin_min + window.width_min * float(fit.apexes[index])
        top = 1.0 if time[0] < fit.apexes[index] < time[-1] else max(float(profile.max()), 1e-12)
        profile, spectrum = profile / top, spectra[index] * top / sharpening[index]
        error = np.hypot(errors[index], doubts[index] * integrate(profile, data.time_min) * spectrum)
        flags = ("library_target",) * (known is not None and not np.isnan(known[index]).all())
        flags += ("count_in_doubt",) * bool(doubts[index] > COUNT_IN_DOUBT)
        peak = FittedPeak(apex_min, profile, spectrum, error, flags)
        # What does not fall to half its height, though the run goes on, is a step in the baseline.
        is_step = max(profile[0] * np.isfinite(first), profile[-1] * np.isfinite(last)) > 0.5
        is_drift = (is_step or is_too_wide[index]) and not at_apex[index] and not is_forced
        if not first <= apex_min <= last:
            resolved.neighbours.append(peak)
        else:
            (resolved.disturbances if is_dip[index] or is_drift else resolved.components).append(peak)
    return follow_signal(data, resolved)


def _own_times(data: WindowData) -> tuple[float, float]:
    """Between which a peak is this window's. With no margin on one side the scans end there, and so does no claim."""
    limits, time = data.limits, data.time_min
    if limits.rank is not None:
        return limits.start_min, limits.end_min
    return limits.start_min if limits.start_min > time[1] else -np.inf, (
        limits.end_min if limits.end_min < time[-2] else np.inf
    )


def _window_flags(target: FitTarget, fit: Fit) -> tuple[str, ...]:
    if target.window.data.limits.rank is not None:
        return ()
    return ("too_complex",) * (fit.count >= MAX_COMPONENTS) + ("count_in_doubt",) * (target.rank > fit.count)


def follow_signal(data: WindowData, resolved: ResolvedWindow) -> ResolvedWindow:
    """Where the shapes fit poorly, let each profile take its share of the residual, as an integrator's peak would.

    The share is its part of the signal at that scan, so a tall peak's errors never fall on a small one.
    """
    core = data.core
    if not resolved.components or core.sum() < 2:
        return resolved
    residual, error = resolved.residual(data), data.error_mau
    misfit = relative_misfit(data.absorbance[core], residual[core], error)
    if not (freedom := ramp(misfit, POOR_FIT / 2, POOR_FIT)):
        return replace(resolved, misfit=misfit)
    others = resolved.components + resolved.disturbances + resolved.neighbours
    usual = float(quantile(np.linalg.norm(residual / error, axis=1), 0.25))
    total = sum(peak.profile * np.linalg.norm(peak.spectrum / error) for peak in others) + 3 * usual + 1e-100
    components = []
    for peak in resolved.components:
        size = float(np.linalg.norm(peak.spectrum / error)) + 1e-100
        change = freedom * peak.profile / total * (residual @ (peak.spectrum / error**2)) / size
        profile = (peak.profile + change).clip(0)
        top = max(float(profile.max()), 1e-12)
        moved = integrate(profile - peak.profile, data.time_min) * peak.spectrum
        flags = peak.flags + ("free_shape",) * bool(np.abs(change).max() > FREE_SHAPE)
        components.append(
            FittedPeak(
                peak.retention_time_min, profile / top, peak.spectrum * top, np.hypot(peak.area_sd, moved), flags
            )
        )
    resolved = replace(resolved, components=components)
    return replace(resolved, misfit=relative_misfit(data.absorbance[core], resolved.residual(data)[core], error))
