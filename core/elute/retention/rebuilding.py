"""Fitting the papers' models from the papers' tables."""

from dataclasses import replace

from elute.retention.measurements import Observation, paper_observations, paper_rows
from elute.retention.model import RetentionModel, indices_of
from elute.retention.papers import du, duvenbeck, pompe
from elute.retention.phases import resolve_phase
from elute.retention.registry import method_named

DESCRIPTIONS = {
    "edge-m": "Duvenbeck and Zinn: bond counts",
    "edge-xi": "Duvenbeck and Zinn: bonds weighted by connectivity",
    "edge-s": "Duvenbeck and Zinn: bonds weighted by electrotopological state",
    "edge-r": "Duvenbeck and Zinn: bonds weighted by the state from bonded atoms alone",
    "vertex-m": "Duvenbeck and Zinn, alkanes: atom counts",
    "vertex-xi0": "Duvenbeck and Zinn, alkanes: atoms weighted by zeroth-order connectivity",
    "vertex-xi": "Duvenbeck and Zinn, alkanes: atoms weighted by first-order connectivity",
    "vertex-s": "Duvenbeck and Zinn, alkanes: atoms weighted by electrotopological state",
    "chi-reference": "Duvenbeck and Zinn, alkanes: first- and third-order connectivity",
    "pompe-mlr": "Pompe and Novič: regression on 16 descriptors",
    "pompe-stepwise": "Pompe and Novič: regression on descriptors selected stepwise",
    "pompe-bpe": "Pompe and Novič: 16-12-1 back-propagation network",
    "pompe-cp": "Pompe and Novič: 25 × 25 counter-propagation network",
    "du": "Du, Liang and Yun, alkenes: connectivity and class distance",
}


def paper_table(name: str) -> list[Observation]:
    """The rows that a paper fitted the named model on."""
    if name == "du":
        return [each for each in paper_observations("du_alkenes") if each.structure.smiles not in du.LEFT_OUT]
    if name.startswith("pompe"):
        return list(paper_observations("pompe"))
    rows = zip(paper_rows("duvenbeck_calibration"), paper_observations("duvenbeck_calibration"), strict=True)
    return [each for row, each in rows if name.startswith("edge") or row["class"] in ("alkane", "cycloalkane")]


def paper_model(name: str) -> RetentionModel:
    """With the published parameters, where the paper prints them."""
    table, description = paper_table(name), DESCRIPTIONS[name]
    if name.startswith("edge"):
        model = duvenbeck.EdgeModel.fit(name, table, name, description, duvenbeck.EdgeModel.published(name))
        # The paper applies them to silicones, although its hydrocarbons were measured on squalane.
        return duvenbeck.EdgeModel(replace(model.file, phases=(resolve_phase("OV-1"), resolve_phase("squalane"))))
    if name == "pompe-mlr":
        return pompe.MlrModel.fit(name, table, name, description, pompe.MlrModel.published())
    if name == "du":
        published = du.DuModel.solve(name, du.DuModel.design(name, table), indices_of(table), du.PUBLISHED_DIRECTION)
        return du.DuModel.fit(name, table, name, description, published)
    return method_named(name).fit(name, table, name, description)
