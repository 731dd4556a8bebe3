"""What a library costs, in CPU time, side by side.

    python benchmarks/gc_speed.py [command] [search]

command   `elute process` on the orange oil with a library of 2,500 real names and indices, against with none.
search    200 peaks against 100,000 spectra (the Tokyo spectra, perturbed), against matchms' CosineGreedy. matchms is no
          dependency: put it on PYTHONPATH. It is timed on a part of the library, and its time scaled up.
"""

import argparse
import csv
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gc_left_out import LADDER, REFERENCE, table

# isort: split
import numpy as np

from elute.formats import read_library
from elute.gc import identify_run
from elute.identify import prepare_library
from elute.runs import Peak, PeakList
from elute.spectra.mass import INTENSITY_POWER, MASS_POWER, best_matches, mass_cosines, nominal
from elute_schemas.libraries import Library
from elute_schemas.mass_spectra import MassSpectrum

ENTRIES, PEAKS, SPECTRA, MATCHMS_SPECTRA = 2500, 200, 100_000, 300


def cpu_seconds(arguments, cache):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "elute_services", "process", *map(str, arguments), "--json"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"ELUTE_CACHE": cache})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def command():
    oil = REFERENCE / "gc" / "orange_oil"
    with (REFERENCE / "gc" / "oils" / "reported.csv").open(encoding="utf-8", newline="") as file:
        rows = {row["name"]: row["retention_index"] for row in csv.DictReader(file) if row["phase"] == "DB-5"}
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "library.csv")
        with library.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [("name", "ri", "phase"), *((*row, "DB-5") for row in list(rows.items())[:ENTRIES])]
            )
        plain = [oil / "peaks.csv", "--ladder", oil / "ladder_as_typed.csv"]
        first = cpu_seconds([*plain, "--library", library], folder)
        pairs = [(cpu_seconds(plain, folder), cpu_seconds([*plain, "--library", library], folder)) for _ in range(3)]
    none, again = np.median(pairs, axis=0)
    times = {"No library": none, "First with the library": first, "Again with it": again}
    table(["Command", "CPU s", "Ratio"], [[name, f"{each:.1f}", f"{each / none:.2f}"] for name, each in times.items()])


def search():
    tokyo, rng = read_library(REFERENCE / "gc" / "spectra" / "volatiles_tokyo.msp").entries, np.random.default_rng(0)

    def perturbed(at):
        spectrum = tokyo[at % len(tokyo)].mass_spectrum
        return MassSpectrum(spectrum.mz, spectrum.intensity * rng.lognormal(0, 0.3, len(spectrum)))

    known, asked = [*map(perturbed, range(SPECTRA))], [*map(perturbed, range(0, 5 * PEAKS, 5))]
    entries = [tokyo[at % len(tokyo)].model_copy(update={"mass_spectrum": each}) for at, each in enumerate(known)]
    start = time.process_time()
    best_matches(asked, known, 40)
    searched = time.process_time()
    peaks = PeakList(tuple(Peak(8 + at / 20, mass_spectrum=each) for at, each in enumerate(asked)))
    identify_run(peaks, ladder=LADDER, libraries=[prepare_library(Library(name="large", entries=entries))])
    body = [
        ["elute's search", f"{searched - start:.1f}"],
        ["elute's whole identification", f"{time.process_time() - searched:.1f}"],
    ]
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")
    try:
        from matchms import Spectrum
        from matchms.similarity import CosineGreedy
    except ImportError:
        print("matchms is not installed, so there is nothing to compare with.")
    else:
        ours = [[*map(nominal, spectra)] for spectra in (asked, known[:MATCHMS_SPECTRA])]
        theirs = [
            [Spectrum(each.mz.copy(), each.intensity.copy(), metadata_harmonization=False) for each in side]
            for side in ours
        ]
        cosine = CosineGreedy(tolerance=0.3, mz_power=MASS_POWER, intensity_power=INTENSITY_POWER)
        cosine.pair(theirs[0][0], theirs[1][0])  # It compiles at its first call.
        start = time.process_time()
        scores = cosine.matrix(*theirs)["score"]
        body.append(["matchms, scaled up", f"{(time.process_time() - start) * SPECTRA / MATCHMS_SPECTRA:.0f}"])
        print(f"Largest difference in {scores.size:,} scores: {np.abs(scores - mass_cosines(*ours)).max():.1e}")
    table([f"{PEAKS} peaks against {SPECTRA:,} spectra", "CPU s"], body)


def main():
    parts = {"command": command, "search": search}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
