"""Part the peaks of each group: by drop lines, or by skimming small riders off a large peak's flank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import sqrt

from elute.traces.groups import Group, Outline, group_peaks, outline_peaks, valley_between
from elute.traces.signal import Signal
from elute.traces.survey import Survey
from elute_schemas.traces import TimedEvent

RIDER_HEIGHT = 0.1
"""Of its parent's height: the most that a rider stands above the flank. This is the usual ten-per-cent rule."""
RIDER_VALLEY = 0.75
"""Of a rider's height above the baseline: the least that its valley stands. Below that, a drop line errs less."""
SOLVENT_RIDER = 0.005
"""Of its parent's height. A lower peak is skimmed however low its valley, since a solvent's tail runs on under it."""
_PARTINGS = ("drop_line", "skim", "valley_to_valley")


@dataclass(frozen=True)
class Span:
    """A peak's limits and its straight baseline. A `rider` lies within its parent's span, and is taken out of it."""

    apex_min: float
    start_min: float
    end_min: float
    baseline_start: float
    baseline_end: float
    flags: tuple[str, ...] = ()

    def baseline_at(self, time_min: float) -> float:
        share = (time_min - self.start_min) / (self.end_min - self.start_min)
        return self.baseline_start + share * (self.baseline_end - self.baseline_start)

    def cut(self, start_min: float, end_min: float) -> "Span":
        """Other limits on the same baseline."""
        levels = self.baseline_at(start_min), self.baseline_at(end_min)
        return Span(self.apex_min, start_min, end_min, *levels, self.flags)

    def flagged(self, *flags: str) -> "Span":
        return replace(self, flags=tuple(dict.fromkeys((*self.flags, *flags))))

    def holds(self, other: "Span") -> bool:
        return other is not self and self.start_min <= other.start_min and other.end_min <= self.end_min


def part_peaks(survey: Survey, events: Sequence[TimedEvent]) -> list[Span]:
    """A span for every apex and dip, in order of time."""
    rules = [event for event in events if event.action in _PARTINGS]

    def rule_for(peak: Outline) -> str | None:
        return next((rule.action for rule in reversed(rules) if rule.covers(peak.apex.time_min)), None)

    def may_join(one: Outline, other: Outline) -> bool:
        # A shoulder has no valley for a baseline to touch.
        is_shoulder = "shoulder" in (one.apex.kind, other.apex.kind)
        return is_shoulder or "valley_to_valley" not in (rule_for(one), rule_for(other))

    smooth, spans = survey.smooth, []
    for group in group_peaks(outline_peaks(survey), smooth, may_join):
        dropped = _drop_lines(group, smooth)
        parents = _find_parents(group, dropped, [rule_for(peak) for peak in group.peaks], smooth) if dropped else []
        for parent, members in groupby(range(len(dropped)), parents.__getitem__):
            own = list(members)
            spans.append(dropped[parent].cut(dropped[own[0]].start_min, dropped[own[-1]].end_min))
            for side in (range(own[0], parent), range(parent + 1, own[-1] + 1)):
                if side:
                    within = dropped[side[0]].start_min, dropped[side[-1]].end_min
                    for riders in group_peaks([group.peaks[at] for at in side], smooth, may_join, within):
                        spans += (span.flagged("rider") for span in _drop_lines(riders, smooth))
    spans += (
        Span(d.time_min, d.start_min, d.end_min, d.baseline_start, d.baseline_end, ("negative",)) for d in survey.dips
    )
    return sorted(spans, key=lambda span: span.apex_min)


def _drop_lines(group: Group, smooth: Signal) -> list[Span]:
    """A span for each of a group's peaks, or none if the group has no room between its neighbours."""
    if group.end_min <= group.start_min:
        return []
    whole = Span(0.0, group.start_min, group.end_min, smooth.at(group.start_min), smooth.at(group.end_min))
    slope = (whole.baseline_end - whole.baseline_start) / (whole.end_min - whole.start_min)
    valleys = (valley_between(one, other, smooth, slope) for one, other in pairwise(group.peaks))
    limits = [group.start_min, *valleys, group.end_min]
    # Rounding aside, each valley lies between two apexes, and so the limits rise.
    return [
        replace(whole.cut(start, max(end, start + 1e-9)), apex_min=peak.apex.time_min, flags=_flags(peak))
        for peak, (start, end) in zip(group.peaks, pairwise(limits), strict=True)
    ]


def _flags(peak: Outline) -> tuple[str, ...]:
    return ("shoulder",) if peak.apex.kind == "shoulder" else ()


def _find_parents(group: Group, spans: list[Span], rules: list[str | None], smooth: Signal) -> list[int]:
    """For each peak of a group, the position of the one that it rides on, or else its own."""
    heights = [smooth.at(span.apex_min) - span.baseline_at(span.apex_min) for span in spans]
    parents: list[int | None] = [None] * len(spans)
    for parent in sorted(range(len(spans)), key=lambda at: -heights[at]):
        if parents[parent] is not None:
            continue
        parents[parent] = parent
        for direction in (-1, 1):
            at = parent + direction
            while 0 <= at < len(spans) and parents[at] is None and rules[at] != "drop_line":
                span = spans[at]
                inner, outer = (smooth.at(t) - span.baseline_at(t) for t in (span.start_min, span.end_min)[::direction])
                own = heights[at]
                if "shoulder" in span.flags:  # Its curvature understates its height, and its level overstates it.
                    own = sqrt(max(own, 0) * group.peaks[at].apex.height_mau)
                is_small = own < RIDER_HEIGHT * heights[parent]
                on_solvent = heights[at] < SOLVENT_RIDER * heights[parent]
                if rules[at] != "skim" and not (
                    is_small and inner > max(0 if on_solvent else RIDER_VALLEY * heights[at], outer)
                ):
                    break
                parents[at] = parent
                at += direction
    return [at if parent is None else parent for at, parent in enumerate(parents)]
