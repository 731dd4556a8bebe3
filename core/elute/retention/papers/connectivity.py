"""Indices of the hydrogen-suppressed graph that several of the papers share."""

import math
from collections.abc import Sequence
from typing import Any

from elute.chemistry.structures import Structure
from elute_schemas.errors import InputError

_VALENCE_ELECTRONS = {6: 4, 8: 6}


def degrees(mol: Any) -> list[int]:
    """Each atom's number of neighbours other than hydrogen."""
    return [atom.GetDegree() for atom in mol.GetAtoms()]


def valence_degrees(mol: Any) -> list[int]:
    """Kier and Hall's δv, for carbon and oxygen: valence electrons less hydrogens."""
    return [_VALENCE_ELECTRONS[atom.GetAtomicNum()] - atom.GetTotalNumHs() for atom in mol.GetAtoms()]


def open_paths(mol: Any, longest: int = 3) -> list[list[tuple[int, ...]]]:
    """The paths of 0 to `longest` bonds that meet no atom twice, each in one direction."""
    neighbours = [[other.GetIdx() for other in atom.GetNeighbors()] for atom in mol.GetAtoms()]
    walks: list[list[tuple[int, ...]]] = [[(atom,) for atom in range(len(neighbours))]]
    for _ in range(longest):
        walks.append([(*walk, atom) for walk in walks[-1] for atom in neighbours[walk[-1]] if atom not in walk])
    return [[walk for walk in each if walk[0] <= walk[-1]] for each in walks]


def chi(paths: Sequence[tuple[int, ...]], deltas: Sequence[int]) -> float:
    """The connectivity index: the sum over paths of the product of δ^-1/2."""
    return sum(math.prod(deltas[atom] for atom in path) ** -0.5 for path in paths)


def not_covered(structure: Structure, model: str, cause: str) -> InputError:
    """The refusal of a structure that a paper's model cannot describe."""
    return InputError("not_covered", f"{model} does not cover {structure.smiles}: {cause}. Use the default model.")
