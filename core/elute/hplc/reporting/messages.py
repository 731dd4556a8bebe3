"""What is said of the run as a whole. A warning needs an analyst's attention; a note records what is routine."""

from collections.abc import Sequence

import numpy as np

from elute.hplc.preparing.detector import MAX_REAL_MAU
from elute.hplc.preparing.run import PreparedRun
from elute.runs import Floats
from elute_schemas.hplc import Component, HplcMethod, Region

NOTABLE_HUMP = 0.05
"""Of the tallest peak, at the reporting wavelength. A hump this high may be a compound."""
NOTABLE_PERCENT = 1.0
"""The area % from which trouble with one component is the whole run's."""
_MOST_LISTED = 8


def run_warnings(run: PreparedRun, regions: list[Region], components: list[Component], reporting: Floats) -> list[str]:
    """`reporting` has the weights of the reported signal."""
    warnings = []
    if len(run.spikes):
        first = run.time_min[run.spikes[0]]
        warnings.append(f"Spikes were mended in {len(run.spikes)} scans, the first at {first:.3f} min.")
    if gaps := [region for region in regions if region.kind == "gap"]:
        missing = sum(gap.end_min - gap.start_min for gap in gaps)
        warnings.append(
            f"No spectra were stored for {missing:.2f} min in all, at {_spans(gaps)}. Peaks in a gap are not seen, and "
            "those at its edge are counted only in part. Set the instrument to store all spectra."
        )
    counted = [component for component in components if component.area_percent is not None]
    least = NOTABLE_HUMP * max((component.reported_height_mau or 0.0 for component in counted), default=np.inf)
    if humps := [region for region in regions if region.kind == "hump" and _rise(run, region, reporting) > least]:
        warnings.append(
            f"Features much broader than the peaks were taken for background, at {_spans(humps)}. "
            "If one is a compound, set a window around it."
        )
    notable = [component for component in counted if (component.area_percent or 0.0) >= NOTABLE_PERCENT]
    over = run.time_min[(run.recorded[:, reporting > 0] > run.ceiling_mau).any(axis=1)]
    at_top = [c for c in notable if (np.abs(over - c.retention_time_min) < (c.width_min or 0.0)).any()]
    if times := [f"{c.retention_time_min:.2f}" for c in at_top if "saturated" in c.flags]:
        warnings.append(
            f"At the reporting wavelength the detector is beyond its linear range at {_listed(times)}. Dilute the "
            "sample, or report a wavelength at which it absorbs less."
        )
    if (top := run.recorded.max()) > MAX_REAL_MAU:
        warnings.append(f"The signal reaches {top:.0f} mAU, which no absorbance detector reads. Check its unit.")
    return warnings


def run_notes(regions: list[Region], reporting_nm: float, method: HplcMethod) -> list[str]:
    """Which signal is reported, and what is left out of area %."""
    signal = f"{reporting_nm:g} nm" + f" (bandwidth {method.bandwidth_nm:g} nm)" * bool(method.bandwidth_nm)
    if method.reference_wavelength_nm is not None:
        signal += f", less {method.reference_wavelength_nm:g} nm"
        signal += f" (bandwidth {method.reference_bandwidth_nm:g} nm)" * bool(method.reference_bandwidth_nm)
    chosen = ", which was chosen from this run's peaks" * (method.reporting_wavelength_nm is None)
    notes = [f"Reported areas, heights and area % are at {signal}{chosen}."]
    for kind, name in (("solvent_front", "The solvent front"), ("hump", "Broad humps"), ("ramp", "Ramps")):
        if own := [region for region in regions if region.kind == kind]:
            notes.append(f"{name}, left out of area %: {_spans(own)}.")
    return notes


def _rise(run: PreparedRun, region: Region, reporting: Floats) -> float:
    """How far the reported signal's baseline stands above its chord across a region, in mAU."""
    trace = run.baseline[(run.time_min >= region.start_min) & (run.time_min <= region.end_min)] @ reporting
    return float((trace - np.linspace(trace[0], trace[-1], len(trace))).max()) if len(trace) else 0.0


def _spans(regions: Sequence[Region]) -> str:
    return _listed([f"{region.start_min:.2f}-{region.end_min:.2f}" for region in regions])


def _listed(times: Sequence[str]) -> str:
    return f"{', '.join(times[:_MOST_LISTED])} min" + f" and {len(times) - _MOST_LISTED} more" * (
        len(times) > _MOST_LISTED
    )
