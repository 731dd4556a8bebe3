"""The weighted cosine between electron-ionisation spectra, for all pairs at once.

Each ion is put at its nominal mass and weighted by intensity^0.6 × (m/z)^1.3, the form of Stein and Scott (J. Am. Soc.
Mass Spectrom. 1994, 5, 859) with the mass exponent of Kim et al. (Bioinformatics 2012, 28, 1158). On spectra of whole
masses it equals matchms' `CosineGreedy(mz_power=1.3, intensity_power=0.6)`.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from elute_schemas.mass_spectra import MAX_MZ, MassSpectrum

INTENSITY_POWER, MASS_POWER = 0.6, 1.3
ROUND_UP_FROM = 0.65
"""Hydrogen-rich ions are heavy: C36H74 is 506.58. Halogenated ones are light by less than 0.35."""
_MASSES = int(MAX_MZ) + 2
_AT_ONCE = 2000
"""Library spectra in one matrix product. It bounds memory whatever the library's size."""

Singles = NDArray[np.float32]
Integers = NDArray[np.intp]


def nominal(spectrum: MassSpectrum) -> MassSpectrum:
    """At whole masses, with the base peak at 999 and intensities rounded, as libraries print them."""
    masses, places = np.unique(_nominal_masses(spectrum.mz), return_inverse=True)
    heights = np.bincount(places, spectrum.intensity / spectrum.intensity.max())
    return MassSpectrum(masses, np.rint(999 * heights / heights.max()))


def mass_cosines(queries: Sequence[MassSpectrum], library: Sequence[MassSpectrum], *, lowest_mz: float = 0) -> Singles:
    """Shape (queries, library), from 0 to 1. Ions below `lowest_mz` are ignored."""
    return np.hstack([np.zeros((len(queries), 0), np.float32), *_blocks(queries, library, lowest_mz)])


def best_matches(
    queries: Sequence[MassSpectrum], library: Sequence[MassSpectrum], count: int, *, lowest_mz: float = 0
) -> tuple[Integers, Singles]:
    """For each query, the positions of its `count` best library spectra and their cosines, best first.

    Both have shape (queries, count), or fewer columns if the library is smaller. The whole matrix is never held.
    """
    places, cosines, start = np.zeros((len(queries), 0), np.intp), np.zeros((len(queries), 0), np.float32), 0
    for block in _blocks(queries, library, lowest_mz):
        places = np.hstack([places, np.broadcast_to(start + np.arange(block.shape[1]), block.shape)])
        cosines, start = np.hstack([cosines, block]), start + block.shape[1]
        if cosines.shape[1] > count:
            best = np.argpartition(-cosines, count, axis=1)[:, :count]
            places, cosines = np.take_along_axis(places, best, 1), np.take_along_axis(cosines, best, 1)
    order = np.lexsort((places, -cosines))
    return np.take_along_axis(places, order, 1), np.take_along_axis(cosines, order, 1)


def _blocks(queries: Sequence[MassSpectrum], library: Sequence[MassSpectrum], lowest_mz: float) -> Iterator[Singles]:
    if not queries:
        return
    ions = _unit_ions(queries, lowest_mz)
    # Only the masses that some query has can add to a product. All others share one last column, which stays 0.
    used = np.unique(ions[1])
    columns = np.full(_MASSES, len(used))
    columns[used] = np.arange(len(used))
    asked = _matrix(ions, len(queries), columns)
    for start in range(0, len(library), _AT_ONCE):
        part = library[start : start + _AT_ONCE]
        yield np.minimum(asked @ _matrix(_unit_ions(part, lowest_mz), len(part), columns).T, 1)


def _unit_ions(spectra: Sequence[MassSpectrum], lowest_mz: float) -> tuple[Integers, Integers, Singles]:
    """Each ion's spectrum, nominal mass and weight. A spectrum's weights have length 1."""
    rows = np.repeat(np.arange(len(spectra)), [len(spectrum) for spectrum in spectra])
    masses = _nominal_masses(np.concatenate([spectrum.mz for spectrum in spectra]))
    intensities = np.concatenate([spectrum.intensity for spectrum in spectra])
    # Ions are sorted, so those of one nominal mass are neighbours.
    firsts = np.flatnonzero(np.diff(rows * _MASSES + masses, prepend=-1))
    rows, masses, intensities = rows[firsts], masses[firsts], np.add.reduceat(intensities, firsts)
    intensities /= np.maximum.reduceat(intensities, np.flatnonzero(np.diff(rows, prepend=-1)))[rows]
    weights = intensities**INTENSITY_POWER * (np.arange(_MASSES) ** MASS_POWER)[masses] * (masses >= lowest_mz)
    lengths = np.sqrt(np.bincount(rows, weights**2))
    return rows, masses, (weights / np.where(lengths > 0, lengths, 1)[rows]).astype(np.float32)


def _matrix(ions: tuple[Integers, Integers, Singles], count: int, columns: Integers) -> Singles:
    rows, masses, weights = ions
    matrix = np.zeros((count, columns.max() + 1), np.float32)
    matrix[rows, columns[masses]] = weights
    return matrix


def _nominal_masses(mz: NDArray[np.float64]) -> Integers:
    return np.maximum(np.floor(mz + (1 - ROUND_UP_FROM)), 1).astype(np.intp)
