"""A Gaussian process on the difference between retention index and volatility."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from elute.retention.default.covariance import SOURCES, Design, Pairing, widen_scales
from elute.retention.default.points import LAB, Points
from elute.retention.default.tuning import LEAST_VARIANCE, tune
from elute.retention.files import Floats, ModelFile

MAX_POINTS = 6500
"""The shipped points and the largest table that can be trained on. Each matrix of this many takes 340 MB."""
_OUTLIER_STEPS = 4
"""Each takes a row's extra noise halfway to where it belongs."""
_LAB_TERMS = ("lab.", "far.")
_UNFITTED_TERMS = (*_LAB_TERMS, "foreign", "suspect.", "family")
"""The shipped tables say nothing of these, or too little."""


class Forecast(NamedTuple):
    """By point."""

    means: Floats
    sds: Floats
    """Of a new measurement, before calibration."""
    similarities: Floats
    """The share of fragments in common with the nearest fitted structure."""


@dataclass(frozen=True, eq=False)
class Process:
    """Fitted: it holds a weight for each point."""

    design: Design
    scales: Floats
    extra: Floats
    """Each point's variance beyond its source's noise; zero but for outliers."""
    factor: Floats
    """The lower Cholesky factor of the points' covariance."""
    weights: Floats

    @classmethod
    def conditioned(cls, points: Points, scales: Floats, extra: Floats, weigh: Callable[[Floats], Floats]) -> Self:
        """`weigh` gives the weights from the Cholesky factor."""
        design = Design(points)
        covariance = Pairing(design, design).covariance(scales)
        covariance[np.diag_indices(len(points))] += extra + LEAST_VARIANCE
        factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True)
        return cls(design, scales, extra, factor, weigh(factor))

    @classmethod
    def through(cls, points: Points, indices: Floats, scales: Floats, extra: Floats) -> Self:
        return cls.conditioned(
            points, scales, extra, lambda factor: linalg.cho_solve((factor, True), indices - points.baseline)
        )

    @classmethod
    def fit(cls, points: Points, indices: Floats, scales: Floats | None = None) -> Self:
        """From nothing; or with `scales` that were fitted elsewhere, so that only the outliers must be found."""
        design = Design(points)
        pairing, residuals = Pairing(design, design), indices - points.baseline
        free = np.array([scales is None and not name.startswith(_UNFITTED_TERMS) for name in design.names])
        if scales is None:
            return cls.through(points, indices, *tune(pairing, residuals, design.starts, free))
        return cls.through(points, indices, *tune(pairing, residuals, scales, free, steps=_OUTLIER_STEPS))

    @classmethod
    def from_file(cls, file: ModelFile) -> Self:
        weights = file.floats("weights", None)
        if not 0 < len(weights) <= MAX_POINTS:
            raise ValueError(f"it has {len(weights)} points; the limit is {MAX_POINTS}")
        points = Points.from_file(file, len(weights), len(SOURCES))
        names = Design(points).names
        scales = widen_scales(file.positive("scales", None), names)
        if len(scales) != len(names):
            raise ValueError("scales has the wrong shape")
        return cls.conditioned(points, scales, file.floats("extra", len(weights)), lambda _: weights)

    def arrays(self) -> dict[str, NDArray[Any]]:
        return self.points.arrays() | {"scales": self.scales, "extra": self.extra, "weights": self.weights}

    @property
    def points(self) -> Points:
        return self.design.points

    @property
    def indices(self) -> Floats:
        """What the weights were solved for."""
        return np.asarray(self.points.baseline + self.factor @ (self.factor.T @ self.weights))

    def predict(self, points: Points) -> Forecast:
        pairing = Pairing(Design(points), self.design)
        means, explained = self._project(pairing)
        variances = pairing.first.variances(self.scales) - (explained**2).sum(axis=0)
        return Forecast(
            means, np.sqrt(np.maximum(variances, LEAST_VARIANCE)), pairing.tanimoto.max(axis=1).astype(np.float64)
        )

    def left_out_errors(self) -> tuple[Floats, Floats]:
        """For each point, its index less what all the other points predict of it, and that difference's usual sd."""
        precision = np.diag(linalg.lapack.dpotri(self.factor, lower=True)[0])
        return self.weights / precision, np.sqrt(np.maximum(1 / precision - self.extra, LEAST_VARIANCE))

    def keeping(self, chosen: NDArray[np.bool_]) -> "Process":
        """With the same scales, and only the chosen points."""
        if chosen.all():
            return self
        return Process.through(self.points.select(chosen), self.indices[chosen], self.scales, self.extra[chosen])

    def learning(self, points: Points, indices: Floats) -> "Process":
        """With the lab's points added, and the scales of the lab's bias, noise and phase fitted to all of the lab's."""
        is_lab = self.points.source == LAB
        base = self.keeping(~is_lab)
        design = Design(self.points.select(is_lab).joined(points))
        indices = np.concatenate([self.indices[is_lab], indices])
        mean, explained = base._project(Pairing(design, base.design))
        free = np.array([name.startswith(_LAB_TERMS) for name in design.names])
        centre = np.where(free, design.starts, self.scales)
        pairing, known = Pairing(design, design), explained.T @ explained
        scales, extra = tune(pairing, indices - mean, centre, free, -known)
        # The scales that moved touch none of the base's points, so its Cholesky factor only gains rows.
        count, everything = len(base.points), base.points.joined(design.points)
        factor = np.zeros((len(everything), len(everything)), order="F")
        factor[:count, :count], factor[count:, :count] = base.factor, explained.T
        factor[count:, count:] = linalg.cholesky(
            pairing.covariance(scales) - known + np.diag(extra + LEAST_VARIANCE), lower=True
        )
        residuals = np.concatenate([base.indices, indices]) - everything.baseline
        weights = linalg.cho_solve((factor, True), residuals, check_finite=False)
        return Process(Design(everything), scales, np.concatenate([base.extra, extra]), factor, weights)

    def _project(self, pairing: Pairing) -> tuple[Floats, Floats]:
        """The posterior mean, and a matrix E for which EᵀE is the covariance that the fitted points explain."""
        cross = pairing.covariance(self.scales)
        explained = linalg.solve_triangular(self.factor, cross.T, lower=True, check_finite=False)
        return pairing.first.points.baseline + cross @ self.weights, explained
