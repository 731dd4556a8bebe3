"""Predict indices for what people type: structures, names and CAS numbers."""

from collections.abc import Sequence

from elute.chemistry.compounds import identity, skeleton
from elute.chemistry.structures import looks_like_structure
from elute.literature.library import shipped_literature
from elute.retention import Measurement, RetentionModel, predict, resolve_phase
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
    names = ["" if isinstance(texts, EluteError) else texts[0].strip() for texts in inputs]
    answers = iter(predict([each for each in found if isinstance(each, str)], phase, model, measured=measured))
    return [
        _with_measured(next(answers), name) if isinstance(each, str) else each
        for each, name in zip(found, names, strict=True)
    ]


def _with_measured(answer: Prediction | EluteError, name: str) -> Prediction | EluteError:
    """Beside the prediction, what the papers report of the compound. Its name may tell which stereoisomer it is."""
    if isinstance(answer, EluteError):
        return answer
    literature, structure = shipped_literature(), (skeleton(answer.smiles), identity(answer.smiles))
    at = literature.find(*structure, name)
    # A structure that leaves the isomer open gets the one most reported, under its name.
    is_open = at is None and looks_like_structure(name)
    family = resolve_phase(answer.phase, allow_unknown=True).family
    for known in (
        literature.compounds[at] for at in (literature.isomers(*structure) if is_open else [at]) if at is not None
    ):
        if (index := known.measured.get(family)) is not None:
            return answer.model_copy(
                update={
                    "measured_index": index.retention_index,
                    "measured_spread": index.spread,
                    "measured_papers": index.papers,
                    "measured_name": known.name,
                }
            )
    return answer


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
