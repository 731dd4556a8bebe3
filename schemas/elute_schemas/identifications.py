"""Identifications across runs."""

from datetime import datetime

from pydantic import Field

from elute_schemas.base import Report, Request
from elute_schemas.fields import Label, Moment, Text
from elute_schemas.runs import Kind, TimeSource


class Identification(Report):
    """One candidate of one peak in a run's current result. A peak with no candidate stands once, with no name."""

    run_id: str
    version: int
    kind: Kind
    sample: str
    instrument: str | None
    acquired_at: datetime
    peak: int
    """The position in the result's `peaks` or `components`."""
    retention_time_min: float
    retention_index: float | None
    area: float | None
    area_sd: float | None
    rank: int
    """1 for the best candidate."""
    name: str | None
    smiles: str | None
    cas: str | None
    probability: float | None
    basis: str | None
    confirmed: bool
    acquired_at_source: TimeSource = "upload"
    """With `receipt`, `acquired_at` is when the run arrived."""


class IdentificationFilter(Request):
    """Which identifications. All the conditions given must hold."""

    name: Label | None = None
    """Part of a name, in any letter case, or a CAS number."""
    structure: Text | None = None
    """SMILES or InChI. One that states no stereochemistry finds every stereoisomer."""
    substructure: Text | None = None
    """SMARTS or SMILES."""
    min_index: float | None = None
    max_index: float | None = None
    min_time: float | None = None
    max_time: float | None = None
    min_probability: float | None = Field(default=None, ge=0, le=1)
    max_rank: int | None = Field(default=None, ge=1, le=1000)
    """1 for each peak's best candidate alone."""
    confirmed: bool | None = None
    run: Label | None = None
    kind: Kind | None = None
    sample: Label | None = None
    instrument: Label | None = None
    since: Moment | None = None
    until: Moment | None = None
