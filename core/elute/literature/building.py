"""Derive the library of volatiles and the default retention model together, from one set of papers."""

import csv
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from elute.chemistry.compounds import Compound, identity, skeleton
from elute.chemistry.names.repairs import isomer_key
from elute.chemistry.names.volatiles import common_volatiles
from elute.literature.consensus import ATTESTED, TYPICAL_SCATTER, consensus_indices
from elute.literature.library import KnownCompound, Literature, PredictedIndex, ReportedIndex
from elute.literature.occurrence import fit_occurrence
from elute.literature.reports import Report, Reported, gather_compounds
from elute.retention.default.model import DefaultModel
from elute.retention.measurements import Measurement, Observation, observe
from elute.retention.phases import WAX, resolve_phase
from elute.retention.prediction import predict
from elute_schemas.errors import InputError
from elute_schemas.predictions import Prediction

DOUBTED_SD, DOUBTED_DISTANCE = 3.5, 80.0
"""An index beyond both, from what all other data predict, belongs to another structure than its name gave."""

Indices = dict[str, ReportedIndex]
"""By the name of the phase."""


@dataclass(frozen=True)
class Derived:
    """The library, its model, and a line on each index that was left out of the library."""

    literature: Literature
    model: DefaultModel
    doubted: tuple[str, ...]


def derive(reports: Sequence[Report], fit: Callable[[Sequence[Observation]], DefaultModel]) -> Derived:
    """`fit` fits the default model to its other sources and then these observations, in that order."""
    compounds, indices = _consensus(reports)
    places, observations = _observations(compounds, indices)
    model = fit(observations)
    errors, sds = (values[-len(places) :] for values in model.process.left_out_errors())
    doubted = []
    for (at, phase), error, sd in zip(places, errors, sds, strict=True):
        index = indices[at][phase]
        # Where several papers agree, it is the model that is wrong.
        if index.papers < ATTESTED and abs(error) > max(DOUBTED_SD * sd, DOUBTED_DISTANCE):
            doubted.append(f"{compounds[at].compound.name} on {phase}: {index.retention_index:g} ({error:+.0f})")
            del indices[at][phase]
    kept = [at for at in range(len(compounds)) if indices[at]]
    known = _with_volatiles(_known([compounds[at] for at in kept], [indices[at] for at in kept]))
    return Derived(Literature(_with_predictions(known, model), model.identifier), model, tuple(doubted))


def consensus_observations(reports: Sequence[Report]) -> list[Observation]:
    """What the model is fitted on: one index for each compound and phase."""
    return _observations(*_consensus(reports))[1]


def write_credits(reference: Path, path: Path) -> None:
    """The attribution that the papers' licence asks for."""
    with (reference / "gc" / "oils" / "papers.csv").open(encoding="utf-8", newline="") as file:
        papers = sorted(csv.DictReader(file), key=lambda row: (row["first_author"].casefold(), row["year"]))
    heading = (
        "# The papers behind the library of volatiles\n\n"
        "`library.jsonl` and the default retention model are derived from the composition tables of these "
        f"{len(papers)} open-access papers, each under CC BY "
        "(https://creativecommons.org/licenses/by/4.0/, or the version that it "
        "states). The measurements and identifications are their authors'. elute changed them: it resolved names to "
        "structures, removed each table's offset, and kept only statistics over papers. The structures and the phase "
        "of each table are model-labelled. The authors do not endorse elute.\n\n"
    )
    lines = [f"- {row['first_author']} et al. ({row['year']}), doi:{row['doi']}\n" for row in papers]
    path.write_text(heading + "".join(lines), encoding="utf-8")


def _consensus(reports: Sequence[Report]) -> tuple[list[Reported], list[Indices]]:
    compounds = gather_compounds(reports)
    by_phase = {phase: consensus_indices(compounds, phase) for phase in TYPICAL_SCATTER}
    return compounds, [
        {phase: index for phase in by_phase if (index := by_phase[phase][at])} for at in range(len(compounds))
    ]


def _observations(
    compounds: Sequence[Reported], indices: Sequence[Indices]
) -> tuple[list[tuple[int, str]], list[Observation]]:
    """Each consensus that the model can be fitted on, with its compound's position and its phase."""
    places, observations = [], []
    for phase in TYPICAL_SCATTER:
        for at, each in enumerate(compounds):
            if (index := indices[at].get(phase)) is None:
                continue
            kind = "wax" if resolve_phase(phase).family == WAX else "oils"
            source = f"{kind}_{'attested' if index.papers >= ATTESTED else 'rare'}"
            try:
                observation = observe(Measurement(each.compound.smiles, index.retention_index, phase), source)
            except InputError:
                del indices[at][phase]
                continue
            if not observation.structure.alkane_carbons:
                places.append((at, phase))
                observations.append(observation)
    return places, observations


def _known(compounds: Sequence[Reported], indices: Sequence[Indices]) -> list[KnownCompound]:
    samples = defaultdict(set)
    for at, each in enumerate(compounds):
        for report in each.reports:
            samples[report.paper, report.table].add(at)
    tables = Counter(paper for paper, _ in samples)
    weights = np.array([1 / tables[paper] for paper, _ in samples])
    occurrence = fit_occurrence(list(samples.values()), len(compounds), weights)
    known = []
    for at, each in enumerate(compounds):
        facts = {
            "name_keys": sorted(set(map(isomer_key, each.names))),
            "papers": each.papers,
            "measured": {resolve_phase(phase).family: index for phase, index in indices[at].items()},
            "log_odds": round(float(occurrence.log_odds[at]), 2),
            "loadings": (occurrence.loadings[at].round(2) + 0.0).tolist(),
        }
        known.append(_described(each.compound).model_copy(update=facts))
    return known


def _described(compound: Compound) -> KnownCompound:
    return KnownCompound(
        name=compound.name,
        smiles=compound.smiles,
        cas=compound.cas,
        formula=compound.formula,
        identity=identity(compound.smiles) or "",
        skeleton=skeleton(compound.smiles) or "",
    )


def _with_volatiles(known: list[KnownCompound]) -> list[KnownCompound]:
    """Each common volatile gives its group to the reported isomers that it stands for, or else joins the library."""
    reported, known = Literature(known, ""), list(known)
    for volatile in common_volatiles():
        own = _described(volatile.compound)
        facts = {"group": volatile.group, "frequent": volatile.frequent}
        at = reported.find(own.skeleton, own.identity, own.name)
        places = reported.isomers(own.skeleton, own.identity)[:2] if at is None else [at]
        for at in places:
            known[at] = known[at].model_copy(update=facts)
        if not places:
            known.append(own.model_copy(update=facts | {"name_keys": [isomer_key(own.name)]}))
    isomers = Counter(each.skeleton for each in known)
    return [each if isomers[each.skeleton] > 1 else each.model_copy(update={"name_keys": []}) for each in known]


def _with_predictions(known: Sequence[KnownCompound], model: DefaultModel) -> list[KnownCompound]:
    predicted: list[dict[str, PredictedIndex]] = [{} for _ in known]
    for phase in TYPICAL_SCATTER:
        family = resolve_phase(phase).family
        wanted = [at for at, each in enumerate(known) if family not in each.measured]
        for at, answer in zip(wanted, predict([known[at].smiles for at in wanted], phase, model), strict=True):
            if isinstance(answer, Prediction):
                predicted[at][family] = PredictedIndex(
                    retention_index=round(answer.retention_index, 1), sd=round(answer.sd, 1), in_domain=answer.in_domain
                )
    return [each.model_copy(update={"predicted": found}) for each, found in zip(known, predicted, strict=True)]
