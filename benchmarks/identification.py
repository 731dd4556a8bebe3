"""Accuracy and honesty of GC identification, on simulated mixtures of left-out compounds with decoy isomers.

    python benchmarks/identification.py [--runs 100] [--seed 0]

Each peak has a real index from the reference data's test tables. Where indices are predicted, the compound is, in any
stereoisomer, in none of the tables that the default model was fitted on. The shipped lists are switched off.
"""

import argparse
import csv
import os
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import numpy as np  # noqa: E402
from rdkit import Chem  # noqa: E402
from rdkit.Chem.rdMolDescriptors import CalcMolFormula  # noqa: E402

from elute.chemistry.names.resolving import isomers_of  # noqa: E402
from elute.formats import read_ladder, read_run  # noqa: E402
from elute.gc import identify_run  # noqa: E402
from elute.identify import resolve_name  # noqa: E402
from elute.literature.library import shipped_literature  # noqa: E402
from elute.retention import load_model, measured_indices, predict  # noqa: E402
from elute.runs import Hit, Peak, PeakList  # noqa: E402
from elute_schemas.gc import GcMethod  # noqa: E402
from elute_schemas.libraries import Library, LibraryEntry  # noqa: E402

REFERENCE = Path(os.environ.get("ELUTE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
LADDER = PeakList(tuple(Peak(float(carbons), carbon_number=carbons) for carbons in range(4, 41)))
METHOD = GcMethod(suggestions=False, max_candidates=20)
VOLATILES = ("retentiondata", "ikiam")
METABOLITES = ("massbank_gl_sciences_inc", "massbank_osaka_univ")
LISTED = 0.85
"""The share of a mixture's compounds that its list names. The rest are unknowns."""
DECOYS = 2
"""Isomers listed beside each compound, which are not in the mixture."""
BINS = ((0.05, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01))


@dataclass(frozen=True)
class Known:
    """A left-out compound, named by its SMILES without stereochemistry."""

    name: str
    smiles: str
    formula: str
    indices: tuple[float, ...]
    """One from each laboratory."""


@dataclass
class Trial:
    """A mixture, and what is given to identify it."""

    truth: list[Known]
    indices: list[float]
    options: list[dict[str, float]]
    """For each peak, the names and indices among which nearest-index matching chooses."""
    hits: dict[int, tuple[Hit, ...]] = field(default_factory=dict)
    candidates: list[Hit] = field(default_factory=list)
    libraries: list[Library] = field(default_factory=list)


def skeleton(smiles: str) -> str:
    return Chem.MolToSmiles(Chem.MolFromSmiles(smiles), isomericSmiles=False)


def rows(*patterns: str) -> list[dict[str, str]]:
    paths = [path for pattern in patterns for path in sorted(REFERENCE.glob(pattern))]
    return [row for path in paths for row in csv.DictReader(path.read_text("utf-8").splitlines())]


@cache
def compounds(*tables: str) -> list[Known]:
    """Those of the test tables on 5 % phenyl phases, without the n-alkanes, which are the ladder."""
    values, structures = defaultdict(lambda: defaultdict(list)), {}
    for row in rows(*(f"gc/indices/test/{table}.csv" for table in tables)):
        name = skeleton(row["smiles"])
        usable = row["phase_class"] == "semi_nonpolar" and set(name) != {"C"}
        if usable and structures.setdefault(name, row["smiles"]) == row["smiles"]:
            values[name][row["phase"], row["flag"]].append(float(row["ri"]))
    return [
        Known(name, structures[name], CalcMolFormula(Chem.MolFromSmiles(name)), tuple(map(np.median, labs.values())))
        for name, labs in values.items()
    ]


@cache
def left_out() -> list[Known]:
    fitted = {skeleton(row["smiles"]) for row in rows("gc/indices/train/*.csv", "papers/*.csv") if row.get("smiles")}
    fitted |= {skeleton(row.smiles) for row in measured_indices()}
    fitted |= {known.skeleton for known in shipped_literature().compounds if known.papers}
    return [known for known in compounds(*VOLATILES) if known.name not in fitted]


@cache
def disagreements() -> list[float]:
    """The differences between two laboratories' indices of one compound."""
    return [first - second for known in compounds(*VOLATILES) for first, second in permutations(known.indices, 2)]


@cache
def predicted(smiles: str) -> float | None:
    return getattr(predict([smiles])[0], "retention_index", None)


@cache
def isomers(known: Known) -> list[str]:
    """The twenty best-known other structures of its formula."""
    found = dict.fromkeys(skeleton(compound.smiles) for compound, _ in isomers_of(known.formula)[:20])
    return [smiles for smiles in found if smiles != known.name and predicted(smiles) is not None]


def mixture(rng: np.random.Generator, stock: list[Known]) -> list[Known]:
    return [stock[at] for at in rng.permutation(len(stock))[: rng.integers(5, 26)]]


def decoys(rng: np.random.Generator, known: Known, truth: list[Known], count: int = DECOYS) -> list[str]:
    absent = [smiles for smiles in isomers(known) if all(smiles != other.name for other in truth)]
    return [absent[at] for at in rng.permutation(len(absent))[:count]]


def candidate_list(rng: np.random.Generator) -> Trial:
    """Structures alone, so every index is predicted."""
    truth = mixture(rng, left_out())
    listed = {known.name: known.smiles for known in truth if rng.random() < LISTED}
    listed |= {decoy: decoy for known in truth for decoy in decoys(rng, known, truth)}
    options = {name: predicted(smiles) for name, smiles in sorted(listed.items())}
    return Trial(
        truth,
        [rng.choice(known.indices) for known in truth],
        [options] * len(truth),
        candidates=[Hit(name, smiles=listed[name]) for name in options],
    )


def with_formulas(rng: np.random.Generator) -> Trial:
    """The same, and each peak's formula is known."""
    trial = candidate_list(rng)
    trial.hits = {at: (Hit(formula=known.formula),) for at, known in enumerate(trial.truth)}
    formulas = {name: CalcMolFormula(Chem.MolFromSmiles(name)) for name in trial.options[0]}
    trial.options = [
        {name: index for name, index in trial.options[0].items() if formulas[name] == known.formula}
        for known in trial.truth
    ]
    return trial


def spectral_hits(rng: np.random.Generator) -> Trial:
    """Up to four isomers as hits. Their scores are simulated, and the right one is often not the highest."""
    truth = mixture(rng, left_out())
    trial = Trial(truth, [rng.choice(known.indices) for known in truth], [])
    for at, known in enumerate(truth):
        scored = [(decoy, decoy, rng.normal(82, 6)) for decoy in decoys(rng, known, truth, 3)]
        scored += [(known.name, known.smiles, rng.normal(90, 5))] * (rng.random() < LISTED)
        trial.hits[at] = tuple(Hit(name, smiles=smiles, score=min(score, 99.0)) for name, smiles, score in scored)
        trial.options.append({name: predicted(smiles) for name, smiles, _ in scored})
    return trial


def library_trial(truth: list[Known], indices: list[float], options: dict[str, float]) -> Trial:
    # Numbered, and marked as prepared, so that the indices are all that is known of the entries.
    entries = [LibraryEntry(name=f"{at}: {name}", retention_index=i) for at, (name, i) in enumerate(options.items())]
    library = Library(name="other laboratory", phase="DB-5", entries=entries, prepared=True)
    return Trial(truth, indices, [options] * len(truth), libraries=[library])


def other_laboratory(rng: np.random.Generator, offset_sd: float = 0.0, slope_sd: float = 0.0) -> Trial:
    """A library of all the left-out compounds, each off by a real difference between laboratories drawn at random.

    No index is known for the decoy isomers, so each is put near its compound, at a random distance of sd 30.
    """
    truth, options = mixture(rng, left_out()), {}
    for known in left_out():
        if known not in truth or rng.random() < LISTED:
            options[known.name] = known.indices[0] + rng.choice(disagreements())
        options |= {f"{known.name} isomer {n}": known.indices[0] + rng.normal(0, 30) for n in range(DECOYS)}
    offset, slope = rng.normal(0, offset_sd), rng.normal(0, slope_sd)
    return library_trial(truth, [k.indices[0] + offset + slope * (k.indices[0] - 1200) for k in truth], options)


def metabolites(rng: np.random.Generator) -> Trial:
    """Nothing simulated but the mixture: one laboratory's silylated metabolites against the other's whole table."""
    ours, theirs = (compounds(METABOLITES[at]) for at in rng.permutation(2))
    truth = mixture(rng, ours)
    return library_trial(truth, [k.indices[0] for k in truth], {k.name: k.indices[0] for k in theirs})


def drifted_column(rng: np.random.Generator) -> Trial:
    """The same, on a column that is off by an offset of sd 8 and a slope of sd 0.5 %."""
    return other_laboratory(rng, 8.0, 0.005)


SCENARIOS = {
    "Candidate list, predicted indices": candidate_list,
    "The same, with formulas": with_formulas,
    "Mass-spectral hits": spectral_hits,
    "Another laboratory's library": other_laboratory,
    "The same, on a drifted column": drifted_column,
    "Metabolites of two laboratories": metabolites,
}


def measure(scenario: Callable[[np.random.Generator], Trial], runs: int, seed: int) -> dict[str, np.ndarray]:
    """Ranks of the right answer by both methods, and (probability, right) for candidates and for "none of these"."""
    rng, found = np.random.default_rng(seed), defaultdict(list)
    for _ in range(runs):
        trial = scenario(rng)
        peaks = PeakList(tuple(Peak(i / 100, hits=trial.hits.get(at, ())) for at, i in enumerate(trial.indices)))
        start = time.process_time()
        outcome = identify_run(peaks, METHOD, ladder=LADDER, libraries=trial.libraries, candidates=trial.candidates)
        found["seconds"].append(time.process_time() - start)
        for peak, known, options in zip(outcome.result.peaks, trial.truth, trial.options, strict=True):
            right = [
                (skeleton(each.smiles) if each.smiles else each.name.partition(": ")[2]) == known.name
                for each in peak.candidates
            ]
            found["candidates"] += zip((each.probability for each in peak.candidates), right, strict=True)
            found["none"].append((peak.unknown_probability, not any(right)))
            if known.name in options:
                nearest = sorted(options, key=lambda name: abs(options[name] - peak.retention_index))
                found["ranks"].append((right.index(True) if any(right) else np.inf, nearest.index(known.name)))
    return {key: np.array(values) for key, values in found.items()}


def orange_oil() -> list[list[str]]:
    """A real run with its analyst's identities. Its compounds are not left out: some are in the papers' tables."""
    folder = REFERENCE / "gc" / "orange_oil"
    run, ladder = read_run(folder / "peaks.csv"), read_ladder(folder / "ladder_as_typed.csv")
    names = [row["compound"] for row in rows("gc/orange_oil/expected.csv")]
    structures, body = [skeleton(resolve_name(name).smiles) for name in names], []
    for given, candidates in (("Nothing", []), ("Its eleven names", [Hit(name) for name in names])):
        peaks = identify_run(run, ladder=ladder, candidates=candidates).result.peaks
        right = [
            [each.name == name if candidates else skeleton(each.smiles) == structure for each in peak.candidates]
            for peak, name, structure in zip(peaks, names, structures, strict=True)
        ]
        cells = [given]
        for top in (1, 3, 10):
            expected = sum(each.probability for peak in peaks for each in peak.candidates[:top])
            cells.append(f"{sum(any(row[:top]) for row in right)} ({expected:.1f})")
        body.append(cells)
    return body


def calibration(pairs: np.ndarray) -> list[str]:
    cells = []
    for low, high in BINS:
        inside = pairs[(pairs[:, 0] >= low) & (pairs[:, 0] < high)]
        cells.append("{:.0%} → {:.0%} ({})".format(*inside.mean(axis=0), len(inside)) if len(inside) else "none")
    return cells


def table(header: list[str], body: list[list[str]]) -> None:
    print("", *("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *body)), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100, help="mixtures in each scenario")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    results = {name: measure(scenario, arguments.runs, arguments.seed) for name, scenario in SCENARIOS.items()}
    errors = [abs(predicted(known.smiles) - np.median(known.indices)) for known in left_out()]
    print(f"{len(errors)} left-out compounds; {load_model().identifier} has a mean error of {np.mean(errors):.0f}.")
    table(
        ["Scenario", "Peaks", "Top 1", "Nearest index", "Top 3", "Nearest three", "CPU ms a run"],
        [
            [name, str(len(each["ranks"]))]
            + [f"{share:.1%}" for top in (1, 3) for share in (each["ranks"] < top).mean(axis=0)]
            + [f"{1000 * np.median(each['seconds']):.0f}"]
            for name, each in results.items()
        ],
    )
    body = [[name, *calibration(each["candidates"])] for name, each in results.items()]
    for name, key in (("All candidates", "candidates"), ("None of these", "none")):
        body.append([name, *calibration(np.concatenate([each[key] for each in results.values()]))])
    table(["Given → right (count)", *(f"{low:g}-{min(high, 1):g}" for low, high in BINS)], body)
    table(["Orange oil, given", "Right first (as claimed)", "In the first 3", "In the first 10"], orange_oil())


if __name__ == "__main__":
    main()
