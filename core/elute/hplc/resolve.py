"""From a run to its components."""

from collections.abc import Sequence

from elute.hplc.detecting.baseline import draw_baseline
from elute.hplc.detecting.regions import find_front_end, mark_regions
from elute.hplc.detecting.survey import survey_run
from elute.hplc.detecting.windows import MIN_SCANS, find_windows
from elute.hplc.fitting.whole_run import resolve_windows
from elute.hplc.preparing.run import prepare_run, select_ranges
from elute.hplc.reporting.naming import gather_references
from elute.hplc.reporting.result import report_run, run_arrays
from elute.hplc.reporting.wavelength import check_wavelengths
from elute.outcome import Outcome
from elute.runs import DadRun
from elute_schemas.hplc import HplcMethod, HplcResult
from elute_schemas.libraries import Library

ALGORITHM_VERSION = 2
"""Raised whenever the same run and method would give another result."""
_DEFAULTS = HplcMethod()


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
    part = select_ranges(run, method, source)
    check_wavelengths(part.wavelength_nm, method, source)
    heading = HplcResult(
        source=source, scans=len(run.time_min), wavelengths_nm=part.wavelength_nm.tolist(), windows=[], components=[]
    )
    prepared = prepare_run(part, method, blank, source)
    if len(part.time_min) < 2 * MIN_SCANS:
        warning = f"The run has {len(part.time_min)} scans, too few to hold a peak: {2 * MIN_SCANS} are needed."
        arrays = run_arrays(part.time_min, part.wavelength_nm, part.absorbance_mau)
        return Outcome(heading.model_copy(update={"warnings": [warning]}), arrays)

    survey = survey_run(prepared, method)
    front_end_min = find_front_end(survey, method.windows)
    windows, warnings = find_windows(survey, front_end_min, method.windows)
    if method.baseline == "auto":
        prepared.move_to_baseline(draw_baseline(prepared, survey, front_end_min, windows))
    references = gather_references(libraries, part.wavelength_nm)
    resolved = resolve_windows(prepared, survey, windows, method, references.spectra)
    regions = mark_regions(survey, front_end_min, method.windows)
    heading = heading.model_copy(update={"warnings": warnings})
    return report_run(heading, prepared, survey, resolved, regions, method, references)
