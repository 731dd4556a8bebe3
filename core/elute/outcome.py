"""What processing gives: the result that is reported, and the arrays behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from elute.runs import DadRun, Run
from elute_schemas.kinds import Result, ResultPeak

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Array", "Outcome", "Result", "peaks_of"]


@dataclass(frozen=True, eq=False)
class Array:
    """A dataset of the result file."""

    values: NDArray[Any]
    units: str
    """As written to the file, such as `mAU`; `1` for a pure number."""
    axes: tuple[str | None, ...] = ()
    """For each dimension, the path of the array that is its scale."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with its arrays, which are keyed by their path in the result file.

    An HPLC outcome has `time`, `wavelength` and `baseline` (time × wavelength, any blank included), and for window N
    `windows/N/time` and `windows/N/profiles` (component × time, in mAU at each spectrum's maximum, in the order in
    which the window's components stand in the result). So the run is baseline + Σ profile ⊗ spectrum + residual.
    """

    result: Result
    arrays: Mapping[str, Array] = field(default_factory=dict)
    run: Run | None = field(default=None, repr=False)
    """The run that was processed, which `process_run` keeps here for `plot`."""

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each peak, with its best candidate's `name`, `smiles` and `probability`."""
        return self.result.to_pandas()

    def plot(self, ax: "Axes | None" = None, *, wavelength_nm: float | None = None) -> "Axes":
        """Draw the chromatogram with its peaks, numbered as in the table, and return the matplotlib axes.

        Args:
            ax: The axes to draw on. By default, those of a new figure.
            wavelength_nm: For an HPLC run, the wavelength to draw. By default, one at which all the main peaks absorb.
        """
        from elute.plotting import plot_outcome

        return plot_outcome(self, ax, wavelength_nm)

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


def processed_part(run: DadRun, arrays: Mapping[str, Array]) -> DadRun:
    """An HPLC run at the times and wavelengths of its result, which a method's ranges may have narrowed."""
    scans, channels = (
        slice(int(axis.searchsorted(own[0])), int(axis.searchsorted(own[-1], side="right")))
        for axis, own in ((run.time_min, arrays["time"].values), (run.wavelength_nm, arrays["wavelength"].values))
    )
    return run.cut(scans, channels)


def peaks_of(result: Result) -> Sequence[ResultPeak]:
    """An HPLC result's components, or another result's peaks."""
    peaks: Sequence[ResultPeak] = getattr(result, result.peaks_field)
    return peaks
