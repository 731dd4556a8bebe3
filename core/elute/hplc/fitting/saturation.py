"""Peaks that go beyond the detector's range, or near its end."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from elute.hplc.fitting.bunching import BunchedWindow
from elute.hplc.fitting.least_squares import Fit
from elute.hplc.fitting.window import FittedPeak, ResolvedWindow, WindowData, integrate
from elute.hplc.preparing.detector import NON_LINEARITY, error_growth
from elute.runs import Floats
from elute.spectra import wavelength_weights
from elute.spectra.similarity import FAR_UV_NM

LEAST_SUPPORT = 0.05
"""Of the detector's ceiling: how tall a peak must be at some wavelength in range for its top to have been seen."""
FLANK_MISFIT = (0.15, 0.05)
"""Of the flanks' signal. The extrapolation is trusted not at all at the first misfit, and wholly at the second."""
MAX_GROWTH = 2.0
"""Times the greatest reading: how far a height is extrapolated. Of a taller peak, only the foot was measured."""
OWN_SHARE = 0.25
"""Of the ceiling: how tall a peak must be in the far UV for saturation there to be flagged as its own."""
FOOT = 0.002
"""Of its height: how far down a peak's measured area is summed."""
FOOT_WIDTHS = 1.5
"""In peak widths: the standard deviation of the swell that a flattened peak raises in the drift."""
_SWEEPS = 4  # Of alternating least squares between a saturated peak's profile and its spectrum.


def return_flattening(window: BunchedWindow, fit: Fit, spectra: Floats, drift: Floats) -> tuple[Floats, Floats]:
    """The spectra and the drift, in mAU, once the tall peaks have been given back what the drift took of their feet.

    A peak that nears the detector's limit is flattened at that wavelength, so its foot is too wide for its height.
    As much of the drift as that error could cause is the peak's. `drift` has shape (point, wavelength).
    """
    loads = (window.data.effective_load * spectra / ((fit.profiles @ spectra).max(axis=0) + 1e-100)).clip(0, 1)
    errors = NON_LINEARITY * loads**2 * spectra.clip(0)
    feet = np.exp(-0.5 * ((window.time[:, None] - fit.apexes) / FOOT_WIDTHS) ** 2)
    possible = feet @ errors
    flattening = np.minimum(drift, possible).clip(0)
    # Each peak's share of it, by least squares on its own profile.
    pulls = window.weights[:, None] * fit.profiles
    gains = errors * ((pulls * feet).T @ (flattening / (possible + 1e-100)))
    return spectra + gains / (np.vecdot(pulls.T, fit.profiles.T)[:, None] + 1e-100), drift - flattening


def read_overload(data: WindowData, resolved: ResolvedWindow) -> ResolvedWindow:
    """Read each overloaded wavelength from the flanks, scaling the profile that the readings in range give.

    An area is never less than what the detector recorded, and is no more than that where nothing supports more.
    """
    over = data.is_overloaded
    if not resolved.components or not over.any():
        return resolved
    # A drift fitted under a flattened top is not to be believed.
    resolved = replace(resolved, drift=np.where(over, 0.0, resolved.drift + np.zeros_like(data.absorbance)))
    signal = replace(resolved, components=[]).residual(data)
    weights = np.where(data.load < 1, 1.0, 1e-9) / error_growth(data.load.clip(0, 10) / 2) ** 2
    profiles = np.array([peak.profile for peak in resolved.components])
    spectra = np.array([peak.spectrum for peak in resolved.components])
    is_seen = spectra[:, ~over].max(axis=1, initial=0.0) > LEAST_SUPPORT * data.ceiling_mau
    saturated = np.array([(data.load[profile > 0.3] > 1).any(axis=0) for profile in profiles])

    spectra[:, over] = _from_flanks(profiles, spectra[:, over], signal[:, over], weights[:, over])
    main = int((spectra * saturated * (data.wavelength_nm >= FAR_UV_NM[1])).max(axis=1).argmax())
    if is_seen[main] and saturated[main, data.wavelength_nm >= FAR_UV_NM[1]].any():
        # The fit passed over the overloaded wavelengths, though their flanks show the peak's foot best.
        scan_weights = weights * wavelength_weights(data.wavelength_nm) ** 2
        within = np.convolve(profiles[main] > FOOT, np.ones(3))[1:-1] > 0
        for _ in range(_SWEEPS):
            pull = scan_weights * spectra[main]
            change = np.vecdot(pull, signal - profiles.T @ spectra) / (pull @ spectra[main] + 1e-100)
            profiles[main] = (profiles[main] + change * within).clip(0)
            top = max(float(profiles[main].max()), 1e-12)
            profiles[main], spectra[main] = profiles[main] / top, spectra[main] * top
            spectra[:, over] = _from_flanks(profiles, spectra[:, over], signal[:, over], weights[:, over])

    tallest = saturated & (spectra == np.where(saturated, spectra, 0).max(axis=0))
    # Under a flattened peak, a small one keeps the lower of its two estimates.
    first = [peak.spectrum for peak in resolved.components]
    spectra = np.where(saturated & ~tallest, np.minimum(spectra, first), spectra)
    residual = signal - profiles.T @ spectra
    misfit = np.sqrt((weights * residual**2).sum(axis=0) / ((weights * signal**2).sum(axis=0) + 1e-100))
    trust = is_seen[:, None] * _ramps(misfit, *FLANK_MISFIT)
    highest = MAX_GROWTH * signal.max(axis=0).clip(0)
    components = []
    for i, peak in enumerate(resolved.components):
        peak = replace(peak, profile=profiles[i], spectrum=spectra[i])
        peak = _with_local_errors(data, peak, residual, over & ~tallest[i])
        components.append(_bound(data, peak, residual, tallest[i], trust[i], highest))
    return replace(resolved, components=components)


def _from_flanks(profiles: Floats, spectra: Floats, signal: Floats, weights: Floats) -> Floats:
    """Spectra, shape (component, wavelength), by least squares with a weight for each reading."""
    # Faintly tied to the last estimate, which stands for a component that lies wholly under the overload.
    tie = 1e-5 * np.diag((profiles**2).sum(axis=1) + 1e-12)
    normal = (profiles * weights.T[:, None]) @ profiles.T + tie
    right = profiles @ (weights * signal) + tie @ spectra
    return np.asarray(np.linalg.solve(normal, right.T[..., None])[..., 0].T.clip(0))


def _with_local_errors(data: WindowData, peak: FittedPeak, residual: Floats, columns: NDArray[np.bool_]) -> FittedPeak:
    """Where another peak is saturated, the fit's errors are that one's. This one has only the residual beneath it."""
    clear = ~data.is_overloaded
    if not clear.any():
        return peak
    best = int(np.where(clear, peak.spectrum, -np.inf).argmax())
    relative = peak.area_sd[best] / (peak.spectrum[best] + 1e-100)
    beneath = np.sqrt(peak.profile**2 @ residual**2 / (peak.profile @ peak.profile + 1e-100))
    local = np.hypot(relative * peak.spectrum, beneath * integrate(peak.profile, data.time_min))
    return replace(peak, area_sd=np.where(columns, np.minimum(local, peak.area_sd), peak.area_sd))


def _bound(
    data: WindowData, peak: FittedPeak, residual: Floats, is_tallest: NDArray[np.bool_], trust: Floats, highest: Floats
) -> FittedPeak:
    """A peak whose area lies between the measured and the extrapolated, where it is the saturated one.

    At each wavelength it gets the share `trust` of the difference, and is no taller than `highest`.
    """
    if not is_tallest.any():
        return peak
    seconds = integrate(peak.profile, data.time_min) + 1e-100
    missed = np.trapezoid(residual * (peak.profile > FOOT)[:, None], 60 * data.time_min, axis=0)
    measured = np.where(is_tallest, (peak.spectrum + missed / seconds).clip(0), peak.spectrum)
    gain = (peak.spectrum - measured).clip(0)
    error = np.hypot(peak.area_sd, np.minimum(gain, measured) * seconds / 2)
    granted = np.minimum(trust * gain, (highest - measured).clip(0))
    is_short = (trust < 0.5) | (granted < trust * gain)
    peak = replace(peak, spectrum=measured + granted, area_sd=error)
    # In the far UV the eluent, or a complex sample's background, may use up the range with no help from the peak.
    is_own = is_tallest & ((data.wavelength_nm >= FAR_UV_NM[1]) | (measured > OWN_SHARE * data.ceiling_mau))
    if not is_own.any():
        return peak
    flags = ("saturated", "lower_bound") if is_short[is_own].any() else ("saturated",)
    return replace(peak, measured_area=measured * seconds, flags=peak.flags + flags)


def _ramps(values: Floats, zero_at: float, one_at: float) -> Floats:
    return np.asarray(((values - zero_at) / (one_at - zero_at)).clip(0, 1))
