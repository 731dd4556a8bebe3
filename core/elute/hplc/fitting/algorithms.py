"""One window, by the method's algorithm, with a way out when that does not work."""

import numpy as np

from elute.hplc.fitting.drop_lines import integrate_by_drop_lines
from elute.hplc.fitting.saturation import read_overload
from elute.hplc.fitting.shape_fit import resolve_by_shapes
from elute.hplc.fitting.shape_free import resolve_by_targets
from elute.hplc.fitting.window import FittedPeak, ResolvedWindow, WindowData
from elute.runs import Floats
from elute_schemas.hplc import HplcMethod


def resolve_window(data: WindowData, method: HplcMethod, library: Floats) -> ResolvedWindow:
    """Resolve a window. `library` has known spectra, shape (entry, wavelength), with NaN beyond each one's range."""
    if data.limits.rank == 0:
        return ResolvedWindow()
    # The front is refraction and unretained matter, which neither a peak shape nor Beer's law describes.
    if "solvent_front" in data.limits.flags:
        return integrate_by_drop_lines(data, ("solvent_front",))
    try:
        if method.algorithm == "shape":
            resolved = resolve_by_shapes(data, library)
        else:
            resolved = resolve_by_targets(data, alternating=method.algorithm == "als")
        resolved = read_overload(data, resolved)
        if all(_is_finite(peak) for peak in resolved.components + resolved.disturbances):
            return resolved
    except np.linalg.LinAlgError:
        pass
    return integrate_by_drop_lines(data, ("unresolved",))


def _is_finite(peak: FittedPeak) -> bool:
    return bool(np.isfinite(peak.profile.sum() + peak.spectrum.sum() + peak.area_sd.sum() + peak.retention_time_min))
