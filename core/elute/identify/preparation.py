"""Make a library ready for use, once: resolve its names, check its indices, and predict those that it lacks."""

from collections.abc import Sequence

from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import hill_formula, identity, skeleton
from elute.chemistry.names.resolving import is_structure, resolve_entry
from elute.identify.libraries import covers, family_of, measurements, name_some, phase_of
from elute.identify.scales import recognise_scale
from elute.literature.library import shipped_literature
from elute.retention import RetentionModel, load_model, predict
from elute.retention.phases import DEFAULT_PHASE, WAX_PHASE
from elute_schemas.errors import EluteError
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.predictions import Prediction

IMPLAUSIBLE_SD, IMPLAUSIBLE_DISTANCE = 5.0, 150.0
"""A measured index beyond both, from its prediction, is likelier a wrong structure or a slip than the model's error."""
MAX_CHECKED = 1000
"""Entries whose index is compared with a prediction. Checking more would slow the upload of a huge library."""
MAX_RESOLVED_SPECTRA = 5000
"""In a library with more mass spectra, an entry that has one is resolved and predicted only when a peak matches it."""
_SHORTEST_SMILES = 5
"""A shorter name that reads as a SMILES is likelier an abbreviation or a formula: CO, NCS, CCC."""
_SCALE_SAMPLE = 200
"""Of such a large library, this many entries with an index are resolved at once, to recognise its scale."""


def prepare_library(library: Library, *, model: RetentionModel | None = None) -> Library:
    """A copy with structures, and with predictions for those not measured on the library's phase.

    The library's own measured indices correct the predictions. Preparing it again changes nothing, unless the model
    has changed.
    """
    is_new, library = not library.checked, check_library(library)
    phase = library.phase or (WAX_PHASE if library.resembles == "wax" else DEFAULT_PHASE)
    known = {at: entry for at, entry in enumerate(library.entries) if entry.identity and is_for_gc(entry)}
    if not known or is_spectral(library):
        return library
    model = model or load_model()
    if not covers(model, phase):
        return library
    measured = [at for at, entry in known.items() if _is_measured(entry, library, phase)]
    if is_new:
        library = _with_doubts(library, [at for at in measured if not known[at].doubted][:MAX_CHECKED], phase, model)
    wanted = sorted(known.keys() - measured)
    if not wanted or (library.predicted_by, library.predicted_on) == (model.identifier, phase):
        return library
    entries, structures = list(library.entries), list(dict.fromkeys(known[at].smiles or "" for at in wanted))
    answers = dict(
        zip(structures, predict(structures, phase, model, measured=measurements([library], phase)), strict=True)
    )
    for at in wanted:
        entries[at] = _with_prediction(entries[at], answers[entries[at].smiles or ""], phase)
    return library.model_copy(update={"entries": entries, "predicted_by": model.identifier, "predicted_on": phase})


def is_for_gc(entry: LibraryEntry) -> bool:
    """An entry with a UV spectrum, and neither an index nor a mass spectrum, is for HPLC alone."""
    return entry.spectrum is None or entry.retention_index is not None or entry.mass_spectrum is not None


def is_spectral(library: Library) -> bool:
    """Whether it has so many mass spectra that they are only searched, and are no list of what to expect."""
    return sum(entry.mass_spectrum is not None for entry in library.entries) > MAX_RESOLVED_SPECTRA


def check_library(library: Library) -> Library:
    """A resolved copy in which indices of another phase or scale are marked as such."""
    if library.checked:
        return resolve_library(library)
    library = resolve_library(library)
    if any(entry.skeleton and entry.retention_index for entry in library.entries):
        library = recognise_scale(library, shipped_literature(), load_model())
    return library.model_copy(update={"checked": True})


def resolve_library(library: Library) -> Library:
    """A copy whose entries have the structures that their names, CAS numbers or SMILES stand for."""
    later: set[int] = set()
    if is_spectral(library):
        indexed = [at for at, entry in enumerate(library.entries) if entry.retention_index]
        later = {at for at, entry in enumerate(library.entries) if entry.mass_spectrum is not None}
        later -= set(indexed[:: len(indexed) // _SCALE_SAMPLE + 1])
    # A library that an earlier release prepared has structures, but no skeletons.
    if library.prepared and all(e.skeleton or not e.smiles or at in later for at, e in enumerate(library.entries)):
        return library
    entries = [entry if at in later else resolve_structure(entry) for at, entry in enumerate(library.entries)]
    bad = [old.name for old, new in zip(library.entries, entries, strict=True) if old.smiles and not new.smiles]
    idle = [e.name for e in entries if not (e.smiles or e.retention_index or e.spectrum or e.mass_spectrum)]
    warnings = list(library.warnings)
    if bad:
        warnings.append(f"These entries have no structure, since their SMILES could not be read: {name_some(bad)}.")
    if idle:
        warnings.append(
            f"These entries have no index and no name that is known, so they cannot be ranked: {name_some(idle)}. "
            "Add a SMILES, a CAS number or an index."
        )
    return library.model_copy(update={"entries": entries, "warnings": list(dict.fromkeys(warnings)), "prepared": True})


def resolve_structure(entry: LibraryEntry) -> LibraryEntry:
    """A copy with its structure, if one is known. A name is taken for a SMILES only where it can be nothing else."""
    if entry.identity and entry.smiles:
        return entry if entry.skeleton else entry.model_copy(update={"skeleton": skeleton(entry.smiles)})
    is_drawn = len(entry.name) >= _SHORTEST_SMILES and is_structure(entry.name)
    smiles = entry.smiles or (entry.name if is_drawn else None)
    found = resolve_entry(None if is_drawn else entry.name, entry.cas, smiles, entry.formula)
    # Exports write 0 or -1 for an index that they do not have.
    index = entry.retention_index if (entry.retention_index or 0) > 0 else None
    if found is None:
        return entry.model_copy(update={"smiles": None, "retention_index": index})
    named = entry.name and not (is_drawn or cas_number(entry.name, need_hyphens=True))
    return entry.model_copy(
        update={
            "name": entry.name if named else found.name,
            "smiles": found.smiles,
            "cas": cas_number(entry.cas) or found.cas,
            "formula": found.formula or hill_formula(entry.formula),
            "identity": identity(found.smiles),
            "skeleton": skeleton(found.smiles),
            "retention_index": index,
        }
    )


def _is_measured(entry: LibraryEntry, library: Library, phase: str) -> bool:
    return entry.retention_index is not None and family_of(phase_of(entry, library, phase)) == family_of(phase)


def _with_prediction(entry: LibraryEntry, answer: Prediction | EluteError, phase: str) -> LibraryEntry:
    if isinstance(answer, Prediction) and family_of(answer.phase) == family_of(phase):
        values = {"predicted_index": answer.retention_index, "predicted_sd": answer.sd, "in_domain": answer.in_domain}
        return entry.model_copy(update=values)
    return entry.model_copy(update=dict.fromkeys(("predicted_index", "predicted_sd", "in_domain")))


def _with_doubts(library: Library, places: Sequence[int], phase: str, model: RetentionModel) -> Library:
    """Mark those of the entries whose index the model, uncorrected, all but rules out. They are still candidates."""
    entries, doubted = list(library.entries), []
    for at, answer in zip(places, predict([entries[at].smiles or "" for at in places], phase, model), strict=True):
        index = entries[at].retention_index or 0.0
        if not (isinstance(answer, Prediction) and answer.in_domain):
            continue
        if abs(index - answer.retention_index) > max(IMPLAUSIBLE_SD * answer.sd, IMPLAUSIBLE_DISTANCE):
            doubted.append(f"{entries[at].name} ({index:g}, predicted {answer.retention_index:.0f})")
            entries[at] = entries[at].model_copy(update={"doubted": True})
    warning = (
        f"These indices are far from any that their structures could have on {phase}: {name_some(doubted)}. Either the "
        "name stands for another structure, or the value is wrong. They correct no predictions."
    )
    return library.model_copy(update={"entries": entries, "warnings": library.warnings + [warning] * bool(doubted)})
