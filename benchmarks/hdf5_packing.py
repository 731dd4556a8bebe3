"""What packing HDF5 chunks with ISA-L saves of a run's processor time, against the HDF5 library's own zlib.

python -m benchmarks.hdf5_packing

A run's time is that of reading it, writing and loading its run file, processing it, and writing its result's arrays.
"""

import io
import os
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import h5py

import elute
from elute.formats.open import hdf5, hdf5_packing

REFERENCE = Path(os.environ.get("ELUTE_REFERENCE_DATA", "../shared"))
REPEATS = 3


def write_by_library(group, name, values):
    """The same chunks and filters as `write_packed`."""
    rows = min(len(values), max(1, hdf5_packing._CHUNK_BYTES // values[0].nbytes))
    chunks = (rows, *values.shape[1:])
    return group.create_dataset(name, data=values, chunks=chunks, compression="gzip", compression_opts=1, shuffle=True)


def store(outcome, write, read):
    with patch.multiple(hdf5, write_packed=write, read_packed=read):
        with h5py.File(buffer := io.BytesIO(), "w") as file:
            hdf5.write_run(file, outcome.run)
            write(file, "baseline", outcome.arrays["baseline"].values)
        with h5py.File(buffer) as file:
            hdf5.load_run(file)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def main():
    paths = sorted((REFERENCE / "hplc/formats").iterdir())
    elute.process_run(elute.read_run(paths[0]))  # The imports.
    ways = ((hdf5_packing.write_packed, hdf5_packing.read_packed), (write_by_library, lambda dataset: dataset[()]))
    total_s = saved_s = 0.0
    print("| File | With zlib, s | Saved, % |\n|---|---|---|")
    for path in paths:
        outcome, work_s = timed(lambda path=path: elute.process_run(elute.read_run(path)))
        isal_s, zlib_s = (min(timed(partial(store, outcome, *way))[1] for _ in range(REPEATS)) for way in ways)
        total_s, saved_s = total_s + work_s + zlib_s, saved_s + zlib_s - isal_s
        print(f"| {path.name} | {work_s + zlib_s:.2f} | {100 * (zlib_s - isal_s) / (work_s + zlib_s):.0f} |")
    print(f"| All | {total_s:.2f} | {100 * saved_s / total_s:.0f} |")


if __name__ == "__main__":
    main()
