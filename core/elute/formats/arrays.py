"""A photodiode-array run from three arrays. Every HPLC reader ends here, so all get the same checks."""

import numpy as np
from numpy.typing import ArrayLike

from elute.formats import limits, units
from elute.formats.reading import NO_FACTS, Facts, Reading
from elute.formats.units import UNKNOWN, Unit
from elute.runs import DadRun, Floats
from elute_schemas.errors import InputError
from elute_schemas.reading import NO_OPTIONS, ReadOptions

WAVELENGTH_RANGE_NM = (150.0, 1200.0)
"""Wider than any photodiode array's."""
_SLOWEST_SCAN_MIN = 0.1  # detectors take a spectrum at least every few seconds
_SLOW_SCAN_MIN = 0.04  # 2.4 s: slow, and implausible if the run is also longer than any usual one
_LONG_RUN_MIN = 60.0  # few HPLC methods are longer
_SATURATION_MAU = 6000.0  # no detector measures beyond a few AU
_FAINTEST_RUN_MAU = 4.0  # an injection alone disturbs the baseline by more
LARGEST_VALUE = 1e15  # far beyond any unit's range, and far below where sums of squares overflow


def dad_run_from_arrays(
    time: ArrayLike, wavelength: ArrayLike, absorbance: ArrayLike, options: ReadOptions = NO_OPTIONS, *, name: str
) -> DadRun:
    """Validate and sort `absorbance[time, wavelength]`, and convert it to minutes and mAU. The arrays are copied."""
    reading = Reading(name, options)
    arrays = (("time", time), ("wavelength", wavelength), ("absorbance", absorbance))
    times, wavelengths, values = (as_floats(array, what, reading).copy() for what, array in arrays)
    return build_dad_run(times, wavelengths, values, reading, "arrays")


def as_floats(values: object, what: str, reading: Reading) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiuUO":
            with np.errstate(invalid="ignore", over="ignore"):
                return array.astype(np.float64, copy=False)
    except (ValueError, TypeError, OverflowError):
        pass
    raise reading.refuse("not_a_number", f"{what} must hold only real numbers, in rows of equal length.")


def check_size(scans: int, wavelengths: int, reading: Reading) -> None:
    reading.limit(scans * wavelengths, limits.MAX_MATRIX_CELLS, "cells in the matrix")
    reading.limit(scans, limits.MAX_SCANS, "scans")
    reading.limit(wavelengths, limits.MAX_WAVELENGTHS, "wavelengths")


def single_wavelength(reading: Reading, found: str) -> InputError:
    return reading.refuse(
        "single_wavelength",
        f"this is a single-wavelength or single-detector trace ({found}), in a form that cannot be integrated. "
        "Export it as two columns, of evenly spaced times and the signal; or export the 3D data or the peak table.",
    )


def build_dad_run(
    time: Floats,
    wavelength: Floats,
    absorbance: Floats,
    reading: Reading,
    format: str,
    facts: Facts = NO_FACTS,
    *,
    time_unit: Unit = UNKNOWN,
    absorbance_unit: Unit = UNKNOWN,
) -> DadRun:
    """As `dad_run_from_arrays`, but `absorbance` becomes the run's own and may be changed in place."""
    time, wavelength, absorbance = _check_shapes(time, wavelength, absorbance, reading)
    largest = _check_values(time, wavelength, absorbance, reading)
    for axis, (what, values) in enumerate((("time", time), ("wavelength", wavelength))):
        if not (np.diff(values) > 0).all():
            absorbance = absorbance.take(_order(values, what, reading), axis)
    time, wavelength = np.sort(time), np.sort(wavelength)
    if wavelength[0] < WAVELENGTH_RANGE_NM[0] or wavelength[-1] > WAVELENGTH_RANGE_NM[1]:
        reading.warn(f"Wavelengths run from {wavelength[0]:g} to {wavelength[-1]:g}, which is not UV or visible in nm.")
    time = time / units.UNITS_A_MINUTE[units.settle_time_unit(time_unit, reading) or "min"]
    if not (time_unit.stated or reading.options.time_unit):
        check_assumed_minutes(time, reading)
    unit = units.settle_absorbance_unit(absorbance_unit, reading)
    absorbance = np.require(absorbance, np.float64, ["C", "W"])
    if unit in ("AU", "uAU"):
        convert = np.multiply if unit == "AU" else np.divide
        convert(absorbance, 1000, out=absorbance)
        largest = float(convert(largest, 1000))
    _check_scale(largest, unit, reading)
    return DadRun(time, wavelength, absorbance, reading.header(format, facts))


def _check_shapes(time: Floats, wavelength: Floats, matrix: Floats, reading: Reading) -> tuple[Floats, Floats, Floats]:
    # MATLAB saves a vector as a matrix with one row or column.
    time, wavelength = (axis.ravel() if axis.size in (1, *axis.shape) else axis for axis in (time, wavelength))
    if wavelength.size == 1 and time.size == matrix.size > 1:
        raise single_wavelength(reading, f"{wavelength[0]:g} nm only")
    if matrix.shape == (wavelength.size, time.size) and time.size != wavelength.size:
        reading.assume("The absorbance matrix had a row for each wavelength, and was transposed.")
        matrix = matrix.T
    if time.ndim != 1 or wavelength.ndim != 1 or matrix.shape != (time.size, wavelength.size):
        raise reading.refuse(
            "bad_shape",
            f"absorbance has shape {matrix.shape}, but time has {time.shape} and wavelength {wavelength.shape}. "
            "It needs one row for each time, with one value for each wavelength.",
        )
    check_size(time.size, wavelength.size, reading)
    if time.size < 2 or wavelength.size < 2:
        text = f"it has {time.size} scan(s) of {wavelength.size} wavelength(s). Export the whole run's spectra."
        raise reading.refuse("too_few_scans", text)
    return time, wavelength, matrix


def _check_values(time: Floats, wavelength: Floats, matrix: Floats, reading: Reading) -> float:
    """The largest absorbance, in size."""
    largest = 0.0
    for what, values in (("time", time), ("wavelength", wavelength), ("absorbance", matrix)):
        largest = float(np.abs([values.min(), values.max()]).max())
        if not largest < LARGEST_VALUE:
            bad = ~(np.abs(values) < LARGEST_VALUE)
            at = np.unravel_index(bad.argmax(), bad.shape)
            place = f"time {time[at[0]]:g}, {wavelength[at[1]]:g} nm" if bad.ndim == 2 else f"position {at[0] + 1}"
            raise reading.refuse(
                "not_finite",
                f"{what} has {bad.sum():,} value(s) that are missing, not finite or absurdly large, the first "
                f"({values[at]:g}) at {place}. Export it again, or remove those scans or wavelengths.",
            )
    return largest


def _order(values: Floats, what: str, reading: Reading) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    order = np.argsort(values, kind="stable")
    repeated = np.flatnonzero(np.diff(values[order]) == 0)
    if repeated.size:
        raise reading.refuse(
            "repeated_axis_value",
            f"the {what} {values[order[repeated[0]]]:g} is repeated ({repeated.size} duplicate(s) in all). "
            f"Export one run in a file, with enough decimals to tell each {what} from the next.",
        )
    reading.assume(f"The {what}s were not in rising order, and were sorted.")
    return order


def check_assumed_minutes(time: Floats, reading: Reading) -> None:
    """Seconds taken for minutes make both the run too long and its scans too slow."""
    last, step = float(time[-1]), float(np.median(np.diff(time)))
    too_long, too_slow = last > units.LONGEST_USUAL_RUN_MIN, step > _SLOWEST_SCAN_MIN * 1.001
    if (too_long and step > _SLOW_SCAN_MIN) or (too_slow and last > _LONG_RUN_MIN):
        raise units.refuse_as_seconds(reading, last)
    if too_long or too_slow or (last > _LONG_RUN_MIN / 2 and step > _SLOW_SCAN_MIN):
        reading.warn(
            f"Times were taken as minutes, which makes a run of {last:g} min with a scan every {60 * step:.3g} s. "
            f"If they are seconds, pass {reading.option('time_unit', 's')}."
        )


def _check_scale(largest_mau: float, unit: str | None, reading: Reading) -> None:
    if largest_mau > _SATURATION_MAU:
        reading.warn(
            f"Absorbance reaches {largest_mau:,.0f} mAU, beyond any UV detector. Either the signal is not absorbance, "
            f"or its unit is not {unit or 'mAU'}: give the right one, as in "
            f"{reading.option('absorbance_unit', 'mAU' if unit == 'AU' else 'uAU')}."
        )
    elif unit is None and 0 < largest_mau <= _FAINTEST_RUN_MAU:
        reading.warn(
            f"Absorbance was taken as mAU, but reaches only {largest_mau:.3g}. "
            f"If it is in AU, pass {reading.option('absorbance_unit', 'AU')}."
        )
