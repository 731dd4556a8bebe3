"""The shipped list of common volatiles, and further trivial names. Both tables are model-labelled.

Neither holds indices: those are predicted by the model in use, so they cannot go stale.
"""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from elute.chemistry.compounds import Compound
from elute.chemistry.names.repairs import sound_key
from elute.chemistry.names.spelling import name_key, plain, split_geometry

_DATA = Path(__file__).parent / "data"


@dataclass(frozen=True)
class Volatile:
    """One row of the list."""

    compound: Compound
    group: str
    synonyms: tuple[str, ...]
    frequent: bool


@cache
def common_volatiles() -> tuple[Volatile, ...]:
    """The compounds that are suggested for any peak."""
    with (_DATA / "volatiles.csv").open(encoding="utf-8", newline="") as file:
        return tuple(
            Volatile(
                Compound(row["name"], row["smiles"], row["cas"] or None, row["formula"]),
                row["group"],
                tuple(filter(None, row["synonyms"].split("|"))),
                bool(row["frequent"]),
            )
            for row in csv.DictReader(file)
        )


def find_volatile(text: str) -> Compound | None:
    """By name, synonym or CAS number."""
    return _by_key().get(name_key(text))


def find_stereoisomer(text: str) -> Compound | None:
    """One of the listed isomers that a name without its E, Z, cis or trans covers, such as "citral"."""
    return _by_bare_name().get(name_key(text))


@cache
def _by_bare_name() -> dict[str, Compound]:
    return {
        name_key(split_geometry(plain(text))[0]): volatile.compound
        for volatile in common_volatiles()
        for text in (volatile.compound.name, *volatile.synonyms)
    }


def find_trivial(text: str) -> Compound | None:
    """By one of the trivial names of essential-oil constituents that the `chemicals` package lacks."""
    return _trivial_names().get(name_key(text))


@cache
def _trivial_names() -> dict[str, Compound]:
    with (_DATA / "trivial_names.csv").open(encoding="utf-8", newline="") as file:
        return {
            name_key(text): Compound(row["name"], row["smiles"], None, row["formula"])
            for row in csv.DictReader(file)
            for text in (row["name"], *filter(None, row["synonyms"].split("|")))
        }


def find_by_sound(text: str) -> Compound | None:
    """From either table, by a name as another language spells it, unless two compounds then sound alike."""
    return _by_sound().get(sound_key(text))


@cache
def _by_sound() -> dict[str, Compound | None]:
    found: dict[str, Compound | None] = {}
    for key, compound in (_trivial_names() | _by_key()).items():
        if key[-1:].isalpha():
            sound = sound_key(key)
            found[sound] = compound if found.get(sound, compound) == compound else None
    return found


def volatile_of(smiles: str) -> Compound | None:
    """By canonical SMILES."""
    return _by_smiles().get(smiles)


@cache
def _by_smiles() -> dict[str, Compound]:
    return {volatile.compound.smiles: volatile.compound for volatile in common_volatiles()}


@cache
def _by_key() -> dict[str, Compound]:
    return {
        name_key(text): volatile.compound
        for volatile in common_volatiles()
        for text in (volatile.compound.name, volatile.compound.cas, *volatile.synonyms)
        if text
    }
