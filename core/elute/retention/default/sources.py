"""The measured indices that the shipped default model is fitted on."""

import csv
from pathlib import Path

from elute.retention.measurements import (
    PAPER_TABLES,
    Measurement,
    Observation,
    is_suspect,
    observe,
    paper_observations,
    paper_rows,
)
from elute_schemas.errors import InputError

OPEN_TABLES = ("cargla", "ch3ms", "concawe", "massbank_nilu")
"""In gc/indices/train of the reference data. docs/methods/retention.md credits them."""
_PHASES = {"nonpolar": "DB-1", "semi_nonpolar": "DB-5"}
_PCB_SHIFT = 36.5
"""NILU's PCBs are flagged as 19-127 units below another laboratory's. This puts them midway between the two."""
_ANCHORS = (1, 2, 3, 4, 9, 10, 12, 14, 16, 20, 24, 30, 36, 44)
"""n-Alkanes beyond those in the papers' tables. They tie homologous series to the scale."""


def shipped_observations(reference: Path) -> list[Observation]:
    """The papers' tables, the open tables and the n-alkanes, without misprints or values printed twice."""
    observations = [observe(Measurement("C" * carbons, 100.0 * carbons, "DB-1"), "n-alkanes") for carbons in _ANCHORS]
    copied = {(each.structure, each.phase.family) for each in paper_observations("duvenbeck_calibration")}
    for table in PAPER_TABLES:
        for row, each in zip(paper_rows(table), paper_observations(table), strict=True):
            # Pompe's hydrocarbons are Duvenbeck's own values, not a second measurement.
            if not is_suspect(row) and not (table == "pompe" and (each.structure, each.phase.family) in copied):
                observations.append(each)
    for table in OPEN_TABLES:
        observations += [each for each in _open_table(reference, table) if not each.structure.alkane_carbons]
    return observations


def _open_table(reference: Path, table: str) -> list[Observation]:
    path = reference / "gc" / "indices" / "train" / f"{table}.csv"
    if not path.is_file():
        raise InputError("missing_data", f"{path} is missing. Give the folder of reference data with --reference.")
    with path.open(encoding="utf-8", newline="") as file:
        rows = [(row, row["name"].startswith("PCB")) for row in csv.DictReader(file)]
    return [
        observe(
            Measurement(row["smiles"], float(row["ri"]) + is_pcb * _PCB_SHIFT, _PHASES[row["phase_class"]]),
            f"{table}_pcbs" if is_pcb else table,
        )
        for row, is_pcb in rows
    ]
