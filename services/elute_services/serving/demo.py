"""Simulated runs for `elute serve --demo`. They are seeded, so loading them again adds nothing."""

import csv
import io
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from elute.gc import simulate_gc
from elute.hplc import SimulatedPeak, simulate_run
from elute.hplc.simulation import random_spectrum
from elute.runs import DadRun, PeakList
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.runs import Description, Instructions, Upload
from elute_store.ingest import Sender, ingest
from elute_store.lab.resources import save_library
from elute_store.store import Store

_SENDER = Sender("(demo)")
_START = datetime(2026, 3, 2, 9, tzinfo=UTC)
_TIMES_MIN = {"Starting material": 1.6, "Intermediate": 2.9, "Product": 2.94}  # The last two overlap.
_RESPONSE = 900  # mAU·s for one unit of concentration.


def load_demo(store: Store) -> None:
    """Send the simulated runs of `elute serve --demo`."""
    _load_reaction(store)
    for seed in (1, 2):
        _send_hplc(store, simulate_run(seed, peaks=9).run, _describe("HPLC", f"extract {seed}", 10 + seed))
    _load_oils(store)


def _load_reaction(store: Store) -> None:
    """A reaction in two steps: a blank, standards, and samples through the reaction."""
    blank = simulate_run(0, peaks=0).run
    random = np.random.default_rng(7)
    spectra = {name: random_spectrum(blank.wavelength_nm, random) for name in _TIMES_MIN}
    entries = [
        LibraryEntry(
            name=name,
            wavelengths_nm=blank.wavelength_nm.tolist(),
            spectrum=spectra[name].tolist(),
            retention_time_min=time,
        )
        for name, time in _TIMES_MIN.items()
    ]
    save_library(store, Library(name="Simulated compounds", source="Simulated", entries=entries), _SENDER.key)

    def mixture(seed: int, amounts: dict[str, float]) -> DadRun:
        drift = random.normal(0, 0.004)
        peaks = [SimulatedPeak(_TIMES_MIN[n] + drift, _RESPONSE * a, spectrum=spectra[n]) for n, a in amounts.items()]
        return simulate_run(seed, peaks=peaks).run

    _send_hplc(store, blank, _describe("HPLC", "blank", -3, role="blank"))
    for seed, level in enumerate((0.1, 0.4, 0.7, 1.0), start=10):
        amounts = dict.fromkeys(_TIMES_MIN, level)
        description = _describe("HPLC", f"standard, {level} mM", level - 2, role="standard", amounts=amounts)
        _send_hplc(store, mixture(seed, amounts), description)
    for seed, hours in enumerate((1, 2, 4, 8), start=20):
        a, b = np.exp(-hours / 4), 2 * (np.exp(-hours / 8) - np.exp(-hours / 4))
        amounts = dict(zip(_TIMES_MIN, (a, b, 1 - a - b), strict=True))
        _send_hplc(store, mixture(seed, amounts), _describe("HPLC", f"reaction, {hours} h", hours))


def _load_oils(store: Store) -> None:
    oils = [simulate_gc(seed) for seed in (1, 2, 3)]
    alkanes = _describe("GC", "n-alkanes", 0, role="ladder")
    ladder = _send_gc(store, oils[0].ladder, alkanes, Instructions(phase=oils[0].phase))
    for number, oil in enumerate(oils, start=1):
        instructions = Instructions(ladder=ladder, phase=oil.phase)
        _send_gc(store, oil.peaks, _describe("GC", f"oil {number}", 24 * number), instructions)


def _describe(instrument: str, sample: str, hours: float, **more: Any) -> Description:
    acquired_at = _START + timedelta(hours=hours)
    return Description(
        sample=f"Simulated {sample}", instrument=f"Simulated {instrument}", acquired_at=acquired_at, **more
    )


def _send_hplc(store: Store, run: DadRun, description: Description) -> None:
    content = io.BytesIO()
    np.savez(
        content, time_min=run.time_min, wavelength_nm=run.wavelength_nm, absorbance_mau=run.absorbance_mau.round(4)
    )
    ingest(store, content, f"{description.sample}.npz", Upload(description=description), _SENDER)


def _send_gc(store: Store, run: PeakList, description: Description, instructions: Instructions) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    if description.role == "ladder":
        table.writerow(["RT (min)", "Carbon number"])
        table.writerows((peak.retention_time_min, peak.carbon_number) for peak in run.peaks)
    else:
        table.writerow(["RT (min)", "Area", "Compound name", "Match factor"])
        table.writerows((p.retention_time_min, p.area, p.hits[0].name, p.hits[0].score) for p in run.peaks)
    upload = Upload(description=description, instructions=instructions)
    return ingest(store, io.BytesIO(text.getvalue().encode()), f"{description.sample}.csv", upload, _SENDER).receipt.id
