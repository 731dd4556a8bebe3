"""A calibration as a file."""

import json
from pathlib import Path

from elute_schemas.calibrations import FORMAT_VERSION, Calibration
from elute_schemas.errors import InputError
from elute_schemas.validation import validate


def read_calibration(path: Path | str) -> Calibration:
    """Read what `elute calibrate` wrote, or what the service gave."""
    try:
        return parse_calibration(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError("unreadable", f"{path}: {error.strerror}.") from None


def parse_calibration(content: bytes, name: str) -> Calibration:
    """A calibration from its JSON. `name` stands for it in messages."""
    try:
        values = json.loads(content)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict) or not isinstance(version := values.get("elute_calibration"), int):
        raise InputError("not_a_calibration", f"{name} is not a calibration. `elute calibrate` makes one.")
    if version > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"{name} has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade elute.",
        )
    return validate(Calibration, values, name)
