"""Accuracy on seeded, simulated results, with no outside data; and that each major step is needed to reach it.

The results are made directly, so that these figures do not move with the HPLC code.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from elute.amounts import calibrate, calibration, curves, features, matching, quantify, quantities, tabulate, tracking
from elute_schemas.calibrations import CalibrationSettings
from tests.amounts.made_up import NM, band, component, drifting_sequence, gc, hplc, pair_scores, peak, rows_of

sequence = cache(drifting_sequence)


def mismatched_percent(kind, **conditions):
    """In tables of drifting runs, the share of pairs of peaks that are wrongly joined, or split if that is more."""
    made = [sequence(seed, kind, runs=10, **conditions) for seed in range(3)]
    return 100 * (1 - np.mean([pair_scores(rows_of(tabulate(runs)), truths) for runs, truths in made], axis=0).min())


def assays(count, inject, settings=None):
    """Each has five standards over two decades, and five samples. Gives each sample's amount, and what was found."""
    random = np.random.default_rng(0)
    for _ in range(count):
        standards = [replace(inject(a, random, 0), amounts={"A": a}) for a in (1, 3, 10, 30, 100)]
        curve = calibrate(standards, settings)
        for amount in 10 ** random.uniform(0, 2, 5):
            yield amount, quantify(inject(amount, random, 1), curve).amounts[0]


def error_percent(found):
    """The root mean square. An analyte that is not found is 100 % out."""
    return 100 * np.sqrt(np.mean([((each.concentration or 0) / amount - 1) ** 2 for amount, each in found]))


def scattering(amount, random, is_sample):
    """Areas scatter by 2 %."""
    return gc(peak(5, 100 * amount * random.normal(1, 0.02)))


def unsteady_injector(amount, random, is_sample):
    """The volume scatters by 8 %, and each area by 1 % more."""
    volume = random.normal(1, 0.08)
    return gc(*(peak(time, area * volume * random.normal(1, 0.01)) for time, area in ((5, 100 * amount), (8, 900))))


def noisy_spectrum(amount, random, is_sample):
    """A component's area is stated at its spectrum's maximum, which noise of 5 % moves and raises."""
    spectrum = band(260) + random.normal(0, 0.05, len(NM))
    return hplc(component(5, 100 * amount * spectrum.max(), spectrum / spectrum.max()))


def shifted_neighbours(amount, random, is_sample):
    """Samples elute 2-4 % late, which puts a constant neighbour where the analyte was."""
    pace = 1 + is_sample * random.uniform(0.02, 0.04)
    areas = {2: 500, 3.5: 800, 4.85: 600, 5: 100 * amount * random.normal(1, 0.01), 6.5: 400, 8: 700}
    return gc(*(peak(time * pace, area) for time, area in areas.items()))


INTERNAL = CalibrationSettings(internal_standard="IS", retention_times_min={"A": 5, "IS": 8})
# Each measure, in per cent, with the most that it may be.
MEASURES = {
    "HPLC table, drifting": (lambda: mismatched_percent("hplc", drift=0.1, jitter_min=0.02), 1.5),
    "GC table, drifting": (lambda: mismatched_percent("gc", drift=0.1), 6),
    "GC table, times repeating badly": (lambda: mismatched_percent("gc", jitter_min=0.03), 13),
    "concentrations over two decades": (lambda: error_percent(assays(20, scattering)), 3),
    "concentrations outside their 95 % interval": (
        lambda: 100 * np.mean([not a.interval[0] <= x <= a.interval[1] for x, a in assays(60, scattering)]),
        10,  # Nominally 5. Samples share their curve, so 60 assays tell it only to about ±2.
    ),
    "concentrations with an unsteady injector": (lambda: error_percent(assays(10, unsteady_injector, INTERNAL)), 2.5),
    "concentrations from noisy spectra": (lambda: error_percent(assays(10, noisy_spectrum)), 2.5),
    "concentrations beside a shifted neighbour": (lambda: error_percent(assays(5, shifted_neighbours)), 2),
}


def without_spectra(weigh):
    return lambda *sides: weigh(*([replace(each, spectrum=None) for each in side] for side in sides))


def without_anchors(find):
    return lambda times, evidence, rates: find(times, np.full_like(evidence, -np.inf), rates)


def from_the_first_run(match):
    return lambda references, peaks, expected, **options: match(references, peaks, expected[:1], **options)


def unweighted(fit):
    return lambda x, y, y_sd, model, weighting, name: fit(x, y, y_sd, model, "none", name)


def with_the_usual_internal_area(check):
    return lambda found, standard, amount: found.model_copy(update={"area": standard.area})


# Each step: the measure that needs it, the function that does it, and how to make that function do nothing.
STEPS = {
    "spectra in matching": ("HPLC table, drifting", matching, "weigh_matches", without_spectra),
    "the drift model": ("GC table, drifting", matching, "find_drift", without_anchors),
    "the drift of the run before": ("GC table, drifting", tracking, "match_peaks", from_the_first_run),
    "the run's own scatter": ("GC table, times repeating badly", matching, "_time_scatter", lambda _: lambda _: 0.0),
    "weighting": ("concentrations over two decades", calibration, "fit_curve", unweighted),
    "Student's t": ("concentrations outside their 95 % interval", curves, "_student_t", lambda _: lambda *_: 1.96),
    "the internal standard": (
        "concentrations with an unsteady injector",
        quantities,
        "_check_recovery",
        with_the_usual_internal_area,
    ),
    "areas from all wavelengths": (
        "concentrations from noisy spectra",
        features,
        "scale_between",
        lambda _: lambda *_: 1,
    ),
    "landmarks": ("concentrations beside a shifted neighbour", calibration, "_landmarks", lambda _: lambda *_: []),
}


@pytest.mark.parametrize("name", MEASURES)
def test_accuracy(name):
    measure, most = MEASURES[name]
    assert measure() <= most


@pytest.mark.parametrize("step", STEPS)
def test_a_measure_fails_without(step, monkeypatch):
    name, module, function, disable = STEPS[step]
    monkeypatch.setattr(module, function, disable(getattr(module, function)))
    measure, most = MEASURES[name]
    assert measure() > most
