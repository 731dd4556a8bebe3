"""A quick look at an outcome in a notebook, with matplotlib. `Outcome.plot` comes here."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from elute.outcome import Outcome
from elute.runs import DadRun
from elute_schemas.errors import InputError
from elute_schemas.gc import GcResult
from elute_schemas.hplc import HplcResult
from elute_schemas.kinds import ResultPeak
from elute_schemas.runs import Kind
from elute_schemas.traces import TraceResult

_FIGURE_INCHES = (10, 4)  # Chromatograms are wide.
_MOST_LABELS = 30  # The tallest peaks. More labels than this run into each other.
_LONGEST_NAME = 24  # Characters. A longer label would leave the axes.
_LABEL_SIZE = (0.018, 0.05)  # About what a number takes up, as a share of the width and the height of the axes.
_HEADROOM = {False: 0.1, True: 0.7}  # Above the tallest peak, as a share of the range: for numbers, and for names.


def plot_outcome(outcome: Outcome, ax: Axes | None, wavelength_nm: float | None) -> Axes:
    """See `Outcome.plot`."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=_FIGURE_INCHES, layout="constrained")[1]
    PLOTS[outcome.result.kind](ax, outcome.result, outcome, wavelength_nm)
    ax.set_xlabel("Time, min")
    ax.set_title(outcome.result.source, loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _plot_hplc(ax: Axes, result: HplcResult, outcome: Outcome, wavelength_nm: float | None) -> None:
    """The signal at one wavelength, with each component filled in above the baseline."""
    column = _choose_wavelength(result, wavelength_nm)
    shown_nm, arrays = result.wavelengths_nm[column], outcome.arrays
    time_min, baseline = arrays["time"].values, arrays["baseline"].values[:, column]
    if isinstance(run := outcome.run, DadRun):
        measured = run.absorbance_mau[:, np.abs(run.wavelength_nm - shown_nm).argmin()]
        ax.plot(run.time_min, measured, color="black", linewidth=0.8, label="Measured", zorder=3)
    ax.plot(time_min, baseline, color="grey", linewidth=0.8, linestyle="--", label="Baseline")
    profiles = {n: iter(arrays[f"windows/{n}/profiles"].values) for n in {c.window for c in result.components}}
    apexes = []
    for position, component in enumerate(result.components):
        window_min = arrays[f"windows/{component.window}/time"].values
        below = np.interp(window_min, time_min, baseline)
        height = next(profiles[component.window]) * component.spectrum[column]
        ax.fill_between(window_min, below, below + height, color=f"C{position % 10}", alpha=0.5, linewidth=0)
        apexes.append((component, float(height.max()), float((below + height)[height.argmax()])))
    _label(ax, apexes)
    ax.set_ylabel(f"Absorbance at {shown_nm:g} nm, mAU")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _choose_wavelength(result: HplcResult, wavelength_nm: float | None) -> int:
    """The position in the result's wavelengths."""
    own_nm = np.array(result.wavelengths_nm)
    if wavelength_nm is None:
        wavelength_nm = result.reporting_wavelength_nm or float(own_nm[len(own_nm) // 4])
    if not round(own_nm[0]) - 1 <= wavelength_nm <= round(own_nm[-1]) + 1:
        raise InputError(
            "no_such_wavelength", f"The run covers {own_nm[0]:g}-{own_nm[-1]:g} nm, not {wavelength_nm:g}."
        )
    return int(np.abs(own_nm - wavelength_nm).argmin())


def _plot_gc(ax: Axes, result: GcResult, outcome: Outcome, wavelength_nm: float | None) -> None:
    """A stick for each peak, as tall as its area, and a dotted line for each rung of the ladder."""
    if wavelength_nm is not None:
        raise InputError("wrong_kind", "A GC peak list has no wavelengths. Leave out `wavelength_nm`.")
    has_areas = any(peak.area for peak in result.peaks)
    heights = [(peak.area or 0.0) if has_areas else 1.0 for peak in result.peaks]
    ax.vlines([peak.retention_time_min for peak in result.peaks], 0, heights, color="C0", zorder=3)
    limits_min = ax.get_xlim()
    for rung in result.ladder:
        ax.axvline(rung.retention_time_min, color="lightgrey", linewidth=0.8, linestyle=":")
    if result.ladder:
        top = ax.secondary_xaxis("top")
        indices = [f"{rung.retention_index:g}" for rung in result.ladder]
        top.set_xticks([rung.retention_time_min for rung in result.ladder], indices, fontsize="x-small")
        top.set_xlabel("Retention index")
    ax.set_xlim(limits_min)
    _label(ax, [(peak, height, height) for peak, height in zip(result.peaks, heights, strict=True)])
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Area" if has_areas else "No areas given")


def _plot_trace(ax: Axes, result: TraceResult, outcome: Outcome, wavelength_nm: float | None) -> None:
    """The first channel, with each peak's baseline and drop lines."""
    from elute.traces.drawing import apex_level, outline, signal_range

    if wavelength_nm is not None:
        raise InputError("wrong_kind", "A trace has no wavelengths. Read the channel that you want with `signal`.")
    channel = result.channels[0]
    time_min, values = (outcome.arrays[f"channels/0/{name}"].values for name in ("time", "signal"))
    peaks = [peak for peak in result.peaks if peak.signal == channel.signal]
    ax.plot(time_min, values, color="black", linewidth=0.8)
    for peak in peaks:
        ax.plot(*outline(peak, time_min, values), color="C3", linewidth=0.8)
    top = ax.set_ylim(signal_range(peaks, values))[1]
    _label(ax, [(peak, peak.height, min(apex_level(peak), top)) for peak in peaks])
    ax.set_ylabel(", ".join(filter(None, (channel.signal or "Signal", channel.unit))), parse_math=False)


def _label(ax: Axes, apexes: Sequence[tuple[ResultPeak, float, float]]) -> None:
    """Number the tallest peaks, each given with its height and its apex, and name those more probable than not."""
    any_named, taken = False, np.empty((0, 2))
    room = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) * _LABEL_SIZE
    for position in sorted(range(len(apexes)), key=lambda position: -apexes[position][1])[:_MOST_LABELS]:
        peak, _, apex = apexes[position]
        name = next((candidate.name for candidate in peak.candidates if candidate.probability > 0.5), "")
        place = (peak.retention_time_min, apex)
        if (np.abs(taken - place) < (room[0], np.inf if name else room[1])).all(axis=1).any():
            continue  # It would run into a taller peak's label.
        any_named, taken = any_named or bool(name), np.vstack([taken, place])
        ax.annotate(
            f"{position} {name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + '…'}".strip(),
            place,
            xytext=(0, 3),
            textcoords="offset points",
            ha="center",
            va="bottom",
            rotation=90 if name else 0,
            fontsize="x-small",
            parse_math=False,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],  # Legible where the signal passes behind it.
            zorder=4,
        )
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + _HEADROOM[any_named] * (high - low))


PLOTS: dict[Kind, Callable[[Axes, Any, Outcome, float | None], None]] = {
    "hplc": _plot_hplc,
    "gc": _plot_gc,
    "trace": _plot_trace,
}
