"""Predict indices for what people type: structures, names and CAS numbers."""

from collections.abc import Sequence

from elute.chemistry.structures import looks_like_structure
from elute.retention import Measurement, RetentionModel, predict
from elute_schemas.errors import EluteError, InputError
from elute_schemas.predictions import Prediction


def predict_inputs(
    inputs: Sequence[Sequence[str] | EluteError],
    phase: str | None,
    model: RetentionModel,
    measured: Sequence[Measurement],
) -> list[Prediction | EluteError]:
    """One answer for each input, in order. An input is one compound's identifiers, best first, or its error."""
    found = [texts if isinstance(texts, EluteError) else _structure_of(texts) for texts in inputs]
    answers = iter(predict([each for each in found if isinstance(each, str)], phase, model, measured=measured))
    return [next(answers) if isinstance(each, str) else each for each in found]


def _structure_of(texts: Sequence[str]) -> str | EluteError:
    """The SMILES or InChI to predict. A faulty structure is passed on too, to be refused for its own cause."""
    if looks_like_structure(texts[0].strip()):
        return texts[0]
    from elute.chemistry.names.resolving import is_structure
    from elute.identify import resolve_name

    for text in map(str.strip, texts):
        if is_structure(text):
            return text
        if (compound := resolve_name(text)) is not None:
            return compound.smiles
    return InputError(
        "unknown_structure",
        f"{texts[0][:200]!r} is not a SMILES, an InChI, or a name or CAS number on record. Give its SMILES.",
    )
