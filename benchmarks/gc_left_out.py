"""The essential-oil papers in ten folds, each with a library and a model derived without it.

Nothing of a fold's papers reaches its library or its model. Even the Gaussian process's scales come from other papers:
those of the five folds in the other half. The first use takes some ten minutes, and is kept in `ELUTE_BENCHMARK_CACHE`
(by default build/benchmarks). Delete that folder after changing how the library or the model is derived.
"""

import argparse
import os
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("ELUTE_OPSIN", "off")

import numpy as np  # noqa: E402

from elute.chemistry.compounds import skeleton  # noqa: E402
from elute.gc import identify_run  # noqa: E402
from elute.literature.building import consensus_observations, derive  # noqa: E402
from elute.literature.library import Literature  # noqa: E402
from elute.literature.reports import read_reports  # noqa: E402
from elute.retention import load_model  # noqa: E402
from elute.retention.default.model import DefaultModel, points_of, shipped  # noqa: E402
from elute.retention.default.process import Process  # noqa: E402
from elute.retention.default.sources import shipped_observations  # noqa: E402
from elute.retention.folds import grouped_folds  # noqa: E402
from elute.retention.model import indices_of  # noqa: E402
from elute.runs import Peak, PeakList  # noqa: E402
from elute_schemas.gc import GcMethod  # noqa: E402

REFERENCE = Path(os.environ.get("ELUTE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
CACHE = Path(os.environ.get("ELUTE_BENCHMARK_CACHE", Path(__file__).parents[1] / "build" / "benchmarks"))
FOLDS = 10
LADDER = PeakList(tuple(Peak(float(carbons), carbon_number=carbons) for carbons in range(1, 60)))
BANDS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0001)


@dataclass(frozen=True)
class Sample:
    """One table of one paper. A peak's truth is the skeleton of its authors' name, or None if that is not resolved."""

    fold: int
    phase: str
    indices: tuple[float, ...]
    truth: tuple[str | None, ...]


@cache
def reports():
    return read_reports(REFERENCE)


@cache
def paper_folds():
    """The papers on wax are dealt apart, so that each fold has its share."""
    on_wax = {report.paper for report in reports() if report.phase == "DB-WAX"}
    groups = (sorted(on_wax), sorted({report.paper for report in reports()} - on_wax))
    return {
        paper: int(fold) for papers in groups for paper, fold in zip(papers, grouped_folds(papers, FOLDS), strict=True)
    }


def samples(phase):
    tables = defaultdict(list)
    for report in reports():
        if report.phase == phase:
            tables[report.sample].append((report.retention_index, report.compound and skeleton(report.compound.smiles)))
    found = (Sample(paper_folds()[paper], phase, *zip(*rows, strict=True)) for (paper, *_), rows in tables.items())
    return sorted(found, key=lambda sample: sample.fold)


@cache
def _other_sources():
    observations = shipped_observations(REFERENCE)
    return points_of(shipped().ensemble, observations), indices_of(observations)


def fitted(consensus, scales=None):
    points, indices = _other_sources()
    points = points.joined(points_of(shipped().ensemble, consensus))
    return Process.fit(points, np.r_[indices, indices_of(consensus)], scales)


def _scales(half):
    path = CACHE / f"scales-{half}.npy"
    if not path.is_file():
        np.save(
            path, fitted(consensus_observations([r for r in reports() if paper_folds()[r.paper] % 2 != half])).scales
        )
    return np.load(path)


@cache
def left_out(fold):
    """The library without this fold's papers, and the path of its model."""
    library, model = CACHE / f"library-{fold}.jsonl", CACHE / f"model-{fold}.json.gz"
    if not library.is_file():
        CACHE.mkdir(parents=True, exist_ok=True)
        base = shipped()

        def fit(consensus):
            process = fitted(consensus, _scales(fold % 2))
            return DefaultModel.assemble(base.ensemble, process, base.sd_factors, base.name, base.phases, "")

        derived = derive([report for report in reports() if paper_folds()[report.paper] != fold], fit)
        derived.model.save(model)
        derived.literature.save(library)
    return Literature.load(library), model


@cache
def _model(fold):
    from elute.retention.files import read_model_file

    return DefaultModel(read_model_file(left_out(fold)[1]))  # Unlike `load_model`, this builds nothing until it must.


def identify(sample, *, spectra=None, hits=None, libraries=(), **settings):
    """The sample's peaks as elute reports them. A fold of -1 is for samples that are from none of the papers."""
    peaks = tuple(
        Peak(index / 100, mass_spectrum=spectra and spectra[at], hits=hits[at] if hits else ())
        for at, index in enumerate(sample.indices)
    )
    literature, model = (left_out(sample.fold)[0], _model(sample.fold)) if sample.fold >= 0 else (None, load_model())
    method = GcMethod(phase=sample.phase, **settings)
    outcome = identify_run(
        PeakList(peaks), method, ladder=LADDER, libraries=libraries, model=model, literature=literature
    )
    return outcome.result.peaks


def scored(peaks, truth):
    """Shape (peaks with a known truth, 3): the right candidate's rank from 0, or inf; the first's probability; and the
    probability of all the right ones. Stereoisomers count as right."""
    rows = []
    for peak, right in zip(peaks, truth, strict=True):
        if right is not None:
            found = [each.smiles and skeleton(each.smiles) == right for each in peak.candidates]
            given = sum(each.probability for each, is_right in zip(peak.candidates, found, strict=True) if is_right)
            first = peak.candidates[0].probability if found else 0.0
            rows.append((found.index(True) if any(found) else np.inf, first, given))
    return np.array(rows).reshape(-1, 3)


def accuracy(rows):
    return [str(len(rows)), f"{np.mean(rows[:, 0] < 1):.1%}", f"{np.mean(rows[:, 0] < 3):.1%}"]


def calibration(rows):
    """For each band of the first candidate's probability with 50 peaks or more: given, right and the count."""
    band = np.digitize(rows[:, 1], BANDS) - 1
    inside = [rows[band == at] for at in range(len(BANDS) - 1)]
    return [
        f"{own[:, 1].mean():.0%} → {np.mean(own[:, 0] < 1):.0%} ({len(own)})" if len(own) >= 50 else ""
        for own in inside
    ]


def table(header, body):
    print("", *("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *body)), sep="\n", flush=True)


def calibration_table(results):
    header = ["Given → right (peaks)", *(f"{100 * low:.0f}-" for low in BANDS[:-1])]
    table(header, [[name, *calibration(rows)] for name, rows in results.items()])


def run_parts(parts, description):
    """Run the parts of a benchmark that the command line names. Each takes `every`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--every", type=int, default=1, help="take one table in this many")
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.every)
