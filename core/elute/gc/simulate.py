"""A simulated GC-MS run of an essential oil, with its ladder, for demonstrations and tests."""

from dataclasses import dataclass

import numpy as np

from elute.chemistry.alkanes import alkane_name
from elute.chemistry.compounds import Compound, compound_of
from elute.chemistry.structures import read_molecule
from elute.retention import measured_indices, resolve_phase
from elute.runs import Floats, Header, Hit, Peak, PeakList

PHASE = "DB-1"
"""The true indices are the papers' measurements, which are for this kind of phase."""
_CARBONS = range(8, 17)
_INDEX_SD = 1.5
_HIT_IS_RIGHT = 0.75


@dataclass(frozen=True)
class SimulatedGc:
    """A run, and the truth behind each of its peaks."""

    peaks: PeakList
    ladder: PeakList
    compounds: tuple[Compound, ...]
    retention_indices: tuple[float, ...]
    phase: str = PHASE


def simulate_gc(seed: int = 0, *, count: int = 14, hits: bool = True) -> SimulatedGc:
    """A mixture of up to `count` monoterpenes on a temperature ramp. With `hits`, a quarter name a wrong isomer."""
    rng = np.random.default_rng(seed)
    terpenes = _monoterpenes()
    chosen = [terpenes[at] for at in rng.permutation(len(terpenes))[:count]]
    offset = rng.normal(0, 2)
    truth = sorted(((index + offset + rng.normal(0, _INDEX_SD), c) for c, index in chosen), key=lambda item: item[0])
    peaks = tuple(
        Peak(
            round(float(_time_min(np.array(index))), 4),
            round(float(rng.lognormal(12, 1.2))),
            hits=(_hit(compound, [other for other, _ in terpenes], rng),) if hits else (),
        )
        for index, compound in truth
    )
    rungs = tuple(
        Peak(round(float(_time_min(np.array(100.0 * n))), 4), label=alkane_name(n), carbon_number=n) for n in _CARBONS
    )
    return SimulatedGc(
        PeakList(peaks, Header("simulated", f"simulated oil {seed}")),
        PeakList(rungs, Header("simulated", "simulated n-alkanes")),
        tuple(compound for _, compound in truth),
        tuple(float(index) for index, _ in truth),
    )


def _monoterpenes() -> list[tuple[Compound, float]]:
    rows = (row for row in measured_indices() if resolve_phase(row.phase).family == resolve_phase(PHASE).family)
    found = ((compound_of(read_molecule(row.smiles), row.name), row.retention_index) for row in rows)
    return [(c, index) for c, index in found if (c.formula or "").startswith("C10H1") and 900 < index < 1500]


def _time_min(index: Floats) -> Floats:
    """Exponential in the index during the initial hold, and linear on the ramp."""
    return np.asarray(1.5 + 5 * np.logaddexp(0, (index - 920) / 110))


def _hit(compound: Compound, others: list[Compound], rng: np.random.Generator) -> Hit:
    isomers = [other for other in others if other.formula == compound.formula and other != compound]
    right = rng.random() < _HIT_IS_RIGHT or not isomers
    named = compound if right else isomers[rng.integers(len(isomers))]
    score = float(np.clip(rng.normal(94 if right else 86, 3), 0, 99))
    return Hit(named.name, formula=named.formula, smiles=named.smiles, score=round(score, 1))
