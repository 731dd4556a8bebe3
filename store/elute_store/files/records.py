"""The HDF5 files of runs and results. docs/reference/storage.md describes their layout.

A file is built in memory and written by the caller: the HDF5 library does not recover well from a full disk. It is
read from memory too, from bytes that the caller has checked against their checksum.
"""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated

import h5py
import numpy as np
from pydantic import BaseModel, Field, TypeAdapter

from elute.formats.open.hdf5 import load_run, write_run
from elute.formats.open.hdf5_packing import write_packed
from elute.kinds import KINDS
from elute.outcome import Array, Outcome, Result
from elute.runs import Run
from elute_schemas.base import Report
from elute_schemas.errors import EluteError
from elute_schemas.runs import InstrumentSource, Kind, TimeSource, Upload
from elute_schemas.versions import Provenance
from elute_store.files.checksums import without_seal

FORMAT_VERSION = 2
"""Format 2 adds the sources in `RunRecord`, and a stored file then ends in a seal."""

_ID_LENGTH = 24  # Hexadecimal digits: 96 bits, so two different uploads never share an id.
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
    instrument_source: InstrumentSource | None = None
    acquired_at_source: TimeSource | None = None
    """Format 1 has neither source."""

    @property
    def matches_id(self) -> bool:
        """The id is a hash of `sha256` and `upload`, so it serves as their checksum."""
        return self.id == run_id_of(self.sha256, self.upload)


def run_id_of(sha256: str, upload: Upload) -> str:
    """The id follows from the bytes and the metadata, so a repeat can only ever be the same run.

    Defaults are left out, so that a field added by a later release changes no id.
    """
    metadata = json.dumps(upload.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    return hashlib.sha256(f"{sha256}\n{metadata}".encode()).hexdigest()[:_ID_LENGTH]


def build_run_file(record: RunRecord, run: Run) -> io.BytesIO:
    """The content of `run.h5`, not yet sealed."""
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


def export_result_file(result_file: bytes, run_file: bytes) -> io.BytesIO:
    """A stored result together with its run."""
    buffer = io.BytesIO(without_seal(result_file))
    with h5py.File(buffer, "r+") as file:
        write_run(file.create_group("run"), read_run(run_file))
    buffer.seek(0)
    return buffer


def read_record(content: bytes) -> RunRecord:
    with _open(content) as file:
        return RunRecord.model_validate_json(_read_json(file, "record"))


def read_run(content: bytes) -> Run:
    with _open(content) as file:
        return load_run(file["run"])


def read_result(content: bytes) -> Result:
    with _open(content) as file:
        return _RESULT.validate_json(_read_json(file, "result"))


def read_provenance(content: bytes) -> Provenance:
    with _open(content) as file:
        return Provenance.model_validate_json(_read_json(file, "provenance"))


def read_outcome(content: bytes) -> Outcome:
    """A result with all its arrays."""
    arrays = {}

    def collect(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and "units" in item.attrs:
            axes = tuple(dimension.label or None for dimension in item.dims)
            arrays[name] = Array(item[()], item.attrs["units"], axes)

    with _open(content) as file:
        file.visititems(collect)
        return Outcome(_RESULT.validate_json(_read_json(file, "result")), arrays)


def is_whole_format_1(content: bytes) -> bool:
    """For a file whose checksum is lost: whether it has format 1, opens, and agrees with itself.

    A result holds its main numbers twice, in its JSON and as datasets. Damage to anything else passes unseen.
    """
    try:
        with _open(content) as file:
            if file.attrs["elute_format"] != 1:
                return False
            if file.attrs["content"] == "run":
                load_run(file["run"])
                return RunRecord.model_validate_json(_read_json(file, "record")).matches_id
            Provenance.model_validate_json(_read_json(file, "provenance"))
            result = _RESULT.validate_json(_read_json(file, "result"))
            columns = KINDS[result.kind].datasets(result)
            stored = {name: file[name][()] for name in columns if name in file}
            return bool(stored) and all(np.array_equal(stored[n], columns[n].values, equal_nan=True) for n in stored)
    except Exception:  # Damaged HDF5 raises errors of many kinds.
        return False


def salvage_record(path: Path) -> RunRecord | None:
    """The record in a `run.h5` that has not been checked. Only its `sha256` and `upload` are certain."""
    try:
        # Stored files never change, so no lock is needed; and network file systems often have none.
        with h5py.File(path, "r", locking=False) as file:
            record = RunRecord.model_validate_json(_read_json(file, "record"))
    except Exception:
        return None
    return record if record.matches_id and record.id == path.parent.name else None


@contextmanager
def _create(buffer: io.BytesIO, content: str) -> Iterator[h5py.File]:
    with h5py.File(buffer, "w") as file:
        file.attrs.update(elute_format=FORMAT_VERSION, content=content)
        yield file


@contextmanager
def _open(content: bytes) -> Iterator[h5py.File]:
    with h5py.File(io.BytesIO(content), "r") as file:
        if (version := int(file.attrs["elute_format"])) > FORMAT_VERSION:
            message = (
                f"A stored file has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade elute."
            )
            raise EluteError("newer_format", message)
        yield file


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
