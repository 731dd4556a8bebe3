"""A structure as plain lists, with its stereochemistry as geometry rather than as labels."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem

from elute.chemistry.structures import Structure

AROMATIC = 4
"""The bond order given to aromatic bonds."""
_ORDERS = {Chem.BondType.DOUBLE: 2, Chem.BondType.TRIPLE: 3, Chem.BondType.AROMATIC: AROMATIC}
_SAME_SIDE = {
    Chem.BondStereo.STEREOZ: 1,
    Chem.BondStereo.STEREOCIS: 1,
    Chem.BondStereo.STEREOE: -1,
    Chem.BondStereo.STEREOTRANS: -1,
}
_HANDS = {Chem.ChiralType.CHI_TETRAHEDRAL_CW: 1, Chem.ChiralType.CHI_TETRAHEDRAL_CCW: -1}


@dataclass(frozen=True)
class RingPair:
    """Two substituted atoms of one ring."""

    atoms: tuple[int, int]
    ring_size: int
    separation: int
    is_fusion: bool
    side: int
    """1 for cis, -1 for trans."""


@dataclass(frozen=True)
class Graph:
    """The heavy atoms of a structure. Lists are by atom."""

    elements: list[int]
    hydrogens: list[int]
    neighbours: list[dict[int, int]]
    """Each neighbour, and the order of the bond to it."""
    rings: tuple[tuple[int, ...], ...]
    ring_sizes: list[list[int]]
    distances: NDArray[np.int64]
    double_bonds: list[tuple[int, int, int]]
    """Those of known geometry: the two atoms, then 1 for Z or -1 for E."""
    ring_pairs: list[RingPair]


def build_graph(structure: Structure) -> Graph:
    """Read everything that the model needs out of RDKit, once."""
    mol = structure.mol
    atoms = [mol.GetAtomWithIdx(i) for i in range(mol.GetNumAtoms())]
    neighbours: list[dict[int, int]] = [{} for _ in atoms]
    double_bonds = []
    for bond in map(mol.GetBondWithIdx, range(mol.GetNumBonds())):
        a, b, order = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), _ORDERS.get(bond.GetBondType(), 1)
        neighbours[a][b] = neighbours[b][a] = order
        if order == 2 and (side := _SAME_SIDE.get(bond.GetStereo())):
            double_bonds.append((a, b, side))
    rings = mol.GetRingInfo().AtomRings()
    ring_sizes: list[list[int]] = [[] for _ in atoms]
    for ring in rings:
        for atom in ring:
            ring_sizes[atom].append(len(ring))
    hands = [_HANDS.get(atom.GetChiralTag(), 0) for atom in atoms] if "@" in structure.smiles else []
    elements = [atom.GetAtomicNum() for atom in atoms]
    hydrogens = [atom.GetTotalNumHs() for atom in atoms]
    bulk = [
        (len(bonded), element, -count) for bonded, element, count in zip(neighbours, elements, hydrogens, strict=True)
    ]
    return Graph(
        elements=elements,
        hydrogens=hydrogens,
        neighbours=neighbours,
        rings=rings,
        ring_sizes=ring_sizes,
        distances=Chem.GetDistanceMatrix(mol).astype(np.int64),
        double_bonds=double_bonds,
        ring_pairs=[pair for ring in rings for pair in _ring_pairs(ring, rings, hands, neighbours, bulk)]
        if hands
        else [],
    )


def _ring_pairs(
    ring: tuple[int, ...],
    rings: tuple[tuple[int, ...], ...],
    hands: list[int],
    neighbours: list[dict[int, int]],
    bulk: list[tuple[int, int, int]],
) -> list[RingPair]:
    """Cis or trans for each pair of stereocentres. Mirror images, which no achiral phase parts, give the same."""
    faces = {}
    for place, atom in enumerate(ring):
        along = [ring[place - 1], ring[(place + 1) % len(ring)]]
        # The bulkier of two substituents decides. Where they tie, either could, so the centre is passed over.
        outside = sorted((each for each in neighbours[atom] if each not in along), key=bulk.__getitem__, reverse=True)
        if hands[atom] and len({bulk[each] for each in outside}) == len(outside) > 0:
            # RDKit's tag is the hand of the neighbours in the order of their bonds, with any hydrogen last.
            order = [list(neighbours[atom]).index(each) for each in along + outside]
            faces[place] = hands[atom] * (-1) ** sum(a > b for a, b in combinations(order, 2))
    pairs = []
    for first, second in combinations(faces, 2):
        separation = min(second - first, len(ring) - second + first)
        ends = (ring[first], ring[second])
        is_fusion = separation == 1 and sum(set(ends) <= set(each) for each in rings) > 1
        pairs.append(RingPair(ends, len(ring), separation, is_fusion, faces[first] * faces[second]))
    return pairs
