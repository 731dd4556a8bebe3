"""Turn pydantic's findings into an error that a person can act on."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from elute_schemas.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_MOST_FINDINGS = 5  # One wrong array can give thousands, and the first few show the fault.


def describe_findings(findings: Iterable[Mapping[str, Any]]) -> str:
    """One line that names each faulty field and what is wrong with it."""
    lines = []
    for finding in list(findings)[:_MOST_FINDINGS]:
        place = ".".join(str(part) for part in finding["loc"])
        cause = "no such field" if finding["type"] == "extra_forbidden" else finding["msg"]
        lines.append(f"{place}: {cause}" if place else cause)
    return "; ".join(lines)


def validate(model: type[Model], values: object, what: str) -> Model:
    """The values as a `model`, or an `InputError` about `what`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError("invalid_field", f"{what}: {describe_findings(error.errors())}.") from None
