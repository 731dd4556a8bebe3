"""Resolution of photodiode-array runs into components. docs/methods/hplc.md describes the method."""

from elute.hplc.factor_analysis.factors import analyse_factors
from elute.hplc.factor_analysis.targets import target_profiles, target_spectrum
from elute.hplc.reporting.naming import library_entry
from elute.hplc.resolve import ALGORITHM_VERSION, resolve_run
from elute.hplc.simulation import Instrument, SimulatedPeak, Simulation, simulate_run

__all__ = [
    "ALGORITHM_VERSION",
    "Instrument",
    "SimulatedPeak",
    "Simulation",
    "analyse_factors",
    "library_entry",
    "resolve_run",
    "simulate_run",
    "target_profiles",
    "target_spectrum",
]
