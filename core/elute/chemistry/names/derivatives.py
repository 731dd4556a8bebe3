"""Esters and trimethylsilyl derivatives, built from the structures of their parts."""

import re
from collections.abc import Callable
from typing import Any

from rdkit import Chem

Reader = Callable[[str], Any | None]
"""Gives the molecule of a name, or None."""

_SILYLATED = re.compile(r"(.+?)(?:,\s?|\s)\(?(\d)?\s?(tms|tbdms)\)?(?: derivative| ester| ether)?")
_SILYL = {"tms": "[Si](C)(C)C", "trimethylsilyl": "[Si](C)(C)C", "tbdms": "[Si](C)(C)C(C)(C)C"}
_ESTER = re.compile(r"(\S+yl) (\S+)ate")
_ESTER_OF_ALCOHOL = re.compile(r"(.+ol),? (\S+)ate")
_ACID = Chem.MolFromSmarts("[OX2H][CX3]=O")
_ALCOHOL = Chem.MolFromSmarts("[OX2H][#6;!$(C=O)]")
# In the order in which they react.
_SILYL_SITES = (_ACID, *map(Chem.MolFromSmarts, ("[OX2H,SX2H]", "[OX2H,SX2H,NX3H1,NX3H2,nH]")))


def derivative(name: str, compound: Reader, group: Reader) -> Any | None:
    """The molecule of "hexyl tiglate", "nerol acetate" or "glycerol, 3tms"; None if more than one could be meant."""
    if (match := _SILYLATED.fullmatch(name)) is not None and not _SILYLATED.fullmatch(match[1]):
        return _silylated(compound(match[1]), int(match[2] or 1), _SILYL[match[3]])
    if (match := _ESTER.fullmatch(name) or _ESTER_OF_ALCOHOL.fullmatch(name)) is not None:
        acid = compound(f"{match[2]}ic acid")
        if acid is None or len(sites := acid.GetSubstructMatches(_ACID)) != 1:
            return None
        radical = _radical(match[1], compound, group)
        return None if radical is None else _substituted(acid, [sites[0][0]], radical)
    return None


def _silylated(mol: Any | None, count: int, silyl: str) -> Any | None:
    for pattern in _SILYL_SITES:
        if mol is not None and len(sites := mol.GetSubstructMatches(pattern)) == count:
            return _substituted(mol, [site[0] for site in sites], Chem.MolFromSmiles(f"*{silyl}"))
    return None


def _radical(name: str, compound: Reader, group: Reader) -> Any | None:
    """The group, with a wildcard atom: by its systematic name, or from its alcohol (benzyl, geranyl, bornyl)."""
    if name in _SILYL:
        return Chem.MolFromSmiles(f"*{_SILYL[name]}")
    if name.endswith("yl") and (found := group(name)) is not None:
        return found
    alcohols = [f"{name} alcohol", *(name.removesuffix("yl") + ending for ending in ("ol", "iol", "eol", "ool"))]
    for alcohol in [name] if name.endswith("ol") else alcohols:
        if (mol := compound(alcohol)) is not None and len(sites := mol.GetSubstructMatches(_ALCOHOL)) == 1:
            mol.GetAtomWithIdx(sites[0][0]).SetAtomicNum(0)
            return Chem.MolFromSmiles(Chem.MolToSmiles(mol))
    return None


def _substituted(mol: Any, atoms: list[int], radical: Any) -> Any | None:
    """Replace one hydrogen on each of the atoms."""
    edited = Chem.RWMol(mol)
    for label, at in enumerate(atoms, 1):
        edited.GetAtomWithIdx(at).SetNumExplicitHs(0)
        wildcard = Chem.Atom(0)
        wildcard.SetAtomMapNum(label)
        edited.AddBond(at, edited.AddAtom(wildcard), Chem.BondType.SINGLE)
        next(atom for atom in radical.GetAtoms() if atom.GetAtomicNum() == 0).SetAtomMapNum(label)
        edited.InsertMol(radical)
    edited.UpdatePropertyCache(strict=False)
    return Chem.MolFromSmiles(Chem.MolToSmiles(Chem.molzip(edited)))
