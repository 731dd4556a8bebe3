"""Runs as they are held in memory. Times are minutes, wavelengths nm and absorbances mAU."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from elute._array_checks import as_finite_floats, check_axis, check_matrix_shape
from elute_schemas.errors import InputError
from elute_schemas.mass_spectra import MassSpectrum

if TYPE_CHECKING:
    from elute_schemas.runs import Kind

Floats = NDArray[np.float64]
"""An array of double-precision numbers."""


@dataclass(frozen=True)
class Header:
    """What a file says about its run, and what the reader had to assume."""

    format: str = "arrays"
    """The name of the file format that it was read from."""
    sample: str | None = None
    instrument: str | None = None
    acquired_at: datetime | None = None
    """Naive where the file states no time zone."""
    assumptions: tuple[str, ...] = ()
    """Units and conventions that were taken for granted or converted."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DadRun:
    """A photodiode-array run.

    Both axes must rise strictly, and every value be finite; anything else raises `InputError`. Lists and arrays of
    other number types are converted. `elute.formats.dad_run_from_arrays` also sorts, transposes and converts units.
    """

    kind: ClassVar["Kind"] = "hplc"

    time_min: Floats
    """Shape (time,)."""
    wavelength_nm: Floats
    """Shape (wavelength,)."""
    absorbance_mau: Floats
    """Shape (time, wavelength)."""
    header: Header = Header()

    def __post_init__(self) -> None:
        for field in ("time_min", "wavelength_nm", "absorbance_mau"):
            object.__setattr__(self, field, as_finite_floats(getattr(self, field), field))
        check_axis(self.time_min, "time_min")
        check_axis(self.wavelength_nm, "wavelength_nm")
        check_matrix_shape(self.absorbance_mau.shape, len(self.time_min), len(self.wavelength_nm))

    def cut(self, scans: slice, wavelengths: slice) -> "DadRun":
        """The run at some of its scans and wavelengths, given by position. The arrays are shared, not copied."""
        absorbance = self.absorbance_mau[scans, wavelengths]
        if absorbance.shape == self.absorbance_mau.shape:
            return self
        return DadRun(self.time_min[scans], self.wavelength_nm[wavelengths], absorbance, self.header)


@dataclass(frozen=True)
class Hit:
    """A compound that a peak might be: a mass-spectral hit, or a line of a candidate list."""

    name: str | None = None
    """A name or, in a candidate list, any identifier: CAS number, SMILES or InChI."""
    cas: str | None = None
    formula: str | None = None
    smiles: str | None = None
    score: float | None = None
    """The mass-spectral match, from 0 to 100."""
    retention_index: float | None = None
    """A measured index of the compound, where the list gives one."""


@dataclass(frozen=True)
class Peak:
    """One row of a GC peak list, or one rung of a ladder."""

    retention_time_min: float
    area: float | None = None
    """In the file's own unit, as is `height`."""
    height: float | None = None
    label: str | None = None
    """The file's own name or number for the peak."""
    carbon_number: int | None = None
    """For a rung of a ladder: that of its n-alkane."""
    retention_index: float | None = None
    """As stated in the file."""
    signal: str | None = None
    """The detector or channel."""
    sample: str | None = None
    """With `signal`, set only where one file holds several."""
    hits: tuple[Hit, ...] = ()
    mass_spectrum: MassSpectrum | None = None


@dataclass(frozen=True)
class PeakList:
    """The peaks of a GC run or of a ladder, in the file's order."""

    kind: ClassVar["Kind"] = "gc"

    peaks: tuple[Peak, ...]
    header: Header = Header()
    time_unit_known: bool = True
    """False where neither the file nor the user gave a unit, so that minutes were assumed."""


FEWEST_TRACE_POINTS = 10
"""Fewer cannot hold a peak with some baseline on each side."""


@dataclass(frozen=True, eq=False)
class Channel:
    """One detector's signal. Its times must rise strictly, and every value be finite, or `InputError` is raised."""

    time_min: Floats
    """Shape (time,)."""
    values: Floats
    """Shape (time,)."""
    name: str | None = None
    unit: str | None = None
    """As the file states it, such as pA or mV."""
    vendor_peaks: tuple[Peak, ...] = ()
    """What the instrument's own software found, with areas in `unit` × seconds."""

    def __post_init__(self) -> None:
        for field in ("time_min", "values"):
            object.__setattr__(self, field, np.ascontiguousarray(as_finite_floats(getattr(self, field), field)))
        check_axis(self.time_min, "time_min")
        if self.values.shape != self.time_min.shape or len(self.values) < FEWEST_TRACE_POINTS:
            found = f"values has shape {self.values.shape}, and there are {len(self.time_min)} times"
            raise InputError("bad_shape", f"{found}. A trace needs a value for each of {FEWEST_TRACE_POINTS} or more.")


@dataclass(frozen=True, eq=False)
class TraceRun:
    """The one-channel chromatograms of one injection, such as an FID's and a TCD's. Each has times of its own."""

    kind: ClassVar["Kind"] = "trace"

    channels: tuple[Channel, ...]
    header: Header = Header()

    def __post_init__(self) -> None:
        if not self.channels or len({channel.name for channel in self.channels}) < len(self.channels):
            raise InputError("bad_shape", "A run of traces needs at least one channel, and no two of the same name.")


Run = DadRun | PeakList | TraceRun
"""A run of any kind. Its `kind` says which."""
