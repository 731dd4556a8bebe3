"""A possible identity of a GC peak or an HPLC component."""

from typing import Literal

from elute_schemas.base import Report
from elute_schemas.mass_spectra import MassSpectrum


class Candidate(Report):
    """One identity, with the evidence for it."""

    name: str
    smiles: str | None = None
    probability: float
    basis: Literal["measured", "predicted", "spectrum"]
    cas: str | None = None
    formula: str | None = None
    library: str | None = None
    """The name of the library that the entry came from."""
    retention_index: float | None = None
    """The index expected of this compound, as measured or predicted."""
    index_sd: float | None = None
    """The standard deviation of `index_difference` about `index_correction`, if the candidate is right."""
    index_difference: float | None = None
    """The peak's index less the expected one."""
    index_correction: float | None = None
    """The part of `index_difference` that the run's recalibration explains."""
    match_score: float | None = None
    """The mass-spectral match, from 0 to 100, of a candidate that is one of the peak's hits: the file's own score, or
    else 100 times the weighted cosine with the library's spectrum."""
    similarity: float | None = None
    """The cosine between the component's UV spectrum and the library's."""
    spectrum: list[float] | None = None
    """The library's UV spectrum on the run's wavelengths, with maximum 1."""
    flags: list[str] = []
    papers: int | None = None
    """How many of the papers behind the shipped library report this compound in an essential oil."""
    spectral_library: str | None = None
    """The library whose mass spectrum was matched."""
    mass_spectrum: MassSpectrum | None = None
    """That spectrum, at whole masses with base peak 999, for a peak's first five hits."""
