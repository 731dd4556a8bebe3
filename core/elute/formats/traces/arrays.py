"""Traces kept as arrays with names, in .npz and JSON."""

from collections.abc import Callable, Iterable, Mapping

from elute.formats import limits
from elute.formats.reading import NO_FACTS, Facts, Reading
from elute.formats.tables import columns
from elute.formats.traces.channels import build_channel, build_trace_run
from elute.formats.units import Unit
from elute.runs import Floats, TraceRun

_TIMES = ("time", "times", "t", "rt", "retentiontime", "retentiontimes", "x")
_SIGNALS = ("signal", "signals", "intensity", "response", "absorbance", "y")
_OF_OTHER_RUNS = ("wavelength", "area", "area_share", "carbon")


def find_trace_arrays(names: Iterable[str], key_of: Callable[[str], str]) -> tuple[str, str] | None:
    """The names of the times and of the signal, unless other names show spectra or peaks."""
    by_key = {key_of(name): name for name in names}
    time, signal = (next((by_key[key] for key in keys if key in by_key), None) for keys in (_TIMES, _SIGNALS))
    is_other = "peaks" in by_key or any(columns.role(name) in _OF_OTHER_RUNS for name in by_key.values())
    return (time, signal) if time and signal and not is_other else None


def run_from_arrays(
    time: Floats,
    signals: Floats | Mapping[str, Floats],
    reading: Reading,
    format: str,
    time_unit: Unit,
    unit: str | None,
    facts: Facts = NO_FACTS,
) -> TraceRun:
    """`signals` has shape (time,) or (time, channel), or is a signal for each channel's name."""
    named: list[tuple[str | None, Floats]]
    if isinstance(signals, Mapping):
        named = list(signals.items())
    elif signals.ndim == 2 and len(signals) == time.size and signals.size:
        if signals.shape[1] > limits.MAX_CHANNELS:
            text = f'it has {signals.shape[1]} signals but no "wavelength". Spectra need one, and traces are fewer.'
            raise reading.refuse("missing_array", text)
        named = [(None, values) for values in signals.T]
    else:
        named = [(None, signals)]
    channels = [build_channel(time, values, reading, time_unit, name=name, unit=unit) for name, values in named]
    return build_trace_run(channels, reading, format, facts)
