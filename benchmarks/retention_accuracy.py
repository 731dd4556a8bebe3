"""Errors of the default retention model on structures that it was not fitted on.

    python benchmarks/retention_accuracy.py [attested] [papers] [unseen] [learning] [--plot FILE]

Nothing here feeds back into the model: gc/indices/test is only measured.
"""

import argparse
import csv
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from rdkit import Chem

from elute.literature.building import consensus_observations
from elute.retention import Measurement, load_model, predict
from elute.retention.default.fragments import skeleton_hash
from elute.retention.default.graph import build_graph
from elute.retention.default.model import SIMILARITIES, points_of
from elute.retention.default.points import LAB
from elute.retention.default.process import Process
from elute.retention.default.sources import shipped_observations
from elute.retention.default.volatility_data import volatility_readings
from elute.retention.folds import grouped_folds
from elute.retention.measurements import observe, paper_observations
from elute.retention.model import NINETY_PERCENT, indices_of

REFERENCE = Path(os.environ.get("ELUTE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
VOLATILES = ("retentiondata", "ikiam")
METABOLITES = ("massbank_osaka_univ", "massbank_gl_sciences_inc")
CLASSES = {"lactones": "O=[#6;R][#8;R]", "acids": "C(=O)[OH]", "phenols": "c[OH]"}
LAB_SIZES = (0, 10, 25, 50, 100)


def papers(model):
    """Each table in ten folds, without the oils. Scales are refitted in each, and its structures leave every table."""
    fitted = shipped_observations(REFERENCE)
    points, indices = points_of(model.ensemble, fitted), indices_of(fitted)
    tables = {name: paper_observations(name) for name in ("duvenbeck_calibration", "pompe", "du_alkenes")}
    rows = [each for table in tables.values() for each in table]
    asked, measured = points_of(model.ensemble, rows), indices_of(rows)
    folds, errors = grouped_folds([each.structure.skeleton for each in rows]), np.empty(len(rows))
    for fold in range(10):
        out = folds == fold
        kept = ~np.isin(points.skeleton, asked.skeleton[out])
        errors[out] = Process.fit(points.select(kept), indices[kept]).predict(asked.select(out)).means - measured[out]
    sources = np.array([each.source for each in rows])
    for name in tables:
        own = errors[sources == name]
        print(f"{name:24} {len(own):4} rows  MAE {np.abs(own).mean():5.1f}  RMS {np.sqrt(np.mean(own**2)):5.1f}")


def attested(model):
    """Structures whose index three or more papers agree on, in five folds, against that consensus.

    Each fold is predicted by a model that was derived without a tenth of the papers, and from which the fold's
    skeletons are then taken out, on every phase and in every source.
    """
    from gc_left_out import left_out, reports

    rows = [each for each in consensus_observations(reports()) if each.source.endswith("attested")]
    asked = replace(points_of(model.ensemble, rows), source=np.full(len(rows), LAB))
    folds, (errors, sds) = grouped_folds(asked.skeleton.tolist(), 5), np.empty((2, len(rows)))
    for fold in range(5):
        out, process = folds == fold, load_model(left_out(fold)[1]).process
        forecast = process.keeping(~np.isin(process.points.skeleton, asked.skeleton[out])).predict(asked.select(out))
        errors[out] = forecast.means - indices_of(rows)[out]
        sds[out] = forecast.sds * np.interp(forecast.similarities, SIMILARITIES, model.sd_factors)
    phases = np.array([each.phase.name for each in rows])
    groups = {phase: phases == phase for phase in ("DB-5", "DB-1", "DB-WAX")}
    for name, pattern in CLASSES.items():
        has = [each.structure.mol.HasSubstructMatch(Chem.MolFromSmarts(pattern)) for each in rows]
        groups[f"  {name} on DB-5"] = groups["DB-5"] & has
    for name, own in ((name, own) for name, own in groups.items() if own.any()):
        print(
            f"{name:26} {own.sum():4} rows  MAE {np.abs(errors[own]).mean():5.1f}  "
            f"median {np.median(np.abs(errors[own])):5.1f}  bias {errors[own].mean():+6.1f}  "
            f"90 % intervals cover {np.mean(np.abs(errors[own]) <= NINETY_PERCENT * sds[own]):5.1%}"
        )


def unseen(model, plot=None):
    results = {name: report(name, unseen_rows(name), model) for name in VOLATILES + METABOLITES}
    both = [each for name in VOLATILES for each in unseen_rows(name)]
    report("retentiondata and ikiam", both, model)
    # The networks see no retention index, but they do see the boiling points of many of these compounds.
    boiled = {each.structure.skeleton for each in volatility_readings()}
    report("  volatility known", [each for each in both if each.structure.skeleton in boiled], model)
    report("  volatility unknown", [each for each in both if each.structure.skeleton not in boiled], model)
    if plot:
        draw(results, plot)


def learning(model):
    """Each fifth of the unseen structures is predicted, with more and more of the table's others as the library."""
    print(f"{'lab compounds':26}" + "".join(f"{size:>12}" for size in LAB_SIZES) + "   (MAE, 90 % coverage)")
    for title, names in (("retentiondata", VOLATILES[:1]), ("silylated metabolites", METABOLITES)):
        rows = [each for name in names for each in unseen_rows(name)]
        pool = [each for name in names for each in table_rows(name)]
        folds = grouped_folds([each.structure.skeleton for each in rows], 5)
        asked = [[each for each, own in zip(rows, folds, strict=True) if own == fold] for fold in range(5)]
        libraries = [library(pool, part, seed) for seed, part in enumerate(asked)]
        cells = []
        for size in (size for size in LAB_SIZES if size <= min(map(len, libraries))):
            errors, sds, _ = np.hstack(
                [score(part, model, lab[:size]) for part, lab in zip(asked, libraries, strict=True)]
            )
            cells.append(f"{np.abs(errors).mean():6.1f} {np.mean(np.abs(errors) <= NINETY_PERCENT * sds):5.0%}")
        print(f"{title:26}" + "".join(cells))


def library(pool, asked, seed):
    """One index of each structure that is not asked about, in random order."""
    hidden, found = {each.structure.skeleton for each in asked}, {}
    for each in map(pool.__getitem__, np.random.default_rng(seed).permutation(len(pool))):
        if each.structure.skeleton not in hidden:
            found.setdefault(each.structure.skeleton, Measurement(each.structure.smiles, each.retention_index, "DB-5"))
    return list(found.values())


def table_rows(name):
    """A test table's rows on semi-standard non-polar phases, less n-alkanes."""
    with (REFERENCE / "gc" / "indices" / "test" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["phase_class"] == "semi_nonpolar"]
    observed = [observe(Measurement(row["smiles"], float(row["ri"]), "DB-5")) for row in rows]
    return [each for each in observed if not each.structure.alkane_carbons]


@cache
def unseen_rows(name):
    """Those whose structure, stereochemistry aside, is in none of the tables that were fitted."""
    fitted = set(load_model().process.points.skeleton.tolist())
    return [each for each in table_rows(name) if skeleton_hash(build_graph(each.structure)) not in fitted]


def score(rows, model, lab=()):
    answers = predict([each.structure.smiles for each in rows], rows[0].phase.name, model, measured=lab)
    indices, sds, inside = np.array([(each.retention_index, each.sd, each.in_domain) for each in answers]).T
    return np.array([indices - indices_of(rows), sds, inside])


def report(name, rows, model):
    errors, sds, inside = score(rows, model)
    print(
        f"{name:26} {len(rows):4} rows  MAE {np.abs(errors).mean():5.1f}  median {np.median(np.abs(errors)):5.1f}  "
        f"bias {errors.mean():+6.1f}  90 % intervals cover {np.mean(np.abs(errors) <= NINETY_PERCENT * sds):5.1%}  "
        f"in domain {inside.mean():4.0%}"
    )
    return indices_of(rows), errors, sds


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 8), layout="constrained")
    for axes, (name, (measured, errors, sds)) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
        axes.errorbar(measured, errors, NINETY_PERCENT * sds, fmt=".", ecolor="0.8")
        axes.axhline(0, color="black", linewidth=0.5)
        axes.set(title=name, xlabel="Measured index", ylabel="Predicted less measured, with 90 % interval")
    figure.savefig(path)


def main():
    parts = {"attested": attested, "papers": papers, "unseen": unseen, "learning": learning}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--plot", type=Path, help="draw the errors of `unseen` to this image")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    model = load_model()
    for name in options.parts or parts:
        parts[name](model, *[options.plot] * (name == "unseen"))


if __name__ == "__main__":
    main()
