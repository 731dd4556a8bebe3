"""Resolve names, CAS numbers, SMILES and InChI to structures, offline."""

import re
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from rdkit import Chem, rdBase

from elute.chemistry.alkanes import alkane_carbons, alkane_name
from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import (
    Compound,
    compound_of,
    hill_formula,
    identity,
    skeleton,
    stereo_double_bonds,
    with_geometry,
)
from elute.chemistry.names.derivatives import derivative
from elute.chemistry.names.opsin import opsin_smiles
from elute.chemistry.names.registry import Record, find_records
from elute.chemistry.names.repairs import repair
from elute.chemistry.names.spelling import name_key, plain, spellings, split_geometry
from elute.chemistry.names.systematic import parse_systematic
from elute.chemistry.names.terpenoids import parse_terpenoid
from elute.chemistry.names.volatiles import find_by_sound, find_stereoisomer, find_trivial, find_volatile, volatile_of
from elute.chemistry.structures import MAX_CHARACTERS, read_molecule

_INCHIKEY = re.compile(r"(?:InChIKey=)?([A-Z]{14}-[A-Z]{10}-[A-Z])")
_FORMULA = re.compile(r"C\d*H\d+(?:[A-Z][a-z]?\d*)*")
# PCB, BCP and CBN are valid SMILES, but nobody means them so.
_ABBREVIATION = re.compile(r"[A-Z]*[BP][A-Z]*")
# "Compound B" is on record for corticosterone, but a lab that writes it means a compound of its own.
_PLACEHOLDER = re.compile(
    r"(?:(?:unknown|unidentified|peak|compound|component|analyte|impurity|substance)[a-z]?|unk|n/?a|nd|none|is|istd)?"
    r"[\d,#]*"
)
_GASES = frozenset(("CO", "CO2", "COS", "OCS", "CS2", "NO", "NO2", "N2O", "SO2", "H2S", "H2", "N2", "O2", "NH3"))
"""In a gas report CO is carbon monoxide; as a SMILES it is methanol, and as a synonym cobalt."""
_POSITIONS = re.compile(r"(?<![a-z])(?:\d+(?:,\d+)*|[omp]|alpha|beta|gamma|delta)-")
_NO_LOCANTS = re.compile(r"(?:pent|hex|hept|oct|non|[a-z]*dec)(?:adi|atri)?en(?:e|ol|al|one)")
"""The tables give "hexenol" to one of a dozen isomers, or even to a hexadienol."""
_DECORATION = re.compile(r"(?:\$\$.*|\(CAS\).*|[*†‡]+)$")
_WITH_SYNONYM = re.compile(r"([^()]+) \(=?([^()]{4,})\)")
_EPIMER = re.compile(
    r"(?:[\d,]+-)?(?:di-?)?epi-?(?:[\d,]+-)?(.+)|(?:neo|iso|neoiso)(isopulegol|dihydrocarveol|3-thujanol|menthol)"
)
_TRUSTED_NAMES = 5
"""A record's two names, and its three most used synonyms."""
_ESTER = Chem.MolFromSmarts("[#6]O[#6]=O")
_ENOL = Chem.MolFromSmarts("[OH]C=[C;!$(CC=O)]")
_GEOMETRY = {"e": "E", "z": "Z", "trans": "E", "cis": "Z"}


@lru_cache(maxsize=20_000)
def resolve_name(text: str, *, structures: bool = True, opsin: bool = True) -> Compound | None:
    """The compound that a name, CAS number, InChIKey, InChI or SMILES stands for; None if unknown or ambiguous.

    Pass `structures=False` for text from a column of names, which is then never read as a SMILES. With `opsin`, a name
    that nothing else resolves goes to OPSIN, if that is installed.
    """
    text = text.strip()
    if len(text) > MAX_CHARACTERS or is_placeholder(text):
        return _by_cas(text[:MAX_CHARACTERS])
    if (key := _INCHIKEY.fullmatch(text)) is not None:
        return _first([record for record in find_records(key[1]) if record.inchikey == key[1]])
    if cas_number(text, need_hyphens=True):
        return _by_cas(text)
    if text in _GASES or _FORMULA.fullmatch(text):
        return None
    if is_structure(text):
        return _described(read_molecule(text)) if structures or text.startswith("InChI=") else None
    with rdBase.BlockLogs():
        name = _DECORATION.sub("", text).strip()
        found = _by_name(name) or _with_synonym(name) or _by_name(repair(name)) or _by_loose_name(repair(name))
        found = found or (_by_opsin(name) if opsin else None)
    return found if found is not None and _can_have_geometry(found, name) else None


def is_placeholder(text: str) -> bool:
    """Whether the text only stands in for a name, as "Unknown 12" does."""
    return _PLACEHOLDER.fullmatch(name_key(text)) is not None


def is_structure(text: str) -> bool:
    """Whether the text is the SMILES or InChI of a carbon compound."""
    mol = None if _ABBREVIATION.fullmatch(text) else read_molecule(text)
    return mol is not None and any(atom.GetAtomicNum() == 6 for atom in mol.GetAtoms())


def resolve_entry(name: str | None, cas: str | None, smiles: str | None, formula: str | None) -> Compound | None:
    """The structure of a hit or a library entry. One that contradicts the stated formula is not accepted.

    The name is never read as a SMILES.
    """
    if smiles and (mol := read_molecule(smiles.strip())) is not None:
        return compound_of(mol, name, cas_number(cas)) if name or cas else _described(mol)
    stated = hill_formula(formula)
    # The shipped list comes before the CAS number, which the larger tables often give to the wrong stereoisomer.
    for lookup, text in ((_listed, name), (_by_cas, cas_number(cas)), (partial(resolve_name, structures=False), name)):
        if text and (found := lookup(text)) is not None and stated in (None, found.formula):
            return _with_named_geometry(found, name) if name and lookup is _by_cas else found
    return None


def isomers_of(formula: str) -> list[tuple[Compound, int]]:
    """The known compounds of a Hill formula, each with its number of synonyms: a measure of how often it is met."""
    records = [record for record in find_records(formula) if record.formula == formula]
    records.sort(key=lambda record: -len(record.names))
    found = ((_compound(record), len(record.names)) for record in records)
    return [(compound, fame) for compound, fame in found if compound and not re.search(r"\.|\[\d", compound.smiles)]


def _by_cas(text: str) -> Compound | None:
    if (cas := cas_number(text, need_hyphens=True)) is None:
        return None
    if (listed := find_volatile(cas)) is not None:
        return listed
    records = [record for record in find_records(cas) if cas == record.cas or cas in record.names]
    found = _first(sorted(records, key=lambda record: record.cas != cas))
    return replace(found, cas=cas) if found else None


def _listed(text: str) -> Compound | None:
    names = spellings(text[:MAX_CHARACTERS])
    return next(filter(None, (find_volatile(name) or find_trivial(name) for name in names)), None)


def _by_name(text: str) -> Compound | None:
    """The quick and certain ways first: the large tables take a second to index, and their synonyms have errors."""
    if (listed := _listed(text)) is not None:
        return listed
    if (carbons := alkane_carbons(text)) and (chain := read_molecule("C" * carbons)) is not None:
        return _described(chain, alkane_name(carbons))
    if not (names := spellings(text)):
        return None
    if (mol := _systematic(names[-1])) is not None and not names[-1].endswith("yl"):
        return _with_named_geometry(_described(mol, text), text)
    if (mol := parse_terpenoid(split_geometry(names[-1])[0])) is not None:
        return _with_named_geometry(_described(mol, text), text)
    if (isomer := find_stereoisomer(names[-1])) is not None:
        return _as_isomer(isomer, text, [])
    found = next(filter(None, map(_registered, names)), None)
    if (mol := derivative(names[-1], _structure, _systematic)) is not None:
        built = _described(mol, text)
        # The tables seldom keep an ester's geometry (neryl or geranyl), which its parts do.
        if found is None or (found.formula == built.formula and identity(found.smiles) != identity(built.smiles)):
            found = built
    if found is not None:
        return _with_named_geometry(found, text)
    bare, descriptors = split_geometry(names[-1])
    if descriptors and (found := _listed(bare) or find_stereoisomer(bare) or _registered(bare)) is not None:
        return _as_isomer(found, text, descriptors)
    # An index name puts the alcohol's descriptor last, where it reads as the acid's.
    if descriptors and (mol := derivative(bare, _structure, _systematic)) is not None:
        return _as_isomer(_described(mol, text), text, descriptors)
    return None


def _with_synonym(text: str) -> Compound | None:
    """A name with another in brackets, if both are known and agree."""
    if (match := _WITH_SYNONYM.fullmatch(text)) is None:
        return None
    first, second = _by_name(match[1]), resolve_name(match[2], structures=False, opsin=False)
    return first if first and second and skeleton(first.smiles) == skeleton(second.smiles) else None


def _by_loose_name(name: str) -> Compound | None:
    """A listed name in another language's spelling, or an epimer of a known compound."""
    if not (names := spellings(name)):
        return None
    bare, descriptors = split_geometry(names[-1])
    if (found := find_by_sound(names[-1])) is not None:
        return found
    if descriptors and (found := find_by_sound(bare)) is not None:
        return _as_isomer(found, name, descriptors)
    if (match := _EPIMER.fullmatch(names[-1])) is not None:
        parent = match[1] or match[2]
        if (found := _by_name(parent) or find_by_sound(parent)) is not None and _stereocentres(found) > 1:
            return _as_isomer(found, name, [])
    return None


def _by_opsin(text: str) -> Compound | None:
    """OPSIN also guesses at what a name leaves out, so only names with locants go to it, and enols are not believed."""
    if not re.search(r"\d", text) or re.search(r"(?:bi|tri)cyclo(?!\s*[\[(])|-[2-9]-al\W*$", plain(text)):
        return None
    for name in dict.fromkeys((text, *spellings(repair(text))[-1:])):
        mol = read_molecule(opsin_smiles(name) or "")
        if mol is not None and len(Chem.GetMolFrags(mol)) == 1 and not Chem.GetFormalCharge(mol):
            return None if mol.HasSubstructMatch(_ENOL) else _described(mol, text)
    return None


def _stereocentres(compound: Compound) -> int:
    elements = Chem.FindPotentialStereo(read_molecule(compound.smiles))
    return sum(element.type == Chem.StereoType.Atom_Tetrahedral for element in elements)


def _can_have_geometry(compound: Compound, name: str) -> bool:
    """The tables list isomers' names as synonyms. A structure that can be neither E nor Z is not one so named."""
    if not split_geometry(spellings(name)[-1])[1] or _listed(name):
        return True
    return bool(stereo_double_bonds(read_molecule(compound.smiles))) or _stereocentres(compound) > 1


def _systematic(name: str) -> Any | None:
    bare, descriptors = split_geometry(name)
    mol = parse_systematic(bare, [(locant, _GEOMETRY[word]) for locant, word in descriptors])
    if mol is None or all(word in "ez" for _, word in descriptors):
        return mol
    # Cis and trans on a ring, or on a branched double bond, are left to the tables.
    return mol if _geometry(mol, [("", "cis")] * len(descriptors)) is not None else None


def _structure(name: str) -> Any | None:
    found = resolve_name(name, structures=False, opsin=False)
    return read_molecule(found.smiles) if found else None


def _described(mol: Any, name: str | None = None) -> Compound:
    """A structure, under the shipped list's name and CAS number if it is there."""
    found = compound_of(mol, name)
    listed = volatile_of(found.smiles)
    return found if listed is None else replace(found, name=listed.name, cas=listed.cas)


def _registered(name: str) -> Compound | None:
    """The record that lists this name earliest. One that spells it the same way comes first."""
    if _NO_LOCANTS.fullmatch(name):
        return None
    key, ranked = name_key(name), []
    for record in find_records(name):
        same = [(plain(other) != name, max(at, 1)) for at, other in enumerate(record.names) if name_key(other) == key]
        if same:
            ranked.append((min(same), record))
    records = [record for _, record in sorted(ranked, key=lambda item: item[0])]
    return None if not records or _is_generic(name, records[0]) or _is_misfiled(name, records[0]) else _first(records)


def _is_generic(name: str, record: Record) -> bool:
    """Whether a name such as "xylene" or "dichlorobenzene" is the record's own, less the positions that define it."""
    if _POSITIONS.search(name) or name_key(name) in map(name_key, record.names[:2]):
        return False
    return any(
        name_key(_POSITIONS.sub("", own)) == name_key(name) and _POSITIONS.findall(own) != ["1-"]
        for own in map(plain, record.names[:2])
    )


def _is_misfiled(name: str, record: Record) -> bool:
    """Whether a lesser synonym cannot mean its record: the tables mix in trade names, salts and look-alikes."""
    if name_key(name) in map(name_key, record.names[:_TRUSTED_NAMES]):
        return False
    elements = set(re.findall(r"[A-Z][a-z]?", record.formula))
    is_salt = "." in record.smiles and " " not in name
    # "citrol" is on record as a brand of citalopram, and "methyl glutarate" as 3-methylglutaric acid.
    is_brand = re.fullmatch(r"[a-z]{1,6}[oa]l", name) is not None and "N" in elements
    mol = read_molecule(record.smiles)
    is_no_ester = re.fullmatch(r"\S+yl \S+ate", name) is not None and elements <= {"C", "H", "O"}
    return is_salt or is_brand or (is_no_ester and mol is not None and not mol.HasSubstructMatch(_ESTER))


def _first(records: list[Record]) -> Compound | None:
    return next(filter(None, map(_compound, records)), None)


def _compound(record: Record) -> Compound | None:
    name = record.names[1] or record.names[0]
    if (mol := read_molecule(record.smiles)) is None:
        return None
    found, listed = compound_of(mol, name, record.cas), find_volatile(name)
    if listed is not None and listed.formula == found.formula:
        return listed
    found = _with_named_geometry(found, name)
    return volatile_of(found.smiles) or found


def _with_named_geometry(compound: Compound, name: str) -> Compound:
    """Records often omit the geometry that their names state, or list both isomers' names."""
    descriptors = split_geometry(spellings(name)[-1] if name.strip() else "")[1]
    mol = read_molecule(compound.smiles)
    if not descriptors or (labels := _geometry(mol, descriptors)) is None:
        return compound
    isomer = _described(with_geometry(mol, labels), name)
    if isomer.smiles == compound.smiles:
        return compound
    # A record's name and CAS number stand if it merely left the geometry open, but not if it gave the other one.
    return replace(compound, smiles=isomer.smiles) if "/" not in compound.smiles and not isomer.cas else isomer


def _as_isomer(compound: Compound, name: str, descriptors: list[tuple[str, str]]) -> Compound:
    """The named isomer of a compound that was found under other descriptors; left open where they cannot be set."""
    mol = read_molecule(compound.smiles)
    if descriptors and (labels := _geometry(mol, descriptors)) is not None:
        mol = with_geometry(mol, labels)
    else:
        Chem.RemoveStereochemistry(mol)
        return compound_of(mol, name)
    return _described(mol, name)


def _geometry(mol: Any, descriptors: list[tuple[str, str]]) -> dict[int, str] | None:
    """Which bond is E or Z, where that can be told without numbering the chain."""
    bonds, letters = stereo_double_bonds(mol), {_GEOMETRY[descriptor] for _, descriptor in descriptors}
    if len(bonds) != len(descriptors) or len(letters) != 1:
        return None
    if descriptors[0][1] in ("cis", "trans"):
        # These may describe a ring, and on a branched double bond they need not agree with E and Z.
        ends = [a for b in map(mol.GetBondWithIdx, bonds) for a in (b.GetBeginAtom(), b.GetEndAtom())]
        ring_centres = [at for at, _ in Chem.FindMolChiralCenters(mol, includeUnassigned=True)]
        if any(end.GetDegree() > 2 for end in ends) or len(ring_centres) > 1:
            return None
    return dict.fromkeys(bonds, letters.pop())
