"""What the papers' models share: fixed descriptors, a cross-validated error, and a domain given by ranges."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem

from elute.chemistry.structures import Structure
from elute.retention.files import Floats, Integers, ModelFile
from elute.retention.folds import grouped_folds
from elute.retention.measurements import Observation
from elute.retention.model import Estimate, RetentionModel, indices_of, phases_of
from elute.retention.papers.recalibration import Recalibration, recalibrate
from elute.retention.phases import LOW_POLARITY, Phase
from elute_schemas.errors import InputError

Arrays = Mapping[str, NDArray[Any]]

OUTSIDE_FACTOR = 3.0
"""The M model's error on the paper's terpenes and cyclic compounds is three times its cross-validated one."""
_LEAST_SD = 1.0
"""No index is reproduced more closely between laboratories."""
_ROUNDING = 1e-6
_OUTLINE = ("atoms", "rings", "heteroatoms", "double bonds", "functional groups together with a ring")


class DescriptorModel(RetentionModel):
    """A regression on descriptors. A subclass says how to describe a structure, fit the arrays and apply them."""

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        width = self.width(file.kind)
        self._sd = float(file.positive("sd", 1)[0])
        self._low, self._high = file.floats("ranges", 2, width + len(_OUTLINE))
        self._arrays = self.checked(file, width)

    @classmethod
    @abstractmethod
    def width(cls, kind: str) -> int:
        """The number of descriptors."""

    @classmethod
    @abstractmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        """The descriptors, or an InputError."""

    @classmethod
    @abstractmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        """The parameters that fit `indices[row]` to `design[row, descriptor]`."""

    @classmethod
    @abstractmethod
    def apply(cls, arrays: Arrays, design: Floats) -> Floats:
        """The index of each row."""

    @classmethod
    @abstractmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        """The parameters out of a file, or a ValueError."""

    @classmethod
    def check(cls, kind: str, structure: Structure) -> None:
        cls.describe(kind, structure)

    @classmethod
    def design(cls, kind: str, observations: Sequence[Observation]) -> Floats:
        return np.array([cls.describe(kind, each.structure) for each in observations])

    @classmethod
    def fit(
        cls,
        kind: str,
        observations: Sequence[Observation],
        name: str,
        description: str,
        published: Arrays | None = None,
    ) -> Self:
        """With `published` parameters, the observations give only the error and the domain."""
        design = cls.design(kind, observations)
        described = np.hstack([design, [_outline(each.structure) for each in observations]])
        folds = grouped_folds([each.structure.skeleton for each in observations])
        arrays = {
            **(published or cls.solve(kind, design, indices_of(observations))),
            "sd": np.array([cls.cross_predict(kind, observations, folds)[0].sd]),
            "ranges": np.array([described.min(axis=0), described.max(axis=0)]),
        }
        return cls(ModelFile(kind, name, phases_of(observations), description, arrays))

    @classmethod
    def cross_predict(cls, kind: str, observations: Sequence[Observation], folds: Integers) -> list[Estimate]:
        design, measured = cls.design(kind, observations), indices_of(observations)
        predicted = np.empty(len(measured))
        for fold in np.unique(folds):
            out = folds == fold
            predicted[out] = cls.apply(cls.solve(kind, design[~out], measured[~out]), design[out])
        sd = max(float(np.sqrt(np.mean((predicted - measured) ** 2))), _LEAST_SD)
        return [Estimate(float(index), sd, each.phase) for index, each in zip(predicted, observations, strict=True)]

    def accepts(self, phase: Phase) -> bool:
        is_near = phase.family in LOW_POLARITY and self.phases[0].family in LOW_POLARITY
        return is_near or self.was_fitted_on(phase)

    def estimate(
        self, structures: Sequence[Structure], phase: Phase, measured: Sequence[Observation] = ()
    ) -> list[Estimate | InputError]:
        own = phase if self.was_fitted_on(phase) else self.phases[0]
        answers = [self._estimate(structure, own) for structure in structures]
        line = self._recalibration([each for each in measured if each.phase.family == phase.family], own)
        if line is None:
            return answers
        return [
            Estimate(line(each.retention_index), max(line.sd(each.retention_index), self._sd), phase, each.doubts)
            if isinstance(each, Estimate)
            else each
            for each in answers
        ]

    def refuse_unseen(self, structure: Structure, unseen: NDArray[np.bool_]) -> None:
        """Raise an InputError if the descriptors that were zero throughout the fit leave the index undetermined."""

    def doubts(self, row: Floats, outside: NDArray[np.bool_]) -> tuple[str, ...]:
        """Why a structure is out of domain, given which of its descriptors are beyond the fitted ranges."""
        return ("its descriptors are beyond the range that was fitted",) if outside.any() else ()

    def _estimate(self, structure: Structure, phase: Phase) -> Estimate | InputError:
        try:
            row = self.describe(self.file.kind, structure)
            self.refuse_unseen(structure, (row != 0) & ((self._low == 0) & (self._high == 0))[: len(row)])
        except InputError as error:
            return error
        described = np.concatenate([row, _outline(structure)])
        outside = (described < self._low - _ROUNDING) | (described > self._high + _ROUNDING)
        doubts = tuple(
            f"nothing that was fitted has this number of {what}"
            for what, is_outside in zip(_OUTLINE, outside[len(row) :], strict=True)
            if is_outside
        )[:1] or self.doubts(row, outside[: len(row)])
        index = float(self.apply(self._arrays, row[None])[0])
        return Estimate(index, self._sd * (OUTSIDE_FACTOR if doubts else 1), phase, doubts)

    def _recalibration(self, measured: Sequence[Observation], phase: Phase) -> Recalibration | None:
        answers = [(self._estimate(each.structure, phase), each.retention_index) for each in measured]
        pairs = [(answer.retention_index, index) for answer, index in answers if isinstance(answer, Estimate)]
        try:
            return recalibrate([estimate for estimate, _ in pairs], [index for _, index in pairs])
        except InputError:
            return None


class LinearModel(DescriptorModel):
    """The index is the dot product of descriptors and coefficients."""

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats) -> Arrays:
        return {"coefficients": least_squares(design, indices)}

    @classmethod
    def apply(cls, arrays: Arrays, design: Floats) -> Floats:
        return np.asarray(design @ arrays["coefficients"])

    @classmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        return {"coefficients": file.floats("coefficients", width)}


def least_squares(design: Floats, indices: Floats) -> Floats:
    """The solution of least norm: bond counts are linearly dependent, so only the predictions are determined."""
    return np.asarray(np.linalg.lstsq(design, indices, rcond=1e-10)[0], dtype=np.float64)


def _outline(structure: Structure) -> Floats:
    mol = structure.mol
    rings = mol.GetRingInfo().NumRings()
    heteroatoms = sum(atom.GetAtomicNum() != 6 for atom in mol.GetAtoms())
    double_bonds = sum(bond.GetBondType() == Chem.BondType.DOUBLE for bond in mol.GetBonds())
    return np.array(
        [mol.GetNumAtoms(), rings, heteroatoms, double_bonds, bool(rings) * (heteroatoms + double_bonds)], float
    )
