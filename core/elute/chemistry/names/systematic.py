"""Build the structure that a simple systematic name describes.

No table can hold every branched alkane, dienal or chlorobiphenyl. This reads a chain or a common ring with its double
bonds, one kind of suffix, and substituents with locants. Whatever it cannot read in full, it refuses.
"""

import re
from collections.abc import Iterable
from typing import Any

from rdkit import Chem, rdBase

from elute.chemistry.alkanes import STEMS
from elute.chemistry.compounds import stereo_double_bonds, with_geometry

MAX_NAME_LENGTH = 200
_COUNTS = {"": 1, "di": 2, "bis": 2, "tri": 3, "tris": 3, "tetra": 4, "penta": 5, "hexa": 6, "hepta": 7, "octa": 8}
_COUNTS |= {"nona": 9, "deca": 10}
# Each group is bonded through its first atom; a leading = or # makes that bond double or triple.
_GROUPS = {f"{stem}yl": "C" * length for stem, length in STEMS.items() if length <= 20}
_GROUPS |= {f"{stem}oxy": "O" + "C" * length for stem, length in STEMS.items() if length <= 4}
_GROUPS |= {"fluoro": "F", "chloro": "Cl", "bromo": "Br", "iodo": "I", "hydroxy": "O", "amino": "N", "oxo": "=O"}
_GROUPS |= {"nitro": "[N+](=O)[O-]", "cyano": "C#N", "acetyl": "C(C)=O", "phenyl": "c1ccccc1", "benzyl": "Cc1ccccc1"}
_GROUPS |= {"isopropyl": "C(C)C", "isobutyl": "CC(C)C", "tert-butyl": "C(C)(C)C", "sec-butyl": "C(C)CC"}
_GROUPS |= {"vinyl": "C=C", "ethenyl": "C=C", "allyl": "CC=C", "isopropenyl": "C(=C)C", "phenoxy": "Oc1ccccc1"}
_GROUPS |= {"propenyl": "C=CC"}  # With no locant it is 1-propenyl: 2-propenyl is allyl.
_GROUPS |= {
    "methylene": "=C",
    "methylidene": "=C",
    "ethylidene": "=CC",
    "cyclopentyl": "C1CCCC1",
    "cyclohexyl": "C1CCCCC1",
}
_SUFFIXES = {"ol": ["O"], "al": ["=O"], "one": ["=O"], "oic acid": ["=O", "O"], "amine": ["N"], "thiol": ["S"]}
_SUFFIXES |= {"amide": ["=O", "N"], "nitrile": ["#N"], "yl": ["*"]}
_TERMINAL = ("al", "oic acid", "amide", "nitrile")
# A ring's SMILES, and the locant of each atom in the order written.
_RINGS = {
    "benzene": ("c1ccccc1", "1 2 3 4 5 6"),
    "phenyl": ("*c1ccccc1", "- 1 2 3 4 5 6"),
    "phenol": ("Oc1ccccc1", "- 1 2 3 4 5 6"),
    "benzaldehyde": ("O=Cc1ccccc1", "- - 1 2 3 4 5 6"),
    "benzoic acid": ("OC(=O)c1ccccc1", "- - - 1 2 3 4 5 6"),
    "biphenyl": ("c1ccccc1-c1ccccc1", "2 3 4 5 6 1 1' 2' 3' 4' 5' 6'"),
    "naphthalene": ("c1cccc2ccccc12", "1 2 3 4 - 5 6 7 8 -"),
    "anthracene": ("c1cccc2cc3ccccc3cc12", "1 2 3 4 - 10 - 5 6 7 8 - 9 -"),
    "phenanthrene": ("c1cccc2c3ccccc3ccc12", "1 2 3 4 - - 5 6 7 8 - 9 10 -"),
    "pyridine": ("n1ccccc1", "- 2 3 4 5 6"),
    "pyrazine": ("n1ccncc1", "- 2 3 - 5 6"),
    "furan": ("o1cccc1", "- 2 3 4 5"),
    "thiophene": ("s1cccc1", "- 2 3 4 5"),
}
_BONDS = {"=": Chem.BondType.DOUBLE, "#": Chem.BondType.TRIPLE}


def _any(words: Iterable[str]) -> str:
    return "|".join(sorted(filter(None, words), key=len, reverse=True))


_LOCANTS = r"\d{1,2}'?(?:,\d{1,2}'?)*"
_COUNT = f"(?:{_any(_COUNTS)})"
_CHAIN = re.compile(
    rf"(?:(?P<first>{_LOCANTS})-)?(?P<cyclo>cyclo)?(?P<stem>{_any(STEMS)})"
    rf"(?:an|(?=yl)|a?(?:-(?P<bonds>{_LOCANTS})-)?(?P<bond_count>{_COUNT})?(?P<bond>en|yn))"
    rf"(?:e|e?(?:-(?P<places>{_LOCANTS})-)?(?P<count>{_COUNT})?(?P<suffix>{_any(_SUFFIXES)}))"
)
_PREFIX = re.compile(
    rf"(?:(?P<places>{_LOCANTS})-)?(?P<count>{_COUNT})??-?(?:(?P<group>{_any(_GROUPS)})|\((?P<nested>[^()]+)\))-?"
)


class _UnreadableError(Exception):
    """The name is incomplete or contradicts itself."""


def parse_systematic(name: str, geometry: list[tuple[str, str]]) -> Any | None:
    """The molecule of a plain, un-inverted name, or None. `geometry` pairs a locant, or "", with E or Z.

    A name that ends in "yl" gives a group, with a wildcard atom where it is bonded.
    """
    if len(name) > MAX_NAME_LENGTH:
        return None
    if name in _GROUPS and name.endswith("yl"):
        return Chem.MolFromSmiles(f"*{_GROUPS[name]}")
    try:
        mol, positions = _build(name.replace("1,1'-biphenyl", "biphenyl"))
        with rdBase.BlockLogs():
            Chem.SanitizeMol(mol)
        return with_geometry(mol, _labels(mol, positions, geometry))
    except (_UnreadableError, ValueError):
        return None


def _build(name: str) -> tuple[Any, dict[str, int]]:
    """The longest parent that leaves nothing but prefixes before it."""
    prefixes: list[re.Match[str]] = []
    at = 0
    while (parent := _parent(name[at:])) is None:
        if (prefix := _PREFIX.match(name, at)) is None:
            raise _UnreadableError
        prefixes.append(prefix)
        at = prefix.end()
    mol, positions, uniform = parent
    for prefix in prefixes:
        # A locant goes without saying only for a lone substituent on a parent whose positions are all alike.
        default = ["1"] if uniform and len(prefixes) == 1 else []
        group = _GROUPS[prefix["group"]] if prefix["group"] else _nested(prefix["nested"])
        for place in _places(prefix["places"], prefix["count"], default):
            _attach(mol, _atom(positions, place), group)
    return mol, positions


def _nested(name: str) -> str:
    if name in _GROUPS:
        return _GROUPS[name]
    if not name.endswith("yl") or (group := parse_systematic(name, [])) is None:
        raise _UnreadableError
    wildcard = next(atom.GetIdx() for atom in group.GetAtoms() if atom.GetAtomicNum() == 0)
    return str(Chem.MolToSmiles(group, rootedAtAtom=wildcard)).removeprefix("*")


def _parent(name: str) -> tuple[Any, dict[str, int], bool] | None:
    """The molecule, the atom of each locant, and whether all positions are alike."""
    if name in _RINGS:
        smiles, locants = _RINGS[name]
        positions = {locant: at for at, locant in enumerate(locants.split()) if locant != "-"}
        return Chem.RWMol(Chem.MolFromSmiles(smiles)), positions, name == "benzene"
    if (match := _CHAIN.fullmatch(name)) is None:
        return None
    length, cyclic, bond, suffix = STEMS[match["stem"]], bool(match["cyclo"]), match["bond"], match["suffix"]
    # In "3-hexen-1-ol" the leading locant is the double bond's; in "2-hexanol", the suffix's.
    taken = match["bonds"] if bond else match["places"] or not suffix
    if (cyclic and (length < 3 or suffix in _TERMINAL)) or (match["first"] and taken):
        raise _UnreadableError
    mol = Chem.RWMol(Chem.MolFromSmiles(f"C1{'C' * (length - 1)}1" if cyclic else "C" * length))
    positions = {str(at + 1): at for at in range(length)}
    if bond:
        obvious = length == 2 or (not suffix and (cyclic or length == 3))
        for place in _places(match["bonds"] or match["first"], match["bond_count"], ["1"] * obvious):
            start = _atom(positions, place)
            if start == length - 1 and not cyclic:
                raise _UnreadableError
            mol.GetBondBetweenAtoms(start, (start + 1) % length).SetBondType(_BONDS["=" if bond == "en" else "#"])
    if suffix:
        _add_suffix(mol, positions, match)
    return mol, positions, not (bond or suffix) and (cyclic or length <= 2)


def _add_suffix(mol: Any, positions: dict[str, int], match: re.Match[str]) -> None:
    suffix, ends = match["suffix"], ["1", str(len(positions))]
    stated = match["places"] or (None if match["bond"] else match["first"])
    if suffix in _TERMINAL:
        default = ends[: _COUNTS[match["count"] or ""]]
    else:
        default = ["1"] * bool(suffix == "yl" or match["cyclo"] or len(positions) <= 2)
    for place in _places(stated, match["count"], default):
        if (suffix in _TERMINAL and place not in ends) or (suffix == "yl" and match["count"]):
            raise _UnreadableError
        for group in _SUFFIXES[suffix]:
            _attach(mol, _atom(positions, place), group)


def _places(locants: str | None, count: str | None, default: list[str]) -> list[str]:
    places = locants.split(",") if locants else default
    if len(places) != _COUNTS[count or ""]:
        raise _UnreadableError
    return places


def _atom(positions: dict[str, int], locant: str) -> int:
    if locant not in positions:
        raise _UnreadableError
    return positions[locant]


def _attach(mol: Any, atom: int, group: str) -> None:
    first = mol.GetNumAtoms()
    mol.InsertMol(Chem.MolFromSmiles(group.lstrip("=#"), sanitize=False))
    mol.AddBond(atom, first, _BONDS.get(group[0], Chem.BondType.SINGLE))


def _labels(mol: Any, positions: dict[str, int], geometry: list[tuple[str, str]]) -> dict[int, str]:
    """Descriptors go to their locants, or in order to the chain's double bonds. Any that fit neither are dropped."""
    locants = {at: locant for locant, at in positions.items()}
    bonds = [mol.GetBondWithIdx(at) for at in stereo_double_bonds(mol)]
    by_locant = {
        locants[bond.GetBeginAtomIdx()]: bond.GetIdx()
        for bond in sorted(bonds, key=lambda bond: bond.GetBeginAtomIdx())
        if bond.GetBeginAtomIdx() in locants and bond.GetEndAtomIdx() in locants
    }
    if all(locant in by_locant for locant, _ in geometry):
        return {by_locant[locant]: label for locant, label in geometry}
    if len(geometry) == len(bonds) == len(by_locant):
        return {bond: label for bond, (_, label) in zip(by_locant.values(), geometry, strict=True)}
    if len(geometry) == len(bonds) == 1:
        return {bonds[0].GetIdx(): geometry[0][1]}
    return {}
