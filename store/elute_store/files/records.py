"""The HDF5 files of runs and results. docs/reference/storage.md describes their layout.

A file is built in memory and written by the caller: the HDF5 library does not recover well from a full disk.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated

import h5py
from pydantic import BaseModel, Field, TypeAdapter

from elute.formats.open.hdf5 import load_run, write_run
from elute.formats.open.hdf5_packing import write_packed
from elute.kinds import KINDS
from elute.outcome import Array, Outcome, Result
from elute.runs import Run
from elute_schemas.base import Report
from elute_schemas.errors import EluteError
from elute_schemas.runs import Kind, Upload
from elute_schemas.versions import Provenance

FORMAT_VERSION = 1

_RESULT: TypeAdapter[Result] = TypeAdapter(Annotated[Result, Field(discriminator="kind")])
_COMPRESS_FROM_BYTES = 16_384  # Below this, the chunk index costs more than packing saves.


class RunRecord(Report):
    """How a run arrived: all that its catalogue row is made from."""

    id: str
    kind: Kind
    format: str
    filename: str
    size_bytes: int
    sha256: str
    sample: str
    instrument: str | None
    acquired_at: datetime
    received_at: datetime
    sent_by: str
    upload: Upload


def build_run_file(record: RunRecord, run: Run) -> io.BytesIO:
    buffer = io.BytesIO()
    with _create(buffer, "run") as file:
        _write_json(file, "record", record)
        write_run(file.create_group("run"), run)
    buffer.seek(0)
    return buffer


def build_result_file(outcome: Outcome, provenance: Provenance, run: Run | None = None) -> io.BytesIO:
    """With `run` the file stands alone, and can be processed again."""
    buffer = io.BytesIO()
    with _create(buffer, "result") as file:
        file.attrs.update(kind=outcome.result.kind, input_sha256=provenance.input_sha256, software=provenance.software)
        _write_json(file, "result", outcome.result)
        _write_json(file, "provenance", provenance)
        _write_arrays(file, {**KINDS[outcome.result.kind].datasets(outcome.result), **outcome.arrays})
        if run is not None:
            write_run(file.create_group("run"), run)
    buffer.seek(0)
    return buffer


def export_result_file(result_path: Path, run_path: Path) -> io.BytesIO:
    """A stored result together with its run."""
    buffer = io.BytesIO(result_path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        write_run(file.create_group("run"), read_run(run_path))
    buffer.seek(0)
    return buffer


def read_record(path: Path) -> RunRecord:
    with _open(path) as file:
        return RunRecord.model_validate_json(_read_json(file, "record"))


def read_run(path: Path) -> Run:
    with _open(path) as file:
        return load_run(file["run"])


def read_result(path: Path) -> Result:
    with _open(path) as file:
        return _RESULT.validate_json(_read_json(file, "result"))


def read_provenance(path: Path) -> Provenance:
    with _open(path) as file:
        return Provenance.model_validate_json(_read_json(file, "provenance"))


def read_outcome(path: Path) -> Outcome:
    """A result with all its arrays."""
    arrays = {}

    def collect(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and "units" in item.attrs:
            axes = tuple(dimension.label or None for dimension in item.dims)
            arrays[name] = Array(item[()], item.attrs["units"], axes)

    with _open(path) as file:
        file.visititems(collect)
        return Outcome(_RESULT.validate_json(_read_json(file, "result")), arrays)


@contextmanager
def _create(buffer: io.BytesIO, content: str) -> Iterator[h5py.File]:
    with h5py.File(buffer, "w") as file:
        file.attrs.update(elute_format=FORMAT_VERSION, content=content)
        yield file


@contextmanager
def _open(path: Path) -> Iterator[h5py.File]:
    try:
        # Stored files never change, so no lock is needed; and network file systems often have none.
        with h5py.File(path, "r", locking=False) as file:
            if (version := int(file.attrs["elute_format"])) > FORMAT_VERSION:
                raise EluteError(
                    "newer_format",
                    f"{_shown(path)} has format {version}, and this release reads up to {FORMAT_VERSION}. "
                    "Upgrade elute.",
                )
            yield file
    except (OSError, KeyError, ValueError) as error:
        state = "damaged" if path.exists() else "missing"
        raise EluteError(
            "damaged_file", f"{_shown(path)} is {state}. `elute restore` mends it from a backup."
        ) from error


def _shown(path: Path) -> str:
    return f"The stored file {path.parent.name}/{path.name}"


def _write_json(file: h5py.File, name: str, value: BaseModel) -> None:
    file.create_dataset(name, data=value.model_dump_json(), dtype=h5py.string_dtype())


def _read_json(file: h5py.File, name: str) -> bytes:
    text: bytes = file[name][()]
    return text


def _write_arrays(file: h5py.File, arrays: dict[str, Array]) -> None:
    datasets = {}
    for name, array in arrays.items():
        large = array.values.nbytes >= _COMPRESS_FROM_BYTES
        datasets[name] = (
            write_packed(file, name, array.values) if large else file.create_dataset(name, data=array.values)
        )
        datasets[name].attrs["units"] = array.units
    for scale in {axis for array in arrays.values() for axis in array.axes if axis}:
        datasets[scale].make_scale(scale)
    for name, array in arrays.items():
        for dimension, axis in zip(datasets[name].dims, array.axes, strict=False):
            if axis and axis != name:
                dimension.attach_scale(datasets[axis])
                dimension.label = axis
