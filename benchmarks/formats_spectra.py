"""Time and memory to read a large MSP library, against only splitting the same file into numbers.

python -m benchmarks.formats_spectra --spectra 100000
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from elute.formats import read_library

IONS = 100  # in each spectrum, as is typical of electron ionisation


def write_library(path: Path, spectra: int) -> None:
    """Simulated nominal-mass spectra, with the fields that libraries usually have."""
    chance = np.random.default_rng(0)
    ions = [
        "".join(f"{mz} {height}\n" for mz, height in enumerate(chance.integers(1, 1000, IONS), 40)) for _ in range(100)
    ]
    with path.open("w") as file:
        for number in range(spectra):
            file.write(
                f"Name: α-Compound {number}x\nFormula: C10H16\nMW: 136\nSMILES: CC1=CCC(CC1)C(C)=C\n"
                f"RI: {800 + number % 2000}.5\nComments: record {number}\nNum Peaks: {IONS}\n{ions[number % 100]}\n"
            )


def only_numbers(path: Path) -> None:
    """The least that a reader in Python does: each line of ions, made into floats."""
    with path.open() as file:
        for line in file:
            if line[0].isdigit():
                tuple(map(float, line.split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=100_000)
    spectra = parser.parse_args().spectra
    with tempfile.TemporaryDirectory() as folder:
        write_library(path := Path(folder, "library.msp"), spectra)
        start = time.process_time()
        only_numbers(path)
        middle = time.process_time()
        library = read_library(path)
        bare_s, read_s = middle - start, time.process_time() - middle
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(
        f"{len(library.entries):,} spectra: {read_s:.1f} s, {read_s / bare_s:.1f} × the bare loop; {peak_mb} MB at most"
    )


if __name__ == "__main__":
    main()
