"""Identification on index alone, with whole papers left out of the library and the model.

    python benchmarks/gc_oils.py [names] [oils] [others] [library] [--every N]

A table's rows are a run's peaks, and its authors' names are the truth, errors and all. Stereoisomers count as one.
"""

import csv
from collections import defaultdict
from statistics import median

from gc_left_out import (
    FOLDS,
    REFERENCE,
    Sample,
    accuracy,
    calibration_table,
    identify,
    left_out,
    paper_folds,
    reports,
    run_parts,
    samples,
    scored,
    table,
)

# isort: split
import numpy as np

from elute.chemistry.alkanes import alkane_name
from elute.chemistry.compounds import skeleton
from elute.identify.preparation import check_library
from elute.literature.library import NAME
from elute.runs import Hit
from elute_schemas.libraries import Library, LibraryEntry

HEADER = ["Peaks", "First", "Within three"]


def names(every):
    resolved = {report.name: report.compound is not None for report in reports()}
    rows = np.mean([resolved[report.name] for report in reports()])
    print(
        f"\nWithout OPSIN, {rows:.1%} of the rows resolve, and {np.mean(list(resolved.values())):.1%} of the spellings."
    )


def measure(runs, libraries=lambda sample: (), **settings):
    return np.vstack([scored(identify(each, libraries=libraries(each), **settings), each.truth) for each in runs])


def oils(every):
    results = {phase: measure(samples(phase)[::every]) for phase in ("DB-5", "DB-WAX", "DB-1")}
    table(["Oils on", *HEADER], [[phase, *accuracy(rows)] for phase, rows in results.items()])
    calibration_table(results)


def index_table(name):
    """The median index on silicone phases of each structure of a table."""
    found = defaultdict(list)
    with (REFERENCE / "gc" / "indices" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if row["phase_class"] == ("nonpolar" if "concawe" in name else "semi_nonpolar"):
                found[row["smiles"]].append(float(row["ri"]))
    return {smiles: median(indices) for smiles, indices in found.items()}


def mixtures(name, count, size=30):
    """Constructed: `size` of the table's compounds at random. With no `count`, the whole table as one run."""
    rows, rng = list(index_table(name).items()), np.random.default_rng(0)
    picks = [[rows[at] for at in rng.permutation(len(rows))[:size]] for _ in range(count)] or [rows]
    phase = "DB-1" if "concawe" in name else "DB-5"
    return [Sample(-1, phase, tuple(i for _, i in pick), tuple(skeleton(s) for s, _ in pick)) for pick in picks]


def others(every):
    """Samples from none of the papers, with the shipped library. Most of their compounds are in no oil."""
    kinds = {
        "Another laboratory's plant volatiles": mixtures("test/ikiam", 0),
        "Test mixtures, simulated indices": mixtures("test/retentiondata", 10),
        "Silylated metabolites": mixtures("test/massbank_osaka_univ", 10),
        "Pollutants": mixtures("train/massbank_nilu", 10),
        "Hydrocarbons": mixtures("train/concawe", 10),
    }
    body, results = [], {}
    for name, runs in kinds.items():
        found = [(identify(sample), sample.truth) for sample in runs]
        results[name] = np.vstack([scored(*each) for each in found])
        named = [peak.assignment is not None for peaks, _ in found for peak in peaks]
        as_oil = [
            peak.assignment is not None and peak.candidates[0].library == NAME for peaks, _ in found for peak in peaks
        ]
        given = results[name][:, 1].mean()
        body.append([name, *accuracy(results[name]), f"{given:.1%}", f"{np.mean(named):.1%}", f"{np.mean(as_oil):.1%}"])
    table(["Other samples", *HEADER, "First, as claimed", "Named", "Named as an oil's compound"], body)
    calibration_table(results)


def large_library(fold):
    """Correct, and large: one other paper's own value for each name, and every table of other chemistry."""
    rows = {
        r.name.casefold(): r for r in reports() if r.phase == "DB-5" and r.compound and paper_folds()[r.paper] != fold
    }
    entries = [
        LibraryEntry(name=r.name, smiles=r.compound.smiles, retention_index=r.retention_index) for r in rows.values()
    ]
    for name in ("test/retentiondata", "train/cargla", "train/ch3ms", "train/massbank_nilu"):
        entries += [
            LibraryEntry(name=smiles, smiles=smiles, retention_index=i) for smiles, i in index_table(name).items()
        ]
    return check_library(Library(name="large", phase="DB-5", entries=entries))


def consensus_library(fold):
    """Correct, and nothing new: the shipped library's own indices."""
    known = [(each, each.measured.get("semi_nonpolar")) for each in left_out(fold)[0].compounds]
    entries = [LibraryEntry(name=c.name, smiles=c.smiles, retention_index=i.retention_index) for c, i in known if i]
    return check_library(Library(name="consensus", phase="DB-5", entries=entries))


def library(every):
    runs, body, results = samples("DB-5")[:: 3 * every], [], {}
    rng = np.random.default_rng(0)
    alkanes = Sample(
        0, "DB-5", tuple(100.0 * n + rng.normal(0, 1) for n in range(9, 31)), tuple("C" * n for n in range(9, 31))
    )
    # As a spectral search gives them: the right homologue among its neighbours, and seldom on top.
    hits = [tuple(Hit(alkane_name(n + step), score=rng.uniform(85, 95)) for step in (-1, 0, 2)) for n in range(9, 31)]
    for name, make in (("None", None), ("The consensus again", consensus_library), ("Large", large_library)):
        libraries = [[make(fold)] if make else [] for fold in range(FOLDS)]
        results[name] = measure(runs, lambda sample, libraries=libraries: libraries[sample.fold])
        with_hits = scored(identify(alkanes, hits=hits, libraries=libraries[0]), alkanes.truth)
        size = sum(len(each.entries) for each in libraries[0])
        body.append([name, str(size), *accuracy(results[name]), f"{with_hits[:, 2].mean():.1%}"])
    table(["Library", "Entries", *HEADER, "Probability of the right alkane, with hits"], body)
    calibration_table(results)


if __name__ == "__main__":
    run_parts({"names": names, "oils": oils, "others": others, "library": library}, __doc__)
