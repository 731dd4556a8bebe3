"""Duvenbeck and Zinn's edge and vertex models (J. Chem. Inf. Comput. Sci. 1993, 33; parts 3 and 4)."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem

from elute.chemistry.structures import Structure
from elute.retention.files import Floats
from elute.retention.measurements import paper_rows
from elute.retention.papers.connectivity import chi, degrees, not_covered, open_paths, valence_degrees
from elute.retention.papers.regression import Arrays, LinearModel, least_squares

# The Δ term of the M and ξ models: these bonds count once each, at the values that make n-alkanes exact.
_FIXED = {"CH3-CH2": 150.0, "CH2-CH2": 100.0}
_WITH_FIXED = ("edge-m", "edge-xi")
# Table I of part 4 prints 135.10, but each of the paper's own estimates was computed with this.
_ERRATA = {("edge-s", "dC-C"): 35.10}
_BOND_SIGNS = {Chem.BondType.SINGLE: "-", Chem.BondType.DOUBLE: "=", Chem.BondType.TRIPLE: "#"}
_MAX_DEGREE = 4


def _ones(mol: Any) -> Floats:
    return np.ones(mol.GetNumAtoms())


def _xi0(mol: Any) -> Floats:
    return np.array([degree**-0.5 for degree in degrees(mol)])


def _xi1(mol: Any) -> Floats:
    """Each atom's share of the first-order connectivity, not halved."""
    return np.asarray(_xi0(mol) * (Chem.GetAdjacencyMatrix(mol) @ _xi0(mol)))


def _electrotopological_state(mol: Any, reach: float = np.inf) -> Floats:
    intrinsic = (np.array(valence_degrees(mol)) + 1) / degrees(mol)
    distances = Chem.GetDistanceMatrix(mol)
    perturbations = (intrinsic[:, None] - intrinsic) / (distances + 1) ** 2
    return np.asarray(intrinsic + (perturbations * (distances <= reach)).sum(axis=1))


_ATOM_INDICES: dict[str, Callable[[Any], Floats]] = {
    "edge-m": lambda mol: _ones(mol) / 2,
    "edge-xi": _xi1,
    "edge-s": _electrotopological_state,
    "edge-r": lambda mol: _electrotopological_state(mol, reach=1),
    "vertex-m": _ones,
    "vertex-xi0": _xi0,
    "vertex-xi": _xi1,
    "vertex-s": _electrotopological_state,
}


@cache
def bond_types() -> tuple[str, ...]:
    """The descriptors of an edge model: "ring", then the bond types of part 4's Table I."""
    return tuple(row["bond_type"] for row in paper_rows("duvenbeck_coefficients"))


@cache
def _columns() -> dict[tuple[str, ...], int]:
    columns = {}
    for column, name in enumerate(bond_types()):
        parts = tuple(re.split("([-=])", name))
        columns[parts] = columns[parts[::-1]] = column
    return columns


def _atom_type(atom: Any) -> str:
    """Element and hydrogens, after a "d" if the atom has a double bond."""
    hydrogens = atom.GetTotalNumHs()
    double_bonds = sum(bond.GetBondType() == Chem.BondType.DOUBLE for bond in atom.GetBonds())
    return f"{'d' * double_bonds}{atom.GetSymbol()}{'H' * bool(hydrogens)}{hydrogens if hydrogens > 1 else ''}"


def edge_descriptors(kind: str, structure: Structure, *, fixed: bool) -> Floats:
    """The ring constant, once however many rings, and the summed weight of each bond type."""
    mol = structure.mol
    if any(atom.GetIsAromatic() for atom in mol.GetAtoms()):
        raise not_covered(structure, kind, "it has no coefficient for aromatic bonds")
    types = [_atom_type(atom) for atom in mol.GetAtoms()]
    ends = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in mol.GetBonds()]
    signs = [_BOND_SIGNS.get(bond.GetBondType(), "~") for bond in mol.GetBonds()]
    bonds = [(types[a], sign, types[b]) for (a, b), sign in zip(ends, signs, strict=True)]
    if missing := sorted({"".join(max(bond, bond[::-1])) for bond in bonds if bond not in _columns()}):
        raise not_covered(structure, kind, f"it has no coefficient for the bond type {', '.join(missing)}")
    if not bonds or any(atom.GetFormalCharge() for atom in mol.GetAtoms()):
        raise not_covered(structure, kind, "it sums over the bonds between neutral carbon and oxygen atoms")
    weights = _ATOM_INDICES[kind](mol)
    row = np.zeros(len(bond_types()))
    row[0] = mol.GetRingInfo().NumRings() > 0
    for (a, b), bond in zip(ends, bonds, strict=True):
        column = _columns()[bond]
        row[column] += 1 if fixed and bond_types()[column] in _FIXED else weights[a] + weights[b]
    return row


class EdgeModel(LinearModel):
    """A sum over bonds of a coefficient for the bond's type times an index of its two atoms."""

    @classmethod
    def width(cls, kind: str) -> int:
        return len(bond_types())

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        return edge_descriptors(kind, structure, fixed=kind in _WITH_FIXED)

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        fixed = np.array([_FIXED.get(name, 0.0) * (kind in _WITH_FIXED) for name in bond_types()])
        return {"coefficients": fixed + least_squares(design * (fixed == 0), indices - design @ fixed)}

    @classmethod
    def published(cls, kind: str) -> Arrays:
        """The coefficients of part 4's Table I."""
        rows, column = paper_rows("duvenbeck_coefficients"), kind.removeprefix("edge-")
        return {
            "coefficients": np.array([_ERRATA.get((kind, row["bond_type"]), float(row[column] or 0)) for row in rows])
        }

    def refuse_unseen(self, structure: Structure, unseen: NDArray[np.bool_]) -> None:
        if unseen.any():
            names = ", ".join(np.array(bond_types())[unseen])
            raise not_covered(structure, self.name, f"nothing that it was fitted on has the type {names}")

    def doubts(self, row: Floats, outside: NDArray[np.bool_]) -> tuple[str, ...]:
        """The model is additive, so another bond of a known type is no cause for doubt."""
        return ()


class VertexModel(LinearModel):
    """For alkanes and cycloalkanes: a sum over atoms of a coefficient for the atom's degree times its index."""

    @classmethod
    def width(cls, kind: str) -> int:
        return _MAX_DEGREE

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        _require_alkane(kind, structure)
        weights = _ATOM_INDICES[kind](structure.mol)
        return np.bincount(degrees(structure.mol), weights, minlength=_MAX_DEGREE + 1)[1:].astype(np.float64)

    def refuse_unseen(self, structure: Structure, unseen: NDArray[np.bool_]) -> None:
        if unseen.any():
            raise not_covered(
                structure, self.name, f"nothing that it was fitted on has a carbon of degree {unseen.argmax() + 1}"
            )


class ReferenceModel(LinearModel):
    """The model against which the vertex models were judged: an intercept, ¹χ and ³χ."""

    @classmethod
    def width(cls, kind: str) -> int:
        return 3

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        _require_alkane(kind, structure)
        paths, deltas = open_paths(structure.mol), degrees(structure.mol)
        return np.array([1, chi(paths[1], deltas), chi(paths[3], deltas)])


def _require_alkane(kind: str, structure: Structure) -> None:
    atoms = list(structure.mol.GetAtoms())
    if len(atoms) < 2 or any(atom.GetAtomicNum() != 6 or atom.GetTotalDegree() != _MAX_DEGREE for atom in atoms):
        raise not_covered(structure, kind, "it is for alkanes and cycloalkanes from ethane up")
