"""The evidence of spectra and names that two peaks are one compound. Their times are weighed in `drift`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elute.amounts.features import Feature
from elute.amounts.spectra import LEAST_WAVELENGTHS
from elute.runs import Floats
from elute.spectra import cosines

# Angles between spectra, in radians.
_REPEATABLE_ANGLE = 0.02  # Cosine 0.9998: one compound, from run to run.
_DIFFERING_ANGLE = 0.14  # Cosine 0.99: more than a change of solvent strength explains.
_NEUTRAL_ANGLE = 0.25  # Cosine 0.97: as likely a relative as the compound itself.
_EXCLUDING_ANGLE = 0.35  # Cosine 0.94: another compound, however well its time fits.
_SHAPE_DIMENSIONS = 3  # Broad bands differ in about this many ways, so chance likeness grows as the angle's cube.
_SAME_NAME_LOG_ODDS = 2.0  # About 7 to 1, since a library match or a label may be wrong.
_CONFIRMED_NAME_LOG_ODDS = 30.0  # Outweighs any spectrum: an analyst has decided.

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class MatchEvidence:
    """Matrices of references × peaks."""

    log_odds: Floats
    """The log of the odds that spectra and names give. Minus infinity rules a pair out."""
    both_confirmed: Mask
    """Both are confirmed, as the same compound."""
    spectrum_differs: Mask
    """The spectra are further apart than a change of solvent strength explains."""
    similarity: Floats | None
    """The spectral cosine. None where the peaks have no spectra."""


def weigh_matches(references: Sequence[Feature], peaks: Sequence[Feature]) -> MatchEvidence:
    """Compare every reference with every peak. Neither list may be empty.

    The odds from a spectrum are (neutral angle / observed angle)³, with both angles widened by the spectra's noise.
    """
    evidence = np.zeros((len(references), len(peaks)))
    differs, similarity = evidence > 0, None
    if (spectrum := references[0].spectrum) is not None and len(spectrum) >= LEAST_WAVELENGTHS:
        similarity = cosines(
            np.array([r.weighted_spectrum for r in references]), np.array([p.weighted_spectrum for p in peaks])
        )
        angle = np.arccos(similarity)
        angle_sd = np.hypot.outer([r.angle_sd for r in references], [p.angle_sd for p in peaks])
        evidence = _SHAPE_DIMENSIONS * np.log(np.hypot(_NEUTRAL_ANGLE, angle_sd) / np.hypot(_REPEATABLE_ANGLE, angle))
        evidence[angle > np.hypot(_EXCLUDING_ANGLE, 2 * angle_sd)] = -np.inf
        differs = angle > _DIFFERING_ANGLE
    named = _share([r.names for r in references], [p.names for p in peaks])
    confirmed = np.outer([r.confirmed for r in references], [p.confirmed for p in peaks])
    evidence[named] += _SAME_NAME_LOG_ODDS
    evidence[confirmed] = np.where(named, _CONFIRMED_NAME_LOG_ODDS, -np.inf)[confirmed]
    rejected = _share([r.names if r.confirmed else frozenset() for r in references], [p.rejected for p in peaks])
    evidence[rejected] = -np.inf
    return MatchEvidence(evidence, confirmed & named & ~rejected, differs, similarity)


def _share(rows: Sequence[frozenset[str]], columns: Sequence[frozenset[str]]) -> Mask:
    """Shape (row, column): whether the two sets have a name in common."""
    holders: dict[str, list[int]] = {}
    for row, names in enumerate(rows):
        for name in names:
            holders.setdefault(name, []).append(row)
    shared = np.zeros((len(rows), len(columns)), dtype=bool)
    for column, names in enumerate(columns):
        for name in names:
            shared[holders.get(name, []), column] = True
    return shared
