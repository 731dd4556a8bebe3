"""How much two peaks look like one compound, whenever they elute."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elute.amounts.features import Feature
from elute.amounts.spectra import LEAST_WAVELENGTHS
from elute.runs import Floats
from elute.spectra import cosines

# Angles between spectra, in radians.
_REPEATABLE = 0.02  # Cosine 0.9998: one compound, from run to run.
_SUSPECT = 0.14  # Cosine 0.99: more than a change of solvent strength explains.
_NEUTRAL = 0.25  # Cosine 0.97: as likely a relative as the compound itself.
_UNLIKE = 0.35  # Cosine 0.94: another compound, however well its time fits.
_SHAPE_DIMENSIONS = 3  # Broad bands differ in about this many ways, so chance likeness grows as the angle's cube.
_SAME_NAME = 2.0
_SAME_CONFIRMED_NAME = 30.0

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Likeness:
    """Matrices of references × peaks."""

    evidence: Floats
    """The log of the odds that spectra and names give. Minus infinity rules a pair out."""
    vouched: Mask
    """Both are confirmed, as the same compound."""
    spectrum_differs: Mask
    similarity: Floats | None


def compare(references: Sequence[Feature], peaks: Sequence[Feature]) -> Likeness:
    evidence = np.zeros((len(references), len(peaks)))
    differs, similarity = evidence > 0, None
    if (spectrum := references[0].spectrum) is not None and len(spectrum) >= LEAST_WAVELENGTHS:
        similarity = cosines(np.array([r.shape for r in references]), np.array([p.shape for p in peaks]))
        angle = np.arccos(similarity)
        blur = np.hypot.outer([r.blur for r in references], [p.blur for p in peaks])
        evidence = _SHAPE_DIMENSIONS * np.log(np.hypot(_NEUTRAL, blur) / np.hypot(_REPEATABLE, angle))
        evidence[angle > np.hypot(_UNLIKE, 2 * blur)] = -np.inf
        differs = angle > _SUSPECT
    named = _share([r.names for r in references], [p.names for p in peaks])
    certain = np.outer([r.certain for r in references], [p.certain for p in peaks])
    evidence[named] += _SAME_NAME
    evidence[certain] = np.where(named, _SAME_CONFIRMED_NAME, -np.inf)[certain]
    rejected = _share([r.names if r.certain else frozenset() for r in references], [p.rejected for p in peaks])
    evidence[rejected] = -np.inf
    return Likeness(evidence, certain & named & ~rejected, differs, similarity)


def _share(rows: Sequence[frozenset[str]], columns: Sequence[frozenset[str]]) -> Mask:
    holders: dict[str, list[int]] = {}
    for row, names in enumerate(rows):
        for name in names:
            holders.setdefault(name, []).append(row)
    shared = np.zeros((len(rows), len(columns)), dtype=bool)
    for column, names in enumerate(columns):
        for name in names:
            shared[holders.get(name, []), column] = True
    return shared
