"""Fit a calibration curve, and read it backwards with an uncertainty."""

import math
from dataclasses import dataclass

import numpy as np

from elute.runs import Floats
from elute_schemas.calibrations import Curve, CurveModel, Weighting
from elute_schemas.errors import InputError

# For each model, the powers of x that it has; for each weighting, the power of x that the scatter grows with.
_POWERS = {"proportional": [1], "linear": [0, 1], "quadratic": [0, 1, 2]}
_SD_EXPONENT = {"none": 0.0, "1/x": 0.5, "1/x2": 1.0}
_SAME_LEVEL = 0.05  # Standards weighed out to within this of each other are one level.
_WIDEST_RANGE = 1e9  # Of the highest amount over the lowest. No detector spans more, so the units must be mixed.
_LOD_SDS, _LOQ_SDS = 3.3, 10  # The limits of detection and quantitation, in SDs of the intercept, as in ICH Q2.


@dataclass(frozen=True)
class Reading:
    """An x read from a curve."""

    x: float
    sd: float | None
    half_interval: float | None
    """Of 95 % confidence."""


def fit_curve(x: Floats, y: Floats, y_sd: Floats, model: CurveModel | None, weighting: Weighting, name: str) -> Curve:
    """Weighted least squares of y on x.

    Args:
        x: Shape (point,), all positive: amounts, or their ratios to an internal standard's.
        y: Shape (point,): areas, or their ratios.
        y_sd: Shape (point,). Used only where the curve passes through every point, and so leaves no residuals.
        model: None chooses a straight line from three levels on, and else a line through the origin.
        weighting: How the scatter of y grows with x.
        name: The analyte's, for messages.
    """
    levels = _count_levels(x)
    model = model or ("linear" if levels >= 3 else "proportional")
    powers, top = np.array(_POWERS[model]), float(x.max())
    if levels < len(powers):
        raise InputError(
            "too_few_levels",
            f"A {model} curve needs {len(powers)} levels, and {name} was found at {levels}. Add standards, or choose "
            "a simpler `model`.",
        )
    if top > _WIDEST_RANGE * x.min():
        raise InputError("bad_amount", f"The amounts of {name} run from {x.min():g} to {top:g}. Check their units.")
    spread = (x / top) ** _SD_EXPONENT[weighting]
    design = (x[:, None] / top) ** powers / spread[:, None]
    inverse = np.linalg.pinv(design) / top ** powers[:, None]
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[powers] = inverse @ (y / spread)
    if min(_slope(coefficients, end) for end in (x.min(), top)) * top <= 1e-6 * y.max():
        raise InputError(
            "curve_does_not_rise",
            f"The area of {name} does not rise with its amount throughout. Check the amounts and which peak it is, "
            "and leave out standards that saturate the detector.",
        )
    residuals, freedom = (y - np.polyval(coefficients[::-1], x)) / spread, len(x) - len(powers)
    variance = residuals @ residuals / freedom if freedom else np.mean((y_sd / spread) ** 2)
    covariance[np.ix_(powers, powers)] = variance * inverse @ inverse.T
    known = bool(freedom or variance)
    total = (((y - np.average(y, weights=spread**-2)) / spread) ** 2).sum()
    intercept_sd = math.sqrt(covariance[0, 0]) / _slope(coefficients, x.min()) if freedom and 0 in powers else None
    return Curve(
        model=model,
        weighting=weighting,
        coefficients=coefficients.tolist(),
        covariance=covariance.tolist() if known else None,
        residual_sd=math.sqrt(variance) if known else None,
        degrees_of_freedom=freedom,
        r_squared=1 - residuals @ residuals / total if freedom and levels > 1 else None,
        range=(x.min(), top),
        detection_limit=None if intercept_sd is None else _LOD_SDS * intercept_sd,
        quantitation_limit=None if intercept_sd is None else _LOQ_SDS * intercept_sd,
        flags=["single_level"] * (levels == 1) + ["scatter_unknown"] * (not freedom),
    )


def read_curve(curve: Curve, y: float, y_sd: float = 0.0) -> Reading | None:
    """The x that gives `y`, or None if a bent curve never reaches it.

    Its variance is that of one more injection like the standards, of the curve itself, and of this peak's area. The
    first two rest on the curve's few degrees of freedom, which widen the interval by the Welch-Satterthwaite rule.
    """
    c0, c1, c2 = curve.coefficients
    discriminant = c1 * c1 + 4 * c2 * (y - c0)
    if discriminant <= 0 or c1 + (slope := math.sqrt(discriminant)) <= 0:
        return None
    x = 2 * (y - c0) / (c1 + slope)
    if not abs(x) < _WIDEST_RANGE**3 * curve.range[1]:
        return None
    if curve.residual_sd is None or curve.covariance is None:
        return Reading(x, None, None)
    terms = x ** np.arange(3)
    # Nothing shows that the scatter goes on falling below the lowest standard.
    scatter = curve.residual_sd * (max(x, curve.range[0]) / curve.range[1]) ** _SD_EXPONENT[curve.weighting]
    fitted = scatter**2 + max(float(terms @ np.array(curve.covariance) @ terms), 0)
    variance = fitted + y_sd**2
    share = max(fitted / variance, 1e-6) if variance else 1
    freedom = curve.degrees_of_freedom / share**2 if curve.degrees_of_freedom else math.inf
    sd = math.sqrt(variance) / slope
    return Reading(x, sd, _student_t(freedom) * sd)


def _student_t(degrees_of_freedom: float) -> float:
    """The half width of a 95 % interval, in standard deviations."""
    from scipy.special import stdtrit  # SciPy would be a fifth of the API's start-up.

    return float(stdtrit(min(degrees_of_freedom, 1e6), 0.975))


def _slope(coefficients: Floats, x: float) -> float:
    return float(coefficients[1] + 2 * coefficients[2] * x)


def _count_levels(x: Floats) -> int:
    levels, last = 0, 0.0
    for value in np.sort(x):
        if value > last * (1 + _SAME_LEVEL):
            levels, last = levels + 1, value
    return levels
