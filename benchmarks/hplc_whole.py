"""Whole real runs with default settings, by the reference scorer, and the doubt that is reported of them.

    python benchmarks/hplc_whole.py [--seeds N ...] [--other] [--plots DIR]

`--other` scores other real runs of the reference data in the same way.
`--plots` draws every whole run and vendor file of the reference data, with its baseline and components, instead.
"""

import hplc_reference as reference  # isort: skip  (it pins the threads before NumPy loads)

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from elute import process_run, read_run

WHOLE = reference.FOLDER / "whole"
SEPARATED = 1.5  # The resolution of baseline separation.


def gather_others(folder):
    """Write the runs that are not in `whole/` as the scorer reads them, each with its wavelength, start and width."""
    runs, formats = reference.FOLDER / "runs", reference.FOLDER / "formats"
    aldehydes = sorted(path for path in (runs / "aldehydes").rglob("*.npz") if "grad" not in path.name)
    sources = {
        "cyanation,220,1.2,0.1": sorted((runs / "cyanation").glob("*.npz")),
        "labsolutions,254,1.2,0.1": [formats / "labsolutions_sample.txt"],
        "agilent,254,0.8,0.1": [formats / "agilent_standard.D"],
        "mzml,254,1,0.3": [formats / "ms_and_dad.mzML"],
        "masshunter,254,0,0.2": [formats / "masshunter.d"],
        "aldehydes,254,0.4,0.04": aldehydes[3::14],
    }
    scored, rows = [read_run(path).absorbance_mau for path in WHOLE.glob("*.npz")], []
    for settings, paths in sources.items():
        for run in map(read_run, paths):
            values, name = run.absorbance_mau, f"{len(rows)}.npz"
            if not any(other.shape == values.shape and np.allclose(other, values, atol=0.02) for other in scored):
                np.savez(folder / name, time=run.time_min, wavelength=run.wavelength_nm, absorbance=values)
                rows.append(f"{name},{settings}\n")
    (folder / "runs.csv").write_text("file,lab,wavelength_nm,start_min,widest_min\n" + "".join(rows))
    print(f"{len(rows)} runs")


def scores(folder, seeds):
    scorer, command = reference.load_scorer("score_whole"), str(Path(sys.executable).with_name("elute"))
    rows = [scorer.summarise(scorer.score(folder, command, seed)) for seed in seeds]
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
    parser.add_argument("--other", action="store_true")
    parser.add_argument("--plots", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    if arguments.plots:
        plots(arguments.plots)
    elif arguments.other:
        with TemporaryDirectory() as scratch:
            gather_others(Path(scratch))
            scores(Path(scratch), arguments.seeds)
    else:
        scores(WHOLE, arguments.seeds)
        doubts()
