"""Retention indices predicted from structure. docs/methods/retention.md describes the models."""

from elute.chemistry.structures import MAX_HEAVY_ATOMS
from elute.retention.measurements import MeasuredIndex, Measurement, measured_indices
from elute.retention.model import RetentionModel
from elute.retention.papers.pursuit import Pursuit, pursue_projections
from elute.retention.papers.recalibration import Recalibration, recalibrate
from elute.retention.phases import Phase, resolve_phase
from elute.retention.prediction import predict
from elute.retention.registry import MODEL_NAMES, load_model
from elute.retention.training import Training, evaluate_model, train_model

__all__ = [
    "MAX_HEAVY_ATOMS",
    "MODEL_NAMES",
    "MeasuredIndex",
    "Measurement",
    "Phase",
    "Pursuit",
    "Recalibration",
    "RetentionModel",
    "Training",
    "evaluate_model",
    "load_model",
    "measured_indices",
    "predict",
    "pursue_projections",
    "recalibrate",
    "resolve_phase",
    "train_model",
]
