"""Corrections of what a run is said to be."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from elute_schemas.base import Report, Request
from elute_schemas.fields import Label, Moment, Text
from elute_schemas.runs import Role


class CorrectionRequest(Request):
    """The fields to change. Those left out stay as they are; only `instrument` may be set to null."""

    sample: Label | None = None
    role: Role | None = None
    amounts: dict[Label, Annotated[float, Field(ge=0)]] | None = Field(default=None, max_length=1000)
    """All of a standard's concentrations, in place of those that it has."""
    instrument: Label | None = None
    acquired_at: Moment | None = None
    void: bool | None = None
    """True takes the run out of use, and false puts it back."""
    reason: Text

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        fields = self.model_fields_set - {"reason"}
        if not fields:
            raise ValueError("give at least one of sample, role, amounts, instrument, acquired_at and void")
        if nulls := sorted(field for field in fields - {"instrument"} if getattr(self, field) is None):
            raise ValueError(f"`{nulls[0]}` cannot be null. Leave it out to keep its value")
        return self


class Correction(Report):
    """A correction on record: the old and new value of each field, who changed it, when and why."""

    id: str
    run_id: str
    before: dict[str, Any]
    after: dict[str, Any]
    reason: str
    by: str
    at: datetime
