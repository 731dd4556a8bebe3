"""Non-negative least squares for every wavelength at once."""

import numpy as np
from numpy.typing import NDArray

from elute.runs import Floats

_MAX_PIVOTS = 12  # Three or four usually suffice. A wavelength that still cycles is clipped.


def solve_non_negative(profiles: Floats, absorbance: Floats, signed: NDArray[np.bool_]) -> Floats:
    """The spectra, shape (component, wavelength), that fit best and are nowhere negative unless `signed`.

    `profiles` has shape (time, component). The method is block principal pivoting (Portugal, Júdice and Vicente,
    Math. Comp. 1994, 63, 625); `scipy.optimize.nnls` would take one wavelength at a time.
    """
    gram, matches = profiles.T @ profiles, profiles.T @ absorbance
    gram += np.diag(1e-9 * gram.diagonal() + 1e-15)
    spectra = np.linalg.solve(gram, matches)
    free, waiting = np.ones(spectra.shape, bool), np.arange(spectra.shape[1])
    for _ in range(_MAX_PIVOTS if len(gram) > 1 else 0):
        values = spectra[:, waiting]
        wrong = np.where(free[:, waiting], values < 0, matches[:, waiting] > gram @ values) & ~signed[:, None]
        free[:, waiting] ^= wrong
        if not len(waiting := waiting[wrong.any(axis=0)]):
            break
        used = free[:, waiting].T
        systems = np.where(used[:, :, None] & used[:, None], gram, np.eye(len(gram)))
        spectra[:, waiting] = np.linalg.solve(systems, (matches[:, waiting].T * used)[..., None])[..., 0].T
    return np.where(signed[:, None], spectra, spectra.clip(0))
