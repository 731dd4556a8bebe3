"""A compound, and when two structures are one compound to an achiral column."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from rdkit import Chem
from rdkit.Chem import rdCIPLabeler, rdMolDescriptors

from elute.chemistry.structures import read_molecule

_LARGEST_FIXED_BICYCLE = 7
"""Two rings that share a bond and have no more atoms than this between them (carane) can only be joined cis."""


@dataclass(frozen=True)
class Compound:
    """A structure, with the name by which it is best known."""

    name: str
    smiles: str
    cas: str | None = None
    formula: str | None = None


def compound_of(mol: Any, name: str | None = None, cas: str | None = None) -> Compound:
    """Describe a molecule. With no name, its SMILES serves."""
    smiles = Chem.MolToSmiles(mol)
    return Compound(name or smiles, smiles, cas, rdMolDescriptors.CalcMolFormula(mol))


def hill_formula(text: str | None) -> str | None:
    """A formula in Hill order, so that two can be compared; None for anything else."""
    text = re.sub(r"\s", "", text or "")
    if not re.fullmatch(r"(?:[A-Z][a-z]?\d{0,3}){1,40}", text):
        return None
    counts: Counter[str] = Counter()
    for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", text):
        counts["H" if element == "D" else element] += int(count or 1)
    order = sorted(counts, key=lambda element: ({"C": "0", "H": "1"} if counts["C"] else {}).get(element, element))
    return "".join(f"{element}{counts[element] if counts[element] > 1 else ''}" for element in order if counts[element])


@lru_cache(maxsize=20_000)
def identity(smiles: str) -> str | None:
    """A key shared by enantiomers and by no two diastereomers.

    It ends in "?" if the structure leaves open which diastereomer is meant, so that the name must decide.
    """
    if (mol := read_molecule(smiles)) is None:
        return None
    elements = list(Chem.FindPotentialStereo(mol))
    centres = [element for element in elements if element.type == Chem.StereoType.Atom_Tetrahedral]
    if _free_centres(mol, {centre.centeredOn for centre in centres}) < 2:
        for atom in mol.GetAtoms():
            atom.SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        elements = [element for element in elements if element.type == Chem.StereoType.Bond_Double]
    mirror = Chem.Mol(mol)
    for atom in mirror.GetAtoms():
        atom.InvertChirality()
    is_open = any(element.specified != Chem.StereoSpecified.Specified for element in elements)
    return str(min(Chem.MolToSmiles(mol), Chem.MolToSmiles(mirror))) + "?" * is_open


@lru_cache(maxsize=20_000)
def skeleton(smiles: str) -> str | None:
    """The canonical SMILES without stereochemistry, which all stereoisomers share."""
    mol = read_molecule(smiles)
    return None if mol is None else str(Chem.MolToSmiles(mol, isomericSmiles=False))


def _free_centres(mol: Any, centres: set[int]) -> int:
    """The stereocentres, counting as one the two junctions of a small bicycle, which cannot be inverted apart."""
    rings = [set(ring) for ring in mol.GetRingInfo().AtomRings()]
    if len(centres) == 2 and mol.GetNumBonds() - mol.GetNumAtoms() + 1 >= 2:
        for at, first in enumerate(rings):
            for second in rings[:at]:
                shared = first & second
                fixed = len(shared) > 2 or len(first | second) <= _LARGEST_FIXED_BICYCLE
                junctions = all(sum(b.IsInRing() for b in mol.GetAtomWithIdx(c).GetBonds()) > 2 for c in centres)
                if fixed and junctions and centres <= shared:
                    return 1
    return len(centres)


def stereo_double_bonds(mol: Any) -> list[int]:
    """The bonds that can be E or Z."""
    return [each.centeredOn for each in Chem.FindPotentialStereo(mol) if each.type == Chem.StereoType.Bond_Double]


def with_geometry(mol: Any, labels: dict[int, str]) -> Any:
    """A copy in which each bond of `labels` is "E" or "Z", or unspecified for any other label."""
    mol = Chem.Mol(mol)
    for bond in mol.GetBonds():
        bond.SetBondDir(Chem.BondDir.NONE)
    for at, label in labels.items():
        bond = mol.GetBondWithIdx(at)
        ends = (bond.GetBeginAtom(), bond.GetEndAtom())
        own = {end.GetIdx() for end in ends}
        sides = [[atom.GetIdx() for atom in end.GetNeighbors() if atom.GetIdx() not in own] for end in ends]
        bond.SetStereo(Chem.BondStereo.STEREONONE)
        if label in ("E", "Z") and all(sides):
            bond.SetStereoAtoms(sides[0][0], sides[1][0])
            bond.SetStereo(Chem.BondStereo.STEREOTRANS)
            labelled = Chem.Mol(mol)
            rdCIPLabeler.AssignCIPLabels(labelled, atomsToLabel=[], bondsToLabel=[at])
            if labelled.GetBondWithIdx(at).GetPropsAsDict(includePrivate=True).get("_CIPCode") != label:
                bond.SetStereo(Chem.BondStereo.STEREOCIS)
    Chem.SetDoubleBondNeighborDirections(mol)
    return Chem.MolFromSmiles(Chem.MolToSmiles(mol))
