"""Fitting the shipped default model from its sources."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from rdkit import Chem

from elute.retention.default.model import KIND, DefaultModel, points_of
from elute.retention.default.network_training import examples_of, train_network
from elute.retention.default.points import LAB
from elute.retention.default.process import Process
from elute.retention.default.volatility import Ensemble
from elute.retention.default.volatility_data import Reading
from elute.retention.files import Floats
from elute.retention.measurements import Observation
from elute.retention.model import NINETY_PERCENT, indices_of
from elute.retention.phases import WAX_PHASE, resolve_phase

MEMBERS = 6
_TYPICAL_EVERY = 10
"""One reading's structure in this many joins the fitted ones in choosing the principal components."""
_SOURCES = ("duvenbeck_monoterpenes", "duvenbeck_cyclic", "cargla", "ch3ms", "massbank_nilu")
_UNSCORED = ("concawe", "massbank_nilu_pcbs", "oils_rare", "wax_rare")
"""The first two are biased, and the others hold misidentified peaks: their errors are not the model's."""
_CLASSES = (
    *("[OH]", "[#6]C(=O)[#6]", "C(=O)O[#6]", "[#6][CH]=O", "[CX4]O[CX4]", "C=C", "[CR]"),
    *("[NH,NH2]", "F", "Cl", "Br", "P"),
)
_UNLIKE_BELOW, _LIKE_FROM = 0.25, 0.4
"""The similarities to the nearest fitted structure from which each factor is taken."""
_DESCRIPTION = "Any organic structure: volatility networks and a Gaussian process"


def train_ensemble(
    readings: Sequence[Reading], observations: Sequence[Observation], report: Callable[[str], None]
) -> Ensemble:
    """The networks see only the readings, never a retention index."""
    examples = examples_of(readings)
    members = []
    for seed in range(MEMBERS):
        report(f"volatility network {seed + 1} of {MEMBERS}, on {len(readings):,} readings")
        members.append(train_network(examples, seed))
    typical = [each.structure for each in observations] + [each.structure for each in readings[::_TYPICAL_EVERY]]
    return Ensemble.of(members, typical)


def build_default(ensemble: Ensemble, observations: Sequence[Observation]) -> DefaultModel:
    process = Process.fit(points_of(ensemble, observations), indices_of(observations))
    phases = tuple(map(resolve_phase, ("DB-5", "DB-1", "squalane", WAX_PHASE)))
    return DefaultModel.assemble(ensemble, process, _sd_factors(process, observations), KIND, phases, _DESCRIPTION)


def _sd_factors(process: Process, observations: Sequence[Observation]) -> Floats:
    """What makes 90 % intervals cover 90 % when whole sources, and whole classes of compound, are left out in turn.

    Each left-out set counts equally. The scales were fitted with those rows in, so a factor below 1 is not believed.
    """
    sources = np.array([each.source for each in observations])
    held_out = [sources == name for name in _SOURCES]
    for pattern in map(Chem.MolFromSmarts, _CLASSES):
        held_out.append(np.array([each.structure.mol.HasSubstructMatch(pattern) for each in observations]))
    points, indices, found = process.points, process.indices, []
    for out in held_out:
        scored = out & ~np.isin(sources, _UNSCORED)
        if scored.any():
            asked = replace(points.select(scored), source=np.full(scored.sum(), LAB))
            means, sds, similarities = process.keeping(~np.isin(points.skeleton, points.skeleton[out])).predict(asked)
            found.append([np.abs(means - indices[scored]) / sds, similarities, np.full(len(sds), 1 / len(sds))])
    scores, similarities, weights = np.hstack(found)
    bands = (similarities < _UNLIKE_BELOW, similarities >= _LIKE_FROM)
    quantiles = [np.quantile(scores[band], 0.9, weights=weights[band], method="inverted_cdf") for band in bands]
    return np.array([max(quantile / NINETY_PERCENT, 1.0) for quantile in quantiles])
