"""Which phase a library's indices are on, and which of them may correct a model's predictions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import median

from elute.retention import Measurement, RetentionModel, resolve_phase
from elute.retention.phases import DEFAULT_PHASE, LOW_POLARITY, WAX, WAX_PHASE
from elute_schemas.errors import InputError
from elute_schemas.libraries import Library, LibraryEntry

LEE_SCALE = "Lee scale"
"""Stands as the phase of an index that is counted in aromatic rings, not in n-alkanes."""
_NAMES_SHOWN = 5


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


def phase_of(entry: LibraryEntry, library: Library, phase: str) -> str:
    """The phase of an entry's index. One that states none is taken to be on `phase`, unless it plainly is not."""
    if stated := entry.phase or library.phase:
        return stated
    if library.resembles == "wax" and family_of(phase) in LOW_POLARITY:
        return WAX_PHASE
    if library.resembles == "low_polarity" and family_of(phase) in (WAX, "ffap"):
        return DEFAULT_PHASE
    return phase


def measurements(libraries: Iterable[Library], phase: str) -> tuple[Measurement, ...]:
    """The indices that may correct predictions on `phase`, with repeats reduced to their median.

    Those on wax say nothing of a silicone column, nor the other way round; doubted ones say nothing at all.
    """
    family = family_of(phase)
    alike = LOW_POLARITY if family in LOW_POLARITY else (family,)
    values = defaultdict(list)
    for library in libraries:
        for entry in library.entries:
            if entry.smiles and entry.retention_index is not None and not entry.doubted:
                values[entry.smiles, phase_of(entry, library, phase)].append(entry.retention_index)
    return tuple(
        Measurement(smiles, median(indices), on) for (smiles, on), indices in values.items() if family_of(on) in alike
    )


def name_some(names: Sequence[str]) -> str:
    """The first few of a list of names, for a warning."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _NAMES_SHOWN} more" if len(unique) > _NAMES_SHOWN else ""
    return "; ".join(name[:80] for name in unique[:_NAMES_SHOWN]) + more
