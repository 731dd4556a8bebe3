"""A cluster's pieces as one array: averaged in wavelength, filtered of drift, and compressed to shared factors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky

from elute.hplc.detecting.smoothing import curvature_penalty, solve_spline
from elute.hplc.factor_analysis.factors import BILINEARITY_ERROR
from elute.hplc.fitting import bunching
from elute.hplc.fitting.drift import DRIFT_STIFFNESS, EXACT_MISFIT
from elute.hplc.preparing.noise import median
from elute.hplc.preparing.sampling import band_weights
from elute.runs import Floats
from elute.together.fitting.pieces import Piece

SPARE_FACTORS, MINOR_SPARE_FACTORS = 7, 3
"""Beyond the compounds expected: room for further ones, and for the noise to show itself."""
BASELINE_ERROR = 0.15
"""Of a piece's signal: how wrong a run's baseline may be. Less than for a run alone, where less can be resolved."""
FIRMNESS_RANGE = (1e-4, 0.03)
"""How firmly the drift is held to zero, against 1 for a point of data. Less than in a single run: each run's baseline
errs in its own way, and a spectrum that all runs share cannot take up the difference."""
MOST_CAUTION = 10.0
"""Beyond this, narrow peaks and broad ones could not share a cluster."""
MINOR_CAUTION = 2.0
"""Where the misfit reaches the detector's own errors."""
INDEPENDENT_POINTS_PER_WIDTH = 2.0
"""What a fit leaves is smooth, so closer points are not further evidence."""


@dataclass(frozen=True, eq=False)
class Basis:
    """The spectral axis of a cluster's fit."""

    to_bands: Floats
    """Shape (wavelength, band)."""
    band_noise: Floats
    factors: Floats
    """Orthonormal rows, shape (factor, band), in units of that noise."""

    def spectra(self, scores: Floats) -> Floats:
        """In mAU, shape (compound, band)."""
        return np.asarray(scores @ self.factors * self.band_noise)


@dataclass(frozen=True, eq=False)
class Stack:
    """The augmented matrix of multiset curve resolution, with a layer for each run. Zeros pad a short run."""

    pieces: Sequence[Piece]
    basis: Basis
    time: Floats
    """Shape (run, point)."""
    filters: Floats
    """Shape (run, point, point). For a residual r, |filter @ r|² is the weighted misfit that its best drift leaves."""
    bands: Floats
    """Filtered, in units of the noise, shape (run, point, band)."""
    scores: Floats
    """The same in the basis' factors."""
    points: Floats
    """How many each run has."""
    independence: float
    """The share of a point's evidence that is its own."""
    unexplained: float
    """The share of the sum of squares that the fit was expected to leave beyond the noise."""

    @property
    def caution(self) -> float:
        """How many times more the prior on shapes counts than it would if the model were exact."""
        return min(1 + self.unexplained / EXACT_MISFIT, MOST_CAUTION)

    @property
    def is_rough(self) -> bool:
        """Whether the fit is poor, or inexact and of minor peaks, so that a fine finish would gain nothing."""
        return self.caution >= (MINOR_CAUTION if self.pieces[0].is_minor else MOST_CAUTION)

    @property
    def apex_ties(self) -> Floats:
        """None: a visible apex of a mixture moves from run to run with the amounts."""
        return np.zeros((0, 2))

    @property
    def broad_apexes(self) -> Floats:
        """None, for the same reason."""
        return np.zeros((0, 3))


def stack_pieces(pieces: Sequence[Piece], unexplained: float, basis: Basis | int) -> Stack:
    """Stack pieces for a fit that leaves this share `unexplained`, in a given basis or one for so many compounds."""
    if isinstance(basis, Basis):
        to_bands, band_noise = basis.to_bands, basis.band_noise
    else:
        error = np.sqrt(np.mean([piece.error_mau**2 for piece in pieces], axis=0))
        to_bands = band_weights(pieces[0].wavelength_nm, error, bunching.BAND_WIDTH)
        band_noise = np.sqrt(error**2 @ to_bands**2)
    points = np.array([len(piece.time) for piece in pieces])
    time, filters = np.zeros((len(pieces), points.max())), np.zeros((len(pieces), points.max(), points.max()))
    bands = np.zeros((*time.shape, len(band_noise)))
    for run, (piece, own) in enumerate(zip(pieces, points, strict=True)):
        whitened = piece.absorbance @ to_bands / band_noise
        time[run, :own], time[run, own:] = piece.time, piece.time[-1]
        filters[run, :own, :own] = _drift_filter(piece, _weights(piece, whitened), unexplained)
        bands[run, :own] = filters[run, :own, :own] @ whitened
    if not isinstance(basis, Basis):
        spare = MINOR_SPARE_FACTORS if pieces[0].is_minor else SPARE_FACTORS
        rows = bands.reshape(-1, len(band_noise))
        vectors = np.linalg.eigh(rows.T @ rows)[1][:, ::-1]
        basis = Basis(to_bands, band_noise, vectors[:, : min(basis + spare, max(points.sum() // 3, 2))].T.copy())
    step = median(np.diff(pieces[0].time))
    independence = min(1.0, INDEPENDENT_POINTS_PER_WIDTH * step)
    return Stack(pieces, basis, time, filters, bands, bands @ basis.factors.T, points * 1.0, independence, unexplained)


def drift_of(piece: Piece, basis: Basis, unexplained: float, residual: Floats) -> Floats:
    """The drift that a stack's filter has allowed for in a piece's residual, shape (point, wavelength)."""
    weights = _weights(piece, piece.absorbance @ basis.to_bands / basis.band_noise)
    return np.asarray(_smoother(piece, weights, unexplained) @ residual)


def _weights(piece: Piece, whitened: Floats) -> Floats:
    """Of each point: 1 on the baseline, and less on a peak, where the detector's errors grow with the signal."""
    signal = np.linalg.norm(whitened, axis=1) + piece.removed
    relative_error = min(BILINEARITY_ERROR, bunching.MAX_ERROR_RATIO / max(float(signal.max()), 1e-9))
    return np.asarray(1 / (1 + (relative_error * signal) ** 2))


def _smoother(piece: Piece, weights: Floats, unexplained: float) -> Floats:
    """As in a single run, the poorer the fit, the more firmly it is held to the baseline that is already drawn."""
    if not piece.drifts:
        return np.zeros((len(weights), len(weights)))
    firmness = np.clip(unexplained / BASELINE_ERROR**2, *FIRMNESS_RANGE)
    return solve_spline(curvature_penalty(piece.time, DRIFT_STIFFNESS**2), weights + firmness, np.diag(weights))


def _drift_filter(piece: Piece, weights: Floats, unexplained: float) -> Floats:
    kept = np.diag(weights * (1 + 1e-9)) - weights[:, None] * _smoother(piece, weights, unexplained)
    return np.asarray(cholesky(kept, check_finite=False))
