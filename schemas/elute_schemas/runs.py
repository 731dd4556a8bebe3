"""Runs as the service receives and lists them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from elute_schemas.base import Report, Request
from elute_schemas.fields import Label, Moment, Text
from elute_schemas.hplc import WindowOverride
from elute_schemas.reading import ReadOptions
from elute_schemas.traces import PeakEdit

Kind = Literal["hplc", "gc", "trace"]
"""Which sort of data a run holds."""
Role = Literal["sample", "blank", "ladder", "standard"]
"""What was injected."""
Status = Literal["queued", "running", "done", "failed"]
"""Where a run stands in the service."""
InstrumentSource = Literal["upload", "key", "header", "correction"]
TimeSource = Literal["upload", "header", "receipt", "correction"]


class ListedCandidate(Request):
    """A compound that is expected in a run."""

    name: Text | None = None
    """A name, CAS number, SMILES or InChI."""
    cas: Label | None = None
    formula: Label | None = None
    smiles: Text | None = None
    retention_index: float | None = None


class Instructions(Request):
    """How one run is to be processed. Whatever is set here overrides the method."""

    method: Label | None = None
    """`name`, which follows the newest version, or `name@version`. Null means the instrument's default."""
    blank: Label | None = None
    """The id of a run."""
    ladder: Label | None = None
    """The id of a run."""
    blank_sample: Label | None = None
    """The sample name of a blank, which need not have arrived yet."""
    ladder_sample: Label | None = None
    """The sample name of a ladder, which need not have arrived yet."""
    phase: Label | None = None
    index: Literal["linear", "kovats"] | None = None
    dead_time: float | None = Field(default=None, ge=0)
    """In minutes."""
    first_carbon: int | None = Field(default=None, ge=1, le=100)
    candidates: list[ListedCandidate] = Field(default=[], max_length=10_000)
    windows: list[WindowOverride] = Field(default=[], max_length=1000)
    edits: list[PeakEdit] = Field(default=[], max_length=1000)
    """Changes to the integration of a trace, in order."""


class Description(Request):
    """What a run is of."""

    sample: Label | None = None
    instrument: Label | None = None
    role: Role = "sample"
    acquired_at: Moment | None = None
    amounts: dict[Label, Annotated[float, Field(ge=0)]] = Field(default={}, max_length=1000)
    """For a standard, the concentration of each analyte in it."""


class Upload(Request):
    """Everything sent beside a run's bytes. The same bytes with an equal `Upload` are a repeat."""

    description: Description = Description()
    instructions: Instructions = Instructions()
    reading: ReadOptions = ReadOptions()


class Receipt(Report):
    """The answer to an upload. The run is safely on disk by the time that it is sent."""

    id: str
    status: Status
    same_bytes_as: list[str] = []
    """Other runs that hold these very bytes under other metadata."""


class RunState(Report):
    """Where a run stands: all that its instrument may see."""

    id: str
    status: Status
    reason: str | None = None
    """Why it failed or is waiting. With `done`, why a later pass failed."""
    sample: str
    filename: str
    received_at: datetime


class RunInfo(RunState):
    """A run in the catalogue."""

    kind: Kind
    role: Role
    instrument: str | None
    acquired_at: datetime
    """From the upload, else the file's header, else the time of receipt."""
    format: str
    size_bytes: int
    sha256: str
    sent_by: str
    amounts: dict[str, float]
    instructions: Instructions
    version: int | None
    """Of the current result."""
    latest_version: int | None
    approved: bool
    pending: bool
    """Whether a pass is waiting or running."""
    peaks: int | None
    """The number of peaks or components in the current result."""
    instrument_source: InstrumentSource | None = None
    """What named the instrument. A name from the file's `header` alone never finds a blank or ladder."""
    acquired_at_source: TimeSource = "upload"
    """With `receipt`, the time of acquisition is unknown, and `acquired_at` is when the run arrived."""
    void: bool = False
    """A void run is kept, but is left out of searches, tables and calibrations, and serves as no blank or ladder."""
    approval_outdated: bool = False
    """Whether the run has changed since it was approved. `GET /runs/{id}/approved` gives it as it then stood."""
    changes_since_approval: list[str] = []
    damaged: bool = False
    """Whether one of its files is known to be damaged."""


class RunFilter(Request):
    """Which runs. All the conditions given must hold."""

    ids: list[Label] | None = Field(default=None, max_length=1000)
    sample: Label | None = None
    search: Label | None = None
    """Part of the sample name, file name, instrument or id, in any letter case."""
    instrument: Label | None = None
    kind: Kind | None = None
    role: Role | None = None
    status: Status | None = None
    method: Label | None = None
    """The name of the method behind the current result."""
    since: Moment | None = None
    """Acquired at or after this."""
    until: Moment | None = None
    """Acquired before this."""
    void: bool | None = None
    """Void runs, or the others. Lists show both by default; tables and reprocessings leave void runs out."""
    approval_outdated: bool | None = None
    """Runs that have changed since they were approved, or the others."""
