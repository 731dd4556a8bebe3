"""The figures and flags of each component."""

from dataclasses import dataclass

import numpy as np

from elute import suitability
from elute.hplc.detecting.survey import Survey
from elute.hplc.detecting.widths import BROAD
from elute.hplc.fitting.shapes import GAUSSIAN_AREA
from elute.hplc.fitting.whole_run import RunWindow
from elute.hplc.fitting.window import POOR_FIT, FittedPeak, integrate
from elute.hplc.preparing.noise import PEAK_TO_PEAK
from elute.hplc.preparing.run import PreparedRun
from elute.hplc.reporting.purity import measure_purity
from elute.runs import Floats
from elute.spectra import spectral_similarity, wavelength_weights
from elute_schemas.hplc import Component, Region

QUANTITATION_LIMIT = 10.0
"""The signal-to-noise ratio of ICH Q2."""
OVERLAPPED_BELOW = 1.0
"""The resolution at which equal peaks overlap by 2 %."""
MATERIAL = 0.05
"""Of a peak's signal. A smaller disturbance, misfit or cut-off end is not worth a flag."""
SIZEABLE = 0.2
"""Of a peak's area. Overlap with a smaller neighbour moves it by a per cent or two at most."""
UNCERTAIN_ABOVE = 0.1
"""Of an area, in one standard deviation."""
SAME_SPECTRUM = 0.999
"""The cosine above which two spectra differ by no more than one compound's does."""
ELUENT_NM = 230.0
"""Eluents absorb most below this, or at the first wavelength of a run that starts above it."""
NOT_COUNTED = frozenset({"solvent_front", "background"})
"""The flags that keep a component out of area %."""


@dataclass(frozen=True, eq=False)
class PlacedPeak:
    """A fitted peak with the window that reports it, which need not be the one that fitted it."""

    peak: FittedPeak
    fitted_in: RunWindow
    window: int
    scans: slice
    """Of the run: those of the reporting window's profiles."""
    profile: Floats
    """On those scans."""


def background_flags(placed: PlacedPeak, run: PreparedRun, survey: Survey, regions: list[Region]) -> list[str]:
    """One much wider than the run's peaks is `broad`, or `background` if it is the eluent's on a hump or a ramp."""
    peak, apex_min = placed.peak, placed.peak.retention_time_min
    width = integrate(placed.profile, run.time_min[placed.scans]) / 60 / GAUSSIAN_AREA
    is_flattened = "saturated" in peak.flags and survey.blinded[placed.scans][placed.profile > 0.5].any()
    exempt = placed.fitted_in.limits.is_manual or "solvent_front" in peak.flags or is_flattened
    if exempt or width < BROAD * np.interp(apex_min, run.time_min, survey.width_min):
        return []
    on_hump = any(r.kind in ("hump", "ramp") and r.start_min <= apex_min <= r.end_min for r in regions)
    is_eluent = run.wavelength_nm[peak.spectrum.argmax()] < max(ELUENT_NM, run.wavelength_nm[0] + 5)
    return ["background" if on_hump and is_eluent else "broad"]


def describe_component(
    placed: PlacedPeak, run: PreparedRun, survey: Survey, signal: Floats, reporting: Floats, flags: list[str]
) -> Component:
    """All of a component's figures that do not depend on the others.

    `signal` is the run less its baseline on the peak's scans, and `reporting` the weights of the reported signal.
    """
    peak, profile, time, noise = placed.peak, placed.profile, run.time_min[placed.scans], survey.noise_mau
    top, seconds = int(peak.spectrum.argmax()), max(integrate(profile, time), 0.0)
    height = max(float(peak.spectrum[top]), 0.0)
    # What lies beyond the scans is not counted in the area; it is about half this share of it.
    edge = 0.0 if "solvent_front" in peak.flags else max(peak.profile[0], peak.profile[-1], 0.0)
    errors = np.hypot(peak.area_sd, edge * seconds * peak.spectrum / 2)
    shape = suitability.measure_shape(time, profile, peak.retention_time_min)
    weights, resolved = wavelength_weights(run.wavelength_nm), placed.fitted_in.resolved
    residual, load = run.remainder[placed.scans], placed.fitted_in.effective_load
    purity = measure_purity(profile, peak.spectrum, signal, residual, noise, load, weights)
    # The area scales the whole spectrum, so its uncertainty is taken at the highest point that is clear of the far UV.
    best = int((peak.spectrum * weights**2).argmax())
    own_size = (profile @ profile) * np.linalg.norm(peak.spectrum * weights)
    # Each of these causes shows in the area's uncertainty too, so only the first that holds is named.
    causes = {
        "truncated": _cut_off_height(placed, survey) > MATERIAL,
        "weak": 2 * (peak.spectrum / noise).max() / PEAK_TO_PEAK < QUANTITATION_LIMIT,
        "disturbed": any(_disturbs(other, peak) for other in resolved.disturbances),
        "impure": purity is not None and purity.unresolved > purity.threshold + MATERIAL,
        "poor_fit": resolved.misfit > POOR_FIT and np.linalg.norm(profile @ residual * weights) > MATERIAL * own_size,
    }
    raised = [flag for flag, holds in causes.items() if holds][:1]
    raised += ["uncertain_area"] * bool(errors[best] > UNCERTAIN_ABOVE * seconds * peak.spectrum[best])
    return Component(
        retention_time_min=min(max(peak.retention_time_min, time.item(0)), time.item(-1)),
        area=height * seconds,
        area_sd=float(errors[best] * (height / peak.spectrum[best] if height else 1)),
        # A component that an analyst forces on nothing has no height, and so no spectrum to scale.
        spectrum=(peak.spectrum / height if height else np.ones(len(noise))).tolist(),
        flags=[*peak.flags, *flags, *([] if NOT_COUNTED & {*peak.flags, *flags} else raised)],
        window=placed.window,
        compound=peak.compound,
        height_mau=height,
        width_min=shape.width_min,
        plates=shape.plates,
        tailing=shape.tailing,
        signal_to_noise=suitability.signal_to_noise(height, PEAK_TO_PEAK * noise[top]),
        reported_area=seconds * float(peak.spectrum @ reporting),
        reported_area_sd=float(errors @ np.abs(reporting)),
        reported_height_mau=float(peak.spectrum @ reporting),
        measured_area=None if peak.measured_area is None else float(peak.measured_area[top]),
        unexplained_percent=100 * purity.unexplained if purity else None,
        purity_threshold_percent=100 * purity.threshold if purity else None,
    )


def with_valleys(components: list[Component], time_min: Floats, signal: Floats, noise_mau: float) -> list[Component]:
    """A window's components, with their peak-to-valley ratios in the reported `signal`, shape (time,)."""
    order = sorted(range(len(components)), key=lambda at: components[at].retention_time_min)
    apexes = [components[at].retention_time_min for at in order]
    ratios = dict(
        zip(order, suitability.peak_to_valley(time_min, signal, apexes, PEAK_TO_PEAK / 2 * noise_mau), strict=True)
    )
    return [component.model_copy(update={"peak_to_valley": ratios[at]}) for at, component in enumerate(components)]


def compare_components(components: list[Component], wavelength_nm: Floats, threshold_percent: float) -> list[Component]:
    """Add what each component, in order of time, is beside the others: its share of the area, and its resolution."""
    counted = np.array([not NOT_COUNTED & set(component.flags) for component in components], bool)
    areas = np.array([max(component.reported_area or 0.0, 0.0) for component in components]) * counted
    small = counted & (100 * areas < threshold_percent * areas.sum())
    total = float(areas[~small].sum())
    spectra = np.reshape([component.spectrum for component in components], (-1, len(wavelength_nm)))
    similarity, compared = spectral_similarity(spectra, spectra, wavelength_nm), []
    for index, component in enumerate(components):
        beside = [other for other in (index - 1, index + 1) if 0 <= other < len(components)]
        resolutions = [(value, o) for o in beside if (value := _resolution(component, components[o])) is not None]
        close = [
            other
            for value, other in resolutions
            if value < OVERLAPPED_BELOW and components[other].area > SIZEABLE * component.area
        ]
        alike = any(similarity[index, other] > SAME_SPECTRUM for other in close)
        checks = {"overlapped": close and counted[index], "same_spectrum": alike, "below_threshold": small[index]}
        update = {
            "area_percent": float(100 * areas[index] / total)
            if total and counted[index] and not small[index]
            else None,
            "resolution": min((value for value, _ in resolutions), default=None),
            "flags": component.flags + [flag for flag, holds in checks.items() if holds],
        }
        compared.append(component.model_copy(update=update))
    return compared


def _cut_off_height(placed: PlacedPeak, survey: Survey) -> float:
    """How high a profile still is where a gap, or an end of the run, cuts it off."""
    scans, profile = placed.fitted_in.scans, placed.peak.profile
    at_start = any(segment.start == scans.start for segment in survey.segments)
    at_end = any(segment.stop == scans.stop for segment in survey.segments)
    return float(max(profile[0] * at_start, profile[-1] * at_end))


def _disturbs(disturbance: FittedPeak, peak: FittedPeak) -> bool:
    under = (disturbance.profile * peak.profile).max() * np.abs(disturbance.spectrum).max()
    return bool(under > MATERIAL * peak.spectrum.max())


def _resolution(first: Component, second: Component) -> float | None:
    apart_min = first.retention_time_min - second.retention_time_min
    return suitability.resolution(apart_min, first.width_min, second.width_min)
