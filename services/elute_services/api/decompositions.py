"""HPLC runs with their results, kept in memory while an analyst zooms about in them."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from elute.outcome import Outcome, processed_part
from elute.runs import DadRun, Floats
from elute_schemas.errors import ConflictError
from elute_schemas.hplc import HplcResult
from elute_schemas.kinds import CONTRACTS
from elute_store import parsed_runs
from elute_store.catalogue import results, runs
from elute_store.files import records
from elute_store.store import Store

Singles = NDArray[np.float32]

_MOST_BYTES = 256_000_000  # Two runs of 36,000 × 400, or fifty of the usual size. The newest stays whatever its size.
_MOST_RUNS = 50  # So that small runs do not pile up either.
_LARGEST_MAU = 1e30  # Far beyond any detector, and small enough to be summed in single precision.

_kept: OrderedDict[Path, "Decomposition"] = OrderedDict()
_keeping = threading.Lock()
_reading = threading.Lock()


@dataclass(frozen=True, eq=False)
class Contribution:
    """A component: its profile from the scan `first` onward, and its spectrum."""

    component: int
    first: int
    profile_mau: Singles
    spectrum: Singles

    @property
    def stop(self) -> int:
        return self.first + len(self.profile_mau)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """measured = baseline + Σ profile ⊗ spectrum + residual. The matrices are (time, wavelength)."""

    time_min: Floats
    wavelength_nm: Floats
    measured_mau: Singles
    baseline_mau: Singles
    contributions: tuple[Contribution, ...]


def load_decomposition(store: Store, run_id: str, version: int | None) -> Decomposition:
    """Stored files never change, so what was read from one stays right."""
    with store.catalogue.read() as tx:
        run = runs.get_run(tx, run_id)
    version = results.resolve_version(run, version)
    path = store.folder.result(run_id, version)
    if found := _recall(path):
        return found
    with _reading:  # A page asks for several plots at once, and they share one reading.
        return _recall(path) or _keep(path, _read(store, run_id, version))


def decompose(run: DadRun, outcome: Outcome) -> Decomposition:
    """Set a run's measured absorbance beside the baseline and components of its result."""
    result = outcome.result
    assert isinstance(result, HplcResult)
    run = processed_part(run, outcome.arrays)
    profiles = {n: iter(outcome.arrays[f"windows/{n}/profiles"].values) for n in {c.window for c in result.components}}
    contributions = tuple(
        Contribution(
            component=position,
            first=int(np.searchsorted(run.time_min, outcome.arrays[f"windows/{component.window}/time"].values[0])),
            profile_mau=_singles(next(profiles[component.window])),
            spectrum=_singles(np.array(component.spectrum)),
        )
        for position, component in enumerate(result.components)
    )
    baseline = _singles(outcome.arrays["baseline"].values)
    return Decomposition(run.time_min, run.wavelength_nm, _singles(run.absorbance_mau), baseline, contributions)


def _read(store: Store, run_id: str, version: int) -> Decomposition:
    if not isinstance(run := records.read_run(parsed_runs.load_run_file(store, run_id)), DadRun):
        raise ConflictError(
            "not_hplc", f"Run {run_id} is {CONTRACTS[run.kind].noun}, so it has no spectra. Ask for its result."
        )
    return decompose(run, records.read_outcome(results.load_result_file(store, run_id, version)))


def _singles(values: Floats) -> Singles:
    return np.clip(values, -_LARGEST_MAU, _LARGEST_MAU, out=np.empty(values.shape, np.float32))


def _recall(path: Path) -> Decomposition | None:
    with _keeping:
        if path in _kept:
            _kept.move_to_end(path)
        return _kept.get(path)


def _keep(path: Path, decomposition: Decomposition) -> Decomposition:
    def too_many() -> bool:
        held = sum(kept.measured_mau.nbytes + kept.baseline_mau.nbytes for kept in _kept.values())
        return len(_kept) > _MOST_RUNS or held > _MOST_BYTES

    with _keeping:
        _kept[path] = decomposition
        while len(_kept) > 1 and too_many():
            _kept.popitem(last=False)
    return decomposition
