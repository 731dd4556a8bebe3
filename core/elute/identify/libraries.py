"""Make a library ready for use: resolve its names and predict the indices that it lacks, once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import median

from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import hill_formula, identity
from elute.chemistry.names.resolving import is_structure, resolve_entry
from elute.retention import Measurement, RetentionModel, load_model, predict, resolve_phase
from elute_schemas.errors import EluteError, InputError
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.predictions import Prediction

DEFAULT_PHASE = "DB-5"
IMPLAUSIBLE_SD, IMPLAUSIBLE_DISTANCE = 5.0, 150.0
"""A measured index beyond both, from its prediction, is likelier a slip or another phase's than the model's error."""
MAX_CHECKED = 1000
"""Enough to show that a whole library is for another phase, without slowing the upload of a huge one."""
_NAMES_SHOWN = 5


def prepare_library(library: Library, *, model: RetentionModel | None = None) -> Library:
    """A copy with structures, and with predictions for those not measured on the library's phase.

    The library's own measured indices correct the predictions. Preparing it again changes nothing, unless the model
    has changed.
    """
    is_new, library = not library.prepared, resolve_library(library)
    phase = library.phase or DEFAULT_PHASE
    # An entry with a UV spectrum and no index is for HPLC alone.
    known = [(at, e) for at, e in enumerate(library.entries) if e.smiles and (e.retention_index or not e.spectrum)]
    if not known:
        return library
    model = model or load_model()
    if not covers(model, phase):
        return library
    if is_new and (doubted := _implausible([entry for _, entry in known if _measured_on(entry, phase)], phase, model)):
        warning = (
            f"These indices are far from any that {phase} could give: {name_some(doubted)}. "
            "Check the library's phase, and those entries' names and values."
        )
        library = library.model_copy(update={"warnings": [*library.warnings, warning]})
    wanted = {at: entry.smiles or "" for at, entry in known if not _measured_on(entry, phase)}
    if not wanted or (library.predicted_by, library.predicted_on) == (model.identifier, phase):
        return library
    entries = list(library.entries)
    answers = predict(list(wanted.values()), phase, model, measured=measurements([library], phase))
    for at, answer in zip(wanted, answers, strict=True):
        entries[at] = _with_prediction(entries[at], answer, phase)
    return library.model_copy(update={"entries": entries, "predicted_by": model.identifier, "predicted_on": phase})


def _with_prediction(entry: LibraryEntry, answer: Prediction | EluteError, phase: str) -> LibraryEntry:
    if isinstance(answer, Prediction) and family_of(answer.phase) == family_of(phase):
        values = {"predicted_index": answer.retention_index, "predicted_sd": answer.sd, "in_domain": answer.in_domain}
        return entry.model_copy(update=values)
    return entry.model_copy(update=dict.fromkeys(("predicted_index", "predicted_sd", "in_domain")))


def _implausible(entries: Sequence[LibraryEntry], phase: str, model: RetentionModel) -> list[str]:
    """The entries whose measured index the model, uncorrected, all but rules out. They are still used."""
    entries = entries[:MAX_CHECKED]
    answers = predict([entry.smiles or "" for entry in entries], phase, model)
    return [
        f"{entry.name} ({entry.retention_index:g}, predicted {answer.retention_index:.0f})"
        for entry, answer in zip(entries, answers, strict=True)
        if isinstance(answer, Prediction) and answer.in_domain and entry.retention_index is not None
        if abs(entry.retention_index - answer.retention_index) > max(IMPLAUSIBLE_SD * answer.sd, IMPLAUSIBLE_DISTANCE)
    ]


def resolve_library(library: Library) -> Library:
    """A copy whose entries have the structures that their names, CAS numbers or SMILES stand for."""
    if library.prepared and all(entry.identity or not entry.smiles for entry in library.entries):
        return library
    entries = [entry if entry.identity else _resolve(entry) for entry in library.entries]
    bad = [old.name for old, new in zip(library.entries, entries, strict=True) if old.smiles and not new.smiles]
    idle = [entry.name for entry in entries if not (entry.smiles or entry.retention_index or entry.spectrum)]
    warnings = list(library.warnings)
    if bad:
        warnings.append(f"These entries have no structure, since their SMILES could not be read: {name_some(bad)}.")
    if idle:
        warnings.append(
            f"These entries have no index and no name that is known, so they cannot be ranked: {name_some(idle)}. "
            "Add a SMILES, a CAS number or an index."
        )
    return library.model_copy(update={"entries": entries, "warnings": list(dict.fromkeys(warnings)), "prepared": True})


def _resolve(entry: LibraryEntry) -> LibraryEntry:
    found = resolve_entry(entry.name, entry.cas, entry.smiles, entry.formula)
    # Exports write 0 or -1 for an index that they do not have.
    index = entry.retention_index if (entry.retention_index or 0) > 0 else None
    if found is None:
        return entry.model_copy(update={"smiles": None, "retention_index": index})
    named = entry.name and not (cas_number(entry.name, need_hyphens=True) or is_structure(entry.name))
    return entry.model_copy(
        update={
            "name": entry.name if named else found.name,
            "smiles": found.smiles,
            "cas": cas_number(entry.cas) or found.cas,
            "formula": found.formula or hill_formula(entry.formula),
            "identity": identity(found.smiles),
            "retention_index": index,
        }
    )


@lru_cache(maxsize=256)
def family_of(phase: str) -> str:
    """The family of a phase. One that is not known is a family of its own."""
    try:
        return resolve_phase(phase, allow_unknown=True).family
    except InputError:
        return f"other:{phase}"


def covers(model: RetentionModel, phase: str) -> bool:
    """Whether the model gives indices for the phase."""
    try:
        model.choose_phase(phase)
    except InputError:
        return False
    return True


def _measured_on(entry: LibraryEntry, phase: str) -> bool:
    return entry.retention_index is not None and (not entry.phase or family_of(entry.phase) == family_of(phase))


def measurements(libraries: Iterable[Library], phase: str) -> tuple[Measurement, ...]:
    """The libraries' measured indices, with repeats reduced to their median. `phase` is for those that state none."""
    values = defaultdict(list)
    for library in libraries:
        for entry in library.entries:
            if entry.smiles and entry.retention_index is not None:
                values[entry.smiles, entry.phase or library.phase or phase].append(entry.retention_index)
    return tuple(Measurement(smiles, median(indices), on) for (smiles, on), indices in values.items())


def name_some(names: Sequence[str]) -> str:
    """The first few of a list of names, for a warning."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _NAMES_SHOWN} more" if len(unique) > _NAMES_SHOWN else ""
    return "; ".join(name[:80] for name in unique[:_NAMES_SHOWN]) + more
