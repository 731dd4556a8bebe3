"""The two ways in which a store fails: for a while, or in one of its files."""

from pathlib import Path

from elute_schemas.errors import EluteError


class StoreUnavailableError(EluteError):
    """The catalogue or the data folder cannot be used at present. No run is at fault, so requests and jobs wait."""


class DamagedFileError(EluteError):
    """A stored file is missing, or is not as it was written."""

    def __init__(self, path: Path, sha256: str | None, fault: str, message: str) -> None:
        super().__init__("damaged_file", message)
        self.path = path
        self.sha256 = sha256
        """What the file should hash to. None where the file's own seal is the only record of that."""
        self.fault = fault
        """Completes a sentence that begins with the file's name, as in "is missing"."""
