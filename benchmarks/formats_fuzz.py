"""Damage files of every format at random, and report whatever is neither read soundly nor refused with an elute error.

python -m benchmarks.formats_fuzz [--seconds 300] [--seed 1] [--only hdf5]
"""

import argparse
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from elute.formats import pack_folder, read_candidates, read_ladder, read_library, read_run
from elute.formats.open.hdf5 import write_run
from elute_schemas.errors import InputError
from tests.formats import samples

SLOW_SECONDS = 5
# Large files are slow to read, and a child process slower still, so they are damaged less often.
LARGE_BYTES, LARGE_WEIGHT, HDF5_WEIGHT = 100_000, 0.03, 0.01


def gather(scratch: Path) -> dict[str, bytes]:
    files = samples.runs() | samples.libraries()
    for kind in ("wide", "shimadzu"):
        scratch.write_bytes(files[kind])
        files[f"hdf5 {kind}"] = samples.as_hdf5(lambda file: write_run(file.create_group("run"), read_run(scratch)))
    reference = Path(os.environ.get("ELUTE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
    for path in sorted([*reference.glob("*/formats/*"), *reference.glob("gc/orange_oil/*")]):
        if path.name == "shimadzu_calibration":  # Eleven runs, and not one.
            continue
        if path.is_dir():
            pack_folder(path, scratch)
        files[path.name] = (scratch if path.is_dir() else path).read_bytes()
    return files


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="part of the name of the files to damage")
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(tempfile.mkdtemp(prefix="elute-fuzz-"))
    path, chance = folder / "input", random.Random(arguments.seed)
    files = {name: content for name, content in gather(path).items() if arguments.only in name}
    weights = [HDF5_WEIGHT if "hdf5" in n else LARGE_WEIGHT if len(c) > LARGE_BYTES else 1 for n, c in files.items()]
    libraries, counts, faults = set(samples.libraries()), Counter[str](), set()
    end = time.monotonic() + arguments.seconds
    while time.monotonic() < end:
        (name,) = chance.choices(list(files), weights)
        usual = (read_library, read_candidates) if name in libraries else (read_run, read_ladder)
        read = chance.choice((*usual * 6, read_run, read_library, read_candidates))
        path.write_bytes(samples.damage(files[name], chance))
        start = time.process_time()
        try:
            try:
                samples.check_sound(read(path))
                counts["read"] += 1
            except InputError as error:
                error.message.encode()
                counts["refused"] += 1
            assert time.process_time() - start < SLOW_SECONDS, "too slow"
        except Exception as error:
            counts["faults"] += 1
            if (place := traceback.format_exception(error)[-2]) not in faults:
                faults.add(place)
                kept = path.rename(folder / f"fault-{len(faults)}")
                print(f"{read.__name__} of {name}, kept as {kept}:\n{traceback.format_exc(limit=-3)}")
    print(f"{counts.total():,} damaged copies of {len(files)} files: {dict(counts)}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
