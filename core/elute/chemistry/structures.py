"""Structures from SMILES or InChI, parsed in one place.

`read_molecule` takes whatever is a molecule. `parse_structure` also checks that it could have a retention index, so
that every model can trust it.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rdkit import Chem, rdBase

from elute_schemas.errors import InputError, LimitError

MAX_HEAVY_ATOMS = 150
"""High-temperature GC ends near C120."""
MAX_RINGS = 30
"""Far above anything volatile; it bounds the work of ring perception and of counting paths."""
MAX_CHARACTERS = 2000
"""Room for the largest allowed structure, and checked before any parsing."""
_MAX_NEIGHBOURS = 6
_SHOWN_CHARACTERS = 60
_LABELLED = re.compile(r"\[\d|:\d|^InChI")
"""Text that could hold an isotope or an atom map. Visiting every atom of the rest would be slow."""


@dataclass(frozen=True)
class Structure:
    """One neutral organic molecule, with hydrogens implicit. Isotope labels are dropped."""

    smiles: str
    """Canonical, with stereochemistry."""
    mol: Any = field(compare=False, repr=False)

    @cached_property
    def skeleton(self) -> str:
        """The canonical SMILES without stereochemistry, by which folds are grouped."""
        return str(Chem.MolToSmiles(self.mol, isomericSmiles=False))

    @property
    def alkane_carbons(self) -> int | None:
        """The carbon number of an n-alkane; None for anything else."""
        if set(self.smiles) == {"C"}:
            return len(self.smiles)
        return None


def read_molecule(text: str, max_heavy_atoms: int = MAX_HEAVY_ATOMS) -> Any | None:
    """The RDKit molecule of a SMILES or an InChI; None if the text is neither, or the molecule is larger than that."""
    with rdBase.BlockLogs():
        mol = _unsanitised(text)
        # Size is checked before rings are perceived, which is the slow step. No molecule has four bonds to each atom.
        if mol is None or not 0 < max(mol.GetNumHeavyAtoms(), mol.GetNumBonds() // 4) <= max_heavy_atoms:
            return None
        return mol if text.startswith("InChI=") else Chem.MolFromSmiles(text)


def parse_structure(text: str) -> Structure:
    """Read a SMILES or an InChI, or raise an InputError that says why it has no retention index."""
    text = text.strip()
    shown = repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")
    if len(text) > MAX_CHARACTERS:
        raise LimitError(
            "structure_too_large",
            f"{shown} has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}, and {MAX_HEAVY_ATOMS} atoms "
            "other than hydrogen.",
        )
    with rdBase.BlockLogs():
        if (mol := _unsanitised(text)) is None:
            raise InputError("invalid_structure", f"{shown} is not a valid SMILES or InChI.")
        _check_size(mol, shown)
        try:
            for atom in mol.GetAtoms() if _LABELLED.search(text) else ():
                atom.SetIsotope(0)
                atom.SetAtomMapNum(0)
            Chem.SanitizeMol(mol)
            # Reading the canonical SMILES back gives one atom order, however the structure was written.
            mol = Chem.MolFromSmiles(Chem.MolToSmiles(mol))
        except (ValueError, RuntimeError) as error:
            raise InputError("invalid_structure", f"{shown} is not a possible structure: {error}") from error
    if mol is None:
        raise InputError("invalid_structure", f"{shown} is not a possible structure. Check its valences and rings.")
    _check_volatile(mol, shown)
    return Structure(Chem.MolToSmiles(mol), mol)


def looks_like_structure(text: str) -> bool:
    """Whether the text is written as a SMILES or an InChI, possible or not, and cannot be a name or an abbreviation."""
    if text.startswith("InChI=") or len(text) > MAX_CHARACTERS:
        return True
    if text.isalpha() and not set(text) <= set("CNO"):
        return False
    with rdBase.BlockLogs():
        return _unsanitised(text) is not None


def _unsanitised(text: str) -> Any | None:
    """The atoms and bonds as written, with valences and rings not yet checked."""
    # RDKit would take whatever follows a space as a name, and so read "CO 2" as methanol.
    if len(text) > MAX_CHARACTERS or not re.fullmatch(r"[!-~]+", text):
        return None
    is_inchi = text.startswith("InChI=")
    mol = Chem.MolFromInchi(text, logLevel=None) if is_inchi else Chem.MolFromSmiles(text, sanitize=False)
    return mol if mol is not None and mol.GetNumAtoms() else None


def _check_size(mol: Any, shown: str) -> None:
    atoms = mol.GetNumHeavyAtoms()
    if atoms > MAX_HEAVY_ATOMS:
        raise LimitError(
            "structure_too_large", f"{shown} has {atoms:,} atoms other than hydrogen; the limit is {MAX_HEAVY_ATOMS}."
        )
    if len(Chem.GetMolFrags(mol)) > 1:
        raise InputError("unsupported_structure", f"{shown} is a salt or a mixture. Give the one molecule that elutes.")
    rings = mol.GetNumBonds() - mol.GetNumAtoms() + 1
    if rings > MAX_RINGS:
        raise LimitError("structure_too_large", f"{shown} has {rings} rings; the limit is {MAX_RINGS}.")


def _check_volatile(mol: Any, shown: str) -> None:
    atoms = list(map(mol.GetAtomWithIdx, range(mol.GetNumAtoms())))
    elements = {atom.GetAtomicNum() for atom in atoms}
    if 0 in elements:
        problem = "has a wildcard atom. Give a complete structure"
    elif 6 not in elements:
        problem = "has no carbon. Only organic compounds are covered"
    elif Chem.GetFormalCharge(mol):
        problem = "is an ion. Give the neutral molecule"
    elif any(atom.GetNumRadicalElectrons() for atom in atoms):
        problem = "is a radical. Check the hydrogens of the atoms in brackets"
    elif any(atom.GetDegree() > _MAX_NEIGHBOURS for atom in atoms):
        problem = f"has an atom with more than {_MAX_NEIGHBOURS} neighbours. Complexes are not covered"
    else:
        return
    raise InputError("unsupported_structure", f"{shown} {problem}.")
