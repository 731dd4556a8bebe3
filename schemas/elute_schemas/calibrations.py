"""Calibrations: what is asked for, and what is kept."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elute_schemas.base import Report, Request
from elute_schemas.fields import Label
from elute_schemas.runs import Kind, RunFilter

FORMAT_VERSION = 1
"""Of a calibration's JSON."""

CurveModel = Literal["proportional", "linear", "quadratic"]
"""A line through the origin, a line with an intercept, or a parabola."""
Weighting = Literal["none", "1/x", "1/x2"]
"""Of a curve's points. `1/x2` suits errors in proportion to the amount."""
Basis = Literal["retention_time", "confirmation", "name", "areas", "size"]
"""How an analyte's peak was told from the standards' other peaks."""
Positive = Annotated[float, Field(ge=1e-30, le=1e30)]
"""A positive number whose squares and ratios stay finite."""
ShiftPercent = Annotated[float, Field(gt=0, le=1000)]
"""A change of retention time, in per cent."""


class CalibrationSettings(Request):
    """How to calibrate. The defaults need no tuning."""

    unit: Label | None = None
    """Of the standards' amounts, and so of every concentration."""
    units: dict[Label, Label] = Field(default={}, max_length=1000)
    """For each analyte whose unit is another."""
    internal_standard: Label | None = None
    """Where no standard gives its amount, it is taken to be the same in every run."""
    retention_times_min: dict[Label, Positive] = Field(default={}, max_length=1000)
    """Where analytes elute in the standards. Needed only where nothing else tells their peaks apart."""
    model: CurveModel | None = None
    """Null is linear from three levels on, and proportional with fewer."""
    weighting: Weighting = "1/x2"
    wavelength_range_nm: tuple[Positive, Positive] | None = None
    """HPLC: the part of the spectrum that is matched and measured. Null is all that the standards share."""
    max_shift_percent: ShiftPercent | None = None
    """The furthest that an analyte may lie from its retention time. Null leaves it to the evidence."""


class StandardsRequest(CalibrationSettings):
    """Which of the service's runs are the standards."""

    filter: RunFilter = RunFilter()
    """Its `role` is standard, unless it gives another or lists `ids`."""
    amounts: dict[Label, dict[Label, Annotated[float, Field(ge=0)]]] = Field(default={}, max_length=1000)
    """By run id, amounts in place of those that were uploaded with the run."""


class RunReference(Report):
    """The result that a figure came from."""

    sample: str
    source: str
    run_id: str | None = None
    version: int | None = None
    """With `run_id`, null for a file processed with no server."""


class Point(Report):
    """One analyte in one standard."""

    standard: int
    """The position in the calibration's `standards`."""
    peak: int
    """The position in that result's `peaks` or `components`."""
    retention_time_min: float
    amount: float
    area: float
    x: float
    y: float
    """With `x`, the area and the amount, each divided by the internal standard's if there is one."""
    deviation_percent: float | None = None
    """How far the amount read back from the curve is from the one stated."""
    flags: list[str] = []


class Curve(Report):
    """y = c₀ + c₁x + c₂x², by weighted least squares."""

    model: CurveModel
    weighting: Weighting
    coefficients: tuple[float, float, float]
    """c₀, c₁ and c₂. Those that the model lacks are 0."""
    covariance: tuple[tuple[float, float, float], tuple[float, float, float], tuple[float, float, float]] | None
    """Of the coefficients."""
    residual_sd: float | None
    """Of y at the top of the range. Null, as is `covariance`, where the standards cannot tell."""
    degrees_of_freedom: Annotated[int, Field(ge=0)]
    """The points less the fitted coefficients."""
    r_squared: float | None
    """Weighted as the fit is."""
    range: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]]
    """The least and greatest x."""
    detection_limit: float | None = None
    quantitation_limit: float | None = None
    """3.3 and 10 standard deviations of the intercept, in x."""
    flags: list[str] = []


class Signature(Report):
    """What a compound is recognised by."""

    retention_time_min: float
    retention_index: float | None = None
    width_min: float | None = None
    """At half height."""
    area: float | None = None
    """Typical of the standards."""
    spectrum: list[float] | None = None
    """On the calibration's wavelengths, with maximum 1."""


class Analyte(Signature):
    """A calibrated compound, or the internal standard."""

    name: str
    aliases: list[str] = []
    """The names that its peak bore in the standards, in lower case."""
    identified_by: Basis
    unit: str | None = None
    wavelength_nm: float | None = None
    """The wavelength at which its areas are stated."""
    points: list[Point]
    curve: Curve | None
    """Null for the internal standard."""


class Calibration(Report):
    """All that is needed to quantify a run. It is stored whole, as JSON."""

    elute_calibration: int = FORMAT_VERSION
    """The version of this format."""
    name: str
    version: int | None = None
    """Set by the service."""
    kind: Kind
    phase: str | None = None
    """For GC, the standards' stationary phase."""
    settings: CalibrationSettings
    standards: list[RunReference]
    wavelengths_nm: list[float] | None = None
    """For HPLC, those of every spectrum here."""
    analytes: list[Analyte] = Field(min_length=1)
    internal_standard: Analyte | None = None
    landmarks: list[Signature] = []
    """The standards' other peaks, by which drift is followed."""
    warnings: list[str] = []

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        nm = self.wavelengths_nm or []
        internal = [self.internal_standard] if self.internal_standard else []
        if bool(nm) != (self.kind == "hplc") or nm != sorted(set(nm)):
            raise ValueError("wavelengths must rise, and belong to an HPLC calibration alone")
        if any(len(each.spectrum or ()) != len(nm) for each in (*self.analytes, *internal, *self.landmarks)):
            raise ValueError("each spectrum needs a value for each wavelength")
        if not all(each.curve for each in self.analytes) or not all(each.points for each in internal):
            raise ValueError("each analyte needs a curve, and the internal standard its points")
        return self
