"""A run reduced to what a screen can show."""

from typing import Literal

from pydantic import Field

from elute_schemas.base import Report, Request
from elute_schemas.fields import Count, Label

Layer = Literal["measured", "corrected", "residual"]
"""Which matrix of an HPLC run is drawn."""


class Stretch(Request):
    """A part of a run. It is widened to the next scan on either side, so it is never empty."""

    start_min: float | None = None
    end_min: float | None = None
    version: Count | None = None
    """Another version of the result than the current one."""


class TraceRequest(Stretch):
    """A chromatogram."""

    wavelength_nm: float | None = None
    """The nearest that was measured is taken. Null means the mean over all wavelengths."""
    points: int = Field(default=3000, ge=8, le=12_000)
    """The most scans to return."""


class SignalRequest(Stretch):
    """One channel of an integrated run."""

    signal: Label | None = None
    """The channel's name. Null means the first."""
    points: int = Field(default=3000, ge=8, le=12_000)
    """The most points to return."""


class Signal(Report):
    """A trace as it was integrated, less any blank and spikes. Where points are left out, the extremes stay."""

    signal: str | None
    unit: str | None
    time_min: list[float]
    values: list[float]


class HeatMapRequest(Stretch):
    """A time × wavelength picture."""

    layer: Layer = "corrected"
    """As measured, less the baseline, or less the baseline and every component."""
    columns: int = Field(default=1000, ge=1, le=2000)
    """The most cells along time."""
    rows: int = Field(default=100, ge=1, le=200)
    """The most cells along wavelength."""


class SpectrumRequest(Request):
    """One scan."""

    time_min: float
    """The nearest scan is taken."""
    version: Count | None = None


class ComponentTrace(Report):
    """One component's share of a trace, above the baseline."""

    component: int
    """The position in the result's `components`."""
    first: int
    """The position in the trace's `time_min` of the first value."""
    absorbance_mau: list[float]


class Trace(Report):
    """A chromatogram: measured = baseline + components + residual. Where scans are left out, the extremes stay."""

    wavelength_nm: float | None
    run_start_min: float
    run_end_min: float
    time_min: list[float]
    measured_mau: list[float]
    baseline_mau: list[float]
    residual_mau: list[float]
    components: list[ComponentTrace]


class HeatMap(Report):
    """Each cell holds the value of greatest size among those that it covers, so no peak or dip is too narrow."""

    layer: Layer
    time_edges_min: list[float]
    """One more than there are columns."""
    wavelength_edges_nm: list[float]
    """One more than there are rows."""
    absorbance_mau: list[list[float]]
    """A list for each column, from short wavelengths to long."""


class Spectrum(Report):
    """One scan, on the result's `wavelengths_nm`."""

    time_min: float
    measured_mau: list[float]
    baseline_mau: list[float]
