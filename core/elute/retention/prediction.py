"""Retention indices of structures."""

import math
from collections.abc import Sequence
from functools import lru_cache

from elute.chemistry.structures import Structure, parse_structure
from elute.retention.measurements import MAX_INDEX, Measurement, Observation, usable_observations
from elute.retention.model import Estimate, RetentionModel
from elute.retention.phases import Phase
from elute.retention.registry import load_model
from elute_schemas.errors import EluteError, InputError
from elute_schemas.predictions import Prediction

_BATCH = 500
"""Structures estimated at once, which bounds memory however many are asked for."""


def predict(
    structures: Sequence[str],
    phase: str | None = None,
    model: str | RetentionModel = "default",
    *,
    measured: Sequence[Measurement] = (),
) -> list[Prediction | EluteError]:
    """Predict the index of each SMILES or InChI, in order. A structure that fails gives its error in its place.

    `phase` defaults to DB-5, or to the model's own. An unknown model, or a phase that it has no data for, raises an
    InputError. The lab's `measured` indices correct the predictions; those with no usable structure or index are
    passed over.
    """
    if isinstance(structures, str):
        raise TypeError("structures must be a list of strings, not one string")
    fitted = model if isinstance(model, RetentionModel) else load_model(model)
    chosen = fitted.choose_phase(phase)
    observations = _observations(tuple(measured))
    answers: list[Prediction | EluteError] = []
    for start in range(0, len(structures), _BATCH):
        texts = structures[start : start + _BATCH]
        parsed = [_parse(text) for text in texts]
        estimates = iter(
            fitted.estimate([each for each in parsed if isinstance(each, Structure)], chosen, observations)
        )
        for text, structure in zip(texts, parsed, strict=True):
            if isinstance(structure, InputError):
                answers.append(structure)
            else:
                answers.append(_report(text, structure, next(estimates), fitted, chosen))
    return answers


@lru_cache(maxsize=4)
def _observations(measured: tuple[Measurement, ...]) -> tuple[Observation, ...]:
    return tuple(usable_observations(measured))


def _parse(text: str) -> Structure | InputError:
    try:
        return parse_structure(text)
    except InputError as error:
        return error


def _report(
    text: str, structure: Structure, estimate: Estimate | InputError, model: RetentionModel, asked: Phase
) -> Prediction | EluteError:
    if isinstance(estimate, InputError):
        return estimate
    if not (0 < estimate.retention_index < 2 * MAX_INDEX and math.isfinite(estimate.sd)):
        cause = f"{structure.smiles} is so far from what {model.name} was fitted on that it gives no possible index."
        return InputError("not_covered", cause)
    warnings = [*estimate.doubts, *estimate.notes]
    if estimate.phase.family != asked.family:
        warnings.append(f"{model.name} answers for {estimate.phase.name}, not {asked.name}")
    return Prediction(
        source=text,
        smiles=structure.smiles,
        retention_index=round(estimate.retention_index, 2),
        sd=round(estimate.sd, 2),
        in_domain=not estimate.doubts,
        model=model.name,
        phase=estimate.phase.name,
        warnings=warnings,
    )
