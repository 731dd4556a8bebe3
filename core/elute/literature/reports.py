"""The rows of the papers' composition tables, gathered by compound."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from elute.chemistry.compounds import Compound, identity, skeleton, stereo_double_bonds
from elute.chemistry.names.repairs import isomer_key, tidy
from elute.chemistry.names.resolving import resolve_name
from elute.chemistry.names.spelling import stated_geometry
from elute.chemistry.names.volatiles import find_stereoisomer, find_trivial, find_volatile
from elute.chemistry.structures import read_molecule
from elute_schemas.errors import InputError

SAME_ISOMER = {"DB-5": 10.0, "DB-1": 12.0, "DB-WAX": 25.0}
"""Two names of one structure whose indices are this close, and that no table lists side by side, are one compound.

It is about twice the scatter between papers on each phase.
"""
_LISTED_TWICE = 0.15
"""The share of tables that list one compound under two names by mistake, at most."""


@dataclass(frozen=True)
class Report:
    """One row: a peak that a paper's authors identified."""

    paper: str
    table: str
    phase: str
    name: str
    retention_index: float
    compound: Compound | None
    """What the name resolves to."""

    @property
    def sample(self) -> tuple[str, str, str]:
        """A table on one phase holds the peaks of one sample, or of a few related ones."""
        return self.paper, self.table, self.phase


@dataclass(eq=False)
class Reported:
    """One compound as an achiral column sees it, and its rows. It is named as most of them name it."""

    compound: Compound
    geometry: str
    """The cis or trans that its name states and its structure cannot, or ""."""
    reports: list[Report] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """Those that single it out among its stereoisomers."""

    @property
    def papers(self) -> int:
        return len({report.paper for report in self.reports})


def read_reports(reference: Path) -> list[Report]:
    """Every row of gc/oils/reported.csv. Names are resolved without OPSIN, so that every machine derives the same."""
    path = reference / "gc" / "oils" / "reported.csv"
    if not path.is_file():
        raise InputError("missing_data", f"{path} is missing. Give the folder of reference data with --reference.")
    with path.open(encoding="utf-8", newline="") as file:
        return [
            Report(
                paper=row["paper"],
                table=row["table"],
                phase=row["phase"],
                name=row["name"],
                retention_index=float(row["retention_index"]),
                compound=resolve_name(row["name"], structures=False, opsin=False),
            )
            for row in csv.DictReader(file)
        ]


def gather_compounds(reports: Iterable[Report]) -> list[Reported]:
    """The compounds, the most reported first. Rows whose names did not resolve are left out.

    Most names leave ring stereochemistry open, so that α-copaene and α-ylangene have one structure. Rows are therefore
    grouped by name, and two names are joined only where their indices and their tables allow it.
    """
    groups: dict[tuple[str, str], Reported] = {}
    for report in reports:
        if (compound := report.compound) is not None:
            key, geometry = _name_group(report.name, compound)
            groups.setdefault((key, geometry), Reported(compound, geometry)).reports.append(report)
    isomers: dict[str | None, list[Reported]] = defaultdict(list)
    for group in sorted(groups.values(), key=lambda group: -group.papers):
        group.compound = _best_known(group)
        group.names = {group.compound.name, *(report.name for report in group.reports)}
        known = isomers[skeleton(group.compound.smiles)]
        fits = [(distance, at) for at, other in enumerate(known) if (distance := _distance(other, group)) <= 1]
        if known and _is_any_isomer(group, known):
            known[min(fits, default=(0, 0))[1]].reports += group.reports
        elif fits:
            joined = known[min(fits)[1]]
            if group.geometry and not joined.geometry and _is_any_isomer(joined, [group]):
                joined.compound, joined.names = group.compound, set()
            joined.reports += group.reports
            joined.names |= group.names
            joined.geometry = joined.geometry or group.geometry
        else:
            known.append(group)
    return sorted((each for known in isomers.values() for each in known), key=lambda each: -each.papers)


def _name_group(name: str, compound: Compound) -> tuple[str, str]:
    key = identity(compound.smiles) or ""
    geometry = isomer_key(name).partition(" ")[2]
    if not key.endswith("?"):
        return key, "" if geometry and stereo_double_bonds(read_molecule(compound.smiles)) else geometry
    bare, _, own_geometry = isomer_key(compound.name).partition(" ")
    return f"{key} {bare}", geometry or own_geometry


def _best_known(group: Reported) -> Compound:
    """Under the shipped lists' name where it says as much as the papers' own, or else under their commonest."""
    compound = Counter(report.compound for report in group.reports if report.compound).most_common(1)[0][0]
    if (find_volatile(compound.name) or find_trivial(compound.name)) == compound:
        if not group.geometry or stated_geometry(compound.name):
            return compound
        return Compound(f"{group.geometry}-{compound.name}", compound.smiles, None, compound.formula)
    name = Counter(tidy(report.name) for report in group.reports).most_common(1)[0][0]
    return Compound(name, compound.smiles, None if group.geometry else compound.cas, compound.formula)


def _is_any_isomer(group: Reported, known: Sequence[Reported]) -> bool:
    """Whether its name, such as "citral" or "carveol", covers the known isomers and is not one more of them."""
    name = group.compound.name
    if group.geometry or not (identity(group.compound.smiles) or "").endswith("?"):
        return False
    covered = any(isomer_key(other.compound.name).startswith(f"{isomer_key(name)} ") for other in known)
    return covered or bool(find_stereoisomer(name) and not find_volatile(name))


def _distance(known: Reported, group: Reported) -> float:
    """How far apart the two elute, in units of SAME_ISOMER; infinite if they cannot be one compound."""
    identities = {identity(each.compound.smiles) or "" for each in (known, group)}
    samples = {report.sample for report in group.reports}
    together = len(samples & {report.sample for report in known.reports})
    if (
        (len(identities) > 1 and not any(key.endswith("?") for key in identities))
        or (known.geometry and group.geometry and known.geometry != group.geometry)
        or together > _LISTED_TWICE * len(samples)
    ):
        return float("inf")
    for phase, tolerance in SAME_ISOMER.items():
        ours, theirs = _indices(known.reports, phase), _indices(group.reports, phase)
        if ours and theirs:
            return abs(median(ours) - median(theirs)) / tolerance
    return 1.0


def _indices(reports: Sequence[Report], phase: str) -> list[float]:
    return [report.retention_index for report in reports if report.phase == phase]
