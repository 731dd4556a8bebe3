"""From a run to its components."""

from collections.abc import Sequence
from dataclasses import dataclass

from elute.hplc.detecting.baseline import draw_baseline
from elute.hplc.detecting.regions import find_front_end, mark_regions
from elute.hplc.detecting.survey import Survey, survey_run
from elute.hplc.detecting.windows import MIN_SCANS, find_windows
from elute.hplc.fitting.whole_run import RunWindow, resolve_windows
from elute.hplc.preparing.run import PreparedRun, prepare_run, select_ranges
from elute.hplc.reporting.naming import References, gather_references
from elute.hplc.reporting.result import report_run, run_arrays
from elute.hplc.reporting.wavelength import check_wavelengths
from elute.outcome import Outcome
from elute.runs import DadRun, Floats
from elute_schemas.hplc import HplcMethod, HplcResult, Region
from elute_schemas.libraries import Library

ALGORITHM_VERSION = 3
"""Raised whenever the same run and method would give another result."""
_DEFAULTS = HplcMethod()


@dataclass(frozen=True, eq=False)
class FittedRun:
    """A run whose windows are fitted, and not yet reported. The joint fit of a sequence starts from here."""

    heading: HplcResult
    """The result, with no components yet."""
    prepared: PreparedRun
    """Its remainder is the residual."""
    survey: Survey | None
    """None for a run that is too short to hold a peak."""
    windows: list[RunWindow]
    regions: list[Region]
    references: References
    drawn_baseline: Floats
    """The baseline before the windows' fits moved it. A peak that they missed has raised the final one."""


def resolve_run(
    run: DadRun,
    method: HplcMethod = _DEFAULTS,
    *,
    blank: DadRun | None = None,
    libraries: Sequence[Library] = (),
    source: str = "",
) -> Outcome:
    """Find the compounds in a run: the time, area and spectrum of each, and its name if a library has it.

    Args:
        run: A photodiode-array run.
        method: The settings. The default takes every threshold from the run itself.
        blank: A blank injection under the same gradient, which is subtracted.
        libraries: UV spectra, which guide the fit of overlapped peaks and name components.
        source: What the result and any error call the run.

    Raises:
        InputError: The blank, or a range or wavelength of the method, does not suit the run.
    """
    return report_fitted(fit_run(run, method, blank, libraries, source), method)


def fit_run(
    run: DadRun, method: HplcMethod, blank: DadRun | None, libraries: Sequence[Library], source: str
) -> FittedRun:
    """All of `resolve_run` but the reporting."""
    part = select_ranges(run, method, source)
    check_wavelengths(part.wavelength_nm, method, source)
    heading = HplcResult(
        source=source, scans=len(run.time_min), wavelengths_nm=part.wavelength_nm.tolist(), windows=[], components=[]
    )
    prepared = prepare_run(part, method, blank, source)
    references = gather_references(libraries, part.wavelength_nm)
    if len(part.time_min) < 2 * MIN_SCANS:
        warning = f"The run has {len(part.time_min)} scans, too few to hold a peak: {2 * MIN_SCANS} are needed."
        heading = heading.model_copy(update={"warnings": [warning]})
        return FittedRun(heading, prepared, None, [], [], references, prepared.baseline)

    survey = survey_run(prepared, method)
    front_end_min = find_front_end(survey, method.windows)
    windows, warnings = find_windows(survey, front_end_min, method.windows)
    if method.baseline == "auto":
        prepared.move_to_baseline(draw_baseline(prepared, survey, front_end_min, windows))
    drawn = prepared.baseline.astype("float32")
    resolved = resolve_windows(prepared, survey, windows, method, references.spectra)
    regions = mark_regions(survey, front_end_min, method.windows)
    heading = heading.model_copy(update={"warnings": warnings})
    return FittedRun(heading, prepared, survey, resolved, regions, references, drawn)


def report_fitted(fitted: FittedRun, method: HplcMethod) -> Outcome:
    """The result of a fitted run, and its arrays."""
    run = fitted.prepared
    if fitted.survey is None:
        return Outcome(fitted.heading, run_arrays(run.time_min, run.wavelength_nm, run.recorded))
    return report_run(fitted.heading, run, fitted.survey, fitted.windows, fitted.regions, method, fitted.references)
