"""Accuracy of HPLC resolution with default settings, by the reference scorer.

python benchmarks/hplc_accuracy.py [--algorithm NAME] [--seed N]
"""

import hplc_reference as reference  # isort: skip  (it pins the threads before NumPy loads)

import argparse
from dataclasses import replace

import numpy as np
from hplc_cases import WAVELENGTHS, other_series, simulated

from elute.formats import read_run
from elute.hplc import resolve_run
from elute.hplc.simulation import random_spectrum
from elute_schemas.hplc import HplcMethod


def covered(scorer, case, result):
    """For each found component, whether its true area is within two reported standard deviations."""
    errors, _ = scorer.judge(case, result)
    for error, true in zip(errors, case["components"], strict=True):
        if error < 1:
            found = min(result["components"], key=lambda c: abs(c["retention_time_min"] - true["retention_time_min"]))
            yield error <= 2 * found["area_sd"] / found["area"]


def report(title, cases, method):
    scorer, truth, results = reference.load_scorer(), [], {}
    for case, run in cases:
        truth.append(case)
        results[case["file"]] = resolve_run(run, method).result.model_dump()
    print(f"\n{title}")
    scorer.show(scorer.score(truth, results))
    within = [inside for case in truth for inside in covered(scorer, case, results[case["file"]])]
    print(f"True area within two standard deviations: {100 * np.mean(within):.0f} % of {len(within)}", flush=True)


def dilute(height_mau, method, random):
    """Three small peaks at random on each real gradient blank, whose humps are far taller."""
    errors = []
    for path in sorted((reference.FOLDER / "runs" / "aldehydes").rglob("*grad.npz")):
        blank = read_run(path)
        times, spectrum = random.uniform([0.45, 0.8, 1.1], [0.75, 1.05, 1.42]), random_spectrum(WAVELENGTHS, random)
        spectrum = np.interp(blank.wavelength_nm, WAVELENGTHS, spectrum, right=0)
        top = np.argmax(spectrum * (blank.wavelength_nm >= WAVELENGTHS[0]))
        profile = height_mau * np.exp(-0.5 * ((blank.time_min - times[:, None]) / 0.004) ** 2).sum(axis=0)
        run = replace(blank, absorbance_mau=blank.absorbance_mau + np.outer(profile, spectrum))
        found, area = resolve_run(run, method).result.components, height_mau * 0.24 * np.sqrt(2 * np.pi)
        for time in times:
            near = [c for c in found if abs(c.retention_time_min - time) < 0.005]
            errors.append(min((abs(c.area * c.spectrum[top] / area - 1) for c in near), default=np.inf))
    print(
        f"{height_mau} mAU on a gradient: {np.isfinite(errors).mean():.0%} found, {np.median(errors):.1%} median error"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="shape")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    method, random = HplcMethod(algorithm=arguments.algorithm), np.random.default_rng(arguments.seed)
    reference.load_scorer()
    cases = ((case, read_run(reference.FOLDER / "cases" / case["file"])) for case in reference.load_truth())
    report("Reference cases", cases, method)
    report("Simulated instruments", simulated(20, random), method)
    for title, cases in other_series(random):
        report(title, cases, method)
    print()
    for height_mau in (3, 10, 40):
        dilute(height_mau, method, random)
