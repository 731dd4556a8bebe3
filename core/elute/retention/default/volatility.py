"""Volatility from structure: an ensemble of networks fitted on boiling points and vapour pressures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from elute.chemistry.structures import Structure, parse_structure
from elute.retention.default.graph import Graph, build_graph
from elute.retention.default.network import OTHER_ELEMENT, UNIT, WIDTH, Batch, Pass, Weights, weight_shapes
from elute.retention.files import Floats, ModelFile

EMBEDDING = 96
"""Principal components kept of the networks' last layers."""
_MAX_MEMBERS = 32
_AT_ONCE = 32
"""So few that a layer stays in the processor's cache."""


@dataclass(frozen=True)
class Volatilities:
    """By structure, in index units."""

    at_elution: Floats
    rise: Floats
    """From elution to the boiling point: positive for rigid molecules, negative for those with hydrogen bonds."""
    enthalpy_excess: Floats
    disagreement: Floats
    """The standard deviation among the networks."""
    embedding: Floats
    """[structure, EMBEDDING]: what the networks see in it beyond an n-alkane of as many atoms."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The networks, and the projection of their pooled last layers."""

    members: Sequence[Weights]
    alkane_line: Floats
    """[2, members × WIDTH]: the pooled layers of an n-alkane, as a constant and a step for each atom."""
    components: Floats

    @classmethod
    def of(cls, members: Sequence[Weights], typical: Sequence[Structure]) -> Self:
        """The principal components are those of the `typical` structures."""
        members = [{key: _as_stored(value) for key, value in each.items()} for each in members]
        for weights in members:
            # No reading has another element. Such an atom counts as its stand-in, and one carbon more.
            weights["embed"][OTHER_ELEMENT], weights["direct"][OTHER_ELEMENT] = 0, (1, 0, 0)
        alkanes = [build_graph(parse_structure("C" * carbons)) for carbons in range(6, 31)]
        line = _as_stored(np.linalg.lstsq(_sizes(alkanes), _evaluate(members, alkanes)[1])[0]).astype(np.float64)
        graphs = [build_graph(structure) for structure in typical]
        excess = _evaluate(members, graphs)[1] - _sizes(graphs) @ line
        axes = np.linalg.svd(excess, full_matrices=False).Vh[:EMBEDDING].T
        return cls(members, line, _as_stored(axes / np.sqrt((excess**2).sum(axis=1).mean())).astype(np.float64))

    @classmethod
    def from_file(cls, file: ModelFile) -> Self:
        count = len(file.floats("network.embed", None, None, None))
        if not 2 <= count <= _MAX_MEMBERS:
            raise ValueError("it has an impossible number of networks")
        stacks = {key: file.floats(f"network.{key}", count, *shape) for key, shape in weight_shapes().items()}
        members = [{key: stack[member].astype(np.float32) for key, stack in stacks.items()} for member in range(count)]
        width = count * WIDTH
        return cls(members, file.floats("alkane_line", 2, width), file.floats("components", width, EMBEDDING))

    def arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {f"network.{key}": np.array([each[key] for each in self.members]) for key in weight_shapes()}
        whole = {**arrays, "alkane_line": self.alkane_line, "components": self.components}
        return {key: array.astype(np.float16) for key, array in whole.items()}

    def __call__(self, graphs: Sequence[Graph]) -> Volatilities:
        outputs, pooled = _evaluate(self.members, graphs)
        at_elution, at_boiling = outputs[:, :, 0], outputs[:, :, 0] + outputs[:, :, 1]
        disagreement = np.sqrt((at_elution.var(axis=0, ddof=1) + at_boiling.var(axis=0, ddof=1)) / 2)
        mean = outputs.mean(axis=0)
        embedding = (pooled - _sizes(graphs) @ self.alkane_line) @ self.components
        return Volatilities(mean[:, 0], mean[:, 1], mean[:, 2], disagreement, embedding)


def _evaluate(members: Sequence[Weights], graphs: Sequence[Graph]) -> tuple[Floats, Floats]:
    """The outputs as [member, structure, output], and the pooled layers side by side."""
    outputs, pooled = [], []
    for start in range(0, len(graphs), _AT_ONCE):
        batch = Batch.of(graphs[start : start + _AT_ONCE])
        results = [(each.outputs, each.pooled) for each in (Pass(weights, batch) for weights in members)]
        outputs.append(np.array([each for each, _ in results]))
        pooled.append(np.hstack([each for _, each in results]))
    return UNIT * np.concatenate(outputs, axis=1, dtype=np.float64), np.concatenate(pooled, dtype=np.float64)


def _sizes(graphs: Sequence[Graph]) -> Floats:
    return np.array([(1, len(graph.elements)) for graph in graphs], dtype=np.float64)


def _as_stored(array: NDArray[Any]) -> NDArray[np.float32]:
    """Half precision moves an index by under one unit. Rounding before the fit lets the fit absorb even that."""
    return array.astype(np.float16).astype(np.float32)
