"""The wavelength at which a run is reported."""

import numpy as np

from elute.runs import Floats
from elute.spectra.similarity import FAR_UV_NM
from elute_schemas.errors import InputError
from elute_schemas.hplc import HplcMethod

USUAL_NM = 254.0
"""The mercury line, which most methods still name. It is taken unless another shows the peaks much better."""
GOOD_ENOUGH = 0.5
"""Of the typical response at the best wavelength."""
LEAST_RESPONSE = 0.02
"""Of a spectrum's maximum. A compound that absorbs less is as good as unseen."""
ROUND_NM = 5.0
"""A wavelength that is chosen is a multiple of this, so that runs of one method mostly get the same."""


def check_wavelengths(wavelength_nm: Floats, method: HplcMethod, source: str) -> None:
    """Refuse a reporting or reference wavelength that the run does not have."""
    slack = max(float(np.diff(wavelength_nm).max(initial=0.0)) / 2, 1.0)
    for name, asked in (("reporting", method.reporting_wavelength_nm), ("reference", method.reference_wavelength_nm)):
        if asked is not None and not wavelength_nm[0] - slack <= asked <= wavelength_nm[-1] + slack:
            raise InputError(
                "no_such_wavelength",
                f"{source or 'The run'} is processed over {wavelength_nm[0]:g}-{wavelength_nm[-1]:g} nm, so the {name} "
                f"wavelength cannot be {asked:g} nm. Choose one in that range.",
            )


def choose_wavelength(wavelength_nm: Floats, areas: Floats) -> float:
    """A recorded wavelength, clear of the far UV if possible, at which all the main peaks absorb.

    `areas` has shape (component, wavelength). The typical response is a geometric mean weighted by area, since a plain
    sum could be greatest where only the largest peak absorbs.
    """
    clear = wavelength_nm >= min(FAR_UV_NM[1] - 1, wavelength_nm[-1])
    wavelength_nm, areas = wavelength_nm[clear], areas[:, clear]
    sizes = areas.max(axis=1).clip(1e-100)
    typical = np.exp(sizes @ np.log(np.maximum(areas / sizes[:, None], LEAST_RESPONSE)) / (sizes.sum() + 1e-300))
    usual = int(np.abs(wavelength_nm - USUAL_NM).argmin())
    if abs(wavelength_nm[usual] - USUAL_NM) < ROUND_NM and typical[usual] >= GOOD_ENOUGH * typical.max():
        return float(wavelength_nm[usual])
    rounded = ROUND_NM * round(float(wavelength_nm[typical.argmax()]) / ROUND_NM)
    return float(wavelength_nm[np.abs(wavelength_nm - rounded).argmin()])


def signal_weights(wavelength_nm: Floats, reporting_nm: float, method: HplcMethod) -> Floats:
    """The weights that turn a spectrum into the reported signal: its band's mean, less the reference band's."""
    weights = _band(wavelength_nm, reporting_nm, method.bandwidth_nm)
    if method.reference_wavelength_nm is not None:
        weights -= _band(wavelength_nm, method.reference_wavelength_nm, method.reference_bandwidth_nm)
    return weights


def _band(wavelength_nm: Floats, centre_nm: float, bandwidth_nm: float) -> Floats:
    """Equal weights on the wavelengths in a band; or, if it holds fewer than two, an interpolation at its centre."""
    inside = np.abs(wavelength_nm - centre_nm) <= bandwidth_nm / 2
    if inside.sum() > 1:
        return np.asarray(inside / inside.sum())
    place = np.interp(centre_nm, wavelength_nm, np.arange(len(wavelength_nm)))
    return np.asarray((1 - np.abs(np.arange(len(wavelength_nm)) - place)).clip(0))
