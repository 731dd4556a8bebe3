"""The result, and the arrays behind it."""

import numpy as np

from elute.hplc.detecting.survey import Survey
from elute.hplc.fitting.whole_run import RunWindow
from elute.hplc.fitting.window import integrate
from elute.hplc.preparing.run import PreparedRun
from elute.hplc.reporting.components import (
    NOT_COUNTED,
    PlacedPeak,
    background_flags,
    compare_components,
    describe_component,
    with_valleys,
)
from elute.hplc.reporting.messages import run_notes, run_warnings
from elute.hplc.reporting.naming import References, name_components
from elute.hplc.reporting.wavelength import choose_wavelength, signal_weights
from elute.hplc.reporting.windows import describe_window, place_peaks
from elute.outcome import Array, Outcome
from elute.runs import Floats
from elute_schemas.hplc import Component, HplcMethod, HplcResult, Region


def report_run(
    heading: HplcResult,
    run: PreparedRun,
    survey: Survey,
    resolved: list[RunWindow],
    regions: list[Region],
    method: HplcMethod,
    references: References,
) -> Outcome:
    """Fill in `heading`, a result that has no components yet, from a run whose remainder is now its residual."""
    time, wavelength = run.time_min, run.wavelength_nm
    windows = place_peaks(resolved)
    flags = {placed: background_flags(placed, run, survey, regions) for _, peaks in windows for placed in peaks}
    counted = [placed for placed in flags if not NOT_COUNTED & {*placed.peak.flags, *flags[placed]}]
    areas = [integrate(placed.profile, time[placed.scans]) * placed.peak.spectrum for placed in counted]
    reporting_nm = method.reporting_wavelength_nm or choose_wavelength(
        wavelength, np.reshape(areas, (-1, len(wavelength)))
    )
    reporting = signal_weights(wavelength, reporting_nm, method)

    arrays = run_arrays(time, wavelength, run.baseline) | {"noise": Array(survey.noise_mau, "mAU", ("wavelength",))}
    described = []
    components: list[Component] = []
    for index, (window, peaks) in enumerate(windows):
        nearby = [placed for _, others in windows[max(index - 1, 0) : index + 2] for placed in others]
        signal = _signal(run, window.scans, nearby)
        own = [describe_component(placed, run, survey, signal, reporting, flags[placed]) for placed in peaks]
        own = with_valleys(own, time[window.scans], signal @ reporting, float(survey.noise_mau @ np.abs(reporting)))
        described.append(describe_window(window, own, run))
        components += own
        profiles = [placed.profile * max(placed.peak.spectrum.max(), 0) for placed in peaks]
        scale = f"windows/{index}/time"
        arrays[scale] = Array(time[window.scans], "min")
        arrays[f"windows/{index}/profiles"] = Array(
            np.reshape(profiles, (len(peaks), len(signal))), "mAU", (None, scale)
        )
    components.sort(key=lambda component: component.retention_time_min)
    components = compare_components(components, wavelength, method.reporting_threshold_percent)
    filled = {
        "reporting_wavelength_nm": reporting_nm,
        "warnings": [*heading.warnings, *references.warnings, *run_warnings(run, regions, components, reporting)],
        "notes": run_notes(regions, reporting_nm, method),
        "regions": regions,
        "windows": described,
        "components": name_components(components, wavelength, references),
    }
    return Outcome(heading.model_copy(update=filled), arrays)


def run_arrays(time_min: Floats, wavelength_nm: Floats, baseline: Floats) -> dict[str, Array]:
    """The arrays that every result has."""
    return {
        "time": Array(time_min, "min"),
        "wavelength": Array(wavelength_nm, "nm"),
        # Seven digits are far more than a detector gives, and this array is most of a result file.
        "baseline": Array(baseline.astype(np.float32), "mAU", ("time", "wavelength")),
    }


def _signal(run: PreparedRun, scans: slice, peaks: list[PlacedPeak]) -> Floats:
    """The run less its baseline on some scans: the residual, with the peaks put back."""
    profiles = np.zeros((len(peaks), scans.stop - scans.start))
    for row, placed in zip(profiles, peaks, strict=True):
        start, stop = max(scans.start, placed.scans.start), min(scans.stop, placed.scans.stop)
        if start < stop:
            row[start - scans.start : stop - scans.start] = placed.profile[
                start - placed.scans.start : stop - placed.scans.start
            ]
    spectra = np.reshape([placed.peak.spectrum for placed in peaks], (len(peaks), len(run.wavelength_nm)))
    return np.asarray(run.remainder[scans] + profiles.T @ spectra)
