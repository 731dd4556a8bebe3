"""Merge what libraries, lists and hits say of the same compound, so that it competes for peaks once."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median

from elute.chemistry.names.spelling import name_key, plain, spellings, split_geometry
from elute.identify.libraries import family_of
from elute.literature.library import KnownCompound, Literature
from elute_schemas.libraries import LibraryEntry

REPEAT_TOLERANCE = 25.0
"""Entries of one library that share only a name, such as "unknown", are different compounds beyond this distance."""
SYNONYM_TOLERANCE = 8.0
"""So are entries that share only a structure: the name tables sometimes give two isomers the same one."""


@dataclass(frozen=True)
class Origin:
    """A list of compounds."""

    name: str
    share: float
    """The share of a run's peaks that the list is expected to explain, before the run is seen."""
    own: bool = True
    """Whether the user gave it."""


@dataclass(frozen=True)
class Measured:
    """One measured index."""

    retention_index: float
    origin: Origin
    phase: str


@dataclass(eq=False)
class Member:
    """One compound, while the pool is being filled. The first to name it decides how it is shown."""

    entry: LibraryEntry
    origins: dict[Origin, list[tuple[int, str]]] = field(default_factory=dict)
    """Each list that names it, with the samples that the list says it was found in, numbered in order."""
    measured: list[Measured] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    known: KnownCompound | None = None
    """Itself in the shipped library."""


class Pool:
    """Compounds, each found again by its structure or its name."""

    def __init__(self, literature: Literature) -> None:
        self.literature = literature
        self.members: list[Member] = []
        self._by_key: dict[str, list[int]] = defaultdict(list)
        self._by_known: dict[int, int] = {}
        self._samples: dict[str, int] = {}

    def add(self, entry: LibraryEntry, origin: Origin | None, measured: Measured | None = None) -> int:
        """Add a resolved entry, and give its compound's position."""
        on = (family_of(measured.phase), measured.retention_index) if measured else None
        known = self.literature.find(entry.skeleton, entry.identity, entry.name, on)
        # A shipped compound is found again by its place there, which saves working out the spellings of its name.
        keys = _keys(entry) if known is None else [f"name {name_key(entry.name)}"]
        places = [
            *([self._by_known[known]] if known in self._by_known else ()),
            *(at for key in keys for at in self._by_key[key]),
        ]
        if (at := next((at for at in places if _may_be(self.members[at], entry, measured)), None)) is None:
            at = len(self.members)
            self.members.append(Member(entry))
        member = self.members[at]
        member.names.add(entry.name)
        if entry.smiles and not member.entry.smiles:
            member.entry = entry.model_copy(update={"name": member.entry.name})
        if known is not None and member.known is None and known not in self._by_known:
            member.known, self._by_known[known] = self.literature.compounds[known], at
        if origin is not None:
            samples = member.origins.setdefault(origin, [])
            if entry.found_in is not None:
                samples.append((self._samples.setdefault(entry.found_in, len(self._samples)), entry.found_in))
        if measured is not None:
            member.measured.append(measured)
        for key in keys:
            if at not in self._by_key[key]:
                self._by_key[key].append(at)
        return at

    def add_known(self, known: int, origin: Origin | None = None) -> int:
        """Add the shipped library's compound at that position, unless it is here already."""
        if known not in self._by_known:
            self._by_known[known] = len(self.members)
            self.members.append(Member(self.literature.entries[known], known=self.literature.compounds[known]))
        if origin is not None:
            self.members[self._by_known[known]].origins.setdefault(origin, [])
        return self._by_known[known]


def _keys(entry: LibraryEntry) -> list[str]:
    """A structure that leaves the diastereomer open matches only together with the name's descriptors and CAS."""
    keys = [f"name {name_key(entry.name)}"]
    if entry.identity and not entry.identity.endswith("?"):
        keys.insert(0, entry.identity)
    elif entry.identity and entry.name.strip():
        name = spellings(entry.name)[-1]
        keys += [f"name {name_key(name)}", f"{entry.identity} {entry.cas or name} {split_geometry(name)[1]}"]
    return keys


def _may_be(member: Member, entry: LibraryEntry, measured: Measured | None) -> bool:
    ours, theirs = member.entry.identity, entry.identity
    definite = bool(ours and theirs and "?" not in ours + theirs)
    if (definite and ours != theirs) or (ours and theirs and member.entry.formula != entry.formula):
        return False
    if measured is None:
        return True
    repeats = [m.retention_index for m in member.measured if (m.origin, m.phase) == (measured.origin, measured.phase)]
    if not repeats:
        return True
    distance = abs(median(repeats) - measured.retention_index)
    if name_key(entry.name) in map(name_key, member.names):
        return definite or distance <= REPEAT_TOLERANCE
    opposite = {"cis", "trans"} <= {word for name in (entry.name, *member.names) for word in plain(name).split("-")}
    return distance <= SYNONYM_TOLERANCE and not opposite
