"""The plots of a GC report."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from elute_schemas.gc import GcResult, LadderMarker
from elute_services.exports.drawing import COLOURS, GREY, WASH, draw, number_peaks

_INDICES_ACROSS = 18  # As many of the ladder's labels as fit a plot's width.


def plot_peaks(result: GcResult, positions: Sequence[int]) -> str:
    """The peaks of one sample and signal as sticks, between an axis of time and the ladder's indices."""
    peaks = [result.peaks[position] for position in positions]
    has_areas = any(peak.area for peak in peaks)
    times = [peak.retention_time_min for peak in peaks]
    heights = [(peak.area or 0) if has_areas else 1 for peak in peaks]

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        axes.vlines(times, 0, heights, [COLOURS[0] if peak.assignment else GREY for peak in peaks], linewidth=1.2)
        axes.set(xlabel="Time, min", xmargin=0.03, ylim=(0, 1.1 * max(*heights, 1e-9)))
        axes.set_ylabel("Area")
        axes.yaxis.set_major_formatter(EngFormatter())
        axes.yaxis.set_visible(has_areas)
        left, right = axes.get_xlim()
        shown: list[LadderMarker] = []
        for marker in result.ladder:
            free = shown[-1].retention_time_min + (right - left) / _INDICES_ACROSS if shown else left
            if marker.signal in (None, peaks[0].signal) and free <= marker.retention_time_min <= right:
                shown.append(marker)
                axes.axvline(marker.retention_time_min, color=WASH, zorder=0)
        if shown:
            top = axes.secondary_xaxis("top")
            top.set_xticks([m.retention_time_min for m in shown], [f"{m.retention_index:.0f}" for m in shown])
            top.set_xlabel("Retention index")
        number_peaks(axes, list(zip(positions, times, heights, strict=True)), coloured=False)

    return draw(paint, 2.7, top_in=0.42)


def plot_ladder(result: GcResult) -> str:
    """Index against time. A wrongly numbered rung shows as a kink."""

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        for signal in dict.fromkeys(marker.signal for marker in result.ladder):
            rungs = [(m.retention_time_min, m.retention_index) for m in result.ladder if m.signal == signal]
            axes.plot(*zip(*rungs, strict=True), "o-", color=COLOURS[0], markersize=3)
        peaks = [(p.retention_time_min, p.retention_index) for p in result.peaks if p.retention_index is not None]
        if peaks:
            axes.plot(*zip(*peaks, strict=True), "|", color=COLOURS[1], markersize=6, zorder=1)
        axes.set(xlabel="Time, min", ylabel="Retention index", xmargin=0.03)

    return draw(paint, 1.9)
