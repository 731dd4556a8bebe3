"""The kinds of run, as every layer knows them. docs/architecture.md says what adding one takes."""

from dataclasses import dataclass
from typing import Literal

from elute_schemas.base import Report
from elute_schemas.gc import GcPeak, GcResult
from elute_schemas.hplc import Component, HplcResult
from elute_schemas.runs import Kind
from elute_schemas.traces import TracePeak, TraceResult

Result = HplcResult | GcResult | TraceResult
"""The result of a run of any kind. Its field `kind` says which."""
ResultPeak = Component | GcPeak | TracePeak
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
    """The role of the other run that is found for it if none is named."""
    instructions: tuple[str, ...]
    """Its own fields of `Instructions`, which are refused for any kind that does not list them too."""

    @property
    def reference_roles(self) -> list[str]:
        """The roles of all the other runs that it may be processed against."""
        return [role for role in ("blank", "ladder") if role in self.instructions]


CONTRACTS: dict[Kind, KindContract] = {
    "hplc": KindContract("an HPLC run", HplcResult, Component, "blank", ("blank", "blank_sample", "windows")),
    "gc": KindContract("a GC peak list", GcResult, GcPeak, "ladder", ("ladder", "ladder_sample")),
    "trace": KindContract(
        "a one-channel trace",
        TraceResult,
        TracePeak,
        "ladder",
        ("ladder", "ladder_sample", "blank", "blank_sample", "edits"),
    ),
}
"""The contract of each kind."""


def partner_kinds(kind: Kind, role: str) -> list[Kind]:
    """The kinds that can be a run's blank or ladder, or take it as theirs. Only a blank must be of the same kind."""
    if role not in CONTRACTS[kind].reference_roles:
        return []
    return [kind] if role == "blank" else [other for other in CONTRACTS if role in CONTRACTS[other].reference_roles]
