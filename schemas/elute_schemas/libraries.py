"""Known compounds: retention indices and mass spectra for GC, UV spectra for HPLC, or both."""

from typing import Literal

from elute_schemas.base import Report
from elute_schemas.mass_spectra import MassSpectrum


class LibraryEntry(Report):
    """One compound. Only the name is required, and a missing index is null, never zero."""

    name: str
    smiles: str | None = None
    cas: str | None = None
    formula: str | None = None
    retention_index: float | None = None
    """Measured, on `phase`."""
    phase: str | None = None
    """Null means the library's phase."""
    wavelengths_nm: list[float] | None = None
    spectrum: list[float] | None = None
    """The UV spectrum, at `wavelengths_nm`."""
    mass_spectrum: MassSpectrum | None = None
    retention_time_min: float | None = None
    """In HPLC, under the lab's own conditions."""
    identity: str | None = None
    """Set on preparation: equal for entries that are one compound on an achiral column."""
    predicted_index: float | None = None
    """Set on preparation, for a structure with no index measured on the library's phase."""
    predicted_sd: float | None = None
    in_domain: bool | None = None
    skeleton: str | None = None
    """Set on preparation: the SMILES without stereochemistry."""
    doubted: bool = False
    """Set on preparation, where the index cannot be that of the structure. It then corrects no prediction."""
    found_in: str | None = None
    """The sample that it was identified in. A compound found in many, or with a run's other compounds, is likelier."""


class Library(Report):
    """A named set of known compounds. It is stored whole, as JSON."""

    name: str
    version: int = 1
    phase: str | None = None
    source: str | None = None
    entries: list[LibraryEntry]
    skipped: list[str] = []
    """Each row that could not be used, with its place and the reason."""
    warnings: list[str] = []
    prepared: bool = False
    """Whether names have been resolved to structures."""
    predicted_by: str | None = None
    """The identifier of the model behind the entries' predictions."""
    predicted_on: str | None = None
    """The phase of those predictions."""
    checked: bool = False
    """Whether its indices have been compared with those known, to recognise their phase and scale."""
    resembles: Literal["low_polarity", "wax"] | None = None
    """What that showed of the indices that state no phase."""
