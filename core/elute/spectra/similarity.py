"""The spectral cosine, and how much each wavelength counts in it."""

import numpy as np

from elute.runs import Floats

FAR_UV_NM = (200.0, 220.0)
"""Eluents and their additives absorb below about 220 nm, so the signal there drifts, and turns non-linear first."""
FAR_UV_WEIGHT = 0.1
"""Small, but not zero: a compound that absorbs only in the far UV must still be recognised by what it has."""
_TINY = 1e-300  # Keeps an all-zero spectrum from dividing by zero; its cosine with anything is 0.


def spectral_similarity(spectra: Floats, references: Floats, wavelength_nm: Floats) -> Floats:
    """The cosine between UV spectra, with the far UV weighted down. 1 means the same shape, whatever the scale.

    Args:
        spectra: Shape (n, wavelength), or (wavelength,) for one. All values must be finite.
        references: Shape (m, wavelength), or (wavelength,). NaN marks wavelengths that a reference does not cover,
            which are left out of its comparisons.
        wavelength_nm: Shape (wavelength,).

    Returns:
        Shape (n, m), less the axis of any argument that was one spectrum.
    """
    weights = wavelength_weights(wavelength_nm)
    return cosines(spectra * weights, references * weights)


def wavelength_weights(wavelength_nm: Floats) -> Floats:
    """The factor for each wavelength: 0.1 up to 200 nm, rising in a straight line to 1 from 220 nm."""
    return np.asarray(np.interp(wavelength_nm, FAR_UV_NM, (FAR_UV_WEIGHT, 1.0)))


def cosines(spectra: Floats, references: Floats) -> Floats:
    """As `spectral_similarity`, for spectra that are already weighted: by `wavelength_weights`, or by 1 / noise."""
    covered, filled = ~np.isnan(references), np.nan_to_num(references)
    lengths = np.sqrt(spectra**2 @ covered.T)
    return np.asarray(np.clip(spectra @ unit_length(filled).T / np.maximum(lengths, _TINY), -1, 1))


def unit_length(spectra: Floats) -> Floats:
    """Spectra, of shape (..., wavelength), each scaled to a Euclidean length of 1."""
    return np.asarray(spectra / np.maximum(np.linalg.norm(spectra, axis=-1, keepdims=True), _TINY))
