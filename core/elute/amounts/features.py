"""What matching knows of a peak, alike for HPLC and GC."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from elute.amounts.injections import Injection, name_key
from elute.amounts.spectra import LEAST_WAVELENGTHS, noise_angle, scale_between
from elute.outcome import peaks_of
from elute.runs import Floats
from elute.spectra import cosines, wavelength_weights
from elute_schemas.calibrations import Signature
from elute_schemas.errors import InputError
from elute_schemas.gc import GcPeak, GcResult
from elute_schemas.hplc import Component, HplcResult
from elute_schemas.kinds import ResultPeak
from elute_schemas.runs import Kind
from elute_schemas.traces import TracePeak

SAME_PEAK_JITTERS = 5
"""Times within this many `jitter_min` of each other, or one peak width, may be the same peak's."""
_JITTER_WIDTHS = 0.2  # Repeated injections move an apex by a fraction of the peak's width.
_JITTER_MIN = 0.01  # The same for a peak list, which gives no widths: capillary peaks are a few seconds wide.
_MOST_ANGLE_SD = 0.25  # Radians, or a cosine of 0.97. Even a poor spectrum must be able to rule a match out.
_LARGEST = 1e60  # Squares and ratios of anything smaller are still finite.
_NUMBERING = re.compile(r"(?:peak|compound|component|cpd|unknown|unidentified)?[\W\d_]*", re.IGNORECASE)
_FLAGS_NOT_ABOUT_AREA = {"unassigned", "extrapolated", "hit_index_mismatch", "library_target", "below_threshold"}


@dataclass(frozen=True, eq=False)
class Feature:
    """A peak of one run, or the consensus of one compound's peaks."""

    time_min: float
    area: float | None = None
    """For HPLC, in mAU·s where `spectrum` is 1. For a peak list, in the file's unit."""
    area_sd: float | None = None
    width_min: float | None = None
    index: float | None = None
    """The retention index."""
    spectrum: Floats | None = None
    """Shape (wavelength,), on the wavelengths that the runs have in common."""
    weights: Floats | float = 1.0
    """The weight of each wavelength."""
    angle_sd: float = 0.0
    """The angle, in radians, by which noise and overlap may have turned the spectrum."""
    name: str | None = None
    names: frozenset[str] = frozenset()
    """The `name_key` of each of its names: its label, and its best candidate's name and CAS number."""
    confirmed: bool = False
    """Whether an analyst or a calibration vouches for `name`."""
    rejected: frozenset[str] = frozenset()
    """The keys of the names that an analyst has ruled out."""
    position: int = 0
    """Among the peaks of its run's result."""
    flags: tuple[str, ...] = ()

    @property
    def size(self) -> float:
        """The area, or 0 where that is unknown or negative."""
        return max(self.area or 0.0, 0.0)

    @cached_property
    def weighted_spectrum(self) -> Floats | None:
        """The spectrum as it is compared, with the far UV weighted down."""
        return None if self.spectrum is None else self.spectrum * self.weights

    @property
    def jitter_min(self) -> float:
        """The standard deviation of its retention time between repeated injections."""
        return _JITTER_WIDTHS * self.width_min if self.width_min else _JITTER_MIN


def features_of(injection: Injection, wavelength_nm: Floats | None) -> list[Feature]:
    """The injection's peaks in order of time, with their spectra on the given wavelengths."""
    result, features = injection.result, []
    for position in injection.positions:
        peak = peaks_of(result)[position]
        if max(abs(peak.area or 0), abs(peak.retention_time_min)) > _LARGEST:
            raise InputError("implausible_peak", f"{injection.name}: peak {position + 1} has an absurd area or time.")
        if "background" in peak.flags and not peak.candidates:
            continue  # The eluent's hump is no compound.
        feature = _named(Feature(peak.retention_time_min, peak.area, position=position), peak)
        features.append(MEASURES[result.kind](feature, peak, result, wavelength_nm))
    return sorted(features, key=lambda feature: feature.time_min)


def measure(feature: Feature, reference: Feature) -> tuple[float | None, float | None]:
    """A peak's area and its standard deviation, at the wavelength where the reference's spectrum is 1."""
    if feature.weighted_spectrum is None or reference.weighted_spectrum is None or feature.area is None:
        return feature.area, feature.area_sd
    scale = scale_between(feature.weighted_spectrum, reference.weighted_spectrum)
    return feature.area * scale, (feature.area_sd or 0) * abs(scale)


def similarity_of(one: Feature, other: Feature) -> float | None:
    """The cosine between their spectra, if they have any."""
    if (
        one.weighted_spectrum is None
        or other.weighted_spectrum is None
        or len(one.weighted_spectrum) < LEAST_WAVELENGTHS
    ):
        return None
    return float(cosines(one.weighted_spectrum, other.weighted_spectrum))


def signature_of(feature: Feature) -> Signature:
    """What a calibration keeps of a compound, to find it again by."""
    return Signature(
        retention_time_min=feature.time_min,
        retention_index=feature.index,
        width_min=feature.width_min,
        area=feature.area,
        spectrum=None if feature.spectrum is None else feature.spectrum.round(6).tolist(),
    )


def _area_flags(flags: list[str]) -> tuple[str, ...]:
    return tuple(flag for flag in dict.fromkeys(flags) if flag not in _FLAGS_NOT_ABOUT_AREA)


def _named(feature: Feature, peak: ResultPeak) -> Feature:
    """A confirmation names a peak; else a label from the data system; else a candidate more probable than not."""
    rejected = frozenset(name_key(c.name) for c in peak.candidates if "rejected" in c.flags)
    best = next((c for c in peak.candidates if c.probability > 0.5), None)
    confirmed = best is not None and "confirmed" in best.flags
    label = peak.label if isinstance(peak, GcPeak) and not confirmed else None
    names = [label] if label and not _NUMBERING.fullmatch(label) and name_key(label) not in rejected else []
    names += filter(None, (best.name, best.cas)) if best else ()
    keys = frozenset(map(name_key, names))
    return replace(feature, name=next(iter(names), None), names=keys, confirmed=confirmed, rejected=rejected)


def _with_index(feature: Feature, peak: GcPeak, result: GcResult, wavelength_nm: None) -> Feature:
    return replace(feature, index=peak.retention_index, flags=_area_flags(peak.flags))


def _with_width(feature: Feature, peak: TracePeak, result: GcResult, wavelength_nm: None) -> Feature:
    width_min = peak.width_min or (abs(peak.area / peak.height) / 60 if peak.height else None)
    return replace(_with_index(feature, peak, result, wavelength_nm), area_sd=peak.area_sd, width_min=width_min)


def _with_spectrum(feature: Feature, component: Component, result: HplcResult, wavelength_nm: Floats) -> Feature:
    spectrum = np.interp(wavelength_nm, result.wavelengths_nm, component.spectrum)
    weights = wavelength_weights(wavelength_nm)
    # Area that is wrongly shared with a neighbour takes some of the neighbour's spectrum with it.
    relative_sd = component.area_sd / abs(component.area) if component.area else _MOST_ANGLE_SD
    width_min = component.width_min or (
        abs(component.area / component.height_mau) / 60 if component.height_mau else None
    )
    return replace(
        feature,
        area_sd=component.area_sd,
        width_min=width_min,
        spectrum=spectrum,
        weights=weights,
        angle_sd=min(float(np.hypot(noise_angle(spectrum * weights), relative_sd / 2)), _MOST_ANGLE_SD),
        flags=_area_flags(result.flags_of(component)),
    )


MEASURES: dict[Kind, Callable[[Feature, Any, Any, Any], Feature]] = {
    "hplc": _with_spectrum,
    "gc": _with_index,
    "trace": _with_width,
}
"""Each adds to a feature what its kind of peak measures beyond a time and an area."""
