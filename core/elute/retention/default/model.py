"""The default model behind the common interface."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from statistics import median
from typing import Self

import numpy as np

from elute.chemistry.structures import Structure
from elute.retention.default.covariance import SOURCES
from elute.retention.default.points import LAB, Points, describe
from elute.retention.default.process import MAX_POINTS, Forecast, Process
from elute.retention.default.volatility import Ensemble
from elute.retention.files import SHIPPED, SUFFIX, Floats, Integers, ModelFile, read_model_file
from elute.retention.measurements import Observation
from elute.retention.model import Estimate, RetentionModel, indices_of, phases_of
from elute.retention.phases import Phase
from elute_schemas.errors import InputError

KIND = "default"
MAX_LEARNT = 1500
"""Of a larger library, a fixed sample of this many corrects the predictions: some seconds' work, once a process."""
SIMILARITIES = (0.2, 0.5)
"""Standard deviations are calibrated apart for structures this unlike and this like the fitted ones."""

# Beyond both of these, an index no longer tells neighbouring homologues apart.
_WIDEST_SD, _WIDEST_SHARE = 60.0, 0.05
_MOST_DONORS = 2
"""No fitted compound has more free O-H and N-H groups."""
_MOST_ATOMS = 50
_LEAST_SD = 1.5
"""A table with no repeats cannot show the scatter from run to run, and would let the fitted noise fall to nothing."""
_AT_ONCE = 500


class DefaultModel(RetentionModel):
    """Any organic structure, on the phases that it was fitted on."""

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        self.sd_factors = file.positive("sd_factors", len(SIMILARITIES))
        self._corrected = lru_cache(maxsize=2)(self._learn)

    @cached_property
    def ensemble(self) -> Ensemble:
        return Ensemble.from_file(self.file)

    @cached_property
    def process(self) -> Process:
        """Built when first needed, in some seconds: most runs find all their indices in the shipped library."""
        return Process.from_file(self.file)

    def verify(self) -> None:
        _ = self.ensemble, self.process

    @classmethod
    def assemble(
        cls,
        ensemble: Ensemble,
        process: Process,
        sd_factors: Floats,
        name: str,
        phases: tuple[Phase, ...],
        description: str,
    ) -> Self:
        arrays = ensemble.arrays() | process.arrays() | {"sd_factors": sd_factors}
        return cls(ModelFile(KIND, name, phases, description, arrays))

    @classmethod
    def fit(cls, kind: str, observations: Sequence[Observation], name: str, description: str) -> Self:
        """The shipped model, taught the lab's table. What it knows of structure carries over to any phase."""
        base = shipped()
        process = base.process.learning(points_of(base.ensemble, observations), indices_of(observations))
        return cls.assemble(base.ensemble, process, base.sd_factors, name, phases_of(observations), description)

    @classmethod
    def cross_predict(cls, kind: str, observations: Sequence[Observation], folds: Integers) -> list[Estimate]:
        """A fold's structures are also taken out of the shipped model, wherever it was fitted on them."""
        base = shipped()
        points, indices = points_of(base.ensemble, observations), indices_of(observations)
        forecasts = np.empty((len(Forecast._fields), len(points)))
        for fold in np.unique(folds):
            out = folds == fold
            process = base.process.keeping(~np.isin(base.process.points.skeleton, points.skeleton[out]))
            forecasts[:, out] = process.learning(points.select(~out), indices[~out]).predict(points.select(out))
        return base._estimates(
            [each.structure for each in observations],
            [each.phase for each in observations],
            points,
            Forecast(*forecasts),
        )

    def estimate(
        self, structures: Sequence[Structure], phase: Phase, measured: Sequence[Observation] = ()
    ) -> list[Estimate | InputError]:
        if not structures:
            return []
        process = self._corrected(tuple(measured))
        phases = [phase] * len(structures)
        points = describe(self.ensemble, structures, phases)
        estimates = self._estimates(structures, phases, points, process.predict(points))
        own: dict[Structure, list[float]] = {}
        for each in measured:
            if each.phase.family == phase.family and not each.structure.alkane_carbons:
                own.setdefault(each.structure, []).append(each.retention_index)
        # The process would smooth the lab's value, or even take it for an outlier. For that very compound, it stands.
        noise = max(float(process.scales[process.design.names.index("lab.noise")]), _LEAST_SD)
        return [
            Estimate(median(own[structure]), noise, phase, notes=("this is the library's own measured index",))
            if structure in own
            else estimate
            for structure, estimate in zip(structures, estimates, strict=True)
        ]

    def _learn(self, measured: tuple[Observation, ...]) -> Process:
        usable = [each for each in measured if self.was_fitted_on(each.phase) and not each.structure.alkane_carbons]
        usable.sort(key=lambda each: (zlib.crc32(each.structure.smiles.encode()), each.retention_index))
        usable = usable[: min(MAX_LEARNT, MAX_POINTS - len(self.process.points))]
        return self.process.learning(points_of(self.ensemble, usable), indices_of(usable)) if usable else self.process

    def _estimates(
        self, structures: Sequence[Structure], phases: Sequence[Phase], points: Points, forecast: Forecast
    ) -> list[Estimate]:
        factors = np.interp(forecast.similarities, SIMILARITIES, self.sd_factors)
        means, sds = forecast.means, np.maximum(forecast.sds * factors, _LEAST_SD)
        reasons = {
            "it has an element that the model was not fitted on": points["foreign"] > 0,
            "it has several O-H or N-H groups, and would normally be derivatised": points["donors"] > _MOST_DONORS,
            "it is larger than anything that was fitted": points["atoms"] > _MOST_ATOMS,
            "it is unlike the compounds that were fitted": sds > np.maximum(_WIDEST_SD, _WIDEST_SHARE * means),
        }
        return [
            Estimate(100.0 * carbons, 0.0, phase)
            if (carbons := structure.alkane_carbons)
            else Estimate(
                float(means[at]), float(sds[at]), phase, tuple(why for why, holds in reasons.items() if holds[at])
            )
            for at, (structure, phase) in enumerate(zip(structures, phases, strict=True))
        ]


@cache
def shipped() -> DefaultModel:
    return DefaultModel(read_model_file(SHIPPED / f"{KIND}{SUFFIX}"))


def points_of(ensemble: Ensemble, observations: Sequence[Observation]) -> Points:
    """A point for each observation; it is the lab's unless it names one of the shipped sources."""
    parts = [
        describe(ensemble, [each.structure for each in part], [each.phase for each in part])
        for part in (observations[start : start + _AT_ONCE] for start in range(0, len(observations), _AT_ONCE))
    ]
    points = parts[0]
    for part in parts[1:]:
        points = points.joined(part)
    places = {name: place for place, name in enumerate(SOURCES)}
    return replace(points, source=np.array([places.get(each.source, LAB) for each in observations], dtype=np.int64))
