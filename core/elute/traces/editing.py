"""An analyst's changes to the automatic integration."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from elute.traces.parting import Span
from elute.traces.signal import Signal
from elute_schemas.traces import PeakEdit


def apply_edits(spans: Sequence[Span], edits: Sequence[PeakEdit], smooth: Signal) -> tuple[list[Span], list[str]]:
    """The spans after each edit in turn, in order of time, and a warning for each edit that found nothing to change."""
    edited, warnings = list(spans), []
    for edit in edits:
        if (changed := _ACTIONS[edit.action](edited, edit, smooth)) is None:
            at = edit.start_min if edit.time_min is None else edit.time_min
            warnings.append(f"The edit '{edit.action}' at {at:g} min found no peak to apply to ({edit.reason}).")
        else:
            edited = sorted(changed, key=lambda span: span.apex_min)
    return edited, warnings


def _peak_at(spans: Sequence[Span], time_min: float | None) -> Span | None:
    """The innermost peak at a time, so a rider before its parent."""
    around = [span for span in spans if time_min is not None and span.start_min < time_min < span.end_min]
    return min(around, key=lambda span: span.end_min - span.start_min, default=None)


def _with_apex(span: Span, smooth: Signal) -> Span:
    time, values = smooth.between(span.start_min, span.end_min)
    above = (
        values
        - span.baseline_start
        - (time - time[0]) * (span.baseline_end - span.baseline_start) / (time[-1] - time[0])
    )
    kept = tuple(flag for flag in span.flags if flag != "shoulder")
    apex = span.apex_min if "negative" in span.flags else float(time[above.argmax()])
    return replace(span, apex_min=apex, flags=kept).flagged("manual")


def _delete(spans: list[Span], edit: PeakEdit, smooth: Signal) -> list[Span] | None:
    """A deleted rider's area goes back to its parent."""
    peak = _peak_at(spans, edit.time_min)
    return None if peak is None else [span for span in spans if span is not peak]


def _split(spans: list[Span], edit: PeakEdit, smooth: Signal) -> list[Span] | None:
    if edit.time_min is None or (peak := _peak_at(spans, edit.time_min)) is None:
        return None
    halves = peak.cut(peak.start_min, edit.time_min), peak.cut(edit.time_min, peak.end_min)
    return [*(span for span in spans if span is not peak), *(_with_apex(half, smooth) for half in halves)]


def _join(spans: list[Span], edit: PeakEdit, smooth: Signal) -> list[Span] | None:
    assert edit.start_min is not None and edit.end_min is not None
    joined = [s for s in spans if edit.start_min <= s.apex_min <= edit.end_min and "negative" not in s.flags]
    if len(joined) < 2:
        return None
    # Where a rider is joined to its parent, the parent's baseline holds.
    outer = [span for span in joined if not any(other.holds(span) for other in joined)]
    first, last = min(outer, key=lambda span: span.start_min), max(outer, key=lambda span: span.end_min)
    flags = ("rider",) if all("rider" in span.flags for span in joined) else ()
    whole = Span(0.0, first.start_min, last.end_min, first.baseline_start, last.baseline_end, flags)
    return [*(span for span in spans if span not in joined), _with_apex(whole, smooth)]


def _set(spans: list[Span], edit: PeakEdit, smooth: Signal) -> list[Span] | None:
    """Neighbours give way, and one that shared a drop line with the peak follows it. No area is counted twice."""
    assert edit.start_min is not None and edit.end_min is not None
    start, end = max(edit.start_min, smooth.time_min.item(0)), min(edit.end_min, smooth.time_min.item(-1))
    if end <= start:
        return None
    old = _peak_at(spans, edit.time_min)
    levels = [
        smooth.at(t) if own is None else own for t, own in ((start, edit.baseline_start), (end, edit.baseline_end))
    ]
    flags = ("negative",) if old and "negative" in old.flags else ()
    new = _with_apex(Span(old.apex_min if old else 0.0, start, end, levels[0], levels[1], flags), smooth)
    others = []
    for span in spans:
        if span is old:
            continue
        is_inside = start <= span.apex_min <= end
        if span.holds(new) and not is_inside and "rider" not in span.flags:
            new = new.flagged("rider")
        elif is_inside:
            if not (new.holds(span) and {"rider", "negative"} & set(span.flags)):
                continue
        elif span.apex_min < start and (span.end_min > start or (old and span.end_min == old.start_min)):
            span = span.cut(span.start_min, start).flagged("manual") if span.end_min != start else span
        elif span.apex_min > end and (span.start_min < end or (old and span.start_min == old.end_min)):
            span = span.cut(end, span.end_min).flagged("manual") if span.start_min != end else span
        others.append(span)
    return [*others, new]


_ACTIONS: dict[str, Callable[[list[Span], PeakEdit, Signal], list[Span] | None]] = {
    "set": _set,
    "split": _split,
    "join": _join,
    "delete": _delete,
}
