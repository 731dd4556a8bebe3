"""The distinct compounds among all identifications. Names and structures are searched here, where there are few."""

import hashlib
import json
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from elute_schemas.candidates import Candidate
from elute_schemas.errors import InputError
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import compounds

_SKELETON_LENGTH = 14  # The first block of an InChIKey, which leaves out stereochemistry.
_NO_STEREO = "UHFFFAOYSA"
_GREEK = str.maketrans({"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", ".": ""})
_MAX_HEAVY_ATOMS = 1000  # HPLC's compounds need not be volatile: this is a peptide of over 100 residues.
_BATCH = 5000  # Well below either database's limit on parameters.

Identity = tuple[str, str | None, str | None]
Molecule = Any


def identity_of(candidate: Candidate) -> Identity:
    return candidate.name, candidate.smiles, candidate.cas


def register(tx: Transaction, identities: Iterable[Identity]) -> dict[Identity, int]:
    """The row of each compound, added where it is new."""
    by_digest = {hashlib.sha256(json.dumps(identity).encode()).hexdigest(): identity for identity in set(identities)}
    digests = list(by_digest)
    found: dict[Identity, int] = {}
    for start in range(0, len(digests), _BATCH):
        query = sa.select(compounds.c.digest, compounds.c.seq).where(compounds.c.digest.in_(digests[start:][:_BATCH]))
        found |= {by_digest[row.digest]: row.seq for row in tx.all(query)}
    for digest, identity in by_digest.items():
        if identity not in found:
            name, smiles, cas = identity
            row = {"digest": digest, "name": name, "smiles": smiles, "cas": cas, "search_text": _fold(name)}
            inchikey = _inchikey(_molecule(smiles)) if smiles else None
            found[identity] = tx.scalar(compounds.insert().values(**row, inchikey=inchikey).returning(compounds.c.seq))
    return found


def named(tx: Transaction, text: str) -> set[int]:
    """Those with this in their name, however Greek letters are spelt, or with this CAS number."""
    return _rows(tx, compounds.c.search_text.contains(_fold(text) or text, autoescape=True) | (compounds.c.cas == text))


def with_structure(tx: Transaction, text: str) -> set[int]:
    """Those with this SMILES or InChI. One that states no stereochemistry finds every stereoisomer."""
    if not (key := _inchikey(parse_structure(text))):
        raise InputError("bad_structure", f"{text!r} is not one whole compound. Search for it as a `substructure`.")
    return _rows(tx, compounds.c.inchikey.startswith(key[:_SKELETON_LENGTH] if _NO_STEREO in key else key))


def with_substructure(tx: Transaction, text: str) -> set[int]:
    """Those that contain this SMARTS or SMILES."""
    from rdkit import Chem, rdBase

    with rdBase.BlockLogs():
        # As SMILES first: read as SMARTS, a benzene ring drawn with double bonds would match nothing.
        pattern = None if "[" in text or "*" in text else _molecule(text)
        pattern = pattern or (Chem.MolFromSmarts(text) if text.isascii() else None)
    if pattern is None:
        raise InputError("bad_structure", f"The substructure {text!r} is neither SMARTS nor SMILES.")
    rows = tx.all(sa.select(compounds.c.seq, compounds.c.smiles).where(compounds.c.smiles.is_not(None)))
    return {row.seq for row in rows if (whole := _molecule(row.smiles)) and whole.HasSubstructMatch(pattern)}


def parse_structure(text: str) -> Molecule:
    if (molecule := _molecule(text)) is None:
        raise InputError("bad_structure", f"{text!r} is neither SMILES nor InChI.")
    return molecule


def to_smiles(molecule: Molecule) -> str:
    from rdkit import Chem

    return str(Chem.MolToSmiles(molecule))


def _rows(tx: Transaction, condition: sa.ColumnElement[bool]) -> set[int]:
    return set(tx.execute(sa.select(compounds.c.seq).where(condition)).scalars())


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)


@lru_cache(maxsize=20_000)
def _molecule(text: str) -> Molecule:
    from elute.chemistry.structures import read_molecule

    return read_molecule(text.strip(), _MAX_HEAVY_ATOMS)


def _inchikey(molecule: Molecule) -> str | None:
    from rdkit import Chem, rdBase

    with rdBase.BlockLogs():
        return (Chem.MolToInchiKey(molecule) or None) if molecule else None
