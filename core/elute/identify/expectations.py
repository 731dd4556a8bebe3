"""The index expected of each compound: measured on the run's kind of phase if possible, otherwise predicted."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError

from elute import cache
from elute.identify.libraries import family_of
from elute.identify.pool import Measured, Member
from elute.literature.consensus import MAD_TO_SD
from elute.literature.library import NAME, KnownCompound
from elute.retention import Measurement, RetentionModel, predict
from elute_schemas.predictions import Prediction

PREDICTED = "predicted"
ALKANES = "n-alkanes"
ALKANE_SD = 0.5
LOW_POLARITY = frozenset(map(family_of, ("squalane", "DB-1", "DB-5")))
TRANSFER_SD = 30.0
"""Of an index carried from one low-polarity family to another: alkanes agree, while polar compounds move 20-60."""
PAPER_SD = 4.0
"""The papers' values are isothermal, and an index moves by a few units with temperature."""
MAX_REMEMBERED = 100_000
"""Bounds the memory that a long-lived worker spends on predictions."""


@dataclass(frozen=True)
class Expectation:
    """Where a compound should elute."""

    retention_index: float
    sd: float
    """For a measured index, only what is peculiar to it: the scatter of its library is learnt from the run."""
    basis: Literal["measured", "predicted"]
    scale: str
    """Expectations on one scale share a shift."""
    library: str | None = None
    flags: tuple[str, ...] = ()


_PREDICTIONS = TypeAdapter(dict[str, Expectation | None])


@dataclass(frozen=True)
class Predictor:
    """A model on one phase, corrected by the lab's measurements."""

    model: RetentionModel
    phase: str
    measured: tuple[Measurement, ...]

    def __call__(self, structures: Sequence[str]) -> dict[str, Expectation | None]:
        key = (self.model.identifier, self.phase, self.measured)
        known = _remembered(*key)
        if len(known) > MAX_REMEMBERED:
            known.clear()
        if new := [smiles for smiles in dict.fromkeys(structures) if smiles not in known]:
            for smiles, answer in zip(new, predict(new, self.phase, self.model, measured=self.measured), strict=True):
                known[smiles] = self._expectation(answer) if isinstance(answer, Prediction) else None
            if cache.is_on():
                cache.keep(_PREDICTIONS.dump_json(known), "predictions", *key)
        return {smiles: known[smiles] for smiles in structures}

    def _expectation(self, answer: Prediction) -> Expectation:
        if family_of(answer.phase) == family_of(self.phase):
            return predicted(answer.smiles, answer.retention_index, answer.sd, in_domain=answer.in_domain)
        sd = float(np.hypot(answer.sd, TRANSFER_SD))
        return predicted(answer.smiles, answer.retention_index, sd, in_domain=answer.in_domain, flags=("other_phase",))


@lru_cache(maxsize=4)
def _remembered(model: str, phase: str, measured: tuple[Measurement, ...]) -> dict[str, Expectation | None]:
    """A process predicts each structure once for each model, phase and set of measurements."""
    try:
        return _PREDICTIONS.validate_json(cache.recall("predictions", model, phase, measured) or b"{}")
    except ValidationError:
        return {}


def predicted(smiles: str, index: float, sd: float, *, in_domain: bool, flags: tuple[str, ...] = ()) -> Expectation:
    """A model's answer. n-Alkanes define the scale, so no bias of the model applies to them."""
    if set(smiles) == {"C"}:
        return Expectation(100.0 * len(smiles), ALKANE_SD, "predicted", ALKANES)
    return Expectation(index, sd, "predicted", PREDICTED, flags=flags + ("out_of_domain",) * (not in_domain))


def shipped_index(isomers: Sequence[KnownCompound], phase: str) -> Expectation | None:
    """The papers' consensus. Where the stereoisomer is left open, it is the isomers' mean, by their papers."""
    family = family_of(phase)
    if isomers and set(isomers[0].smiles) == {"C"}:
        return predicted(isomers[0].smiles, 0.0, 0.0, in_domain=True)
    found = [index for each in isomers if (index := each.measured.get(family))]
    if len(found) < 2:
        return Expectation(found[0].retention_index, found[0].sd, "measured", NAME, NAME) if found else None
    indices, sds, papers = np.array([(each.retention_index, each.sd, each.papers) for each in found]).T
    mean = float(np.average(indices, weights=papers))
    sd = float(np.sqrt(np.average((indices - mean) ** 2 + sds**2, weights=papers)))
    return Expectation(mean, sd, "measured", NAME, NAME)


def shipped_prediction(known: KnownCompound, phase: str) -> Expectation | None:
    """The default model was fitted on the consensus, so that its stored answers share the consensus's shift."""
    if (index := known.predicted.get(family_of(phase))) is None:
        return None
    return Expectation(
        index.retention_index, index.sd, "predicted", NAME, flags=("out_of_domain",) * (not index.in_domain)
    )


def measured_on(member: Member, phase: str) -> Expectation | None:
    """The median of the best source: the user's before the papers', this very phase first, then the most repeats."""
    sources: dict[tuple[str, str], list[Measured]] = defaultdict(list)
    for value in member.measured:
        if family_of(value.phase) == family_of(phase):
            sources[value.origin.name, value.phase].append(value)
    if not sources:
        return None
    best = max(sources.values(), key=lambda v: (v[0].origin.own, v[0].phase.lower() == phase.lower(), len(v)))
    origin, values = best[0].origin, [value.retention_index for value in best]
    centre = median(values)
    scatter = MAD_TO_SD * median(abs(value - centre) for value in values)
    if origin.own:
        return Expectation(centre, scatter, "measured", f"library {origin.name}", origin.name)
    return Expectation(centre, max(scatter, PAPER_SD), "measured", origin.name, origin.name)


def carried_over(member: Member, phase: str) -> Expectation | None:
    """A last resort for a name with no structure: its index on another phase of low polarity."""
    for value in member.measured:
        if {family_of(value.phase), family_of(phase)} <= LOW_POLARITY:
            name = value.origin.name
            scale = f"library {name} on {value.phase}"
            return Expectation(value.retention_index, TRANSFER_SD, "measured", scale, name, ("other_phase",))
    return None
