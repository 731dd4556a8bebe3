"""Gather every compound that a run's peaks might be, from the list, the libraries, the hits and the shipped tables."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import compound_of, hill_formula, identity, skeleton
from elute.chemistry.names.resolving import is_placeholder, is_structure, isomers_of, resolve_name
from elute.chemistry.structures import read_molecule
from elute.identify.expectations import (
    Expectation,
    Predictor,
    carried_over,
    measured_on,
    predicted,
    shipped_index,
    shipped_prediction,
)
from elute.identify.libraries import LEE_SCALE, covers, family_of, measurements, name_some, phase_of
from elute.identify.lists import COMMON, own_lists, shipped_lists
from elute.identify.pool import Measured, Member, Origin, Pool
from elute.identify.preparation import check_library, is_for_gc, is_spectral, resolve_library, resolve_structure
from elute.identify.presence import CompoundList
from elute.identify.scales import SCALE_WARNING
from elute.identify.search import Match, search_evidence, search_libraries
from elute.identify.spectral import SpectralEvidence, formula_evidence, hit_evidence
from elute.literature.library import NAME, Literature
from elute.retention import RetentionModel, load_model, measured_indices
from elute.retention.phases import DEFAULT_PHASE
from elute.runs import Hit, Peak
from elute_schemas.gc import GcMethod
from elute_schemas.libraries import Library, LibraryEntry

# Each share is only a starting point, which the run itself then revises.
CANDIDATE_LIST = Origin("candidate list", 0.75)
LIBRARY_SHARE = 0.5
PAPER_SHARE = 0.05
SPECTRAL_LIBRARY = Origin("spectral library", 0.0, own=False)
"""The source of an index that comes with a hit. It names no phase, and such indices are nearly always for DB-5."""
MAX_ISOMERS = 60
"""The best-known isomers of a formula. Rarer ones are left to "none of these"."""
MAX_REPREDICTED = 1000
"""A library's stored predictions are made anew, to learn from the other libraries, only if there are no more."""


@dataclass(frozen=True)
class Reference:
    """A compound that a peak might be."""

    entry: LibraryEntry
    expectation: Expectation | None
    alternative: Expectation | None
    """The shipped index, where `expectation` is another source's. The run shows which is the better guide."""
    listed_by: str | None
    """The first list that names it; None for a compound that only a peak's spectrum suggests."""
    own: bool
    """Whether one of the user's lists names it."""
    papers: int


@dataclass(frozen=True)
class References:
    """The compounds, the lists that make them likely, and for each peak what its mass spectrum says of them."""

    compounds: tuple[Reference, ...]
    lists: tuple[CompoundList, ...]
    spectra: tuple[SpectralEvidence, ...]
    model: str | None
    warnings: tuple[str, ...]


def gather_references(
    peaks: Sequence[Peak],
    method: GcMethod,
    *,
    libraries: Sequence[Library],
    candidates: Sequence[Hit],
    model: RetentionModel | None,
    literature: Literature,
    indexed: bool,
    alkane_scale: bool = True,
) -> References:
    """Without `indexed` peaks only the hits can be ranked; off the `alkane_scale`, only the user's own indices."""
    phase, pool = method.phase, Pool(literature)
    listed = resolve_library(Library(name=CANDIDATE_LIST.name, phase=phase, entries=[*map(_candidate, candidates)]))
    warnings = [f"Candidate list: {warning}" for warning in listed.warnings]
    listed, *libraries = (check_library(library) for library in (listed, *libraries))
    warnings += [
        warning for each in (listed, *libraries) for warning in each.warnings if warning.startswith(SCALE_WARNING)
    ]
    adder = _Adder(pool, phase, alkane_scale)
    adder.add_library(listed, CANDIDATE_LIST)
    for library in libraries:
        adder.add_library(library, Origin(library.name, LIBRARY_SHARE))
    spectra = [_add_hits(pool, peak.hits) for peak in peaks]
    matches = [
        adder.add_matches(found) for found in search_libraries([peak.mass_spectrum for peak in peaks], libraries)
    ]
    suggesting = alkane_scale and method.suggestions
    if suggesting:
        _add_suggestions(pool, phase if indexed else None)
    spectra = adder.with_searches(peaks, spectra, matches)
    warnings += _spectrum_warnings(peaks, libraries)

    lists = own_lists(pool.members)
    if suggesting:
        lists += shipped_lists(
            {at: each.known for at, each in enumerate(pool.members) if each.known}, method.sample_kind
        )
    predictor = None
    if indexed:
        model = model or load_model(method.model)
        if alkane_scale and covers(model, phase):
            predictor = Predictor(model, phase, measurements([listed, *libraries], phase))
        warnings += _phase_warnings(libraries, phase, model) if alkane_scale else []
        expectations = _expectations(pool, phase, predictor, libraries, shipped=alkane_scale)
    else:
        expectations = [(None, None)] * len(pool.members)
    compounds = tuple(_reference(member, *pair) for member, pair in zip(pool.members, expectations, strict=True))
    if predictor is not None:
        warnings += _unpredicted_warnings(compounds, spectra, predictor.model)
    return References(
        compounds, tuple(lists), tuple(spectra), predictor.model.identifier if predictor else None, tuple(warnings)
    )


def _reference(member: Member, expectation: Expectation | None, alternative: Expectation | None) -> Reference:
    papers = member.known.papers if member.known else 0
    names = [*(origin.name for origin in member.origins), *([NAME if papers else COMMON] if member.known else ())]
    own = any(origin.own for origin in member.origins)
    return Reference(member.entry, expectation, alternative, next(iter(names), None), own, papers)


def _entry(hit: Hit) -> LibraryEntry:
    name = hit.name or hit.cas or hit.smiles or hit.formula or ""
    return LibraryEntry(
        name=name, cas=hit.cas, smiles=hit.smiles, formula=hit.formula, retention_index=hit.retention_index
    )


def _candidate(hit: Hit) -> LibraryEntry:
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


class _Adder:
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


def _add_hits(pool: Pool, hits: Sequence[Hit]) -> SpectralEvidence:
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


def _add_suggestions(pool: Pool, phase: str | None) -> None:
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


def _expectations(
    pool: Pool, phase: str, predictor: Predictor | None, libraries: Sequence[Library], *, shipped: bool
) -> list[tuple[Expectation | None, Expectation | None]]:
    """For each compound, the user's index and the shipped one; or failing both, a prediction."""
    literature, pairs = pool.literature, []
    is_stored = predictor is not None and predictor.model.identifier == literature.model
    for member in pool.members:
        entry, own = member.entry, measured_on(member, phase) if member.measured else None
        isomers = (
            [member.known]
            if member.known
            else [literature.compounds[at] for at in literature.isomers(entry.skeleton, entry.identity)]
        )
        general = shipped_index(isomers, phase) if shipped else None
        # A compound that the user asked about is worth a prediction that the lab's own indices have corrected.
        is_corrected = predictor is not None and bool(predictor.measured) and bool(member.names)
        if not (own or general) and member.known and is_stored and not is_corrected:
            general = shipped_prediction(member.known, phase)
        pairs.append((own, general) if own else (general, None))
    answers: dict[str, Expectation | None] = {}
    if predictor is not None:
        answers |= _stored_predictions(libraries, predictor)
        wanted = (member.entry.smiles for member, (known, _) in zip(pool.members, pairs, strict=True) if known is None)
        answers |= predictor([smiles for smiles in wanted if smiles and smiles not in answers])
    return [
        (known or answers.get(member.entry.smiles or "") or carried_over(member, phase), alternative)
        for member, (known, alternative) in zip(pool.members, pairs, strict=True)
    ]


def _stored_predictions(libraries: Sequence[Library], predictor: Predictor) -> dict[str, Expectation]:
    stored: dict[str, Expectation] = {}
    for library in libraries:
        on = library.predicted_on
        if library.predicted_by != predictor.model.identifier or not on or family_of(on) != family_of(predictor.phase):
            continue
        own = {
            entry.smiles: predicted(entry.smiles, entry.predicted_index, entry.predicted_sd, in_domain=entry.in_domain)
            for entry in library.entries
            if entry.smiles and entry.predicted_index is not None
            if entry.predicted_sd is not None and entry.in_domain is not None
        }
        if len(own) > MAX_REPREDICTED or measurements([library], predictor.phase) == predictor.measured:
            stored |= own
    return stored


def _phase_warnings(libraries: Sequence[Library], phase: str, model: RetentionModel) -> list[str]:
    warnings = []
    if not covers(model, phase):
        warnings.append(
            f"The model {model.name} has no data for the phase {phase}, so no index was predicted and only indices "
            "measured on that phase were used. Add a library for it, or fit a model with `elute model train`."
        )
    for library in libraries:
        measured = [entry for entry in library.entries if entry.retention_index is not None]
        phases = Counter(phase_of(entry, library, phase) for entry in measured)
        if any(not (entry.phase or library.phase) and phase_of(entry, library, phase) == phase for entry in measured):
            warnings.append(f"The library {library.name} states no phase. Its indices were taken to be for {phase}.")
        others = {on: count for on, count in phases.items() if family_of(on) != family_of(phase)}
        if others and sum(others.values()) == phases.total():
            warnings.append(
                f"The library {library.name} was measured on {name_some(list(others))}, unlike {phase}. Its compounds "
                "were ranked by predicted indices, or by its own with a wide margin, where either is possible."
            )
    return warnings


def _unpredicted_warnings(
    compounds: Sequence[Reference], spectra: Sequence[SpectralEvidence], model: RetentionModel
) -> list[str]:
    hits = [compounds[at] for spectrum in spectra for at in spectrum.shown]
    listed = [compound for compound in compounds if compound.listed_by == CANDIDATE_LIST.name]
    warnings = []
    if names := [hit.entry.name for hit in hits if not (hit.expectation or hit.entry.smiles)]:
        warnings.append(f"No structure is known for these hits, so no index was predicted: {name_some(names)}.")
    if names := [each.entry.name for each in listed if each.entry.smiles and not each.expectation]:
        warnings.append(f"The model {model.name} gives no index for these candidates: {name_some(names)}.")
    return warnings


def _spectrum_warnings(peaks: Sequence[Peak], libraries: Sequence[Library]) -> list[str]:
    if not any(peak.mass_spectrum for peak in peaks):
        return [
            f"The library {library.name} is a large one of mass spectra, and was not used: the peaks have none."
            for library in libraries
            if is_spectral(library)
        ]
    if any(entry.mass_spectrum for library in libraries for entry in library.entries):
        return []
    return ["The peaks have mass spectra, but no library has any to compare them with. Add one in MSP or MGF format."]
