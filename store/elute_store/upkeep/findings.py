"""What a pass over the store has to tell its operator."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    """`files` counts each run's `raw`, `run.h5` and results."""

    runs: int = 0
    files: int = 0
    problems: list[str] = field(default_factory=list)
    """What is still wrong."""
    notes: list[str] = field(default_factory=list)
    """What was mended or decided on the way."""
