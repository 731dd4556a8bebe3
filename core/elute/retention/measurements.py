"""Measured retention indices: a lab's own, and the papers' tables."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from elute.chemistry.structures import Structure, parse_structure
from elute.retention.phases import Phase, resolve_phase
from elute_schemas.errors import InputError

MAX_INDEX = 20_000.0
"""Above that of the largest allowed structure."""

_DATA = Path(__file__).parent / "data"
_DUVENBECK = "Duvenbeck and Zinn, J. Chem. Inf. Comput. Sci. 1993, 33, List Operations on Chemical Graphs"
# Table: its phase (None where each row states one) and its citation.
PAPER_TABLES = {
    "duvenbeck_calibration": (None, f"{_DUVENBECK} 3, Table I"),
    "duvenbeck_monoterpenes": ("OV-1", f"{_DUVENBECK} 4, Table II"),
    "duvenbeck_cyclic": ("OV-1", f"{_DUVENBECK} 4, Table V"),
    "du_alkenes": (
        "squalane",
        "Du, Liang and Yun, J. Chem. Inf. Comput. Sci. 2002, 42, doi:10.1021/ci020285u, Table 1",
    ),
    "pompe": ("squalane", "Pompe and Novič, J. Chem. Inf. Comput. Sci. 1999, 39, doi:10.1021/ci980036z, Table 1"),
}


@dataclass(frozen=True)
class Measurement:
    """A lab's own index of a structure (SMILES or InChI) on a phase."""

    smiles: str
    retention_index: float
    phase: str


@dataclass(frozen=True)
class MeasuredIndex:
    """An index from one of the papers. The structure is model-labelled, from the printed name."""

    name: str
    smiles: str
    retention_index: float
    phase: str
    citation: str


@dataclass(frozen=True)
class Observation:
    """A measurement that has been checked, as the models take it."""

    structure: Structure
    retention_index: float
    phase: Phase
    source: str = ""
    """Rows of one source share a laboratory's bias and precision."""


def observe(measurement: Measurement, source: str = "") -> Observation:
    """Check a measurement, or raise an InputError."""
    if not 0 < measurement.retention_index <= MAX_INDEX:
        raise InputError("invalid_index", f"{measurement.retention_index} is not a possible retention index.")
    phase = resolve_phase(measurement.phase, allow_unknown=True)
    return Observation(parse_structure(measurement.smiles), measurement.retention_index, phase, source)


def usable_observations(measurements: Iterable[Measurement]) -> list[Observation]:
    """Those measurements that can be checked. One bad library entry must not stop every prediction."""
    observations = []
    for measurement in measurements:
        try:
            observations.append(observe(measurement))
        except InputError:
            continue
    return observations


@cache
def paper_rows(table: str) -> tuple[dict[str, str], ...]:
    """A shipped table as text, named by its file without the extension."""
    with (_DATA / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return tuple(csv.DictReader(file))


@cache
def paper_observations(table: str) -> tuple[Observation, ...]:
    """Every row of a shipped table, in the order of `paper_rows`."""
    return tuple(
        observe(Measurement(row["smiles"], float(row["ri"]), PAPER_TABLES[table][0] or row["phase"]), table)
        for row in paper_rows(table)
    )


def is_suspect(row: dict[str, str]) -> bool:
    """Whether a printed index contradicts the printed name."""
    return bool(row.get("suspect"))


@cache
def measured_indices() -> tuple[MeasuredIndex, ...]:
    """The papers' measured indices, one for each structure and phase, without the rows known to be misprinted."""
    found: dict[tuple[str, str], MeasuredIndex] = {}
    for table, (table_phase, citation) in PAPER_TABLES.items():
        for row in paper_rows(table):
            if not is_suspect(row):
                phase = table_phase or row["phase"]
                index = MeasuredIndex(row["name"], row["smiles"], float(row["ri"]), phase, citation)
                found.setdefault((row["smiles"], phase), index)
    return tuple(found.values())
