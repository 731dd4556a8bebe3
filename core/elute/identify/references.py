"""Gather every compound that a run's peaks might be, from the list, the libraries, the hits and the shipped tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import compound_of, hill_formula, identity
from elute.chemistry.names.resolving import is_placeholder, isomers_of
from elute.chemistry.names.volatiles import Volatile, common_volatiles
from elute.chemistry.structures import read_molecule
from elute.identify.expectations import Expectation, Predictor, carried_over, measured_on, predicted
from elute.identify.libraries import DEFAULT_PHASE, covers, family_of, measurements, name_some, resolve_library
from elute.identify.pool import Measured, Member, Origin, Pool
from elute.identify.spectral import Spectrum, formula_spectrum, hit_spectrum
from elute.retention import RetentionModel, load_model, measured_indices
from elute.runs import Hit, Peak
from elute_schemas.gc import GcMethod
from elute_schemas.libraries import Library, LibraryEntry

# Each share is only a starting point, which the run itself then revises.
CANDIDATE_LIST = Origin("candidate list", 0.75)
LIBRARY_SHARE = 0.5
COMMON = Origin("common volatiles", 0.25, own=False)
COMMON_ALKANES = Origin("n-alkanes", 0.03, own=False)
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
    origin: Origin | None
    """The most selective list that names it; None for a compound that only a peak's spectrum suggests."""
    volatile: Volatile | None = None
    """Its row of the shipped list."""


@dataclass(frozen=True)
class References:
    """The compounds, and for each peak what its mass spectrum says of them."""

    compounds: tuple[Reference, ...]
    spectra: tuple[Spectrum, ...]
    model: str | None
    warnings: tuple[str, ...]


def gather_references(
    peaks: Sequence[Peak],
    method: GcMethod,
    *,
    libraries: Sequence[Library],
    candidates: Sequence[Hit],
    model: RetentionModel | None,
    indexed: bool,
    alkane_scale: bool = True,
) -> References:
    """Without `indexed` peaks only the hits can be ranked; off the `alkane_scale`, only the user's own indices."""
    phase, pool = method.phase, Pool()
    listed = resolve_library(Library(name=CANDIDATE_LIST.name, phase=phase, entries=[*map(_entry, candidates)]))
    libraries = [resolve_library(library) for library in libraries]
    _add_library(pool, listed, CANDIDATE_LIST, phase)
    for library in libraries:
        _add_library(pool, library, Origin(library.name, LIBRARY_SHARE), phase)
    spectra = tuple(_add_hits(pool, peak.hits) for peak in peaks)
    warnings = [f"Candidate list: {warning}" for warning in listed.warnings]
    if not indexed:
        return References(_references(pool, [None] * len(pool.members), {}), spectra, None, tuple(warnings))

    model = model or load_model(method.model)
    predicting = alkane_scale and covers(model, phase)
    predictor = Predictor(model, phase, measurements([listed, *libraries], phase)) if predicting else None
    volatiles = _add_suggestions(pool, phase) if alkane_scale and method.suggestions else {}
    compounds = _references(pool, _expectations(pool.members, phase, predictor, libraries), volatiles)
    warnings += _phase_warnings(libraries, phase, model)
    if predicting:
        warnings += _unpredicted_warnings(compounds, spectra, model)
    return References(compounds, spectra, model.identifier if predicting else None, tuple(warnings))


def _references(
    pool: Pool, expectations: Sequence[Expectation | None], volatiles: dict[int, Volatile]
) -> tuple[Reference, ...]:
    return tuple(
        Reference(member.entry, expectation, origin, volatiles.get(at))
        for at, (member, expectation, origin) in enumerate(zip(pool.members, expectations, pool.origins(), strict=True))
    )


def _entry(hit: Hit) -> LibraryEntry:
    name = hit.name or hit.cas or hit.smiles or hit.formula or ""
    return LibraryEntry(
        name=name, cas=hit.cas, smiles=hit.smiles, formula=hit.formula, retention_index=hit.retention_index
    )


@lru_cache(maxsize=20_000)
def _resolved(hit: Hit) -> LibraryEntry:
    return resolve_library(Library(name="hits", entries=[_entry(hit)])).entries[0]


def _add_library(pool: Pool, library: Library, origin: Origin, phase: str) -> None:
    for entry in library.entries:
        index, on = entry.retention_index, entry.phase or library.phase or phase
        if index is not None or entry.spectrum is None:
            pool.add(entry, origin, None if index is None else Measured(index, origin, on))


def _add_hits(pool: Pool, hits: Sequence[Hit]) -> Spectrum:
    if named := [hit for hit in hits if hit.smiles or cas_number(hit.cas) or not is_placeholder(hit.name or "")]:
        entries = [_resolved(Hit(hit.name, hit.cas, hit.formula, hit.smiles)) for hit in named]
        scored = []
        for hit, entry in zip(named, entries, strict=True):
            stated = Measured(hit.retention_index, SPECTRAL_LIBRARY, DEFAULT_PHASE) if hit.retention_index else None
            scored.append((pool.add(entry, None, stated), hit.score))
        return hit_spectrum(scored, frozenset(filter(None, (hill_formula(entry.formula) for entry in entries))))
    formulas = frozenset(filter(None, (hill_formula(hit.formula) for hit in hits)))
    isomers = [(pool.add(entry, None), fame) for formula in sorted(formulas) for entry, fame in _isomers(formula)]
    return formula_spectrum(isomers, formulas)


@lru_cache(maxsize=500)
def _isomers(formula: str) -> list[tuple[LibraryEntry, int]]:
    return [(_known(c.name, c.smiles, c.cas, c.formula), fame) for c, fame in isomers_of(formula)[:MAX_ISOMERS]]


def _known(name: str, smiles: str, cas: str | None, formula: str | None) -> LibraryEntry:
    return LibraryEntry(name=name, smiles=smiles, cas=cas, formula=formula, identity=identity(smiles))


def _add_suggestions(pool: Pool, phase: str) -> dict[int, Volatile]:
    volatiles = {
        pool.add(entry, COMMON_ALKANES if volatile.group == "alkane" else COMMON): volatile
        for entry, volatile in zip(_volatile_entries(), common_volatiles(), strict=True)
    }
    for entry, measured in _paper_entries(family_of(phase)):
        pool.add(entry, measured.origin, measured)
    return volatiles


@cache
def _volatile_entries() -> list[LibraryEntry]:
    return [_known(c.name, c.smiles, c.cas, c.formula) for c in (v.compound for v in common_volatiles())]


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
    members: Sequence[Member], phase: str, predictor: Predictor | None, libraries: Sequence[Library]
) -> list[Expectation | None]:
    found = [measured_on(member, phase) for member in members]
    answers: dict[str, Expectation | None] = {}
    if predictor is not None:
        answers |= _stored_predictions(libraries, predictor)
        wanted = (member.entry.smiles for member, known in zip(members, found, strict=True) if known is None)
        answers |= predictor([smiles for smiles in wanted if smiles and smiles not in answers])
    return [
        known or answers.get(member.entry.smiles or "") or carried_over(member, phase)
        for member, known in zip(members, found, strict=True)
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
        phases = Counter(entry.phase or library.phase for entry in library.entries if entry.retention_index is not None)
        if None in phases:
            warnings.append(f"The library {library.name} states no phase. Its indices were taken to be for {phase}.")
        others = {on: count for on, count in phases.items() if on and family_of(on) != family_of(phase)}
        if others and sum(others.values()) == phases.total():
            warnings.append(
                f"The library {library.name} was measured on {name_some(list(others))}, unlike {phase}. Its compounds "
                "were ranked by predicted indices, or by its own with a wide margin, where either is possible."
            )
    return warnings


def _unpredicted_warnings(
    compounds: Sequence[Reference], spectra: Sequence[Spectrum], model: RetentionModel
) -> list[str]:
    hits = [compounds[at] for spectrum in spectra for at in spectrum.scores]
    listed = [compound for compound in compounds if compound.origin == CANDIDATE_LIST]
    warnings = []
    if names := [hit.entry.name for hit in hits if not (hit.expectation or hit.entry.smiles)]:
        warnings.append(f"No structure is known for these hits, so no index was predicted: {name_some(names)}.")
    if names := [each.entry.name for each in listed if each.entry.smiles and not each.expectation]:
        warnings.append(f"The model {model.name} gives no index for these candidates: {name_some(names)}.")
    return warnings
