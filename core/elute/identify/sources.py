"""Put in the pool what each source names: the candidate list, libraries, hits, matches and the shipped tables."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import compound_of, hill_formula, identity, skeleton
from elute.chemistry.names.resolving import is_placeholder, is_structure, isomers_of, resolve_name
from elute.chemistry.structures import read_molecule
from elute.identify.libraries import LEE_SCALE, family_of, phase_of
from elute.identify.pool import Measured, Origin, Pool
from elute.identify.preparation import is_for_gc, is_spectral, resolve_structure
from elute.identify.search import Match, search_evidence
from elute.identify.spectral import SpectralEvidence, formula_evidence, hit_evidence
from elute.retention import measured_indices
from elute.retention.phases import DEFAULT_PHASE
from elute.runs import Hit, Peak
from elute_schemas.libraries import Library, LibraryEntry

# Each share is only a starting point, which the run itself then revises.
CANDIDATE_LIST = Origin("candidate list", 0.75)
LIBRARY_SHARE = 0.5
PAPER_SHARE = 0.05
SPECTRAL_LIBRARY = Origin("spectral library", 0.0, own=False)
"""The source of an index that comes with a hit. It names no phase, and such indices are nearly always for DB-5."""
MAX_ISOMERS = 60
"""The best-known isomers of a formula. Rarer ones are left to "none of these"."""


def _entry(hit: Hit) -> LibraryEntry:
    name = hit.name or hit.cas or hit.smiles or hit.formula or ""
    return LibraryEntry(
        name=name, cas=hit.cas, smiles=hit.smiles, formula=hit.formula, retention_index=hit.retention_index
    )


def candidate_entry(hit: Hit) -> LibraryEntry:
    """A line of a candidate list may be any identifier, however short a SMILES."""
    entry = _entry(hit)
    if not entry.smiles and is_structure(entry.name) and (found := resolve_name(entry.name)) is not None:
        return entry.model_copy(update={"name": found.name, "smiles": found.smiles, "cas": entry.cas or found.cas})
    return entry


@lru_cache(maxsize=20_000)
def _resolved(hit: Hit) -> LibraryEntry:
    """A report's column of names holds no SMILES."""
    entry = _entry(hit)
    if hit.name and not hit.smiles and is_structure(hit.name) and not hit.name.startswith("InChI="):
        return resolve_structure(entry.model_copy(update={"name": ""})).model_copy(update={"name": hit.name})
    return resolve_structure(entry)


class LibraryAdder:
    """Puts libraries' entries in the pool, and remembers which compounds have a mass spectrum."""

    def __init__(self, pool: Pool, phase: str, alkane_scale: bool) -> None:
        self.pool, self.phase, self.alkane_scale = pool, phase, alkane_scale
        self._with_spectrum: dict[int, int] = {}
        """The compound of each entry that has one, by the entry's `id`."""

    def add_library(self, library: Library, origin: Origin) -> None:
        searched_only = is_spectral(library)
        for entry in library.entries:
            if is_for_gc(entry) and not (searched_only and entry.mass_spectrum is not None):
                at = self._add(entry, library, origin, origin)
                if entry.mass_spectrum is not None:
                    self._with_spectrum[id(entry)] = at

    def add_matches(self, matches: Sequence[Match]) -> list[tuple[int, Match]]:
        """Each match with its compound's position."""
        for match in matches:
            if id(match.entry) not in self._with_spectrum:
                source = Origin(match.library.name, LIBRARY_SHARE)
                self._with_spectrum[id(match.entry)] = self._add(
                    resolve_structure(match.entry), match.library, source, None
                )
        return [(self._with_spectrum[id(match.entry)], match) for match in matches]

    def with_searches(
        self, peaks: Sequence[Peak], spectra: list[SpectralEvidence], matches: Sequence[Sequence[tuple[int, Match]]]
    ) -> list[SpectralEvidence]:
        """Stereoisomers have all but the same spectrum, so a match counts for each of them, and the index decides."""
        if not self._with_spectrum:
            return spectra
        members, by_skeleton = self.pool.members, defaultdict(list)
        for at, member in enumerate(members):
            by_skeleton[member.entry.skeleton or at].append(at)
        isomers = {at: by_skeleton[members[at].entry.skeleton or at] for at in self._with_spectrum.values()}
        searched = np.unique([each for group in isomers.values() for each in group])
        combined = []
        for peak, spectrum, found in zip(peaks, spectra, matches, strict=True):
            best = {each: match for at, match in reversed(found) for each in isomers[at]}
            first = found[0][0] if found else None
            search = search_evidence(best, first, None if first is None else members[first].entry.formula, searched)
            combined.append(spectrum if peak.mass_spectrum is None else spectrum.with_search(search))
        return combined

    def _add(self, entry: LibraryEntry, library: Library, source: Origin, origin: Origin | None) -> int:
        if entry.retention_index is not None:
            on = phase_of(entry, library, self.phase)
            on = self.phase if on == LEE_SCALE and not self.alkane_scale else on
            return self.pool.add(entry, origin, Measured(entry.retention_index, source, on))
        # A spectrum that leaves the stereoisomer open stands for the known ones, and is not one more compound.
        isomers = self.pool.literature.isomers(entry.skeleton, entry.identity) if entry.mass_spectrum else []
        if isomers and self.pool.literature.find(entry.skeleton, entry.identity, entry.name) is None:
            return min(self.pool.add_known(known, origin) for known in isomers)
        return self.pool.add(entry, origin)


def add_hits(pool: Pool, hits: Sequence[Hit]) -> SpectralEvidence:
    """Add what the file says of one peak: its named hits, or else the isomers of its formula."""
    if named := [hit for hit in hits if hit.smiles or cas_number(hit.cas) or not is_placeholder(hit.name or "")]:
        entries = [_resolved(Hit(hit.name, hit.cas, hit.formula, hit.smiles)) for hit in named]
        scored = []
        for hit, entry in zip(named, entries, strict=True):
            stated = Measured(hit.retention_index, SPECTRAL_LIBRARY, DEFAULT_PHASE) if hit.retention_index else None
            scored.append((pool.add(entry, None, stated), hit.score))
        return hit_evidence(scored, frozenset(filter(None, (hill_formula(entry.formula) for entry in entries))))
    formulas = frozenset(filter(None, (hill_formula(hit.formula) for hit in hits)))
    isomers = [(pool.add(entry, None), fame) for formula in sorted(formulas) for entry, fame in _isomers(formula)]
    return formula_evidence(isomers, formulas)


@lru_cache(maxsize=500)
def _isomers(formula: str) -> list[tuple[LibraryEntry, int]]:
    return [(_known(c.name, c.smiles, c.cas, c.formula), fame) for c, fame in isomers_of(formula)[:MAX_ISOMERS]]


def _known(name: str, smiles: str, cas: str | None, formula: str | None) -> LibraryEntry:
    return LibraryEntry(
        name=name, smiles=smiles, cas=cas, formula=formula, identity=identity(smiles), skeleton=skeleton(smiles)
    )


def add_suggestions(pool: Pool, phase: str | None) -> None:
    """Add the shipped library, and the founding papers' compounds if they were measured on this kind of phase."""
    for known in range(len(pool.literature.compounds)):
        pool.add_known(known)
    for entry, measured in _paper_entries(family_of(phase)) if phase else ():
        pool.add(entry, measured.origin, measured)


@lru_cache(maxsize=8)
def _paper_entries(family: str) -> list[tuple[LibraryEntry, Measured]]:
    entries = []
    for row in measured_indices():
        if family_of(row.phase) == family and set(row.smiles) != {"C"}:
            compound = compound_of(read_molecule(row.smiles))
            measured = Measured(row.retention_index, Origin(row.citation, PAPER_SHARE, own=False), row.phase)
            entries.append((_known(row.name, compound.smiles, None, compound.formula), measured))
    return entries
