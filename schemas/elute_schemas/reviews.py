"""An analyst's judgements."""

from datetime import datetime
from typing import Literal

from elute_schemas.amounts import Preparation
from elute_schemas.base import Report, Request
from elute_schemas.fields import Count, Label, Text

PeakAction = Literal["confirm", "reject", "name", "clear"]
"""What a review can do to a peak."""


class PeakReview(Request):
    """Confirm or reject one of a peak's candidates, give it a name of your own, or clear the judgements on it."""

    action: PeakAction
    peak: Count
    """The position in the result's `peaks` or `components`."""
    version: Count | None = None
    """The version that `peak` refers to; null for the current one."""
    name: Text | None = None
    smiles: Text | None = None
    """With `name`, the structure, where the name alone does not give it."""
    reason: Text


class Approval(Preparation):
    """Approve a version, which then stays current; or withdraw the approval."""

    action: Literal["approve", "withdraw"] = "approve"
    version: Count | None = None
    """Null for the current one."""
    reason: Text
    calibration: Label | None = None
    """The one whose amounts are approved, as `name` or `name@version`. Null means each that finds an analyte."""


class Review(Report):
    """A judgement on record: who, when and why."""

    id: str
    run_id: str
    action: PeakAction | Literal["approve", "withdraw"]
    version: int
    """The version that it was made on."""
    peak: int | None
    """Its peak in the version asked for; null for an approval, or where that version has no such peak."""
    retention_time_min: float | None
    name: str | None
    smiles: str | None
    reason: str
    by: str
    at: datetime
    warnings: list[str] = []
    """Such as that the compound was by then already confirmed at a distant index."""
