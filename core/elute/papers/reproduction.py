"""The papers' published figures, each beside the same figure computed now."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from elute.retention.files import Floats, Integers
from elute.retention.folds import grouped_folds
from elute.retention.measurements import Observation, paper_observations, paper_rows
from elute.retention.model import indices_of
from elute.retention.papers import du, duvenbeck, pompe
from elute.retention.papers.pompe_descriptors import POOL, PUBLISHED
from elute.retention.papers.pursuit import projection_entropy, pursue_projections
from elute.retention.papers.recalibration import recalibrate
from elute.retention.papers.regression import DescriptorModel, least_squares
from elute.retention.papers.stepwise import leave_one_out_rms, select_descriptors
from elute.retention.rebuilding import paper_table

EDGE_MODELS = ("edge-m", "edge-xi", "edge-s", "edge-r")
_VERTEX_MODELS = ("vertex-m", "vertex-xi0", "vertex-xi", "vertex-s")
_PRINTED_TO = 0.2
"""Coefficients rounded to 0.01 can move a sum by this much."""
_ILLEGIBLE = "not legible"


@dataclass(frozen=True)
class Figure:
    """One line of the comparison."""

    quantity: str
    published: str
    reproduced: Sequence[float]
    decimals: int = 1

    @property
    def reproduced_text(self) -> str:
        """The values, written as the published ones are."""
        return ", ".join(f"{value:.{self.decimals}f}" for value in self.reproduced)


def duvenbeck_figures() -> Iterator[Figure]:
    """Parts 3 and 4. Values come in the order M, ξ, S, R."""
    table = paper_table("edge-m")
    measured = indices_of(table)
    yield _count_matched("Calibration", "duvenbeck_calibration", EDGE_MODELS)
    yield Figure("Calibration: MAE", "7-9", [_mae(_published(kind, table), measured) for kind in EDGE_MODELS])
    yield Figure(
        "Refitted: MAE", "", [_mae(_refitted(duvenbeck.EdgeModel, kind, table), measured) for kind in EDGE_MODELS]
    )
    each_alone = np.arange(len(table))
    left_out = [_mae(_cross_validated(duvenbeck.EdgeModel, kind, table, each_alone), measured) for kind in EDGE_MODELS]
    yield Figure("Refitted: leave-one-out MAE", "", left_out)
    yield from _alkane_figures()
    for title, name, plain, recalibrated in (
        ("Terpenes", "duvenbeck_monoterpenes", "26.3, 26.0, 27.7, 30.5", "15.3, 15.3, 22.4, 18.1"),
        ("Cyclic compounds", "duvenbeck_cyclic", "31.7, 30.8, 31.9, 30.9", "16.7, 14.8, 18.6, 18.1"),
    ):
        measured = indices_of(paper_observations(name))
        estimates = [_published(kind, paper_observations(name)) for kind in EDGE_MODELS]
        yield _count_matched(title, name, EDGE_MODELS[:1])
        yield Figure(f"{title}: MAE", plain, [_mae(each, measured) for each in estimates])
        yield Figure(
            f"{title}, recalibrated: MAE",
            recalibrated,
            [_mae(_recalibrated(each, measured), measured) for each in estimates],
        )
    rows = [row for row in paper_rows("duvenbeck_bicyclic") if row["corrected_m"]]
    printed, measured = _column(rows, "est_m"), _column(rows, "ri")
    line = recalibrate(printed, measured)
    errors = [_mae(printed, measured), _mae(_recalibrated(printed, measured), measured)]
    yield Figure("Bicyclic compounds, from the printed M estimates: MAE, and recalibrated", "60.8, 19.4", errors)
    yield Figure("Their recalibration: offset", "449.6", [line.offset])
    yield Figure("Their recalibration: slope", "0.6039", [line.slope], 4)


def _alkane_figures() -> Iterator[Figure]:
    table = paper_table("vertex-m")
    measured = indices_of(table)
    designs = [
        np.array([duvenbeck.edge_descriptors(kind, each.structure, fixed=False) for each in table])
        for kind in EDGE_MODELS
    ]
    fits = [least_squares(design, measured) for design in designs]
    yield Figure(
        "71 alkanes, edge models: MAE", _ILLEGIBLE, [_mae(x @ b, measured) for x, b in zip(designs, fits, strict=True)]
    )
    yield Figure("Their M model: ring constant, CH3-CH2, CH3-CH", "62.57, 156.18, 123.65", fits[0][:3].tolist(), 2)
    vertices = [_mae(_refitted(duvenbeck.VertexModel, kind, table), measured) for kind in _VERTEX_MODELS]
    yield Figure("71 alkanes, vertex models (count, ⁰ξ, ¹ξ, S): MAE", _ILLEGIBLE, vertices)
    reference = _mae(_refitted(duvenbeck.ReferenceModel, "chi-reference", table), measured)
    yield Figure("71 alkanes, χ reference model: MAE", _ILLEGIBLE, [reference])


def pompe_figures() -> Iterator[Figure]:
    """On the 377 legible rows of 381."""
    table = paper_table("pompe-mlr")
    measured = indices_of(table)
    printed = pompe.MlrModel.apply(pompe.MlrModel.published(), pompe.MlrModel.design("pompe-mlr", table))
    yield Figure("Printed coefficients: RMS", "", [_rms(printed, measured)])
    folds = grouped_folds(range(len(table)))  # The paper divides rows, not structures.
    for title, model, kind, published in (
        ("Regression", pompe.MlrModel, "pompe-mlr", "22.5"),
        ("Back-propagation network", pompe.BackPropagationModel, "pompe-bpe", "19.2"),
        ("Counter-propagation network", pompe.CounterPropagationModel, "pompe-cp", "36.1"),
        ("Regression with stepwise selection inside each fold", pompe.StepwiseModel, "pompe-stepwise", ""),
    ):
        predicted = _cross_validated(model, kind, table, folds)
        by_fold = [_rms(predicted[folds == fold], measured[folds == fold]) for fold in np.unique(folds)]
        yield Figure(f"{title}: mean RMS of 10 folds", published, [float(np.mean(by_fold))])
    chosen = select_descriptors(pompe.StepwiseModel.design("pompe-stepwise", table), measured)
    yield Figure(f"Descriptors selected (from 68 then, {len(POOL) - 1} now)", "16", [len(chosen)], 0)
    yield Figure("Of which among the paper's", "16", [sum(POOL[column] in PUBLISHED for column in chosen)], 0)


def du_figures(trials: int = 1_000_000) -> Iterator[Figure]:
    """On the 381 alkenes that the paper fitted."""
    table = paper_table("du")
    measured, design = indices_of(table), du.DuModel.design("du", table)
    chis = design[:, : du.CHI]
    with_distance = du.DuModel.regressors(du.DuModel.solve("du", design, measured, du.PUBLISHED_DIRECTION), design)
    printed = _column([row for row in paper_rows("du_alkenes") if row["smiles"] not in du.LEFT_OUT], "class_distance")
    as_printed = np.column_stack([chis, printed])
    yield Figure("Four χ: S, and leave-one-out RMS", "28.94, 29.13", _regression_errors(chis, measured), 2)
    yield Figure(
        "With the printed class distance: S, and leaky leave-one-out RMS",
        "3.35, 3.39",
        _regression_errors(as_printed, measured),
        3,
    )
    yield Figure(
        "With the class distance from structures: the same",
        "3.35, 3.39",
        _regression_errors(with_distance[:, 1:], measured),
        3,
    )
    yield Figure(
        "Leak-free leave-one-out RMS",
        "",
        [_rms(_cross_validated(du.DuModel, "du", table, np.arange(len(table))), measured)],
    )
    for title, groups in (
        ("structure", [each.structure.skeleton for each in table]),
        ("series", design[:, du.CHI].tolist()),
    ):
        predicted = _cross_validated(du.DuModel, "du", table, grouped_folds(groups))
        yield Figure(
            f"Leak-free, 10 folds grouped by {title}: MAE, RMS",
            "",
            [_mae(predicted, measured), _rms(predicted, measured)],
        )
    found = pursue_projections(chis, measured, trials=trials)
    entropy = projection_entropy((chis @ du.PUBLISHED_DIRECTION - measured)[None])[0]
    yield Figure(
        f"Entropy: of the paper's direction, and the least in {trials:,} trials",
        "",
        [float(entropy), float(found.entropies[0])],
        2,
    )
    least = du.DuModel.regressors(du.DuModel.solve("du", design, measured, found.directions[0]), design)
    yield Figure("S with the direction of least entropy", "", _regression_errors(least[:, 1:], measured)[:1])


def gemperline_figures() -> Iterator[Figure]:
    """The 1984 method alone, without elute's refinement."""
    from elute.papers.gemperline import Case, shape_error  # The HPLC code is slow to import.

    tables = {
        "Table II, two peaks at resolution 0.64, 0.42, 0.34, 0.26, 0.18": (
            "0.4, 3.0, 6.5, 10.0, 15.3",
            [Case(2, resolution) for resolution in (0.64, 0.42, 0.34, 0.26, 0.18)],
        ),
        "Table III, resolution 0.34 with nominal noise 0.1, 1, 5 %": (
            "7.1, 12.8, 26.4",
            [Case(2, 0.34, noise) for noise in (4e-5, 4e-4, 2e-3)],
        ),
        "Tables IV and V, three and four peaks at resolution 0.42": ("6.1, 6.5", [Case(3, 0.42), Case(4, 0.42)]),
    }
    for quantity, (published, cases) in tables.items():
        yield Figure(quantity, published, [shape_error(*case) for case in cases])


def _count_matched(title: str, table: str, kinds: Sequence[str]) -> Figure:
    """How many of a table's printed estimates the printed coefficients give again."""
    printed = [_column(paper_rows(table), kind.replace("edge-", "est_")) for kind in kinds]
    estimates = [_published(kind, paper_observations(table)) for kind in kinds]
    matched = [int((np.abs(a - b) <= _PRINTED_TO).sum()) for a, b in zip(estimates, printed, strict=True)]
    legible = ", ".join(str(np.isfinite(each).sum()) for each in printed)
    return Figure(f"{title}: printed estimates, and those matched to {_PRINTED_TO}", legible, matched, 0)


def _published(kind: str, table: Sequence[Observation]) -> Floats:
    return duvenbeck.EdgeModel.apply(duvenbeck.EdgeModel.published(kind), duvenbeck.EdgeModel.design(kind, table))


def _refitted(model: type[DescriptorModel], kind: str, table: Sequence[Observation]) -> Floats:
    design = model.design(kind, table)
    return model.apply(model.solve(kind, design, indices_of(table)), design)


def _cross_validated(model: type[DescriptorModel], kind: str, table: Sequence[Observation], folds: Integers) -> Floats:
    """Each row's index, as predicted by a fit to the other folds."""
    return np.array([each.retention_index for each in model.cross_predict(kind, table, folds)])


def _recalibrated(estimates: Floats, measured: Floats) -> Floats:
    return np.array(list(map(recalibrate(estimates, measured), estimates)))


def _regression_errors(design: Floats, measured: Floats) -> list[float]:
    """The standard error and the leave-one-out RMS of a regression with an intercept."""
    whole = np.column_stack([np.ones(len(measured)), design])
    residuals = whole @ least_squares(whole, measured) - measured
    return [
        float(np.sqrt(residuals @ residuals / (len(measured) - whole.shape[1]))),
        leave_one_out_rms(design, measured),
    ]


def _column(rows: Sequence[dict[str, str]], header: str) -> Floats:
    return np.array([float(row[header] or "nan") for row in rows])


def _mae(predicted: Floats, measured: Floats) -> float:
    return float(np.abs(predicted - measured).mean())


def _rms(predicted: Floats, measured: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - measured) ** 2)))


PAPERS: dict[str, tuple[str, Callable[[], Iterator[Figure]]]] = {
    "duvenbeck": ("Duvenbeck and Zinn, parts 3 and 4 (M, ξ, S, R)", duvenbeck_figures),
    "pompe": ("Pompe and Novič", pompe_figures),
    "du": ("Du, Liang and Yun", du_figures),
    "gemperline": ("Gemperline (error in peak shape, %)", gemperline_figures),
}
