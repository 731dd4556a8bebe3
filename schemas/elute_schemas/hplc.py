"""Settings and results of HPLC processing."""

from itertools import pairwise
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from elute_schemas.base import Report, Request
from elute_schemas.candidates import Candidate
from elute_schemas.results import RunResult


class WindowOverride(Request):
    """A window set by an analyst. It replaces the automatic windows that it overlaps."""

    start_min: float
    end_min: float
    rank: int | None = Field(default=None, ge=0, le=20)
    """The number of components; null leaves it to the data."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end_min <= self.start_min:
            raise ValueError(f"a window must end after it starts, not run from {self.start_min} to {self.end_min} min")
        return self


class HplcMethod(Request):
    """How to process an HPLC run. The defaults take every threshold from the run itself."""

    windows: list[WindowOverride] = []
    algorithm: Literal["shape", "als", "gemperline-1984"] = "shape"
    """What follows the target test: a fitted peak shape, alternating least squares, or nothing, as in the paper."""
    baseline: Literal["auto", "none"] = "auto"
    """`none` is for data whose baseline is already zero."""
    min_signal_to_noise: float = Field(default=3.0, gt=0)
    """The least 2H/h of a reported component, at its best wavelength."""
    min_height_percent: float = Field(default=0.05, ge=0, le=100)
    """The least height of a reported component, against the run's tallest peak."""
    saturation_mau: float = Field(default=1500.0, gt=0)
    """The absorbance above which the detector is not trusted. Clipping is found at any level."""

    @model_validator(mode="after")
    def _windows_are_apart(self) -> Self:
        for first, second in pairwise(sorted(self.windows, key=lambda window: window.start_min)):
            if second.start_min < first.end_min:
                raise ValueError(f"the windows from {first.start_min} and {second.start_min} min overlap: join them")
        return self


class TargetErrors(Report):
    """How the iterative target test of one elution profile ended. Errors are for a test vector of unit length."""

    retention_time_min: float
    iterations: int
    stopped_by: Literal["ret", "adj", "limit"]
    aet: float
    """The apparent error in the target."""
    rep: float
    """The real error in the predicted vector."""
    ret: float
    """The real error in the target."""
    adj: float
    """The size of what the last truncation removed."""


class Window(Report):
    """A stretch of the run that was resolved as one cluster of peaks."""

    start_min: float
    end_min: float
    rank_ind: int
    """Malinowski's estimate, as published."""
    rank: int
    """The number of components reported."""
    flags: list[str] = []
    purity: float | None = None
    """The largest component's share of the window's area, from 0 to 1."""
    residual_mau: float | None = None
    """The root mean square of what the baseline and the components leave."""
    real_error: list[float] = []
    """RE after 1, 2, ... factors."""
    ind: list[float] = []
    """IND after 1, 2, ... factors."""
    target_tests: list[TargetErrors] = []
    """One for each of `rank` factors, in order of time."""


class Component(Report):
    """One resolved compound."""

    retention_time_min: float
    area: float
    """In mAU·s at the spectrum's maximum."""
    area_sd: float
    """From noise, the baseline, and the other ways of sharing the signal among overlapped components."""
    spectrum: list[float]
    """On the run's wavelengths, with maximum 1."""
    flags: list[str] = []
    candidates: list[Candidate] = []
    window: int
    """The position of its window in `windows`."""
    height_mau: float | None = None
    width_min: float | None = None
    """At half height."""
    tailing: float | None = None
    """The USP factor, at 5 % of the height."""
    resolution: float | None = None
    """From the nearest other component, by widths at half height."""
    signal_to_noise: float | None = None
    """2H/h at the spectrum's maximum."""
    area_percent: float | None = None


class HplcResult(RunResult):
    """What was found in one HPLC run."""

    peaks_field: ClassVar[str] = "components"

    source: str
    kind: Literal["hplc"] = "hplc"
    scans: int
    wavelengths_nm: list[float]
    warnings: list[str] = []
    windows: list[Window]
    components: list[Component]
    """In order of retention time."""
