"""How the store and its workers treat each kind of run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from elute_schemas.runs import Kind


@dataclass(frozen=True)
class StoredKind:
    """What planning and reviewing need to know of one kind of run."""

    library_entries: str
    """The key, in a library's summary, of the number of entries that can name this kind's peaks."""
    uses_model: bool
    """Whether its results depend on a retention model, and so go stale with it."""
    fails_by_reference: bool
    """Whether a bad blank or ladder can fail it, so that a failed run is worth another try when a new one arrives."""
    confirmed_basis: Literal["measured", "spectrum"]
    """The `basis` of a name that an analyst gave."""
    confirmed_fields: Mapping[str, object]
    """The fields of a peak that a confirmation settles, besides its candidates."""


STORED_KINDS: dict[Kind, StoredKind] = {
    "hplc": StoredKind(
        library_entries="hplc_entries",
        uses_model=False,
        fails_by_reference=False,
        confirmed_basis="spectrum",
        confirmed_fields={},
    ),
    "gc": StoredKind(
        library_entries="gc_entries",
        uses_model=True,
        fails_by_reference=True,
        confirmed_basis="measured",
        confirmed_fields={"unknown_probability": 0.0},
    ),
    "trace": StoredKind(
        library_entries="gc_entries",
        uses_model=True,
        fails_by_reference=True,
        confirmed_basis="measured",
        confirmed_fields={"unknown_probability": 0.0},
    ),
}
