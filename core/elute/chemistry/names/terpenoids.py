"""Build the structure that a terpenoid's semi-systematic name describes, such as "cadina-1(6),4-diene".

Such a name is a skeleton with its customary numbering, then double bonds and one kind of suffix. The skeletons below
are model-labelled. Ring stereochemistry is left open, so cadinane, muurolane and amorphane give one structure, and the
name must tell them apart.
"""

import re
from typing import Any

from rdkit import Chem, rdBase

_DECALIN_WITH_ISOPROPYL = "[C:1]12[C:2][C:3][C:4](C)[C:5][C:6]1[C:7]([C:11]([C:12])[C:13])[C:8][C:9][C:10]2C"
_EUDESMANE = "[C:1]1[C:2][C:3][C:4](C)[C:5]2[C:6][C:7]([C:11]([C:12])[C:13])[C:8][C:9][C:10]12C"
_DITERPANE = "[C:1]1[C:2][C:3][C:4](C)(C)[C:5]2[C:6][C:7][C:8]3{}[C:12][C:11][C:9]3[C:10]12C"
# Each atom's map number is its locant. Authors disagree on the numbers of most methyl groups, which so have none here.
_SKELETONS = {
    "p-menth": "[C:1]1([C:7])[C:2][C:3][C:4]([C:8]([C:9])[C:10])[C:5][C:6]1",
    "m-menth": "[C:1]1([C:7])[C:2][C:3]([C:8]([C:9])[C:10])[C:4][C:5][C:6]1",
    "p-cymen": "[C:1]1([C:7])=[C:2][C:3]=[C:4]([C:8]([C:9])[C:10])[C:5]=[C:6]1",
    "m-cymen": "[C:1]1([C:7])=[C:2][C:3]([C:8]([C:9])[C:10])=[C:4][C:5]=[C:6]1",
    "car": "[C:1]12[C:2][C:3]([C:10])[C:4][C:5][C:6]1[C:7]2([C:8])[C:9]",
    "thuj": "[C:1]12([C:7]([C:8])[C:9])[C:2][C:3][C:4]([C:10])[C:5]1[C:6]2",
    "pin": "[C:1]12[C:2]([C:10])[C:3][C:4][C:5]([C:7]1)[C:6]2([C:8])[C:9]",
    **dict.fromkeys(("cadin", "muurol", "amorph"), _DECALIN_WITH_ISOPROPYL),
    **dict.fromkeys(("eudesm", "selin"), _EUDESMANE),
    "eremophil": "[C:1]1[C:2][C:3][C:4](C)[C:5]2(C)[C:6][C:7]([C:11]([C:12])[C:13])[C:8][C:9][C:10]12",
    "aristol": "[C:1]1[C:2][C:3][C:4](C)[C:5]2(C)[C:6]3[C:7]([C:11]3(C)C)[C:8][C:9][C:10]12",
    "guai": "[C:1]12[C:2][C:3][C:4](C)[C:5]1[C:6][C:7]([C:11]([C:12])[C:13])[C:8][C:9][C:10]2C",
    "germacr": "[C:1]1[C:2][C:3][C:4](C)[C:5][C:6][C:7]([C:11]([C:12])[C:13])[C:8][C:9][C:10]1C",
    "caryophyll": "[C:1]12[C:2][C:3][C:4](C)[C:5][C:6][C:7][C:8](C)[C:9]1[C:10][C:11]2(C)C",
    "dauc": "[C:1]12(C)[C:2][C:3][C:4]([C:11]([C:12])[C:13])[C:5]1[C:6][C:7][C:8](C)[C:9][C:10]2",
    "cedr": "[C:1]123[C:2]([C:12])[C:3][C:4][C:5]1[C:6]([C:13])([C:14])[C:7]([C:11]2)[C:8]([C:15])[C:9][C:10]3",
    "silphiperfol": "[C:1]12[C:2][C:3][C:4]3(C)[C:5][C:6](C)[C:7](C)[C:8]13[C:11][C:10][C:9]2C",
    "abiet": _DITERPANE.format("[C:14][C:13]([C:15]([C:16])[C:17])"),
    **dict.fromkeys(("pimar", "isopimar"), _DITERPANE.format("[C:14][C:13]([C:17])([C:15][C:16])")),
    "kaur": _DITERPANE.format("([C:14]4)[C:15][C:16]([C:17])[C:13]4"),
}
_COUNTS = {None: 1, "di": 2, "tri": 3, "tetra": 4}
_BOND = r"\d{1,2}[ez]?(?:\(\d{1,2}\))?"
_BONDS, _PLACES = rf"{_BOND}(?:,{_BOND})*", r"\d{1,2}(?:,\d{1,2})*"
_STEMS = "|".join(sorted({stem.rpartition("-")[2] for stem in _SKELETONS}, key=len, reverse=True))
_NAME = re.compile(
    rf"(?P<series>[pm]-)?(?:(?P<first>{_BONDS})-)?(?P<late_series>[pm]-)?(?P<stem>{_STEMS})"
    rf"(?:an|(?<=cymen)|a?(?:-(?P<bonds>{_BONDS})-)?(?P<bond_count>di|tri|tetra)?(?P<unsaturated>en))e?"
    rf"(?:(?:-(?P<places>{_PLACES})(?:-?(?:alpha|beta|a|b))?-)?(?P<count>di|tri)?(?P<suffix>ol|al|one))?"
)


def parse_terpenoid(name: str) -> Any | None:
    """The molecule of a plain name without its cis, trans, E or Z; None unless every locant is stated and possible."""
    if (match := _NAME.fullmatch(name.replace(" ", ""))) is None:
        return None
    # A menthane is para unless it says otherwise; a cymene is as often meta.
    series = match["series"] or match["late_series"] or ("p-" if match["stem"] == "menth" else "")
    if (skeleton := _SKELETONS.get(series + match["stem"])) is None:
        return None
    first, bonds, places = match["first"], match["bonds"], match["places"]
    if match["unsaturated"] and not bonds:
        first, bonds = None, first
    elif match["suffix"] and not places:
        first, places = None, first
    double_bonds, suffixes = bonds.split(",") if bonds else [], places.split(",") if places else []
    expected = (
        _COUNTS[match["bond_count"]] * bool(match["unsaturated"]),
        _COUNTS[match["count"]] * bool(match["suffix"]),
    )
    if first or (len(double_bonds), len(suffixes)) != expected:
        return None
    try:
        return _build(skeleton, double_bonds, suffixes, match["suffix"])
    except (KeyError, ValueError):
        return None


def _build(skeleton: str, double_bonds: list[str], places: list[str], suffix: str | None) -> Any:
    """Raises KeyError for a locant that the skeleton lacks, and ValueError for an impossible bond."""
    mol = Chem.RWMol(Chem.MolFromSmiles(skeleton, sanitize=False))
    atoms = {atom.GetAtomMapNum(): atom for atom in mol.GetAtoms() if atom.GetAtomMapNum()}
    for locants in double_bonds:
        start, *stated = map(int, re.findall(r"\d+", locants))
        end = stated[0] if stated else start + 1
        neighbours = {atom.GetAtomMapNum(): atom for atom in atoms[start].GetNeighbors()}
        # In "4(14)" and "4(15)" alike, the bond goes to the methyl group on carbon 4.
        other = neighbours[0 if stated and end > max(atoms) else end]
        mol.GetBondBetweenAtoms(atoms[start].GetIdx(), other.GetIdx()).SetBondType(Chem.BondType.DOUBLE)
    for place in places:
        carbon = atoms[int(place)]
        if suffix != "ol" and (carbon.GetDegree() == 1) != (suffix == "al"):
            raise ValueError("an aldehyde is at the end of a chain, and a ketone is not")
        order = Chem.BondType.SINGLE if suffix == "ol" else Chem.BondType.DOUBLE
        mol.AddBond(carbon.GetIdx(), mol.AddAtom(Chem.Atom(8)), order)
    for atom in mol.GetAtoms():
        atom.SetAtomMapNum(0)
        atom.SetNoImplicit(False)
    with rdBase.BlockLogs():
        Chem.SanitizeMol(mol)
    if mol.HasSubstructMatch(Chem.MolFromSmarts("[$(C(=C)=C),$(C(=C)[OH])]")):
        raise ValueError("an allene or an enol means that the author numbered the skeleton another way")
    return Chem.MolFromSmiles(Chem.MolToSmiles(mol))
