"""Putting a file's peak tables together: units, and several signals or samples kept apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from elute.formats import units
from elute.formats.limits import MAX_PEAKS
from elute.formats.reading import NO_FACTS, Facts, Reading, listed, quote
from elute.formats.units import Unit
from elute.runs import Peak, PeakList

HPLC_PEAK_TABLE = "This is an HPLC peak table, read as a list of peaks. To resolve the run, send its 3D spectra."
_LONG_RUN_MIN = 120.0  # few GC methods are longer, so times beyond it may be seconds
_LONGEST_CREDIBLE_RUN_MIN = 1440.0  # a day
_UV_DETECTOR = re.compile(r"\b(?:DAD|VWD|MWD|PDA)", re.IGNORECASE)


@dataclass(frozen=True)
class Part:
    """The peaks of one table, with times in the file's unit."""

    peaks: tuple[Peak, ...]
    unit: Unit
    header: tuple[str, ...] = ()

    def labelled(self, *, signal: str | None = None, sample: str | None = None) -> "Part":
        """The same peaks, marked as of a signal or sample, before any label that they already have."""
        peaks = (replace(p, signal=_joined(signal, p.signal), sample=_joined(sample, p.sample)) for p in self.peaks)
        return replace(self, peaks=tuple(peaks))


def build_peak_list(parts: Sequence[Part], reading: Reading, format: str, facts: Facts = NO_FACTS) -> PeakList:
    peaks: list[Peak] = []
    known, last_unstated = True, 0.0
    for part in (part for part in parts if part.peaks):
        unit = units.settle_time_unit(part.unit, reading)
        scale = units.UNITS_A_MINUTE[unit or "min"]
        peaks += (replace(peak, retention_time_min=peak.retention_time_min / scale) for peak in part.peaks)
        known = known and unit is not None
        if not (part.unit.stated or reading.options.time_unit):
            last_unstated = max(last_unstated, *(peak.retention_time_min / scale for peak in part.peaks))
    reading.limit(len(peaks), MAX_PEAKS, "peaks")
    if not peaks:
        left_out = [note for note in (*reading.warnings, *reading.assumptions) if note.startswith("Line(s)")]
        cause = " ".join(left_out[:3]) or "Integrate the run, and export its peak table again."
        raise reading.refuse("no_peaks", f"it lists no peaks. {cause}")
    peaks = pick_peaks(peaks, reading)
    _check_times(peaks, last_unstated, reading)
    signals, samples = {peak.signal for peak in peaks}, {peak.sample for peak in peaks}
    if all(signal and _UV_DETECTOR.search(signal) for signal in signals):
        reading.warn(HPLC_PEAK_TABLE)
    if len(signals) == 1:
        peaks = [replace(peak, signal=None) for peak in peaks]
    if len(samples) == 1:
        peaks = [replace(peak, sample=None) for peak in peaks]
    facts = replace(facts, sample=samples.pop() or facts.sample if len(samples) == 1 else None)
    return PeakList(tuple(peaks), reading.header(format, facts), time_unit_known=known)


def pick_peaks(peaks: list[Peak], reading: Reading) -> list[Peak]:
    """The signal or sample that the option names, or else all of them, with a warning."""
    labels = _labels(peaks)
    if len(labels) == 1:
        return peaks
    if reading.options.signal:
        own = list(dict.fromkeys(filter(None, (name for peak in peaks for name in (peak.sample, peak.signal)))))
        chosen = reading.matching(own) or reading.matching(labels)
        if len(chosen) != 1:
            problem = "names more than one of" if chosen else "is none of"
            text = f"{quote(reading.options.signal)} {problem} its signals and samples: {listed(labels)}."
            raise reading.refuse("no_such_signal", text)
        reading.assume(f"Of {len(labels)} signals or samples, only {quote(chosen[0])} was read.")
        peaks = [peak for peak in peaks if chosen[0] in (peak.sample, peak.signal, _label(peak))]
        labels = _labels(peaks)
    if len(labels) > 1:
        reading.warn(
            f"The file holds {len(labels)} signals or samples: {listed(labels)}. All were read, and each peak is "
            f"labelled with its own. To read one alone, pass {reading.option('signal', quote(labels[0]))}."
        )
    return peaks


def _check_times(peaks: Sequence[Peak], last_unstated: float, reading: Reading) -> None:
    if last_unstated > units.LONGEST_USUAL_RUN_MIN:
        raise units.refuse_as_seconds(reading, last_unstated)
    last = max(peak.retention_time_min for peak in peaks)
    if last > _LONGEST_CREDIBLE_RUN_MIN:
        text = f"times run to {last:g} min, which is more than a day. Check their unit and decimal mark."
        raise reading.refuse("implausible_time", text)
    if last_unstated > _LONG_RUN_MIN:
        remedy = reading.option("time_unit", "s")
        reading.warn(f"Times run to {last:g}, and were taken as minutes. If they are seconds, pass {remedy}.")
    elif last > units.LONGEST_USUAL_RUN_MIN:
        reading.warn(f"Times run to {last:g} min, which is very long for GC. Check that the file's unit is right.")


def _labels(peaks: Sequence[Peak]) -> list[str]:
    if len({peak.sample for peak in peaks}) == 1:
        return list(dict.fromkeys(peak.signal or "unnamed" for peak in peaks))
    return list(dict.fromkeys(map(_label, peaks)))


def _label(peak: Peak) -> str:
    return _joined(peak.sample, peak.signal) or "unnamed"


def _joined(first: str | None, second: str | None) -> str | None:
    return " / ".join(filter(None, (first, second))) or None
