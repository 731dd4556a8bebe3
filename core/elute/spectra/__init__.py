"""The comparison of UV spectra, for naming components, matching them across runs and following them across versions."""

from elute.spectra.similarity import cosines, spectral_similarity, unit_length, wavelength_weights

__all__ = ["cosines", "spectral_similarity", "unit_length", "wavelength_weights"]
