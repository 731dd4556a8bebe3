"""Whole real runs with default settings, by the reference scorer, and the doubt that is reported of them.

    python benchmarks/hplc_whole.py [--seeds N ...] [--plots DIR]

`--plots` draws every whole run and vendor file of the reference data, with its baseline and components, instead.
"""

import hplc_reference as reference  # isort: skip  (it pins the threads before NumPy loads)

import argparse
import sys
from pathlib import Path

import numpy as np

from elute import process_run, read_run

WHOLE = reference.FOLDER / "whole"
SEPARATED = 1.5  # The resolution of baseline separation.


def scores(seeds):
    scorer, command = reference.load_scorer("score_whole"), str(Path(sys.executable).with_name("elute"))
    rows = [scorer.summarise(scorer.score(WHOLE, command, seed)) for seed in seeds]
    print("\nMean, %: " + ", ".join(f"{name} {np.mean([row[name] for row in rows]):.1f}" for name in rows[0]))


def doubts():
    found = [c for path in sorted(WHOLE.glob("*.npz")) for c in process_run(read_run(path)).result.components]
    major = [component for component in found if (component.area_percent or 0) >= 1]
    separated = [c.area_sd / c.area for c in major if (c.resolution or 0) >= SEPARATED]
    print(f"Median area_sd of the {len(separated)} separated peaks of 1 % or more: {np.median(separated):.1%}")
    for name, components in (("components", found), ("components of 1 % or more", major)):
        flagged = np.mean([bool(c.flags) for c in components])
        doubted = np.mean([bool(set(c.flags) - {"overlapped", "solvent_front", "background"}) for c in components])
        print(f"Of {len(components)} {name}, {flagged:.0%} have a flag, and {doubted:.0%} one that casts doubt.")


def plots(folder):
    from matplotlib.figure import Figure

    folder.mkdir(parents=True, exist_ok=True)
    others = [*(reference.FOLDER / "runs").rglob("*.npz"), *(reference.FOLDER / "formats").iterdir()]
    for path in [*WHOLE.glob("*.npz"), *others]:
        outcome, figure = process_run(read_run(path), source=path.name), Figure(figsize=(16, 8), layout="tight")
        whole, foot = (outcome.plot(axes) for axes in figure.subplots(2))
        baseline = whole.get_lines()[1].get_ydata()
        foot.set_ylim(baseline.min() - np.ptp(whole.get_ylim()) / 100, baseline.max() + np.ptp(whole.get_ylim()) / 20)
        figure.savefig(folder / f"{path.name}.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--plots", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    if arguments.plots:
        plots(arguments.plots)
    else:
        scores(arguments.seeds)
        doubts()
