"""Du, Liang and Yun's model of alkenes (J. Chem. Inf. Comput. Sci. 2002, 42, doi:10.1021/ci020285u).

The index is a regression on four valence χ and a class distance: the mean, over the compound's homologous series, of
the residual along a projection direction. That residual contains the measured index, so it is found anew in every fold.
"""

import zlib
from dataclasses import astuple

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem

from elute.chemistry.structures import Structure
from elute.retention.files import Floats, ModelFile
from elute.retention.papers.alkene_series import series_of
from elute.retention.papers.connectivity import chi, not_covered, open_paths, valence_degrees
from elute.retention.papers.regression import Arrays, DescriptorModel, least_squares

CHI = 4
"""A row of descriptors is ⁰χ to ³χ, then a hash of each of the three descriptions of its series."""
PUBLISHED_DIRECTION = np.array([479.458, -427.068, -90.037, 22.762])
"""Not printed, but recovered from the class distances of Table 1."""
LEFT_OUT = ("C=C", "C=CC=C")
"""The paper's table has ethene and butadiene, but its fits do not."""

_LEVELS = 3
_UNCOVERED = Chem.MolFromSmarts("[!#6,!+0,R,X2]")
_DOUBLE_BOND = Chem.MolFromSmarts("C=C")


class DuModel(DescriptorModel):
    """A series that was not fitted takes the class distance of its geometric isomers, or else of its class."""

    @classmethod
    def width(cls, kind: str) -> int:
        return CHI + _LEVELS

    @classmethod
    def describe(cls, kind: str, structure: Structure) -> Floats:
        mol = structure.mol
        if mol.HasSubstructMatch(_UNCOVERED) or not mol.HasSubstructMatch(_DOUBLE_BOND):
            raise not_covered(structure, kind, "it is for acyclic alkenes")
        deltas = valence_degrees(mol)
        keys = [zlib.crc32(description.encode()) for description in astuple(series_of(mol))]
        return np.array([*(chi(paths, deltas) for paths in open_paths(mol)), *keys], dtype=np.float64)

    @classmethod
    def solve(cls, kind: str, design: Floats, indices: Floats, direction: Floats | None = None) -> Arrays:
        """Unless given, the direction is that which best explains the indices within each structural class."""
        chis = design[:, :CHI]
        if direction is None:
            classes = design[:, -1, None] == np.unique(design[:, -1])
            direction = least_squares(np.hstack([chis, classes]), indices)[:CHI]
        residuals = chis @ direction - indices
        distances = (residuals - residuals.min()) / (np.ptp(residuals) or 1)
        arrays: dict[str, Floats] = {"mean_distance": np.array([distances.mean()])}
        for level in range(_LEVELS):
            keys, members = np.unique(design[:, CHI + level], return_inverse=True)
            arrays[f"distances{level}"] = np.array([keys, np.bincount(members, distances) / np.bincount(members)])
        return arrays | {"coefficients": least_squares(cls.regressors(arrays, design), indices)}

    @classmethod
    def regressors(cls, arrays: Arrays, design: Floats) -> Floats:
        """The intercept, the four χ and the class distance."""
        distances = np.full(len(design), arrays["mean_distance"][0])
        for level in reversed(range(_LEVELS)):
            known = dict(arrays[f"distances{level}"].T.tolist())
            distances = np.array(
                [known.get(key, old) for key, old in zip(design[:, CHI + level], distances, strict=True)]
            )
        return np.column_stack([np.ones(len(design)), design[:, :CHI], distances])

    @classmethod
    def apply(cls, arrays: Arrays, design: Floats) -> Floats:
        return np.asarray(cls.regressors(arrays, design) @ arrays["coefficients"])

    @classmethod
    def checked(cls, file: ModelFile, width: int) -> Arrays:
        arrays = {f"distances{level}": file.floats(f"distances{level}", 2, None) for level in range(_LEVELS)}
        return arrays | {key: file.floats(key, size) for key, size in (("mean_distance", 1), ("coefficients", CHI + 2))}

    def doubts(self, row: Floats, outside: NDArray[np.bool_]) -> tuple[str, ...]:
        if row[-1] not in self._arrays[f"distances{_LEVELS - 1}"][0]:
            return ("no alkene of its structural class was fitted",)
        return super().doubts(row, outside[:CHI])
