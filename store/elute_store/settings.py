"""The settings of an installation. Each is an `ELUTE_*` variable."""

import os
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from elute_schemas.base import Request
from elute_schemas.validation import validate


class Settings(Request):
    """docs/guides/operations.md describes each."""

    data: Path = Path("elute-data")
    store_id: str | None = None
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    api_key: str | None = Field(default=None, repr=False)
    max_upload_mb: float = Field(default=1024, gt=0)
    min_free_mb: float = Field(default=200, ge=0)
    requests_per_minute: int = Field(default=6000, gt=0)
    lease_seconds: float = Field(default=20, gt=0)
    job_seconds: float = Field(default=900, gt=0)
    job_memory_mb: int = Field(default=4096, gt=0)
    scrub_hours: float = Field(default=24, ge=0)
    second_approver: bool = False
    instrument_timezone: ZoneInfo = ZoneInfo("UTC")
    heartbeat_file: Path | None = None
    log_level: Literal["info", "warning"] = "info"
    log_format: Literal["json", "text"] | None = None

    @classmethod
    def from_environment(cls, **overrides: object) -> "Settings":
        """The variables that are set, under any overrides that are not None."""
        values: dict[str, object] = {
            name: value for name in cls.model_fields if (value := os.environ.get(f"ELUTE_{name.upper()}", "").strip())
        }
        values |= {name: value for name, value in overrides.items() if value is not None}
        return validate(cls, values, "ELUTE_* settings")
