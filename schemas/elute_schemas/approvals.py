"""What was approved, exactly as it then stood."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from elute_schemas.amounts import RunAmounts
from elute_schemas.base import Report
from elute_schemas.corrections import Correction
from elute_schemas.kinds import Result
from elute_schemas.reviews import Review
from elute_schemas.runs import Role, TimeSource


class ApprovedResult(Report):
    """It is stored whole when the approval is given, and never changes."""

    id: str
    """That of the approval, among the run's reviews."""
    run_id: str
    version: int
    by: str
    at: datetime
    reason: str
    sample: str
    role: Role
    instrument: str | None
    acquired_at: datetime
    acquired_at_source: TimeSource
    stated_amounts: dict[str, float]
    """The run's own `amounts`."""
    result: Annotated[Result, Field(discriminator="kind")]
    """With the names that analysts had given."""
    reviews: list[Review]
    """Oldest first, ending with this approval."""
    corrections: list[Correction]
    amounts: list[RunAmounts]
    """The concentrations under each calibration, which is named with its version."""
    input_sha256: str
    """Of the uploaded bytes."""
    result_sha256: str
    """Of the stored result file."""
    reconstructed: bool
    """True for an approval from format 1, which kept no copy. It was put together from the records up to its time."""
    sha256: str
    """Of this document without this field, as Python's `json.dumps(document, sort_keys=True)` writes it."""
