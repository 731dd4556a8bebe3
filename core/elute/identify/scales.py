"""Recognise what a library's indices were measured on, from the compounds in it whose indices are known."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from elute.chemistry.compounds import skeleton
from elute.identify.libraries import LEE_SCALE, family_of
from elute.literature.library import Literature
from elute.retention import RetentionModel, predict
from elute.retention.phases import DEFAULT_PHASE, LOW_POLARITY, WAX, WAX_PHASE
from elute.runs import Floats
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.predictions import Prediction

MIN_COMPOUNDS, MAX_COMPOUNDS = 3, 100
"""Fewer could all be slips, and more add only time."""
FITS, FITS_LEE = 70.0, 25.0
"""A library is on a phase if its median distance from that phase's indices is below this. Lee's units are six times as
large, and known only by interpolation."""
CLEARLY = 2.5
"""It is said to be on another phase than it states only if that one fits this many times as well."""
SCALE_WARNING = "The indices of the library"
"""How each of this module's warnings begins. They are repeated in every result that the library is used for."""
_LEE_MARKERS = {
    "c1ccccc1": 100,
    "c1ccc2ccccc2c1": 200,
    "c1ccc2c(c1)ccc1ccccc12": 300,
    "c1ccc2c(c1)ccc1c3ccccc3ccc21": 400,
}
"""Benzene, naphthalene, phenanthrene and chrysene (Lee et al., Anal. Chem. 1979, 51, 768)."""


def recognise_scale(library: Library, literature: Literature, model: RetentionModel) -> Library:
    """A copy whose entries name the phase or scale that their indices are really on, with a warning for each change.

    The entries must be resolved, and `model` must cover DB-5 and wax.
    """
    groups: dict[str | None, list[int]] = defaultdict(list)
    for at, entry in enumerate(library.entries):
        if entry.retention_index is not None:
            groups[entry.phase or library.phase].append(at)
    entries, warnings, resembles = list(library.entries), list(library.warnings), None
    for stated, places in groups.items():
        distances = _distances([entries[at] for at in places], literature, model)
        if distances is None:
            continue
        silicone, wax, lee = distances
        family = family_of(stated) if stated else None
        subject = f"{SCALE_WARNING} {library.name}" + (f" that are stated to be on {stated}" if stated else "")
        change: Mapping[str, object] = {}
        if lee < FITS_LEE and silicone > CLEARLY * FITS:
            change = {"phase": LEE_SCALE}
            warnings.append(
                f"{subject} are Lee indices (naphthalene 200, phenanthrene 300), not n-alkane indices. They are used "
                "only with a ladder of Lee's markers, and correct no predictions."
            )
        elif wax < FITS and silicone > CLEARLY * wax and (family is None or family in LOW_POLARITY):
            change, resembles = ({"phase": WAX_PHASE}, resembles) if stated else ({}, "wax")
            warnings.append(
                f"{subject} are those of a wax column (median distance {wax:.0f}, against {silicone:.0f} on DB-5). "
                f"They are used only for runs on wax: if yours are, give the phase as {WAX_PHASE}."
            )
        elif silicone < FITS and wax > CLEARLY * silicone and family in (None, WAX):
            change, resembles = ({"phase": DEFAULT_PHASE}, resembles) if stated else ({}, "low_polarity")
            warnings += [f"{subject} are those of a column like DB-5, and are not used for runs on wax."] * bool(stated)
        elif family in (None, WAX, *LOW_POLARITY) and min(silicone, wax) > FITS:
            change = {"doubted": True}
            warnings.append(
                f"{subject} fit neither DB-5 nor wax (median distances {silicone:.0f} and {wax:.0f}): they are on "
                "another phase or scale, or are those of derivatives. They are used as they stand, but correct no "
                "predictions."
            )
        for at in places if change else ():
            entries[at] = entries[at].model_copy(update=change)
    return library.model_copy(update={"entries": entries, "warnings": warnings, "resembles": resembles})


def _distances(
    entries: Sequence[LibraryEntry], literature: Literature, model: RetentionModel
) -> tuple[float, float, float] | None:
    """The median distance from the indices on DB-5, on wax and on Lee's scale. n-Alkanes are alike on every phase."""
    telling = [entry for entry in entries if entry.skeleton and set(entry.skeleton) != {"C"}]
    # Those that the shipped library has need no model, which takes seconds to load.
    known = [entry for entry in telling if literature.isomers(entry.skeleton)]
    telling = known if len(known) >= max(MIN_COMPOUNDS, min(len(telling) / 2, MAX_COMPOUNDS)) else telling
    telling = telling[:: len(telling) // MAX_COMPOUNDS + 1]
    if len(telling) < MIN_COMPOUNDS:
        return None
    structures = [entry.smiles or "" for entry in telling]
    silicone, wax = (_expected(structures, phase, literature, model) for phase in (DEFAULT_PHASE, WAX_PHASE))
    markers, marks = _expected(list(_LEE_MARKERS), DEFAULT_PHASE, literature, model), list(_LEE_MARKERS.values())
    lee = np.polyval(np.polyfit(markers, marks, 2), silicone)
    stated, usable = np.array([entry.retention_index for entry in telling]), np.isfinite(silicone + wax)
    if usable.sum() < MIN_COMPOUNDS:
        return None
    first, second, third = (float(np.median(np.abs(stated - each)[usable])) for each in (silicone, wax, lee))
    return first, second, third


def _expected(structures: Sequence[str], phase: str, literature: Literature, model: RetentionModel) -> Floats:
    """Shape (structures,), NaN where there is none. Stereoisomers differ too little to matter here."""
    family, found = family_of(phase), np.full(len(structures), np.nan)
    for at, smiles in enumerate(structures):
        for place in literature.isomers(skeleton(smiles))[:1]:
            known = literature.compounds[place]
            if index := known.measured.get(family) or known.predicted.get(family):
                found[at] = index.retention_index
    wanted = np.flatnonzero(np.isnan(found)).tolist()
    answers = predict([structures[at] for at in wanted], phase, model)
    found[wanted] = [answer.retention_index if isinstance(answer, Prediction) else np.nan for answer in answers]
    return found
