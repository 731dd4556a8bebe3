"""Pompe and Novič's descriptors. The paper gives no geometry, so the gravitation index uses standard bond lengths."""

import math
from collections import Counter
from typing import Any

from rdkit import Chem
from rdkit.Chem import GraphDescriptors, rdMolDescriptors

from elute.chemistry.structures import Structure
from elute.retention.papers.connectivity import chi, degrees, not_covered, open_paths, valence_degrees

PUBLISHED = {
    "intercept": 395.12,
    "randic_0": -1481.50,
    "randic_1": -3335.50,
    "randic_2": -624.18,
    "randic_3": -81.32,
    "kier_hall_1": -46.14,
    "kier_hall_3": 44.90,
    "carbons": 3454.50,
    "oxygens": 3677.00,
    "benzene_rings": 181.21,
    "relative_weight": -82.71,
    "relative_rings": -3947.20,
    "gravitation": -3.77,
    "kier_shape_1": -121.36,
    "kier_shape_3": 3.22,
    "balaban": 89.14,
    "complementary_information_0": 1.98,
}
"""The 16 descriptors that the paper selected, with the coefficients of its Table 2, which apply unscaled."""

_COUNTS = (
    "atoms",
    "hydrogens",
    "carbons",
    "oxygens",
    "single_bonds",
    "double_bonds",
    "aromatic_bonds",
    "rings",
    "benzene_rings",
)
_INFORMATION = ("information", "average_information", "complementary_information", "structural_information")
POOL = tuple(
    dict.fromkeys(
        [
            *PUBLISHED,
            *_COUNTS,
            *(f"relative_{name}" for name in _COUNTS[1:]),
            *("weight", "wiener", "kier_hall_0", "kier_hall_2", "kier_shape_2", "kier_flexibility"),
            *(f"{name}_{order}" for name in _INFORMATION for order in range(3)),
        ]
    )
)
"""Descriptors of the kinds that the paper selected from. It does not list its own 68."""

_MASSES = {1: 1.008, 6: 12.011, 8: 15.999}
# In ångström. Single bonds go by the other element and by how many of the carbons are sp2.
_SINGLE_LENGTHS = {6: (1.54, 1.51, 1.47), 8: (1.43, 1.34)}
_DOUBLE_LENGTHS = {6: 1.34, 8: 1.21}
_AROMATIC_LENGTH = 1.40
_CH_LENGTHS, _OH_LENGTH = (1.09, 1.08), 0.96
_UNCOVERED = Chem.MolFromSmarts("[!#6&!#8,!+0,$([#6X2]),$([#8]~[#8]),o,D0]")


def describe(kind: str, structure: Structure) -> dict[str, float]:
    """Every descriptor of POOL."""
    mol = structure.mol
    if mol.HasSubstructMatch(_UNCOVERED):
        cause = "it is for hydrocarbons, alcohols, ethers and carbonyl compounds, without triple or cumulated bonds"
        raise not_covered(structure, kind, cause)
    full = Chem.AddHs(mol)
    return {"intercept": 1.0} | _constitution(full) | _topology(mol) | _information(full)


def _constitution(full: Any) -> dict[str, float]:
    elements = Counter(atom.GetAtomicNum() for atom in full.GetAtoms())
    bonds = Counter(bond.GetBondType() for bond in full.GetBonds())
    rings = full.GetRingInfo().AtomRings()
    benzenes = sum(len(ring) == 6 and all(full.GetAtomWithIdx(atom).GetIsAromatic() for atom in ring) for ring in rings)
    counts: dict[str, float] = {
        "hydrogens": elements[1],
        "carbons": elements[6],
        "oxygens": elements[8],
        "single_bonds": bonds[Chem.BondType.SINGLE],
        "double_bonds": bonds[Chem.BondType.DOUBLE],
        "aromatic_bonds": bonds[Chem.BondType.AROMATIC],
        "rings": full.GetNumBonds() - full.GetNumAtoms() + 1,
        "benzene_rings": benzenes,
        "weight": sum(_MASSES[element] * count for element, count in elements.items()),
    }
    relative = {f"relative_{name}": count / full.GetNumAtoms() for name, count in counts.items()}
    return counts | relative | {"atoms": full.GetNumAtoms(), "gravitation": sum(map(_gravitation, full.GetBonds()))}


def _gravitation(bond: Any) -> float:
    atoms = (bond.GetBeginAtom(), bond.GetEndAtom())
    light, heavy = sorted(atom.GetAtomicNum() for atom in atoms)
    sp2_carbons = sum(atom.GetAtomicNum() == 6 and atom.GetDegree() == 3 for atom in atoms)
    if light == 1:
        length = _OH_LENGTH if heavy == 8 else _CH_LENGTHS[sp2_carbons]
    elif bond.GetIsAromatic():
        length = _AROMATIC_LENGTH
    elif bond.GetBondType() == Chem.BondType.DOUBLE:
        length = _DOUBLE_LENGTHS[heavy]
    else:
        length = _SINGLE_LENGTHS[heavy][sp2_carbons]
    return _MASSES[light] * _MASSES[heavy] / length**2


def _topology(mol: Any) -> dict[str, float]:
    paths, plain, valence = open_paths(mol), degrees(mol), valence_degrees(mol)
    alpha = rdMolDescriptors.CalcHallKierAlpha(mol)
    size = mol.GetNumAtoms() + alpha
    third = (size - 1) * (size - 3) ** 2 if mol.GetNumAtoms() % 2 else (size - 3) * (size - 2) ** 2
    shapes = {
        f"kier_shape_{order}": most / (len(paths[order]) + alpha) ** 2
        if paths[order] and len(paths[order]) + alpha
        else 0.0
        for order, most in enumerate([size * (size - 1) ** 2, (size - 1) * (size - 2) ** 2, third], start=1)
    }
    return {
        **{f"randic_{order}": chi(each, plain) for order, each in enumerate(paths)},
        **{f"kier_hall_{order}": chi(each, valence) for order, each in enumerate(paths)},
        **shapes,
        "kier_flexibility": shapes["kier_shape_1"] * shapes["kier_shape_2"] / mol.GetNumAtoms(),
        "balaban": GraphDescriptors.BalabanJ(mol),
        "wiener": Chem.GetDistanceMatrix(mol).sum() / 2,
    }


def _information(full: Any) -> dict[str, float]:
    """Information content of the atoms, classed by element and by their neighbours up to 0, 1 and 2 bonds away."""
    atoms = list(full.GetAtoms())
    classes = [str(atom.GetAtomicNum()) for atom in atoms]
    most = len(atoms) * math.log2(len(atoms))
    values: dict[str, float] = {}
    for order in range(3):
        complementary = sum(count * math.log2(count) for count in Counter(classes).values())
        information = most - complementary
        measures = (information, information / len(atoms), complementary, information / math.log2(len(atoms)))
        values |= {f"{name}_{order}": value for name, value in zip(_INFORMATION, measures, strict=True)}
        classes = [
            f"{own}{sorted(classes[other.GetIdx()] for other in atom.GetNeighbors())}"
            for own, atom in zip(classes, atoms, strict=True)
        ]
    return values
