"""Small inputs for the tests of the store and the service."""

from functools import cache

from elute.hplc import Instrument, SimulatedPeak, simulate_run
from tests.harness import npz_bytes

LADDER = b"RT (min),Carbon number\n2,8\n4,9\n6,10\n8,11\n10,12\n"
"""On it, the linear index of a peak is 700 + 50 × its minutes."""
SLOW_LADDER = b"RT (min),Carbon number\n2.2,8\n4.2,9\n6.2,10\n8.2,11\n10.2,12\n"
LIBRARY = b"name,smiles,ri\nMarker one,CCCCOCCCC,850\nMarker two,Cc1ccccc1CO,1050\n"
"""Invented values, which match the peaks of `peak_list`."""
TIMES_MIN = (0.35, 0.7)
AREAS = (400, 900)


def peak_list(area=100):
    """Two peaks, at 850 and 1050 on LADDER."""
    return f"RT (min),Area\n3,{area}\n7,200\n".encode()


@cache
def hplc_run(seed=1, blank=False, drift_mau=10):
    peaks = [] if blank else [SimulatedPeak(time, area) for time, area in zip(TIMES_MIN, AREAS, strict=True)]
    instrument = Instrument(duration_min=1, step_nm=8, width_s=2, drift_mau=drift_mau)
    return npz_bytes(simulate_run(seed, peaks=peaks, instrument=instrument).run)


SPECTRA = {
    "Marker one": "41 300; 43 999; 57 820; 71 90; 87 260; 101 40; 130 25",
    "Marker two": "51 150; 65 210; 77 520; 79 640; 91 560; 93 400; 104 999; 107 560; 122 610",
}
"""Invented."""


def msp(**minutes):
    """The library of SPECTRA; or with times, as `one=3`, a peak list that has them and no names."""
    records = [(f"Name: {name}", ions) for name, ions in SPECTRA.items()]
    if minutes:
        records = [(f"Name: Unknown\nRetentionTime: {time}", SPECTRA[f"Marker {n}"]) for n, time in minutes.items()]
    return "".join(f"{head}\nNum Peaks: {ions.count(';') + 1}\n{ions}\n\n" for head, ions in records).encode()
