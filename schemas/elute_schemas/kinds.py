"""The kinds of run, as every layer knows them. docs/architecture.md says what adding one takes."""

from dataclasses import dataclass
from typing import Literal

from elute_schemas.base import Report
from elute_schemas.gc import GcPeak, GcResult
from elute_schemas.hplc import Component, HplcResult
from elute_schemas.runs import Kind

Result = HplcResult | GcResult
"""The result of a run of any kind. Its field `kind` says which."""
ResultPeak = Component | GcPeak
"""A row of such a result."""


@dataclass(frozen=True)
class KindContract:
    """What one kind of run is called, what it may be told, and what its result is."""

    noun: str
    """For messages, with its article."""
    result: type[Result]
    peak: type[Report]
    """The model of the rows in the result's `peaks_field`."""
    reference_role: Literal["blank", "ladder"]
    """The role of the other run that it is processed against."""
    instructions: tuple[str, ...]
    """Its own fields of `Instructions`, which are refused for any kind that does not list them too."""


CONTRACTS: dict[Kind, KindContract] = {
    "hplc": KindContract("an HPLC run", HplcResult, Component, "blank", ("blank", "blank_sample", "windows")),
    "gc": KindContract("a GC peak list", GcResult, GcPeak, "ladder", ("ladder", "ladder_sample")),
}
"""The contract of each kind."""
