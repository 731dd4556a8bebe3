"""Windows: the stretches of a run that are resolved one at a time."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt

import numpy as np

from elute.hplc.detecting.apexes import Apex
from elute.hplc.detecting.survey import Survey
from elute.hplc.detecting.widths import BROAD
from elute.runs import Floats
from elute_schemas.hplc import WindowOverride

MIN_SCANS = 5
PAD_WIDTHS = 0.9
"""Added to each side of a window where there is room, so that a peak hidden on a flank is within it."""
MAX_APEXES = 7
MAX_WIDTHS = 20.0
"""A stretch with more apexes, or a longer one, is cut, which keeps the time linear in the length of the run."""
TALL = 0.3
"""Of a window's tallest apex. The narrowest of the apexes above this gives its peak width; the rest may be clusters."""


@dataclass(frozen=True, eq=False)
class WindowLimits:
    """A window before it is resolved."""

    start_min: float
    end_min: float
    width_min: float
    """Of its peaks, at half height."""
    apexes: tuple[Apex, ...]
    segment: slice
    """The scans that it may draw on: those between the nearest gaps, and on its own side of the solvent front's end."""
    flags: tuple[str, ...] = ()
    rank: int | None = None
    """An analyst's count."""

    @property
    def weight(self) -> float:
        """Of its tallest apex."""
        return max((apex.weight for apex in self.apexes), default=0.0)

    @property
    def is_manual(self) -> bool:
        return "manual" in self.flags

    @property
    def is_broad(self) -> bool:
        """Whether its tallest apex is much wider than the run's peaks, and no analyst has vouched for it."""
        return not self.is_manual and any(apex.breadth > BROAD and apex.weight == self.weight for apex in self.apexes)

    def scans(self, time_min: Floats, margin_widths: float = 0.0) -> slice:
        """The run's scans in the window and its margins, widened to MIN_SCANS if there are fewer."""
        margin = margin_widths * self.width_min
        start = int(time_min.searchsorted(self.start_min - margin))
        stop = int(time_min.searchsorted(self.end_min + margin, side="right"))
        lacking = max(MIN_SCANS - (stop - start), 0)
        return slice(max(start - lacking, self.segment.start), min(stop + lacking, self.segment.stop))


def find_windows(
    survey: Survey, front_end_min: float, overrides: Sequence[WindowOverride]
) -> tuple[list[WindowLimits], list[str]]:
    """The windows, in order of time, and a warning for each of an analyst's that cannot be used.

    An analyst's window only trims the automatic ones that it overlaps, so that the rest stay exactly as they were.
    """
    time, windows, warnings = survey.time_min, [], []
    after_front = int(time.searchsorted(front_end_min))
    for segment in survey.segments:
        front = slice(segment.start, min(after_front, segment.stop))
        rest = slice(max(after_front, segment.start), segment.stop)
        if front.stop - front.start >= MIN_SCANS and (early := _within(survey.apexes, *time[front][[0, -1]])):
            start, end = max(min(apex.start_min for apex in early), time[front.start]), time[front.stop - 1]
            windows.append(WindowLimits(start, end, _peak_width(early), early, front, ("solvent_front",)))
        if rest.stop - rest.start >= MIN_SCANS:
            windows += _automatic_windows(survey, rest)
    for override in overrides:
        scans = int(((time >= override.start_min) & (time <= override.end_min)).sum())
        if scans >= MIN_SCANS:
            own = _manual_window(override, survey)
            windows = [own, *(part for window in windows for part in _outside(window, own))]
        else:
            warnings.append(
                f"The method's window at {override.start_min:g}-{override.end_min:g} min was not used: it needs "
                f"{MIN_SCANS} scans and holds {scans} of this run ({time[0]:g}-{time[-1]:g} min)."
            )
    return sorted(windows, key=lambda window: window.start_min), warnings


def _automatic_windows(survey: Survey, segment: slice) -> list[WindowLimits]:
    """Join the apexes whose peaks overlap, cut what is too long, and pad each window."""
    first, last = survey.time_min[segment][[0, -1]].tolist()
    joined: list[WindowLimits] = []
    for apex in sorted(_within(survey.apexes, first, last), key=lambda apex: apex.start_min):
        if joined and apex.start_min < joined[-1].end_min:
            end = max(joined[-1].end_min, apex.end_min)
            joined[-1] = replace(joined[-1], end_min=end, apexes=(*joined[-1].apexes, apex))
        else:
            joined.append(WindowLimits(apex.start_min, apex.end_min, apex.width_min, (apex,), segment))
    windows = [part for window in joined for part in _divide(window, survey)]
    borders = [first, *((one.end_min + other.start_min) / 2 for one, other in pairwise(windows)), last]
    return [
        replace(
            window,
            start_min=max(window.start_min - PAD_WIDTHS * window.width_min, earliest),
            end_min=min(window.end_min + PAD_WIDTHS * window.width_min, latest),
        )
        for window, (earliest, latest) in zip(windows, pairwise(borders), strict=False)
    ]


def _divide(whole: WindowLimits, survey: Survey) -> list[WindowLimits]:
    """A stretch in small enough parts, in order of time. Apexes are joined across the highest valleys first."""
    apexes = sorted(whole.apexes, key=lambda apex: apex.time_min)
    levels, cuts = _valleys(apexes)
    borders = [whole.start_min, *cuts.tolist(), whole.end_min]

    def part(first: int, stop: int) -> WindowLimits:
        own, start, end = tuple(apexes[first:stop]), borders[first], borders[stop]
        width = _peak_width(own)
        if len(own) > 1:
            # Among several apexes, a wide one is more likely a cluster.
            width = min(width, sqrt(width * float(np.interp((start + end) / 2, survey.time_min, survey.width_min))))
        return WindowLimits(start, end, width, own, whole.segment, ("crowded",) * (len(own) < len(apexes)))

    starts = list(range(len(apexes) + 1))
    for valley in np.argsort(-levels, kind="stable").tolist():
        place = bisect_left(starts, valley + 1)
        joined = part(starts[place - 1], starts[place + 1])
        if len(joined.apexes) <= MAX_APEXES and joined.end_min - joined.start_min <= MAX_WIDTHS * joined.width_min:
            del starts[place]
    return [part(first, stop) for first, stop in pairwise(starts)]


def _valleys(apexes: Sequence[Apex]) -> tuple[Floats, Floats]:
    """The height and the time of the valley between each apex and the next, in a sketch of their peaks.

    The sketch has long feet, so that cuts keep well away from tall peaks and fall among small ones.
    """
    time, front, tail, weight = np.array([(a.time_min, a.front_min, a.tail_min, a.weight) for a in apexes]).T
    places = time[:-1, None] + np.diff(time)[:, None] * np.linspace(0.25, 0.75, 21)
    near = np.arange(len(apexes) - 1)[:, None, None] + np.arange(-MAX_APEXES, MAX_APEXES + 2)
    exists, near = (near >= 0) & (near < len(apexes)), near.clip(0, len(apexes) - 1)
    offsets = places[..., None] - time[near]
    sketch = np.vecdot(
        (1 + (offsets / np.where(offsets < 0, front[near], tail[near])) ** 2 / 3) ** -2.5, weight[near] * exists
    )
    # A soft minimum, which does not jump between two places that are equally low.
    shares = (sketch.min(axis=1, keepdims=True) / sketch) ** 8
    return sketch.min(axis=1), (shares * places).sum(axis=1) / shares.sum(axis=1)


def _manual_window(override: WindowOverride, survey: Survey) -> WindowLimits:
    time = survey.time_min
    start, end = max(override.start_min, float(time[0])), min(override.end_min, float(time[-1]))
    humps = [hump for hump in survey.humps if hump.width_min < end - start and not hump.at_end]
    inside = _within(survey.apexes + humps, start, end)
    touched = [part for part in survey.segments if time[part.start] <= end and time[part.stop - 1] >= start]
    width = _peak_width(inside) if inside else min((end - start) / 5, float(np.interp(start, time, survey.width_min)))
    return WindowLimits(
        start, end, width, inside, slice(touched[0].start, touched[-1].stop), ("manual",), override.rank
    )


def _outside(window: WindowLimits, manual: WindowLimits) -> list[WindowLimits]:
    """What is left of a window before and after an analyst's, where that still holds an apex."""
    if window.end_min <= manual.start_min or window.start_min >= manual.end_min:
        return [window]
    others = [apex for apex in window.apexes if apex not in manual.apexes]
    return [
        replace(window, start_min=start, end_min=end, apexes=own, width_min=_peak_width(own))
        for start, end in ((window.start_min, manual.start_min), (manual.end_min, window.end_min))
        if (own := _within(others, start, end))
    ]


def _within(apexes: Sequence[Apex], start_min: float, end_min: float) -> tuple[Apex, ...]:
    return tuple(apex for apex in apexes if start_min <= apex.time_min <= end_min)


def _peak_width(apexes: Sequence[Apex]) -> float:
    tallest = max(apex.weight for apex in apexes)
    return min(apex.width_min for apex in apexes if apex.weight >= TALL * tallest)
