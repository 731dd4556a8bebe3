"""How often each compound is found, and which compounds are found together: logistic factor analysis.

The log-odds that a sample holds a compound are the compound's own, plus its loadings times the sample's factors, which
are standard normal. Samples rich in monoterpenes, say, share a factor on which those compounds load.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from elute.runs import Floats

FACTORS = 12
LOADING_SD = 0.45
"""The prior on each loading. The factors together may then move a compound's odds about fivefold."""
_LOG_ODDS_SD = 3.0
"""About the mean of all compounds. It is wide, and only keeps finite a compound that is in every sample."""
_ROUNDS = 25


@dataclass(frozen=True, eq=False)
class Occurrence:
    """The fitted parameters."""

    log_odds: Floats
    """Shape (compounds,): of being present in an average sample."""
    loadings: Floats
    """Shape (compounds, FACTORS)."""


def fit_occurrence(samples: Sequence[Collection[int]], compounds: int, weights: Floats | None = None) -> Occurrence:
    """Fit to the positions of the compounds in each sample, by expectation-maximisation with Laplace's approximation.

    `weights`, shape (samples,), is below 1 for samples that are not independent, such as those of one paper.
    """
    present = np.zeros((len(samples), compounds))
    for row, found in zip(present, samples, strict=True):
        row[list(found)] = 1
    weights = np.ones(len(samples)) if weights is None else weights
    shares = (weights @ present + 0.01) / (weights.sum() + 1)
    # Column 0 holds the log-odds, whose factor is 1 in every sample. The start is that of principal components.
    parameters = np.zeros((compounds, FACTORS + 1))
    parameters[:, 0] = np.log(shares / (1 - shares))
    factors = np.zeros((len(samples), FACTORS + 1))
    factors[:, 0] = 1
    scores = np.linalg.svd(present - shares, full_matrices=False).U[:, :FACTORS]
    factors[:, 1 : scores.shape[1] + 1] = scores * np.sqrt(len(samples)) * (len(samples) > 1)
    uncertainty = np.zeros((len(samples), FACTORS + 1, FACTORS + 1))
    centre = np.r_[parameters[:, 0].mean(), np.zeros(FACTORS)]
    precision = np.r_[_LOG_ODDS_SD**-2, np.full(FACTORS, LOADING_SD**-2)]
    for _ in range(_ROUNDS):
        chances = _logistic(factors @ parameters.T)
        slopes = (weights[:, None] * chances * (1 - chances)).T
        blur = np.tensordot(slopes, uncertainty, 1)
        curvature = np.tensordot(slopes, _outer(factors), 1) + blur + np.diag(precision)
        gradient = (weights[:, None] * (present - chances)).T @ factors - precision * (parameters - centre)
        gradient -= np.einsum("cij,cj->ci", blur, parameters)
        parameters += np.clip(np.linalg.solve(curvature, gradient[..., None])[..., 0], -1, 1)

        chances, loadings = _logistic(factors @ parameters.T), parameters[:, 1:]
        uncertainty[:, 1:, 1:] = np.linalg.inv(
            np.tensordot(chances * (1 - chances), _outer(loadings), 1) + np.eye(FACTORS)
        )
        gradient = (present - chances) @ loadings - factors[:, 1:]
        factors[:, 1:] += np.clip(np.einsum("sij,sj->si", uncertainty[:, 1:, 1:], gradient), -1, 1)
    return Occurrence(parameters[:, 0], parameters[:, 1:])


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray(0.5 * (1 + np.tanh(log_odds / 2)))


def _outer(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]
