"""Reduce a run to the size of a screen. Extremes are kept, never means, since a mean hides a narrow peak."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elute.runs import Floats
from elute_schemas.errors import InputError
from elute_schemas.plots import ComponentTrace, HeatMap, HeatMapRequest, Layer, Spectrum, Stretch, Trace, TraceRequest
from elute_services.api.decompositions import Contribution, Decomposition, Singles

Positions = NDArray[np.intp]

_TRACE_DIGITS = 7  # Of the largest value: all that single precision holds.
_HEAT_DIGITS = 5  # Enough for a colour scale that is magnified a thousand times.
_KEPT_IN_A_BIN = 4  # The highest and the lowest scan, of the signal and of the residual.


def trace(run: Decomposition, wanted: TraceRequest) -> Trace:
    """The signal, baseline, components and residual in mAU, at one wavelength or as the mean of all."""
    scans = scans_within(run.time_min, wanted)
    column = None if wanted.wavelength_nm is None else _nearest(run.wavelength_nm, wanted.wavelength_nm, "nm")

    def at_wavelength(values: Singles) -> Floats:
        return np.asarray(values.mean(axis=-1) if column is None else values[..., column], dtype=float)

    time = run.time_min[scans]
    measured, baseline = at_wavelength(run.measured_mau[scans]), at_wavelength(run.baseline_mau[scans])
    shares = [
        (part.component, span, profile * at_wavelength(part.spectrum)) for part, span, profile in _within(run, scans)
    ]
    residual = measured - baseline
    for _, span, share in shares:
        residual[span] -= share
    kept = _extremes(time, (measured, residual), wanted.points)
    components = []
    for component, span, share in shares:
        first, stop = np.searchsorted(kept, [span.start, span.stop])
        values = _rounded(share[kept[first:stop] - span.start], _TRACE_DIGITS)
        components.append(ComponentTrace(component=component, first=first, absorbance_mau=values))
    return Trace(
        wavelength_nm=None if column is None else run.wavelength_nm[column],
        run_start_min=run.time_min[0],
        run_end_min=run.time_min[-1],
        time_min=time[kept].tolist(),
        measured_mau=_rounded(measured[kept], _TRACE_DIGITS),
        baseline_mau=_rounded(baseline[kept], _TRACE_DIGITS),
        residual_mau=_rounded(residual[kept], _TRACE_DIGITS),
        components=components,
    )


def heat_map(run: Decomposition, wanted: HeatMapRequest) -> HeatMap:
    """One layer as (time bins, wavelength bins), each cell holding its value that is furthest from zero."""
    scans = scans_within(run.time_min, wanted)
    time, values = run.time_min[scans], _layer(run, scans, wanted.layer)
    columns, rows = _bins(time, wanted.columns), _bins(run.wavelength_nm, wanted.rows)
    high, low = (fold.reduceat(fold.reduceat(values, columns), rows, axis=1) for fold in (np.maximum, np.minimum))
    return HeatMap(
        layer=wanted.layer,
        time_edges_min=_edges(time, columns),
        wavelength_edges_nm=_edges(run.wavelength_nm, rows),
        absorbance_mau=_rounded(np.where(high >= -low, high, low), _HEAT_DIGITS),
    )


def spectrum(run: Decomposition, time_min: float) -> Spectrum:
    """The measured spectrum and the baseline, in mAU, at the scan nearest to `time_min`."""
    scan = _nearest(run.time_min, time_min, "min")
    return Spectrum(
        time_min=run.time_min[scan],
        measured_mau=_rounded(run.measured_mau[scan], _TRACE_DIGITS),
        baseline_mau=_rounded(run.baseline_mau[scan], _TRACE_DIGITS),
    )


def scans_within(time: Floats, wanted: Stretch) -> slice:
    start = time[0] if wanted.start_min is None else wanted.start_min
    end = time[-1] if wanted.end_min is None else wanted.end_min
    if start > end or end < time[0] or start > time[-1]:
        raise InputError(
            "outside_run", f"The run lasts from {time[0]:g} to {time[-1]:g} min, and {start:g} to {end:g} is not in it."
        )
    return slice(
        max(int(np.searchsorted(time, start, "right")) - 1, 0), min(int(np.searchsorted(time, end)) + 1, len(time))
    )


def _nearest(axis: Floats, value: float, unit: str) -> int:
    reach = np.diff(axis).max(initial=0)
    if not axis[0] - reach <= value <= axis[-1] + reach:
        raise InputError("outside_run", f"The run covers {axis[0]:g} to {axis[-1]:g} {unit}, and not {value:g}.")
    return int(np.abs(axis - value).argmin())


def _within(run: Decomposition, scans: slice) -> Iterator[tuple[Contribution, slice, Singles]]:
    """Each component that reaches into the scans, with its place among them and its profile there."""
    for part in run.contributions:
        first, stop = max(part.first, scans.start), min(part.stop, scans.stop)
        if first < stop:
            place = slice(first - scans.start, stop - scans.start)
            yield part, place, part.profile_mau[first - part.first : stop - part.first]


def _layer(run: Decomposition, scans: slice, layer: Layer) -> Singles:
    if layer == "measured":
        return run.measured_mau[scans]
    values = run.measured_mau[scans] - run.baseline_mau[scans]
    if layer == "residual":
        for part, span, profile in _within(run, scans):
            values[span] -= np.outer(profile, part.spectrum)
    return values


def _bins(axis: Floats, most: int) -> Positions:
    """The first position of each bin. Bins are equally wide however uneven the steps, and none is empty."""
    if len(axis) <= most:
        return np.arange(len(axis))
    return np.unique(np.searchsorted(axis, np.linspace(axis[0], axis[-1], most, endpoint=False)))


def _edges(axis: Floats, bins: Positions) -> list[float]:
    return [axis[0], *((axis[bins[1:] - 1] + axis[bins[1:]]) / 2).tolist(), axis[-1]]


def _extremes(time: Floats, signals: tuple[Floats, Floats], most: int) -> Positions:
    if len(time) <= most:
        return np.arange(len(time))
    kept = [0, len(time) - 1]
    for first, stop in pairwise([*_bins(time, (most - len(kept)) // _KEPT_IN_A_BIN).tolist(), len(time)]):
        for signal in signals:
            kept += [first + int(signal[first:stop].argmin()), first + int(signal[first:stop].argmax())]
    return np.unique(kept)


def _rounded(values: NDArray[Any], digits: int) -> Any:
    """As lists, with short numbers: that makes the answer a third of the size."""
    largest = max(float(np.abs(values).max(initial=0)), 1e-9)
    return values.astype(float).round(digits - 1 - int(np.floor(np.log10(largest)))).tolist()
