"""Fitting every shipped model from its sources, and with the default model the library of volatiles."""

from collections.abc import Callable, Sequence
from pathlib import Path

from elute.literature import library
from elute.literature.building import derive, write_credits
from elute.literature.reports import read_reports
from elute.retention.default.building import build_default, train_ensemble
from elute.retention.default.model import DefaultModel
from elute.retention.default.sources import shipped_observations
from elute.retention.default.volatility import Ensemble
from elute.retention.default.volatility_data import volatility_readings
from elute.retention.files import SHIPPED, SUFFIX, read_model_file
from elute.retention.measurements import Observation
from elute.retention.rebuilding import paper_model
from elute.retention.registry import method_named


def rebuild_models(
    names: Sequence[str], folder: Path | None, reference: Path, *, keep_networks: bool, report: Callable[[str], None]
) -> None:
    """Write each named model to `folder`, or else in place of the shipped one. Only `default` needs the `reference`."""
    for name in names:
        method_named(name)
    for name in names:
        report(f"Fitting {name}")
        model = _default(folder, reference, keep_networks, report) if name == "default" else paper_model(name)
        model.save((folder or SHIPPED) / f"{name}{SUFFIX}")


def _default(folder: Path | None, reference: Path, keep_networks: bool, report: Callable[[str], None]) -> DefaultModel:
    others, reports = shipped_observations(reference), read_reports(reference)
    if keep_networks:
        ensemble = Ensemble.from_file(read_model_file(SHIPPED / f"default{SUFFIX}"))
    else:
        ensemble = train_ensemble(volatility_readings(), others, lambda step: report(f"Fitting {step}"))

    def fit(consensus: Sequence[Observation]) -> DefaultModel:
        report(f"Fitting the Gaussian process, on {len(others) + len(consensus):,} indices")
        return build_default(ensemble, [*others, *consensus])

    derived = derive(reports, fit)
    for line in derived.doubted:
        report(f"Left out, as too far from its structure's prediction: {line}")
    folder = folder or library.SHIPPED.parent
    derived.literature.save(folder / library.SHIPPED.name)
    write_credits(reference, folder / "CREDITS.md")
    return derived.model
