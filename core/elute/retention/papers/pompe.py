"""Pompe and Novič's regression and two networks (J. Chem. Inf. Comput. Sci. 1999, 39, doi:10.1021/ci980036z)."""

import numpy as np

from elute.chemistry.structures import Structure
from elute.retention.files import Floats, ModelFile
from elute.retention.papers.pompe_descriptors import POOL, PUBLISHED, describe
from elute.retention.papers.regression import Arrays, DescriptorModel, LinearModel, least_squares
from elute.retention.papers.stepwise import select_descriptors

_SEED = 0
_HIDDEN = 12
_WEIGHT_PENALTY = 0.003
"""Chosen by cross-validation on the paper's table, as the paper chose its own settings."""
_ITERATIONS = 2000
_SIDE = 25
_EPOCHS = 500
_FIRST_RATE, _LAST_RATE = 0.5, 0.01


def _descriptors(kind: str, structure: Structure, names: tuple[str, ...]) -> Floats:
    values = describe(kind, structure)
    return np.array([values[name] for name in names], dtype=np.float64)


class MlrModel(LinearModel):
    """Multiple linear regression on the paper's 16 descriptors."""

    @classmethod
    def width(cls, kind: str) -> int:
        return len(PUBLISHED)

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        return _descriptors(kind, structure, tuple(PUBLISHED))

    @classmethod
    def published(cls) -> Arrays:
        return {"coefficients": np.array(list(PUBLISHED.values()))}


class StepwiseModel(LinearModel):
    """Multiple linear regression on descriptors selected anew for the table."""

    @classmethod
    def width(cls, kind: str) -> int:
        return len(POOL)

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        return _descriptors(kind, structure, POOL)

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        chosen = [POOL.index("intercept"), *select_descriptors(design, indices)]
        coefficients = np.zeros(len(POOL))
        coefficients[chosen] = least_squares(design[:, chosen], indices)
        return {"coefficients": coefficients}


class _Network(DescriptorModel):
    """A network on the 16 descriptors. Descriptors and index are scaled together, the index last."""

    @classmethod
    def width(cls, kind: str) -> int:
        return len(PUBLISHED) - 1

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        return _descriptors(kind, structure, tuple(PUBLISHED)[1:])

    @classmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        return {"origin": file.floats("origin", width + 1), "scale": file.positive("scale", width + 1)}

    @staticmethod
    def _scaled(arrays: Arrays, design: Floats) -> Floats:
        return np.asarray((design - arrays["origin"][:-1]) / arrays["scale"][:-1])

    @staticmethod
    def _unscaled(arrays: Arrays, outputs: Floats) -> Floats:
        return np.asarray(arrays["origin"][-1] + arrays["scale"][-1] * outputs)


class BackPropagationModel(_Network):
    """The 16-12-1 network with logistic hidden units.

    The back-propagated gradient drives L-BFGS with a linear output and a small weight penalty, which reaches in a
    second the error that the paper's 120,000 epochs of per-sample steps do.
    """

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        from scipy.optimize import minimize

        table = np.column_stack([design, indices])
        origin, scale = table.mean(axis=0), np.where(table.std(axis=0) > 1e-9, table.std(axis=0), 1.0)
        table = (table - origin) / scale
        inputs, targets = _with_ones(table[:, :-1]), table[:, -1]
        split = inputs.shape[1] * _HIDDEN

        def loss(weights: Floats) -> tuple[float, Floats]:
            hidden = _with_ones(_logistic(inputs @ weights[:split].reshape(-1, _HIDDEN)))
            errors = hidden @ weights[split:] - targets
            by_drive = (np.outer(errors, weights[split:]) * hidden * (1 - hidden))[:, :-1]
            gradient = np.concatenate([(inputs.T @ by_drive).ravel(), errors @ hidden])
            return float(
                errors @ errors + _WEIGHT_PENALTY * weights @ weights
            ) / 2, gradient + _WEIGHT_PENALTY * weights

        start = np.random.default_rng(_SEED).uniform(-0.25, 0.25, split + _HIDDEN + 1)
        weights = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}).x
        return {
            "origin": origin,
            "scale": scale,
            "hidden": weights[:split].reshape(-1, _HIDDEN),
            "output": weights[split:],
        }

    @classmethod
    def apply(cls, arrays: Arrays, design: Floats) -> Floats:
        hidden = _logistic(_with_ones(cls._scaled(arrays, design)) @ arrays["hidden"])
        return cls._unscaled(arrays, _with_ones(hidden) @ arrays["output"])

    @classmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        layers = {"hidden": file.floats("hidden", width + 1, _HIDDEN), "output": file.floats("output", _HIDDEN + 1)}
        return {**super().checked(file, width), **layers}


class CounterPropagationModel(_Network):
    """A 25 × 25 Kohonen map whose neurons also learn an index: the answer is that of the nearest neuron."""

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        table = np.column_stack([design, indices])
        origin, scale = table.min(axis=0), np.where(np.ptp(table, axis=0) > 1e-9, np.ptp(table, axis=0), 1.0)
        samples = ((table - origin) / scale).astype(np.float32)[:, :, None]
        random = np.random.default_rng(_SEED)
        neurons = random.random((table.shape[1], _SIDE**2), dtype=np.float32)
        row, column = np.divmod(np.arange(_SIDE**2), _SIDE)
        rings = np.maximum(np.abs(row[:, None] - row), np.abs(column[:, None] - column))
        for done in np.linspace(0, 1, _EPOCHS):
            rate = _FIRST_RATE + done * (_LAST_RATE - _FIRST_RATE)
            by_ring = rate * np.maximum(1 - np.arange(_SIDE) / (_SIDE * (1 - done) + 1), 0)
            pulls = by_ring.astype(np.float32)[rings]
            for sample in random.permutation(samples):
                steps = sample - neurons
                steps *= pulls[np.einsum("ij,ij->j", steps[:-1], steps[:-1]).argmin()]
                neurons += steps
        return {"origin": origin, "scale": scale, "neurons": neurons}

    @classmethod
    def apply(cls, arrays: Arrays, design: Floats) -> Floats:
        weights = arrays["neurons"][:-1].astype(np.float64)
        winners = ((weights**2).sum(axis=0) - 2 * cls._scaled(arrays, design) @ weights).argmin(axis=1)
        return cls._unscaled(arrays, arrays["neurons"][-1, winners])

    @classmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        return {**super().checked(file, width), "neurons": file.floats("neurons", width + 1, _SIDE**2)}


def _logistic(drive: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * drive)


def _with_ones(matrix: Floats) -> Floats:
    return np.column_stack([matrix, np.ones(len(matrix))])
