"""Gather every compound that a run's peaks might be, from the list, the libraries, the hits and the shipped tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from elute.identify.expectations import (
    ALKANES,
    Expectation,
    Predictor,
    carried_over,
    measured_on,
    predicted,
    shipped_index,
    shipped_prediction,
)
from elute.identify.libraries import covers, family_of, measurements, name_some, phase_of
from elute.identify.lists import COMMON, own_lists, shipped_lists
from elute.identify.pool import Member, Origin, Pool
from elute.identify.preparation import check_library, is_spectral, resolve_library
from elute.identify.presence import CompoundList
from elute.identify.scales import SCALE_WARNING
from elute.identify.search import search_libraries
from elute.identify.sources import (
    CANDIDATE_LIST,
    LIBRARY_SHARE,
    LibraryAdder,
    add_hits,
    add_suggestions,
    candidate_entry,
)
from elute.identify.spectral import SpectralEvidence
from elute.literature.library import NAME, Literature
from elute.retention import RetentionModel, load_model
from elute.runs import Hit, Peak
from elute_schemas.gc import GcMethod
from elute_schemas.libraries import Library, LibraryEntry

MAX_RECENT = 16
_recent: dict[int, tuple[Library, Library]] = {}
"""By `id`: each library as given, which keeps that id in use, and as checked."""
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
    listed = resolve_library(
        Library(name=CANDIDATE_LIST.name, phase=phase, entries=[*map(candidate_entry, candidates)])
    )
    warnings = [f"Candidate list: {warning}" for warning in listed.warnings]
    listed, libraries = check_library(listed), [*map(_checked, libraries)]
    warnings += [
        warning for each in (listed, *libraries) for warning in each.warnings if warning.startswith(SCALE_WARNING)
    ]
    adder = LibraryAdder(pool, phase, alkane_scale)
    adder.add_library(listed, CANDIDATE_LIST)
    for library in libraries:
        adder.add_library(library, Origin(library.name, LIBRARY_SHARE))
    spectra = [add_hits(pool, peak.hits) for peak in peaks]
    matches = [
        adder.add_matches(found) for found in search_libraries([peak.mass_spectrum for peak in peaks], libraries)
    ]
    suggesting = alkane_scale and method.suggestions
    if suggesting:
        add_suggestions(pool, phase if indexed else None)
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


def _checked(library: Library) -> Library:
    """A worker is given the same library for run after run. One that was stored unprepared is checked only once."""
    if (known := _recent.get(id(library))) is None:
        if len(_recent) >= MAX_RECENT:
            _recent.clear()
        known = _recent[id(library)] = library, check_library(library)
    return known[1]


def _reference(member: Member, expectation: Expectation | None, alternative: Expectation | None) -> Reference:
    papers = member.known.papers if member.known else 0
    names = [origin.name for origin in member.origins]
    if member.known is not None:
        names.append(ALKANES if member.known.group == "alkane" else NAME if papers else COMMON)
    own = any(origin.own for origin in member.origins)
    return Reference(member.entry, expectation, alternative, next(iter(names), None), own, papers)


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
