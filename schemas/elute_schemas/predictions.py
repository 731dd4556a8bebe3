"""Predicted retention indices."""

from elute_schemas.base import Report


class Prediction(Report):
    """The index of one structure on one phase."""

    source: str
    """The input, as given."""
    smiles: str
    retention_index: float
    sd: float
    """Of a new measurement about `retention_index`, in index units."""
    in_domain: bool
    """False where the answer is an extrapolation."""
    model: str
    phase: str
    warnings: list[str] = []
    """Why the structure is out of domain, or why `phase` is not the one asked for."""
    measured_index: float | None = None
    """The consensus of the papers behind the shipped library, where they report the compound on this kind of phase."""
    measured_spread: float | None = None
    """The robust standard deviation among those papers; null for one."""
    measured_papers: int | None = None
    measured_name: str | None = None
    """The compound that they report, which tells which stereoisomer it is."""


class CrossPrediction(Report):
    """A measured index, and its prediction by a fit that had not seen the structure."""

    smiles: str
    phase: str
    measured: float
    predicted: float
    sd: float


class Evaluation(Report):
    """How well a method predicts a table in cross-validation. Errors are in index units."""

    method: str
    folds: int
    rows: int
    """The number scored, which leaves out n-alkanes."""
    mean_absolute_error: float
    median_absolute_error: float
    rms_error: float
    coverage_90: float
    """The share of indices within 1.645 standard deviations of their prediction."""
    predictions: list[CrossPrediction]
    skipped: list[str] = []
