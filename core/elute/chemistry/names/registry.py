"""The names, CAS numbers and structures that come with the `chemicals` package.

Its own search builds an object for each of 75,000 compounds, in 7 s and 240 MB. Here its tables are indexed by a hash
of each name instead, in a tenth of that, and a row is read only when it is asked for.
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from elute.chemistry.names.spelling import PUNCTUATION, name_key
from elute_schemas.errors import EluteError

# In order of trust: the two small tables are curated.
_TABLES = ("example user db", "pubchem small", "pubchem large")
_CAS, _FORMULA, _SMILES, _INCHIKEY, _NAMES = 1, 2, 4, 6, 7


@dataclass(frozen=True)
class Record:
    """One compound of the tables."""

    cas: str
    formula: str
    smiles: str
    inchikey: str
    names: tuple[str, ...]
    """The systematic name, the common name, then synonyms, the most used first."""


@dataclass(frozen=True, eq=False)
class _Index:
    path: Path
    hashes: NDArray[np.int64]
    offsets: NDArray[np.uint32]


def find_records(text: str) -> list[Record]:
    """Every compound that has this name, CAS number, InChIKey or formula, ignoring case and punctuation."""
    key = name_key(text)
    wanted, records = hash(key.encode(errors="replace")), []
    for index in _indices():
        start, stop = np.searchsorted(index.hashes, wanted), np.searchsorted(index.hashes, wanted, side="right")
        if start < stop:
            with index.path.open("rb") as file:
                for offset in np.unique(index.offsets[start:stop]):
                    file.seek(int(offset))
                    row = file.readline().decode().rstrip("\r\n").split("\t")
                    records.append(Record(row[_CAS], row[_FORMULA], row[_SMILES], row[_INCHIKEY], tuple(row[_NAMES:])))
    return records


@cache
def _indices() -> tuple[_Index, ...]:
    spec = find_spec("chemicals")
    folder = Path(spec.origin if spec and spec.origin else "chemicals").parent / "Identifiers"
    paths = [folder / f"chemical identifiers {table}.tsv" for table in _TABLES]
    if not all(path.is_file() for path in paths):
        raise EluteError(
            "names_unavailable",
            f"The name tables of the chemicals package are not in {folder}. Install chemicals 1.5, or give SMILES.",
        )
    return tuple(_index(path) for path in paths)


def _index(path: Path) -> _Index:
    ignored, offset = PUNCTUATION.encode() + b"\r\n", 0
    hashes: list[int] = []
    starts, counts = [], []
    with path.open("rb") as file:
        for line in file:
            row = line.lower().translate(None, ignored).split(b"\t")
            keys = row[_CAS : _FORMULA + 1] + row[_INCHIKEY:]
            hashes += map(hash, keys)
            starts.append(offset)
            counts.append(len(keys))
            offset += len(line)
    values = np.array(hashes, dtype=np.int64)
    order = np.argsort(values)
    return _Index(path, values[order], np.repeat(np.array(starts, dtype=np.uint32), counts)[order])
