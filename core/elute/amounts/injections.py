"""A processed run, as calibrations and tables take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from elute.outcome import Result, peaks_of
from elute_schemas.calibrations import RunReference
from elute_schemas.errors import InputError, LimitError
from elute_schemas.gc import GcPeak, GcResult
from elute_schemas.kinds import CONTRACTS
from elute_schemas.runs import Kind

MOST_PEAKS = 2000
"""In one sample of one run. Matching compares every peak with every compound."""


@dataclass(frozen=True)
class Injection:
    """A result, with what is known of the solution behind it."""

    result: Result
    amounts: Mapping[str, float] = field(default_factory=dict)
    """For a standard, each analyte's concentration. For a sample, at most the internal standard's."""
    sample: str | None = None
    """None takes the result's `source`."""
    run_id: str | None = None
    """With `version`, set for a result that a service keeps."""
    version: int | None = None
    peaks: tuple[int, ...] | None = None
    """The positions of this injection's peaks, where the result holds several samples or signals."""

    @property
    def name(self) -> str:
        """What messages and tables call it."""
        return self.sample or self.result.source

    @property
    def positions(self) -> Sequence[int]:
        """Of its peaks, among those of the result."""
        return range(len(peaks_of(self.result))) if self.peaks is None else self.peaks

    def reference(self) -> RunReference:
        """How a calibration or a table refers to it."""
        return RunReference(sample=self.name, source=self.result.source, run_id=self.run_id, version=self.version)


def name_key(name: str) -> str:
    """Names are compared without regard to case or spacing. Signs and digits tell isomers apart, so they stay."""
    return " ".join(name.casefold().split())


def separate(injection: Injection) -> list[Injection]:
    """An injection for each sample and signal that a GC peak list holds."""
    parts: dict[tuple[str | None, str | None], list[int]] = {}
    peaks = peaks_of(injection.result)
    for position in injection.positions:
        peak = peaks[position]
        parts.setdefault((peak.sample, peak.signal) if isinstance(peak, GcPeak) else (None, None), []).append(position)
    if (most := max(map(len, parts.values()), default=0)) > MOST_PEAKS:
        raise LimitError("too_many_peaks", f"{injection.name} has {most} peaks, and up to {MOST_PEAKS} can be matched.")
    if len(parts) < 2:
        return [injection]
    return [
        replace(injection, sample=" / ".join(filter(None, (sample or injection.name, signal))), peaks=tuple(positions))
        for (sample, signal), positions in parts.items()
    ]


def require_single(injection: Injection) -> None:
    """Refuse a peak list that holds several samples or signals."""
    if len(parts := separate(injection)) > 1:
        raise InputError(
            "several_signals",
            f"{injection.name} holds {len(parts)} samples or signals, such as {parts[0].name!r} and "
            f"{parts[1].name!r}. Read one of them, with the option `signal`.",
        )


def common_kind(injections: Sequence[Injection]) -> Kind:
    """The kind of all these runs, which must be alike enough to compare."""
    if not injections:
        raise InputError("no_runs", "No run was given.")
    kinds = {injection.result.kind: injection.name for injection in injections}
    if len(kinds) > 1:
        (one, first), (other, second), *_ = ((CONTRACTS[kind].noun, kinds[kind]) for kind in CONTRACTS if kind in kinds)
        raise InputError("mixed_kinds", f"{first} is {one} and {second} {other}. Select one `kind` of run.")
    return injections[0].result.kind


def phase_of(injection: Injection) -> str | None:
    """The stationary phase of a GC run."""
    return injection.result.phase if isinstance(injection.result, GcResult) else None
