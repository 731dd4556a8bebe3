"""A run of traces from arrays. Every trace reader ends here, so all get the same checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from elute.formats import limits, units
from elute.formats.arrays import LARGEST_VALUE, check_assumed_minutes
from elute.formats.reading import NO_FACTS, Facts, Reading, clean, listed, quote
from elute.formats.units import Unit
from elute.runs import FEWEST_TRACE_POINTS, Channel, Floats, Peak, TraceRun


def build_channel(
    time: Floats,
    values: Floats,
    reading: Reading,
    time_unit: Unit,
    *,
    name: str | None = None,
    unit: str | None = None,
    vendor_peaks: Sequence[Peak] = (),
) -> Channel:
    """Check a signal against its times, and convert those to minutes. The vendor's times must be minutes already."""
    name, unit = (clean(text or "") or None for text in (name, unit))
    what = f"the trace {quote(name)}" if name else "the trace"
    if time.ndim != 1 or values.shape != time.shape:
        text = f"{what} has shape {values.shape}, but its times have {time.shape}. It needs one value for each time."
        raise reading.refuse("bad_shape", text)
    reading.limit(time.size, limits.MAX_TRACE_POINTS, "points in a trace")
    if time.size < FEWEST_TRACE_POINTS:
        text = f"{what} has {time.size} point(s), and integration needs {FEWEST_TRACE_POINTS}. Export the whole run."
        raise reading.refuse("too_few_scans", text)
    if (bad := ~((np.abs(time) < LARGEST_VALUE) & (np.abs(values) < LARGEST_VALUE))).any():
        text = f"{what} has {bad.sum():,} value(s) that are missing, not finite or absurdly large, the first at point"
        raise reading.refuse("not_finite", f"{text} {bad.argmax() + 1}. Export it again, or remove those points.")
    time, values = _in_order(time, values, what, reading)
    time = time / units.UNITS_A_MINUTE[units.settle_time_unit(time_unit, reading) or "min"]
    if not (time_unit.stated or reading.options.time_unit):
        check_assumed_minutes(time, reading)
    sound = [peak for peak in vendor_peaks if _is_sound(peak)]
    if len(sound) < len(vendor_peaks):
        reading.warn(
            f"{len(vendor_peaks) - len(sound)} of the vendor's peaks on {what} are damaged, and were left out."
        )
    sound.sort(key=lambda peak: peak.retention_time_min)
    return Channel(time, values, name, unit or reading.options.absorbance_unit, tuple(sound))


def build_trace_run(channels: Sequence[Channel], reading: Reading, format: str, facts: Facts = NO_FACTS) -> TraceRun:
    """Every channel, or the one that the option `signal` names."""
    reading.limit(len(channels), limits.MAX_CHANNELS, "channels")
    if len(channels) > 1:
        names = [channel.name or "Channel" for channel in channels]
        names = [name if names.count(name) == 1 else f"{name} {number}" for number, name in enumerate(names, 1)]
        channels = [replace(channel, name=name) for channel, name in zip(channels, names, strict=True)]
        if reading.options.signal:
            if len(chosen := reading.matching(names)) != 1:
                problem = "names more than one of" if chosen else "is none of"
                text = f"{quote(reading.options.signal)} {problem} its channels: {listed(names)}."
                raise reading.refuse("no_such_signal", text)
            reading.assume(f"Of {len(names)} channels, only {quote(chosen[0])} was read.")
            channels = [channels[names.index(chosen[0])]]
    return TraceRun(tuple(channels), reading.header(format, facts))


def _is_sound(peak: Peak) -> bool:
    return all(abs(number or 0) < LARGEST_VALUE for number in (peak.retention_time_min, peak.area, peak.height))


def _in_order(time: Floats, values: Floats, what: str, reading: Reading) -> tuple[Floats, Floats]:
    steps = np.diff(time)
    if (steps < 0).all():
        reading.assume("The times were in falling order, and were reversed.")
        return time[::-1], values[::-1]
    if (steps > 0).all():
        return time, values
    even = np.linspace(time[0], time[-1], len(time))
    if (steps >= 0).all() and steps.any() and np.abs(even - time).max() <= steps[steps > 0].min():
        reading.assume("The times repeat because they were rounded, so the points were taken as evenly spaced.")
        return even, values
    at = int((steps <= 0).argmax()) + 1
    text = f"in {what}, the time {time[at]:g} follows {time[at - 1]:g} at point {at + 1}. Export one run in a file."
    raise reading.refuse("repeated_axis_value", text)
