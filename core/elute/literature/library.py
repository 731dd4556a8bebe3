"""The shipped library of volatiles: statistics derived from the papers, never their rows."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

from elute.chemistry.names.repairs import isomer_key
from elute_schemas.base import Report
from elute_schemas.libraries import LibraryEntry

NAME = "essential-oil literature"
"""How results name this library."""
SHIPPED = Path(__file__).parent / "data" / "library.jsonl"
DOMINANT = 0.75
"""A name or structure that leaves the isomer open is taken for the one that has this share of the papers."""
NEAR = 0.012
"""An index tells which isomer is meant if it is within this share of that isomer's: 18 units at 1500."""
_MAY_STATE_GEOMETRY = re.compile(r"cis|trans|(?<![a-z])[ez](?![a-z])", re.IGNORECASE)


class ReportedIndex(Report):
    """The papers' consensus on one phase."""

    retention_index: float
    sd: float
    """Its standard error, with whatever this compound scatters between columns beyond what most do."""
    spread: float | None = None
    """The robust standard deviation of the values as printed; null for one paper."""
    papers: int


class PredictedIndex(Report):
    """The default model's answer, kept so that a run need not load the model."""

    retention_index: float
    sd: float
    in_domain: bool


class KnownCompound(Report):
    """One compound, as an achiral column sees it."""

    name: str
    smiles: str
    cas: str | None = None
    formula: str | None = None
    identity: str
    skeleton: str
    name_keys: list[str] = []
    """The `isomer_key` of each of its names, where its skeleton has other stereoisomers."""
    papers: int = 0
    """That report it, on any phase. It is 0 for a compound that only the list of common volatiles names."""
    measured: dict[str, ReportedIndex] = {}
    """By family of phase."""
    predicted: dict[str, PredictedIndex] = {}
    """For the families on which it is not measured."""
    log_odds: float | None = None
    loadings: list[float] = []
    """With `log_odds`, its part of the model in `occurrence`."""
    group: str | None = None
    frequent: bool = False
    """With `group`, from the list of common volatiles."""


class _Heading(Report):
    source: str
    model: str


class Literature:
    """The compounds, the most reported first, and the identifier of the model behind their predictions."""

    def __init__(self, compounds: Sequence[KnownCompound], model: str) -> None:
        self.compounds, self.model = tuple(compounds), model

    @cached_property
    def _by_skeleton(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for at, compound in enumerate(self.compounds):
            found[compound.skeleton].append(at)
        return dict(found)

    @cached_property
    def entries(self) -> tuple[LibraryEntry, ...]:
        """Each compound's name and structure, as a resolved entry."""
        fields = ("name", "smiles", "cas", "formula", "identity", "skeleton")
        return tuple(LibraryEntry(**{field: getattr(each, field) for field in fields}) for each in self.compounds)

    def isomers(self, skeleton: str | None, identity: str | None = None) -> list[int]:
        """The positions of the stereoisomers of a skeleton, less those that `identity` rules out."""
        found = self._by_skeleton.get(skeleton or "", [])
        if identity is None or identity.endswith("?"):
            return found
        same = [at for at in found if self.compounds[at].identity == identity]
        return same or [at for at in found if self.compounds[at].identity.endswith("?")]

    def find(
        self, skeleton: str | None, identity: str | None, name: str = "", measured: tuple[str, float] | None = None
    ) -> int | None:
        """The position of the compound that is meant, by its structure, then its name, then its index.

        `measured` is a family of phase and an index on it.
        """
        found = self.isomers(skeleton, identity)
        if not found or (len(found) == 1 and self.compounds[found[0]].identity == identity and "?" not in identity):
            return next(iter(found), None)
        # Names are slow to compare, and tell nothing where there is one isomer and no cis or trans to contradict it.
        has_rivals = any(self.compounds[at].name_keys for at in found) or _MAY_STATE_GEOMETRY.search(name)
        key = isomer_key(name) if has_rivals else ""
        if named := [at for at in found if key in self.compounds[at].name_keys]:
            return named[0]
        geometry = key.partition(" ")[2]
        found = [
            at
            for at in found
            if not geometry or isomer_key(self.compounds[at].name).partition(" ")[2] in ("", geometry)
        ]
        if measured is not None:
            family, index = measured
            known = {at: self.compounds[at].measured.get(family) for at in found}
            distances = [(abs(each.retention_index - index), at) for at, each in known.items() if each]
            if distances:
                return min(distances)[1] if min(distances)[0] <= NEAR * index else None
        total = sum(self.compounds[at].papers for at in found)
        return next((at for at in found if self.compounds[at].papers >= DOMINANT * total), None)

    def save(self, path: Path) -> None:
        """As JSON lines: a heading, then a compound on each."""
        heading = _Heading(source="Derived from the CC BY papers in CREDITS.md", model=self.model)
        lines = [each.model_dump_json(exclude_defaults=True) for each in (heading, *self.compounds)]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "Literature":
        heading, *lines = path.read_bytes().splitlines()
        return cls([*map(KnownCompound.model_validate_json, lines)], _Heading.model_validate_json(heading).model)


@cache
def shipped_literature() -> Literature:
    """Loaded once in a process."""
    return Literature.load(SHIPPED)
