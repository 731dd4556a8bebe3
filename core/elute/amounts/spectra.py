"""Put the spectra of several runs on common wavelengths, and measure one in units of another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from elute.amounts.injections import Injection
from elute.runs import Floats
from elute.spectra import unit_length
from elute_schemas.errors import InputError
from elute_schemas.hplc import HplcResult

LEAST_WAVELENGTHS = 4
"""With fewer, a spectrum says too little of what a compound is."""
_MAD_TO_SD = 1.4826  # The standard deviation of normal noise, over its median absolute value.
_TINY = 1e-300  # Keeps an all-zero spectrum from dividing by zero.


def common_wavelengths(injections: Sequence[Injection], within: tuple[float, float] | None = None) -> Floats | None:
    """The first run's wavelengths, as far as every run covers them. None for GC."""
    shared = None
    for injection in injections:
        if isinstance(injection.result, HplcResult):
            own = np.array(injection.result.wavelengths_nm)
            if shared is None:
                shared = own[(min(within) <= own) & (own <= max(within))] if within else own
            shared = shared[covered(shared, own)]
            if not len(shared):
                others = "the range asked for and the other runs" if within else "the other runs"
                raise InputError(
                    "no_common_wavelengths",
                    f"{injection.name} covers {own[0]:g}-{own[-1]:g} nm, and shares no wavelength with {others}.",
                )
    return shared


def covered(wanted_nm: Floats, own_nm: Sequence[float] | Floats) -> NDArray[np.bool_]:
    """Which of the wanted wavelengths lie in a run's range. Half a nanometre allows for the rounding of exports."""
    return (own_nm[0] - 0.5 <= wanted_nm) & (wanted_nm <= own_nm[-1] + 0.5)


def noise_angle(spectrum: Floats) -> float:
    """The angle, in radians, by which noise has turned a spectrum of shape (wavelength,).

    Bands are smooth, so second differences show the noise alone, with six times its variance.
    """
    if len(spectrum) < LEAST_WAVELENGTHS:
        return 0.0
    noise = _MAD_TO_SD * np.median(np.abs(np.diff(unit_length(spectrum), 2))) / np.sqrt(6)
    return float(noise * np.sqrt(len(spectrum)))


def scale_between(spectrum: Floats, reference: Floats) -> float:
    """The multiple of `reference` that is nearest to `spectrum`.

    A component's own area is stated at its spectrum's maximum, which noise moves from band to band. Times this factor
    it is the area at the reference's maximum, with all wavelengths having a say.
    """
    return float(spectrum @ reference) / max(float(reference @ reference), _TINY)
