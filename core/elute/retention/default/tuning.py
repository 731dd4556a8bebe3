"""Scales that maximise the marginal likelihood, and extra noise for the rows that nothing can explain."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from elute.retention.default.covariance import Pairing, split_by_use
from elute.retention.default.fragments import GROUPS
from elute.retention.files import Floats

LEAST_VARIANCE = 0.1
"""On every row: the rounding of printed indices. It also keeps the covariance positive definite."""
_STEPS = 10
_LONGEST_STEP = 0.7
_PRIOR_WIDTH = 1.0
"""Of the logarithm of each scale about its starting value."""
_OUTLIER_Z2, _OUTLIER_GAIN = 6.0, 1.5
"""A row whose squared leave-one-out z-score is past the first gets noise that grows with it, as under Student's t."""


def tune(
    pairing: Pairing,
    residuals: Floats,
    centre: Floats,
    free: NDArray[np.bool_],
    known: Floats | float = 0.0,
    steps: int = _STEPS,
) -> tuple[Floats, Floats]:
    """The scales, of which only the `free` move from `centre`, and each row's extra variance.

    `known` is added to the covariance. The steps are Newton's, with the average information in place of the Hessian.
    """
    fixed = pairing.covariance(centre * ~free) + known
    shift, extra = np.zeros(free.sum()), np.zeros(len(residuals))
    scales = centre.copy()
    for _ in range(steps):
        covariance = pairing.covariance(scales * free)
        covariance += fixed
        covariance[np.diag_indices(len(extra))] += extra + LEAST_VARIANCE
        precision = _inverse(covariance)
        weights = precision @ residuals
        pushes, traces = (each[free] for each in _derivatives(pairing, scales, free, precision, weights))
        gradient = pushes @ weights - traces - shift / _PRIOR_WIDTH**2
        information = 2 * pushes @ precision @ pushes.T + np.eye(len(shift)) * (1 + _PRIOR_WIDTH**-2)
        shift += 0.8 * np.clip(np.linalg.solve(information, gradient), -_LONGEST_STEP, _LONGEST_STEP)
        scales[free] = centre[free] * np.exp(shift)

        errors = weights / np.diag(precision)
        variances = np.maximum(1 / np.diag(precision) - extra, LEAST_VARIANCE)
        extra = (extra + _OUTLIER_GAIN * np.maximum(errors**2 / _OUTLIER_Z2 - variances, 0)) / 2
    return scales, extra


def _inverse(covariance: Floats) -> Floats:
    """In place. The transpose of a symmetric matrix is itself, in the order that LAPACK wants."""
    factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    inverse = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    for row in range(1, len(inverse)):
        inverse[row, :row] = inverse[:row, row]
    return np.asarray(inverse)


def _derivatives(
    pairing: Pairing, scales: Floats, free: NDArray[np.bool_], precision: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """For each free term with covariance C: C·weights, and the trace of precision·C."""
    pushes, traces = np.zeros((len(scales), len(weights))), np.zeros(len(scales))
    for group in np.flatnonzero(free[:GROUPS]):
        counts = pairing.counts[0][:, np.flatnonzero(pairing.keys % GROUPS == group)]
        pushes[group] = counts @ (counts.T @ weights)
        common, rare = split_by_use(counts)
        dense = counts[:, common].toarray()
        traces[group] = (
            np.vdot(dense, precision @ dense) + (counts[:, rare] @ counts[:, rare].T).multiply(precision).sum()
        )
    for name, (amplitudes, owners) in pairing.first.blocks.items():
        for rows in pairing.row_blocks():
            if (used := free[owners] & amplitudes[rows].any(axis=0)).any():
                own, kernel = (
                    amplitudes[:, used],
                    np.broadcast_to(pairing.kernel(name, rows, slice(None)), precision[rows].shape),
                )
                pushed = own[rows] * (np.array(kernel, float) @ (own * weights[:, None]))
                np.add.at(pushes[:, rows], owners[used], pushed.T)
                np.add.at(traces, owners[used], (own[rows] * ((kernel * precision[rows]) @ own)).sum(axis=0))
    return pushes * scales[:, None] ** 2, traces * scales**2
