"""A run cut to the method's ranges, less its blank and its spikes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elute.hplc.preparing.detector import find_ceiling
from elute.hplc.preparing.noise import estimate_noise
from elute.hplc.preparing.sampling import interpolate_rows
from elute.hplc.preparing.spikes import remove_spikes
from elute.runs import DadRun, Floats
from elute_schemas.errors import InputError
from elute_schemas.hplc import HplcMethod

_BLANK_MAY_LACK = 0.02
"""Of the run's length or range. Runs of one method differ by a few scans at either end."""


@dataclass(frozen=True, eq=False)
class PreparedRun:
    """The part of a run that is processed. Matrices have shape (time, wavelength), in mAU."""

    time_min: Floats
    wavelength_nm: Floats
    recorded: Floats
    """As the detector gave it."""
    remainder: Floats
    """What is not yet explained. Later steps take the baseline and the peaks out of it, and leave the residual."""
    baseline: Floats
    """The blank at first. Later steps add to it."""
    scan_noise_mau: Floats
    """Each wavelength's standard deviation between neighbouring scans."""
    ceiling_mau: float
    """The reading above which the detector is not trusted."""
    spikes: NDArray[np.intp]
    """The scans that were mended."""

    def move_to_baseline(self, signal: Floats, scans: slice = slice(None)) -> None:
        """Count some of the remainder as baseline."""
        self.remainder[scans] -= signal
        self.baseline[scans] += signal


def select_ranges(run: DadRun, method: HplcMethod, source: str) -> DadRun:
    """The run at the times and wavelengths that the method asks for."""
    axes = (
        ("min", run.time_min, (method.start_min, method.end_min)),
        ("nm", run.wavelength_nm, method.wavelength_range_nm or (None, None)),
    )
    chosen = []
    for unit, axis, (first, last) in axes:
        first, last = axis[0] if first is None else first, axis[-1] if last is None else last
        chosen.append(slice(int(axis.searchsorted(first)), int(axis.searchsorted(last, side="right"))))
        if chosen[-1].stop <= chosen[-1].start:
            raise InputError(
                "range_outside_run",
                f"{source or 'The run'} covers {axis[0]:g}-{axis[-1]:g} {unit}, and has nothing from {first:g} to "
                f"{last:g} {unit}. Change the range, or leave it out.",
            )
    return run.cut(*chosen)


def prepare_run(run: DadRun, method: HplcMethod, blank: DadRun | None, source: str) -> PreparedRun:
    """Subtract any blank, mend spikes, and measure the noise and the detector's limit."""
    baseline = align_blank(run, blank, source) if blank else np.zeros(run.absorbance_mau.shape)
    remainder = run.absorbance_mau - baseline
    spikes = remove_spikes(remainder)
    noise = estimate_noise(remainder)
    ceiling = find_ceiling(run.absorbance_mau, noise, method.saturation_mau)
    return PreparedRun(run.time_min, run.wavelength_nm, run.absorbance_mau, remainder, baseline, noise, ceiling, spikes)


def align_blank(run: DadRun, blank: DadRun, source: str) -> Floats:
    """The blank on the run's times and wavelengths."""
    for unit, own, other in (("min", run.time_min, blank.time_min), ("nm", run.wavelength_nm, blank.wavelength_nm)):
        slack = max(_BLANK_MAY_LACK * np.ptp(own), np.ptp(own) / len(own))
        if other[0] > own[0] + slack or other[-1] < own[-1] - slack:
            raise InputError(
                "blank_mismatch",
                f"{source or 'The run'} covers {own[0]:g}-{own[-1]:g} {unit} but its blank only "
                f"{other[0]:g}-{other[-1]:g} {unit}. Use a blank recorded with the same method, or none.",
            )
    absorbance = blank.absorbance_mau
    if not np.array_equal(run.wavelength_nm, blank.wavelength_nm):
        absorbance = interpolate_rows(run.wavelength_nm, blank.wavelength_nm, absorbance.T).T
    return interpolate_rows(run.time_min, blank.time_min, absorbance)
