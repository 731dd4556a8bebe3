"""Rows of a peak list that are one peak: deconvolution software often reports a large peak as several features."""

from collections.abc import Sequence

from elute.identify.ranking import Ranked
from elute.runs import Floats
from elute.spectra.mass import mass_cosines
from elute_schemas.mass_spectra import MassSpectrum

SAME_INDEX = 0.5
"""A peak is 2 to 5 index units wide, so two maxima this close cannot have been resolved."""
SAME_SPECTRUM = 0.95
"""The cosine. Two compounds that are deconvolved at one time differ by more, or they could not have been."""


def find_duplicates(indices: Floats, spectra: Sequence[MassSpectrum | None]) -> dict[int, int]:
    """For each row that repeats an earlier one, that row. `indices`, shape (peaks,), are in order of elution."""
    found: dict[int, int] = {}
    for at in range(1, len(indices)):
        first = found.get(at - 1, at - 1)
        ours, theirs = spectra[at], spectra[first]
        is_close = abs(indices[at] - indices[first]) < SAME_INDEX
        if is_close and ours and theirs and mass_cosines([ours], [theirs])[0, 0] >= SAME_SPECTRUM:
            found[at] = first
    return found


def as_duplicate(first: Ranked) -> Ranked:
    """The first row's candidates. That row keeps their probabilities, so that no compound is counted twice."""
    candidates = (
        each.model_copy(update={"probability": 0.0, "flags": [*dict.fromkeys([*each.flags, "assigned_elsewhere"])]})
        for each in first.candidates
    )
    return Ranked(tuple(candidates), 1.0, None, ("unassigned", "duplicate_feature"))
