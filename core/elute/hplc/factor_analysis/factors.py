"""Principal components of a window, and Malinowski's error functions (Gemperline 1984, equations 3-9)."""

from dataclasses import dataclass

import numpy as np

from elute.runs import Floats

BILINEARITY_ERROR = 0.003
"""Detectors are bilinear to a few parts in a thousand: stray light, bandwidth, and the solvent's effect on spectra."""
CLEAR = 4.0
"""A factor counts if it is this many times what noise, or the detector's error, could make: noise is correlated."""
CLIFF = 20.0
"""A factor this many times the next is no member of a slowly falling series."""
_EXACT = 3e-6
"""Of the first factor. Cross-products give four digits of a factor this small, and noise is seldom smaller."""


@dataclass(frozen=True, eq=False)
class Factors:
    """The singular value decomposition of an uncentred matrix of scans × wavelengths."""

    profiles: Floats
    """Orthonormal columns, shape (time, factor)."""
    singular_values: Floats
    spectra: Floats
    """Orthonormal rows, shape (factor, wavelength)."""
    real_error: Floats
    """RE after 1, 2, ... factors."""
    ind: Floats
    """IND after 1, 2, ... factors."""

    @property
    def rank_ind(self) -> int:
        """The number of factors at which IND is least."""
        return int(self.ind.argmin()) + 1 if len(self.ind) else 1


def analyse_factors(absorbance: Floats) -> Factors:
    """Decompose a matrix of absorbances, shape (time, wavelength), less its baseline and not centred."""
    return _with_errors(*np.linalg.svd(absorbance, full_matrices=False))


def leading_factors(whitened: Floats) -> Factors:
    """As `analyse_factors` but twice as quick, from cross-products. Factors below 1e-7 of the first are inexact."""
    is_wide = whitened.shape[0] < whitened.shape[1]
    tall = whitened.T if is_wide else whitened
    squares, vectors = np.linalg.eigh(tall.T.dot(tall))
    singular_values, short = np.sqrt(np.maximum(squares[::-1], 0.0)), vectors[:, ::-1]
    long = tall.dot(short) / (singular_values + 1e-12 * singular_values[0] + 1e-100)
    return _with_errors(short, singular_values, long.T) if is_wide else _with_errors(long, singular_values, short.T)


def window_factors(absorbance: Floats) -> Factors:
    """As `leading_factors`, with singular values that are exact to the last, as IND needs them."""
    quick = leading_factors(absorbance)
    if quick.singular_values[-1] > _EXACT * quick.singular_values[0]:
        return quick
    exact = np.linalg.svd(absorbance, compute_uv=False).astype(np.float64)
    return _with_errors(quick.profiles, exact, quick.spectra)


def count_factors(singular_values: Floats, shape: tuple[int, ...]) -> int:
    """The noise-aware rank of a matrix in units of its noise.

    A factor must stand clear of the largest that noise gives, √rows + √columns, by enough to allow for correlation,
    and clear of what the detector's departures from bilinearity make of the first factor. Those come in a slowly
    falling series, so a small factor with a cliff after it also counts.
    """
    clear = singular_values > CLEAR * (np.sqrt(shape[0]) + np.sqrt(shape[1]))
    large = singular_values > CLEAR * BILINEARITY_ERROR * singular_values[0]
    large[:-1] |= singular_values[:-1] > CLIFF * singular_values[1:]
    return int(np.flatnonzero(clear & large).max(initial=-1)) + 1


def _with_errors(profiles: Floats, singular_values: Floats, spectra: Floats) -> Factors:
    """The paper misprints equation 6: the root is taken of the whole sum."""
    left_over = (singular_values[::-1] ** 2).cumsum()[::-1][1:]
    unused = np.arange(len(left_over), 0, -1)
    real_error = np.sqrt(left_over / (max(len(profiles), spectra.shape[1]) * unused))
    return Factors(profiles, singular_values, spectra, real_error, real_error / unused**2)
