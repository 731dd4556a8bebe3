"""Additions to simulated runs, and a whole run with all that real ones have."""

from dataclasses import replace

import numpy as np

from elute.hplc import Instrument, SimulatedPeak, simulate_run


def plus(run, profile, spectrum):
    return replace(run, absorbance_mau=run.absorbance_mau + np.outer(profile, spectrum))


def bell(run, time, sigma=0.02):
    return np.exp(-0.5 * ((run.time_min - time) / sigma) ** 2)


def eluent(run):
    return np.exp(-(run.wavelength_nm - run.wavelength_nm[0]) / 25)


def extract(seed):
    """A plant extract: 24 peaks of all sizes, among 60 too small to count, on a hump. Returns it and the 24."""
    random = np.random.default_rng(seed)
    times = 0.5 + np.cumsum(random.uniform(0.06, 0.22, 24))
    areas = np.exp(random.uniform(np.log(60), np.log(1500), 24))
    peaks = [SimulatedPeak(t, a, 2.5 * random.lognormal(0, 0.08)) for t, a in zip(times, areas, strict=True)]
    peaks += [SimulatedPeak(time, random.uniform(0.5, 4)) for time in random.uniform(0.3, 4.7, 60)]
    simulation = simulate_run(seed, peaks=peaks, instrument=Instrument(first_nm=220, step_nm=4, noise_mau=0.02))
    return plus(simulation.run, 60 * bell(simulation.run, 2.3, 0.8), eluent(simulation.run)), simulation.peaks[:24]
