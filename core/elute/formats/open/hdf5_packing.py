"""Large datasets in HDF5's standard shuffle and gzip, which any HDF5 reader opens.

Chunks are packed and unpacked here by ISA-L. docs/methods/benchmarks.md has the time that this saves.
"""

import math
from contextlib import suppress
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

_CHUNK_BYTES = 1 << 19  # Fits HDF5's default chunk cache.


def write_packed(group: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    """A new dataset of `values`, which are not empty, in chunks of whole rows."""
    rest = values.shape[1:]
    rows = min(len(values), max(1, _CHUNK_BYTES // (values.itemsize * math.prod(rest))))
    dataset = group.create_dataset(
        name, values.shape, values.dtype, chunks=(rows, *rest), compression="gzip", compression_opts=1, shuffle=True
    )
    for start in range(0, len(values), rows):
        chunk = np.zeros((rows, *rest), values.dtype)  # The last chunk is stored at full size too.
        chunk[: len(values) - start] = values[start : start + rows]
        shuffled = chunk.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
        dataset.id.write_direct_chunk((start, *(0 for _ in rest)), isal_zlib.compress(shuffled, 1))
    return dataset


def read_packed(dataset: h5py.Dataset) -> NDArray[Any]:
    """All of a dataset. One that `write_packed` did not write, or that is damaged, is left to the library."""
    if dataset.shuffle and dataset.compression == "gzip" and dataset.chunks[1:] == dataset.shape[1:]:
        with suppress(isal_zlib.error, ValueError, RuntimeError):  # type: ignore[arg-type]  # The stub is wrong.
            return _unpack(dataset)
    return np.asarray(dataset[()])


def _unpack(dataset: h5py.Dataset) -> NDArray[Any]:
    values = np.empty(dataset.shape, dataset.dtype)
    rows, *rest = dataset.chunks
    count = math.prod(dataset.chunks)
    if rows > len(values) or dataset.id.get_create_plist().get_nfilters() != 2:
        raise ValueError("another layout")
    for start in range(0, len(values), rows):
        skipped_filters, packed = dataset.id.read_direct_chunk((start, *(0 for _ in rest)))
        stream = isal_zlib.decompressobj()
        shuffled = np.frombuffer(stream.decompress(packed, count * values.itemsize + 1), np.uint8)
        if skipped_filters or not stream.eof:  # Its checksum comes at the end.
            raise ValueError("another layout")
        part = values[start : start + rows].view(np.uint8).reshape(-1, values.itemsize)
        for position, plane in enumerate(shuffled.reshape(values.itemsize, count)):
            part[:, position] = plane[: len(part)]
    return values
