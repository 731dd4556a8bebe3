"""Retention indices of structures."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from elute_schemas.base import Report, Request
from elute_schemas.errors import EluteError
from elute_schemas.fields import Label, Page
from elute_schemas.methods import Method
from elute_schemas.predictions import Prediction
from elute_services.api.context import TheStore
from elute_store.jobs import plans
from elute_store.lab import resources

router = APIRouter(tags=["predictions"])


class PredictionRequest(Request):
    """Structures to predict."""

    structures: list[Annotated[str, Field(max_length=5000)]] = Field(min_length=1, max_length=5000)
    """SMILES, InChI, names or CAS numbers."""
    phase: Label | None = None
    """Null means DB-5, or a paper's model's own phase."""
    model: Label = "default"
    learn: bool = True
    """Whether the indices measured in the lab's libraries correct the predictions."""


class Cause(Report):
    """What went wrong."""

    code: str
    message: str


class Failure(Report):
    """A structure that could not be predicted."""

    source: str
    error: Cause


@router.post("/predictions")
def predict_indices(request: PredictionRequest, store: TheStore) -> Page[Prediction | Failure]:
    """One item for each structure, in order. One that fails has an `error`, and the others are still answered."""
    from elute.identify.libraries import measurements
    from elute.identify.preparation import check_library
    from elute.retention.phases import DEFAULT_PHASE
    from elute_services.predicting import predict_inputs

    with store.catalogue.read() as tx:
        model = plans.model_of(tx, request.model)
        names = plans.libraries_of(tx, Method(), "gc") if request.learn else []
    libraries = [check_library(resources.load_library(store, name, "gc")) for name in names]
    measured = measurements(libraries, request.phase or DEFAULT_PHASE)
    answers = predict_inputs(
        [[text] for text in request.structures], request.phase, resources.load_model(store, model), measured
    )
    return Page(
        items=[
            Failure(source=source, error=Cause(code=answer.code, message=answer.message))
            if isinstance(answer, EluteError)
            else answer.model_copy(update={"source": source})
            for source, answer in zip(request.structures, answers, strict=True)
        ]
    )
