"""What the figures of system suitability need that a run does not show."""

from pydantic import Field

from elute_schemas.base import Request


class SuitabilityMethod(Request):
    """For HPLC components and the peaks of traces alike."""

    dead_time_min: float | None = Field(default=None, ge=0)
    """The hold-up time. Without it there are no retention factors, and relative retentions are unadjusted."""
    reference_min: float | None = Field(default=None, gt=0)
    """Where the reference peak for relative retention elutes. The largest peak within 5 % of it is taken."""
