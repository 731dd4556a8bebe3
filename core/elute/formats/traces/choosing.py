"""Whether a file that may hold a trace is read as one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from elute.formats.reading import Reading
from elute.runs import PeakList, Run, TraceRun
from elute_schemas.errors import InputError

# How the readers of spectra and peak lists refuse a trace.
_MAY_BE_TRACES = ("single_wavelength", "no_time_column", "no_header", "ambiguous_number", "ambiguous_time_unit")


def read_either(
    reading: Reading, read_usual: Callable[[Reading], Run], read_traces: Callable[[Reading], TraceRun | None]
) -> Run:
    """Spectra and peak tables come first, unless the option `integrate` asks for the traces.

    Each attempt has notes of its own, so that one which fails leaves none behind.
    """

    def afresh() -> Reading:
        return replace(reading, assumptions=[*reading.assumptions], warnings=[*reading.warnings])

    if reading.options.integrate:
        if traces := read_traces(afresh()):
            return traces
        run = read_usual(afresh())
        if isinstance(run, TraceRun):
            return run
        warning = "Integration was asked for, but the file holds no one-channel trace that elute can read."
        return replace(run, header=replace(run.header, warnings=(*run.header.warnings, warning)))
    try:
        return read_usual(afresh())
    except InputError as refusal:
        if refusal.code in _MAY_BE_TRACES and (traces := read_traces(afresh())):
            return traces
        raise


def with_reported_peaks(run: TraceRun, reading: Reading, read_report: Callable[[Reading], Run]) -> TraceRun:
    """Give each channel its peaks from the report that lies beside it, if there is one that can be read."""
    options = reading.options.model_copy(update={"signal": None, "integrate": False})
    report = None
    with suppress(InputError):
        report = read_report(Reading(reading.name, options))
    if not isinstance(report, PeakList):
        return run
    channels = []
    for channel in run.channels:
        # A report of one signal does not name it, and is taken to be of the first.
        own = (p for p in report.peaks if (_detector(p.signal or run.channels[0].name)) == _detector(channel.name))
        peaks = tuple(replace(peak, signal=None, sample=None, hits=(), mass_spectrum=None) for peak in own)
        channels.append(replace(channel, vendor_peaks=peaks))
    return replace(run, channels=tuple(channels))


def _detector(name: str | None) -> str:
    """ "FID1A" for "FID1 A, Front Signal"."""
    return (name or "").partition(",")[0].replace(" ", "").upper()
