"""What matching knows of a peak, alike for HPLC and GC."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from elute.amounts.injections import Injection, name_key
from elute.amounts.spectra import LEAST_WAVELENGTHS, roughness, scale_between
from elute.outcome import peaks_of
from elute.runs import Floats
from elute.spectra import cosines, wavelength_weights
from elute_schemas.calibrations import Signature
from elute_schemas.errors import InputError
from elute_schemas.gc import GcPeak, GcResult
from elute_schemas.hplc import Component, HplcResult
from elute_schemas.kinds import ResultPeak
from elute_schemas.runs import Kind

_JITTER_WIDTHS = 0.2  # Repeated injections move an apex by a fraction of the peak's width.
_JITTER_MIN = 0.01  # The same for a peak list, which gives no widths: capillary peaks are a few seconds wide.
_MOST_BLUR = 0.25
_LARGEST = 1e60  # Squares and ratios of anything smaller are still finite.
_NUMBERING = re.compile(r"(?:peak|compound|component|cpd|unknown|unidentified)?[\W\d_]*", re.IGNORECASE)
_NOT_OF_AREAS = {"unassigned", "extrapolated", "hit_index_mismatch", "crowded", "library_target"}


@dataclass(frozen=True, eq=False)
class Feature:
    """A peak of one run, or the consensus of one compound's peaks."""

    time_min: float
    area: float | None = None
    area_sd: float | None = None
    width_min: float | None = None
    index: float | None = None
    spectrum: Floats | None = None
    trust: Floats | float = 1.0
    """The weight of each wavelength."""
    blur: float = 0.0
    """The angle, in radians, by which noise and overlap may have turned the spectrum."""
    name: str | None = None
    names: frozenset[str] = frozenset()
    """The keys of all that it goes by."""
    certain: bool = False
    """Whether an analyst or a calibration vouches for `name`."""
    rejected: frozenset[str] = frozenset()
    position: int = 0
    flags: tuple[str, ...] = ()

    @property
    def size(self) -> float:
        return max(self.area or 0.0, 0.0)

    @cached_property
    def shape(self) -> Floats | None:
        """The spectrum as it is compared."""
        return None if self.spectrum is None else self.spectrum * self.trust

    @property
    def jitter_min(self) -> float:
        return _JITTER_WIDTHS * self.width_min if self.width_min else _JITTER_MIN


def features_of(injection: Injection, wavelength_nm: Floats | None) -> list[Feature]:
    """The injection's peaks in order of time, with their spectra on the given wavelengths."""
    result, features = injection.result, []
    for position in injection.positions:
        peak = peaks_of(result)[position]
        if max(abs(peak.area or 0), abs(peak.retention_time_min)) > _LARGEST:
            raise InputError("implausible_peak", f"{injection.name}: peak {position + 1} has an absurd area or time.")
        feature = _named(Feature(peak.retention_time_min, peak.area, position=position), peak)
        features.append(MEASURES[result.kind](feature, peak, result, wavelength_nm))
    return sorted(features, key=lambda feature: feature.time_min)


def measure(feature: Feature, reference: Feature) -> tuple[float | None, float | None]:
    """A peak's area and its standard deviation, at the wavelength where the reference's spectrum is 1."""
    if feature.shape is None or reference.shape is None or feature.area is None:
        return feature.area, feature.area_sd
    scale = scale_between(feature.shape, reference.shape)
    return feature.area * scale, (feature.area_sd or 0) * abs(scale)


def similarity_of(one: Feature, other: Feature) -> float | None:
    """The cosine between their spectra, if they have any."""
    if one.shape is None or other.shape is None or len(one.shape) < LEAST_WAVELENGTHS:
        return None
    return float(cosines(one.shape, other.shape))


def signature_of(feature: Feature) -> Signature:
    return Signature(
        retention_time_min=feature.time_min,
        retention_index=feature.index,
        width_min=feature.width_min,
        area=feature.area,
        spectrum=None if feature.spectrum is None else feature.spectrum.round(6).tolist(),
    )


def _of_areas(flags: list[str]) -> tuple[str, ...]:
    return tuple(flag for flag in dict.fromkeys(flags) if flag not in _NOT_OF_AREAS)


def _named(feature: Feature, peak: ResultPeak) -> Feature:
    """A confirmation names a peak; else a label from the data system; else a candidate more probable than not."""
    rejected = frozenset(name_key(c.name) for c in peak.candidates if "rejected" in c.flags)
    best = next((c for c in peak.candidates if c.probability > 0.5), None)
    certain = best is not None and "confirmed" in best.flags
    label = peak.label if isinstance(peak, GcPeak) and not certain else None
    names = [label] if label and not _NUMBERING.fullmatch(label) and name_key(label) not in rejected else []
    names += filter(None, (best.name, best.cas)) if best else ()
    keys = frozenset(map(name_key, names))
    return replace(feature, name=next(iter(names), None), names=keys, certain=certain, rejected=rejected)


def _with_index(feature: Feature, peak: GcPeak, result: GcResult, wavelength_nm: None) -> Feature:
    return replace(feature, index=peak.retention_index, flags=_of_areas(peak.flags))


def _with_spectrum(feature: Feature, component: Component, result: HplcResult, wavelength_nm: Floats) -> Feature:
    spectrum = np.interp(wavelength_nm, result.wavelengths_nm, component.spectrum)
    trust = wavelength_weights(wavelength_nm)
    doubt = component.area_sd / abs(component.area) if component.area else _MOST_BLUR
    width_min = component.width_min or (
        abs(component.area / component.height_mau) / 60 if component.height_mau else None
    )
    return replace(
        feature,
        area_sd=component.area_sd,
        width_min=width_min,
        spectrum=spectrum,
        trust=trust,
        blur=min(float(np.hypot(roughness(spectrum * trust), doubt / 2)), _MOST_BLUR),
        flags=_of_areas([*component.flags, *result.windows[component.window].flags]),
    )


MEASURES: dict[Kind, Callable[[Feature, Any, Any, Any], Feature]] = {"hplc": _with_spectrum, "gc": _with_index}
"""Each adds to a feature what its kind of peak measures beyond a time and an area."""
