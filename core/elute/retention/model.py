"""The one interface behind which every retention model stands."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from elute.chemistry.structures import Structure
from elute.retention.files import Floats, Integers, ModelFile, write_model_file
from elute.retention.measurements import Observation
from elute.retention.phases import DEFAULT_PHASE, Phase, resolve_phase
from elute_schemas.errors import InputError

NINETY_PERCENT = 1.645
"""The half-width of a 90 % interval, in standard deviations."""


@dataclass(frozen=True)
class Estimate:
    """A model's answer for one structure."""

    retention_index: float
    sd: float
    phase: Phase
    """The phase that the index is for, which for a paper's model may not be the one asked for."""
    doubts: tuple[str, ...] = ()
    """Why the structure is outside the model's domain; empty when it is inside."""
    notes: tuple[str, ...] = ()


class RetentionModel(ABC):
    """A fitted model, used through `predict`.

    Its public members are `name`, `identifier`, `description`, `phases`, `choose_phase` and `save`.
    """

    def __init__(self, file: ModelFile) -> None:
        self.file = file

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def identifier(self) -> str:
        """The name and a hash of the fit."""
        return f"{self.name}@{self.file.digest[:12]}"

    @property
    def description(self) -> str:
        return self.file.description

    @property
    def phases(self) -> tuple[Phase, ...]:
        """One phase of each family that it was fitted on, the commonest first."""
        return self.file.phases

    def save(self, path: str | Path) -> None:
        """Write a file that `load_model` reads."""
        write_model_file(self.file, Path(path))

    def choose_phase(self, name: str | None) -> Phase:
        """The phase that a request means, or an InputError if the model has nothing to say about it."""
        if name is None:
            default = resolve_phase(DEFAULT_PHASE)
            return default if self.was_fitted_on(default) else self.phases[0]
        phase = resolve_phase(name, allow_unknown=True)
        if self.accepts(phase):
            return phase
        resolve_phase(name)
        raise InputError(
            "unsupported_phase",
            f"The model {self.name} has no data for the phase {phase.name}; it covers "
            f"{', '.join(own.name for own in self.phases)} and their equivalents. Fit one to your own indices with "
            f"`elute model train TABLE --phase {phase.name!r} --out FILE`, and pass it with --model FILE.",
        )

    def verify(self) -> None:  # noqa: B027
        """Raise a ValueError if a part of the file that is otherwise read late is damaged."""

    def was_fitted_on(self, phase: Phase) -> bool:
        return any(own.family == phase.family for own in self.phases)

    def accepts(self, phase: Phase) -> bool:
        return self.was_fitted_on(phase)

    @classmethod
    @abstractmethod
    def fit(cls, kind: str, observations: Sequence[Observation], name: str, description: str) -> Self:
        """Fit the method named `kind`. Every structure must pass `check`."""

    @classmethod
    @abstractmethod
    def cross_predict(cls, kind: str, observations: Sequence[Observation], folds: Integers) -> list[Estimate]:
        """Each observation's estimate by a fit that has seen none of the structures of its fold."""

    @classmethod  # noqa: B027
    def check(cls, kind: str, structure: Structure) -> None:
        """Raise an InputError for a structure that the method cannot describe, whatever it is fitted on."""

    @abstractmethod
    def estimate(
        self, structures: Sequence[Structure], phase: Phase, measured: Sequence[Observation] = ()
    ) -> list[Estimate | InputError]:
        """One answer for each structure, corrected by the lab's `measured` indices."""


def phases_of(observations: Sequence[Observation]) -> tuple[Phase, ...]:
    """One phase for each family among the observations, the commonest first."""
    members: dict[str, list[Phase]] = {}
    for observation in observations:
        members.setdefault(observation.phase.family, []).append(observation.phase)
    return tuple(phases[0] for phases in sorted(members.values(), key=len, reverse=True))


def indices_of(observations: Sequence[Observation]) -> Floats:
    return np.array([each.retention_index for each in observations], dtype=np.float64)
