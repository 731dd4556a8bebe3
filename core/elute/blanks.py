"""Whether a blank belongs with a run, for when nobody has said so."""

import numpy as np

from elute.runs import DadRun, Floats

__all__: list[str] = []

_POINTS = 200  # Enough to follow a gradient, which changes over minutes.
_SAME_LENGTH = 0.02  # Of the run's length. Runs of one programme start and end within a few scans of each other.
_MOST_LEFT = 0.25  # Of the run's background. A blank that leaves more was run under other conditions.
_NOISE_MULTIPLE = 3  # Where the background is flat, the difference of two runs is noise, and no blank can do better.


def explains_background(blank: DadRun, run: DadRun) -> bool:
    """True where both have the same wavelengths and length, and taking the blank away flattens the run."""
    if blank.wavelength_nm.shape != run.wavelength_nm.shape or not np.allclose(blank.wavelength_nm, run.wavelength_nm):
        return False
    if np.abs(blank.time_min[[0, -1]] - run.time_min[[0, -1]]).max() > _SAME_LENGTH * np.ptp(run.time_min):
        return False
    scans = np.linspace(1, len(run.time_min) - 1, _POINTS).astype(int)
    own = run.absorbance_mau[scans]
    other = blank.absorbance_mau[np.searchsorted(blank.time_min, run.time_min[scans]).clip(max=len(blank.time_min) - 1)]
    noise = _background_variation(own - run.absorbance_mau[scans - 1])
    return _background_variation(own - other) <= max(_MOST_LEFT * _background_variation(own), _NOISE_MULTIPLE * noise)


def _background_variation(spectra: Floats) -> float:
    """How far a typical scan lies from the usual spectrum. Medians leave out the peaks, and the detector's zero."""
    return float(np.median(np.linalg.norm(spectra - np.median(spectra, axis=0), axis=1)))
