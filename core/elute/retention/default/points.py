"""What the Gaussian process knows of a structure on a phase: properties, fragment counts and hashes."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from rdkit.Chem import rdMolDescriptors
from scipy import sparse

from elute.chemistry.structures import Structure
from elute.retention.default.fragments import GROUPS, count_fragments, skeleton_hash
from elute.retention.default.graph import AROMATIC, Graph, build_graph
from elute.retention.default.network import ELEMENTS, stand_in
from elute.retention.default.volatility import EMBEDDING, Ensemble
from elute.retention.files import Floats, Integers, ModelFile
from elute.retention.phases import Phase

LAB = 0
"""The source of the user's measurements, and of every structure that is asked about."""
KEYS = GROUPS << 26
PROPERTIES = (
    *("at_elution", "rise", "enthalpy_excess", "disagreement", "volume", "refraction", "is_alkane", "atoms", "rings"),
    *("heteroatoms", "polar", "donors", "carbonyls", "aromatic", "unsaturated", "heavy", "foreign"),
)

# McGowan's atomic volumes in cm³/mol (Abraham and McGowan, Chromatographia 1987, 23, 243); each bond takes some off.
_VOLUMES = dict(zip(ELEMENTS, (16.35, 14.39, 12.43, 10.48, 26.83, 24.87, 22.91, 20.95, 26.21, 34.53), strict=True))
_HYDROGEN_VOLUME, _BOND_VOLUME = 8.71, 6.56
# An n-alkane's value, as a constant and a step for each carbon.
_ALKANE_VOLUME, _ALKANE_REFRACTION = (10.86, 14.09), (2.114, 4.617)
_MAX_FRAGMENTS, _MAX_OCCURRENCES = 2_000_000, 10_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """Each field has a row for each point."""

    properties: Floats
    """[point, PROPERTIES]. Volume and molar refraction are in carbons of the n-alkane that has as much."""
    embedding: Floats
    fragments: sparse.csr_array
    """[point, KEYS]."""
    skeleton: Integers
    family: Integers
    source: Integers

    def __len__(self) -> int:
        return len(self.skeleton)

    def __getitem__(self, name: str) -> Floats:
        return self.properties[:, PROPERTIES.index(name)]

    @property
    def baseline(self) -> Floats:
        """The prior mean: the volatility index halfway between elution and boiling."""
        return self["at_elution"] + self["rise"] / 2

    def select(self, chosen: NDArray[np.bool_]) -> "Points":
        return Points(*(getattr(self, field.name)[np.flatnonzero(chosen)] for field in fields(self)))

    def joined(self, other: "Points") -> "Points":
        pairs = [(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)]
        return Points(
            *(sparse.vstack(pair, format="csr") if sparse.issparse(pair[0]) else np.concatenate(pair) for pair in pairs)
        )

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "properties": self.properties.astype(np.float32),
            "embedding": self.embedding.astype(np.float32),
            "fragment_keys": self.fragments.indices.astype(np.int32),
            "fragment_counts": self.fragments.data.astype(np.int16),
            "fragment_lengths": np.diff(self.fragments.indptr).astype(np.int32),
            **{key: getattr(self, key) for key in ("skeleton", "family", "source")},
        }

    @classmethod
    def from_file(cls, file: ModelFile, count: int, sources: int) -> Self:
        lengths = file.integers("fragment_lengths", count, below=_MAX_FRAGMENTS)
        total = int(lengths.sum())
        counts = file.integers("fragment_counts", total)
        if total > _MAX_FRAGMENTS or np.abs(counts.astype(np.float64)).sum() > _MAX_OCCURRENCES:
            raise ValueError("it has impossibly many fragments")
        return cls(
            file.floats("properties", count, len(PROPERTIES)),
            file.floats("embedding", count, EMBEDDING),
            _matrix(file.integers("fragment_keys", total, below=KEYS), counts, lengths),
            file.integers("skeleton", count),
            file.integers("family", count),
            file.integers("source", count, below=sources),
        )


def family_code(family: str) -> int:
    return zlib.crc32(family.encode())


def describe(ensemble: Ensemble, structures: Sequence[Structure], phases: Sequence[Phase]) -> Points:
    """Points of the lab's, one for each structure and its phase."""
    graphs = [build_graph(structure) for structure in structures]
    volatility = ensemble(graphs)
    counted = np.array([_counts(*each) for each in zip(structures, graphs, strict=True)])
    learnt = (volatility.at_elution, volatility.rise, volatility.enthalpy_excess, volatility.disagreement)
    fragments = [sorted(count_fragments(graph).items()) for graph in graphs]
    keys, counts = np.array([pair for each in fragments for pair in each], dtype=np.int64).T
    return Points(
        # Rounded as a file would, so that a saved model answers as the one that was saved.
        properties=np.column_stack([*learnt, counted]).astype(np.float32).astype(np.float64),
        embedding=volatility.embedding.astype(np.float32).astype(np.float64),
        fragments=_matrix(keys, counts, np.array([len(each) for each in fragments])),
        skeleton=np.array([skeleton_hash(graph) for graph in graphs], dtype=np.int64),
        family=np.array([family_code(phase.family) for phase in phases], dtype=np.int64),
        source=np.full(len(graphs), LAB, dtype=np.int64),
    )


def _matrix(keys: Integers, counts: Integers, lengths: Integers) -> sparse.csr_array:
    return sparse.csr_array((counts.astype(np.float64), keys, np.cumsum([0, *lengths])), shape=(len(lengths), KEYS))


def _counts(structure: Structure, graph: Graph) -> list[float]:
    """PROPERTIES from "volume" on."""
    atoms = list(zip(graph.elements, graph.hydrogens, graph.neighbours, strict=True))
    hydrogens, bonds = sum(graph.hydrogens), sum(map(len, graph.neighbours)) // 2
    volume = sum(_VOLUMES[stand_in(element)] for element in graph.elements)
    volume += _HYDROGEN_VOLUME * hydrogens - _BOND_VOLUME * (bonds + hydrogens)
    refraction = rdMolDescriptors.CalcCrippenDescriptors(structure.mol)[1]
    return [
        (volume - _ALKANE_VOLUME[0]) / _ALKANE_VOLUME[1],
        (refraction - _ALKANE_REFRACTION[0]) / _ALKANE_REFRACTION[1],
        structure.alkane_carbons is not None,
        len(atoms),
        bonds - len(atoms) + 1,
        sum(element != 6 for element in graph.elements),
        sum(element in (7, 8) for element in graph.elements),
        sum(element in (7, 8) and count > 0 for element, count, _ in atoms),
        sum(element == 8 and 2 in bonded.values() for element, _, bonded in atoms),
        sum(AROMATIC in bonded.values() for bonded in graph.neighbours),
        sum(
            element == 6 and any(order in (2, 3) and graph.elements[other] == 6 for other, order in bonded.items())
            for element, _, bonded in atoms
        ),
        sum(element in (16, 17, 35, 53) for element in graph.elements),
        sum(element not in ELEMENTS for element in graph.elements),
    ]
