"""All of a run's windows, one after another."""

from dataclasses import dataclass, replace

import numpy as np

from elute.hplc.detecting.baseline import smooth_drift
from elute.hplc.detecting.survey import Survey
from elute.hplc.detecting.windows import WindowLimits
from elute.hplc.factor_analysis.factors import Factors, window_factors
from elute.hplc.fitting.algorithms import resolve_window
from elute.hplc.fitting.window import FittedPeak, ResolvedWindow, WindowData
from elute.hplc.preparing.noise import PEAK_TO_PEAK
from elute.hplc.preparing.run import PreparedRun
from elute.hplc.preparing.sampling import steady_clock
from elute.runs import Floats
from elute_schemas.hplc import HplcMethod

MARGIN_WIDTHS = 2.0
"""What is fitted with a window on each side: some baseline, or its neighbour's first peak."""
REACH_WIDTHS = 1.2
"""In its own widths: how far outside the margins a peak still has to be fitted."""
CLAIM_WIDTHS = 0.5
"""How far beyond its limits a window keeps a peak that no later window could report."""


@dataclass(frozen=True, eq=False)
class RunWindow:
    """A resolved window in its place in the run."""

    limits: WindowLimits
    scans: slice
    """Of the run: the window and its margins, on which its peaks' profiles lie."""
    resolved: ResolvedWindow
    factors: Factors
    """Of the window alone, less the baseline and its taller neighbours."""
    effective_load: Floats
    """See `WindowData`."""


def resolve_windows(
    run: PreparedRun, survey: Survey, windows: list[WindowLimits], method: HplcMethod, library: Floats
) -> list[RunWindow]:
    """Resolve each window, and take its peaks out of the run's remainder and its drift into the baseline.

    The tallest goes first, so that a small peak is fitted with its large neighbours' tails already taken away.
    """
    time, tallest = run.time_min, min(survey.tallest, run.ceiling_mau)
    removed, waiting_apexes = np.zeros(len(time)), list(survey.apexes)
    waiting, done = sorted(windows, key=lambda limits: limits.weight), []
    while waiting:
        limits = waiting.pop()
        scans = limits.scans(time, MARGIN_WIDTHS)
        first, last = time[scans][[0, -1]].tolist()
        earliest, latest = time[limits.segment][[0, -1]].tolist()
        # A peak just outside still reaches in with its tail, or its front.
        others = [
            apex
            for apex in waiting_apexes
            if first - REACH_WIDTHS * apex.width_min < apex.time_min < last + REACH_WIDTHS * apex.width_min
            and earliest <= apex.time_min <= latest
        ]
        absorbance = run.remainder[scans].copy()
        data = WindowData(
            limits=_widen(limits, [other for other in windows if other.is_manual] + waiting, first, last),
            time_min=steady_clock(time[scans], absorbance.sum(axis=1)),
            wavelength_nm=run.wavelength_nm,
            absorbance=absorbance,
            noise_mau=survey.noise_mau,
            least_mau=survey.least_mau,
            load=run.recorded[scans] / run.ceiling_mau,
            ceiling_mau=run.ceiling_mau,
            removed=removed[scans].copy(),
            apexes=tuple(sorted({*limits.apexes, *others}, key=lambda apex: (apex.time_min, apex.weight))),
            drifts=method.baseline == "auto",
            relative_height=1.0 if limits.is_manual else min(limits.weight / tallest, 1.0),
        )
        resolved = resolve_window(data, method, library)
        if limits.rank is None:
            detected = [peak for peak in resolved.components if _is_detected(peak, survey, method)]
            resolved = replace(resolved, components=detected)
        for peak in resolved.components + resolved.disturbances:
            run.remainder[scans] -= peak.signal
            removed[scans] += peak.profile * np.linalg.norm(peak.spectrum / survey.noise_mau)
        for peak in resolved.disturbances:
            run.baseline[scans] += peak.signal
        waiting_apexes = [apex for apex in waiting_apexes if apex not in limits.apexes]
        core = limits.scans(time)
        factors = window_factors(absorbance[max(core.start - scans.start, 0) : core.stop - scans.start])
        done.append(RunWindow(limits, scans, resolved, factors, data.effective_load))
    if method.baseline == "auto":
        join_drifts(run, survey, done)
    return sorted(done, key=lambda window: window.limits.start_min)


def _widen(limits: WindowLimits, rivals: list[WindowLimits], first_min: float, last_min: float) -> WindowLimits:
    """The limits moved out a little, but not into a window that is still to come or is an analyst's."""
    if limits.is_manual or "solvent_front" in limits.flags:
        return limits
    claim = CLAIM_WIDTHS * limits.width_min
    start = max([limits.start_min - claim, first_min, *(o.end_min for o in rivals if o.start_min < limits.start_min)])
    end = min([limits.end_min + claim, last_min, *(o.start_min for o in rivals if o.start_min > limits.start_min)])
    return replace(limits, start_min=start, end_min=end)


def _is_detected(peak: FittedPeak, survey: Survey, method: HplcMethod) -> bool:
    signal_to_noise = 2 * peak.profile.max() * (peak.spectrum / survey.noise_mau).max() / PEAK_TO_PEAK
    return bool(signal_to_noise >= method.min_signal_to_noise and peak.profile.sum() > 0)


def join_drifts(run: PreparedRun, survey: Survey, windows: list[RunWindow]) -> None:
    """Complete the baseline: each window's own drift within it, the signal between windows, and no step anywhere."""
    drift = run.remainder.copy()
    for window in windows:
        core = window.limits.scans(run.time_min)
        own = np.broadcast_to(window.resolved.drift, drift[window.scans].shape)
        start, stop = max(core.start, window.scans.start), min(core.stop, window.scans.stop)
        drift[start:stop] = own[start - window.scans.start : stop - window.scans.start]
    run.move_to_baseline(smooth_drift(survey, drift))
