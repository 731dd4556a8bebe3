"""The layout of the data folder."""

import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from elute_store.files.durable import make_folder, naming_full_disk

RAW = "raw"
PARSED = "run.h5"

_RESULT = re.compile(r"result-(\d+)\.h5")
_ABANDONED_AFTER_S = 3600  # Far longer than any write takes, so that live work on other machines is left alone.


@dataclass(frozen=True)
class DataFolder:
    """`runs/ab/ab12…/` holds `raw`, `run.h5` and `result-N.h5`. Files are made in `scratch/`, then renamed."""

    root: Path

    def run(self, run_id: str) -> Path:
        return self.root / "runs" / run_id[:2] / run_id

    def raw(self, run_id: str) -> Path:
        return self.run(run_id) / RAW

    def parsed(self, run_id: str) -> Path:
        return self.run(run_id) / PARSED

    def result(self, run_id: str, version: int) -> Path:
        return self.run(run_id) / f"result-{version}.h5"

    def run_ids(self) -> list[str]:
        return sorted(path.name for path in self.root.glob("runs/*/*") if path.is_dir())

    def versions(self, run_id: str) -> list[int]:
        matches = (_RESULT.fullmatch(path.name) for path in self.run(run_id).iterdir())
        return sorted(int(match[1]) for match in matches if match)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A new folder on the data's own file system, removed afterwards unless it was moved into place."""
        folder = self.root / "scratch" / uuid.uuid4().hex
        try:
            with naming_full_disk():
                make_folder(folder.parent)
                folder.mkdir()
                yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def clear_scratch(self) -> None:
        """Remove what killed processes left half written."""
        for folder in self.root.glob("scratch/*"):
            with suppress(FileNotFoundError):
                if time.time() - max(p.stat().st_mtime for p in (folder, *folder.iterdir())) > _ABANDONED_AFTER_S:
                    shutil.rmtree(folder, ignore_errors=True)
