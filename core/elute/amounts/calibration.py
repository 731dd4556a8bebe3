"""From standard runs to a calibration, or to a library of their spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elute.amounts.analytes import Identity, identify_analytes
from elute.amounts.curves import fit_curve, read_curve
from elute.amounts.features import SAME_PEAK_JITTERS, Feature, measure, signature_of
from elute.amounts.injections import Injection, phase_of
from elute.amounts.standards import Standards, prepare_standards
from elute.amounts.tracking import Track
from elute_schemas.calibrations import Analyte, Calibration, CalibrationSettings, Point, Signature
from elute_schemas.errors import InputError
from elute_schemas.kinds import CONTRACTS
from elute_schemas.libraries import Library, LibraryEntry

_MOST_DEVIATION_PERCENT = 15  # The usual acceptance limit for a standard read back from its curve.
_MOST_LANDMARKS = 20  # Enough to show drift along a run, and few enough to keep the file small.
_FLAGS_WARNED_OF = (
    "saturated",
    "truncated",
    "unresolved",
    "poor_fit",
    "ambiguous_match",
    "retention_differs",
    "spectrum_differs",
)


@dataclass(frozen=True)
class _Area:
    """An analyte's peak in one standard, measured against the analyte's spectrum."""

    peak: Feature
    area: float
    relative_sd: float
    flags: list[str]


def calibrate(
    standards: Sequence[Injection], settings: CalibrationSettings | None = None, *, name: str = "calibration"
) -> Calibration:
    """Fit a curve of area against amount for each analyte that the standards' `amounts` name.

    Args:
        standards: Runs of one kind, each with its `amounts`. An analyte that one does not name is absent from it.
        settings: The curve's model and weighting, any internal standard, and any known retention times.
        name: What results will call the calibration.

    Raises:
        InputError: The standards do not show which peak is which analyte, or a curve does not rise.
    """
    prepared = prepare_standards(standards, settings or CalibrationSettings())
    identities = identify_analytes(prepared)
    warnings = _warnings(prepared, identities)
    divisors = _areas(identities[prepared.internal].track) if prepared.internal else None
    internal, analytes = None, []
    for analyte, identity in identities.items():
        if analyte == prepared.internal:
            internal = _describe(prepared, analyte, identity, _points(prepared, analyte, identity.track, None)[0])
        else:
            analytes.append(_calibrate_one(prepared, analyte, identity, divisors, warnings))
    return Calibration(
        name=name,
        kind=standards[0].result.kind,
        phase=phase_of(standards[0]),
        settings=prepared.settings,
        standards=[standard.reference() for standard in standards],
        wavelengths_nm=None if prepared.wavelength_nm is None else prepared.wavelength_nm.tolist(),
        analytes=sorted(analytes, key=lambda analyte: analyte.retention_time_min),
        internal_standard=internal,
        landmarks=_landmarks(prepared, identities),
        warnings=warnings,
    )


def library_from_standards(
    standards: Sequence[Injection], settings: CalibrationSettings | None = None, *, name: str = "standards"
) -> Library:
    """Each analyte's mean UV spectrum and retention time. One standard of each is enough."""
    prepared = prepare_standards(standards, settings or CalibrationSettings())
    if prepared.wavelength_nm is None:
        noun = CONTRACTS[standards[0].result.kind].noun
        raise InputError("wrong_kind", f"{standards[0].name} is {noun}, which has no spectra. Give HPLC runs.")
    identities = identify_analytes(prepared)
    found = {analyte: signature_of(identity.track.consensus()) for analyte, identity in identities.items()}
    origins = (f"{s.run_id}@{s.version}" if s.run_id else s.result.source for s in standards)
    wavelengths = prepared.wavelength_nm.tolist()
    return Library(
        name=name,
        source=f"Standards: {', '.join(origins)}",
        entries=[
            LibraryEntry(
                name=a, wavelengths_nm=wavelengths, spectrum=s.spectrum, retention_time_min=s.retention_time_min
            )
            for a, s in found.items()
        ],
        warnings=_warnings(prepared, identities),
    )


def _calibrate_one(
    prepared: Standards, analyte: str, identity: Identity, divisors: dict[int, _Area] | None, warnings: list[str]
) -> Analyte:
    points, y_sd = _points(prepared, analyte, identity.track, divisors)
    x, y = np.array([[point.x, point.y] for point in points]).T
    curve = fit_curve(x, y, np.array(y_sd), prepared.settings.model, prepared.settings.weighting, analyte)
    for position, point in enumerate(points):
        reading = read_curve(curve, point.y)
        deviation = None if reading is None else 100 * (reading.x / point.x - 1)
        points[position] = point.model_copy(update={"deviation_percent": deviation})
    worst = max(points, key=_deviation)
    if _deviation(worst) > _MOST_DEVIATION_PERCENT:
        curve = curve.model_copy(update={"flags": [*curve.flags, "poor_curve"]})
        warnings.append(
            f"{analyte}: {prepared.injections[worst.standard].name} reads back {_deviation(worst):.0f} % from its "
            "stated amount. Check the standards, or try another model or a narrower range."
        )
    return _describe(prepared, analyte, identity, points).model_copy(update={"curve": curve})


def _deviation(point: Point) -> float:
    return 100 if point.deviation_percent is None else abs(point.deviation_percent)


def _areas(track: Track) -> dict[int, _Area]:
    compound, areas = track.consensus(), {}
    for run, match in sorted(track.members.items()):
        area, sd = measure(match.peak, compound)
        if area is not None and area > 0:
            areas[run] = _Area(match.peak, area, (sd or 0) / area, [*match.flags, *match.peak.flags])
    return areas


def _points(
    prepared: Standards, analyte: str, track: Track, divisors: dict[int, _Area] | None
) -> tuple[list[Point], list[float]]:
    """The analyte's points, and the standard deviation of each y."""
    points, y_sd = [], []
    for run, found in _areas(track).items():
        amount = float(prepared.amounts[analyte][run])
        x, y, relative_sd = amount, found.area, found.relative_sd
        if divisors is not None and prepared.internal:
            if run not in divisors:
                continue
            x, y = x / prepared.amounts[prepared.internal][run], y / divisors[run].area
            relative_sd = float(np.hypot(relative_sd, divisors[run].relative_sd))
        place = {"standard": run, "peak": found.peak.position, "retention_time_min": found.peak.time_min}
        points.append(
            Point.model_validate({**place, "amount": amount, "area": found.area, "x": x, "y": y, "flags": found.flags})
        )
        y_sd.append(y * relative_sd)
    if not points:
        beside = f" beside the internal standard, {prepared.internal}" if divisors is not None else ""
        raise InputError("analyte_not_found", f"No standard shows {analyte}{beside}. Check which peak each is.")
    return points, y_sd


def _describe(prepared: Standards, analyte: str, identity: Identity, points: list[Point]) -> Analyte:
    compound, nm = identity.track.consensus(), prepared.wavelength_nm
    return Analyte(
        **dict(signature_of(compound)),
        name=analyte,
        aliases=sorted(compound.names),
        identified_by=identity.basis,
        unit=prepared.units.get(analyte, prepared.settings.unit),
        wavelength_nm=None if nm is None or compound.spectrum is None else nm[compound.spectrum.argmax()],
        points=points,
        curve=None,
    )


def _landmarks(prepared: Standards, identities: dict[str, Identity]) -> list[Signature]:
    """The other compounds that most of the first analyte's standards have. Those of solvent and system are in all."""
    analyte = max(identities, key=lambda name: len(prepared.holding(name)))
    others = [
        track.consensus()
        for track in prepared.tracks(analyte)
        if 2 * len(track.members) > len(prepared.holding(analyte))
        and not any(track.overlaps(identity.track) for identity in identities.values())
    ]
    # An impurity of one standard may be the analyte of another, and must not compete with it for the peak.
    analytes = [
        identity.track.consensus()
        for name, identity in identities.items()
        if prepared.holding(name) != prepared.holding(analyte)
    ]
    apart = [
        c for c in others if all(abs(c.time_min - a.time_min) > SAME_PEAK_JITTERS * a.jitter_min for a in analytes)
    ]
    return [signature_of(compound) for compound in sorted(apart, key=lambda c: -c.size)[:_MOST_LANDMARKS]]


def _warnings(prepared: Standards, identities: dict[str, Identity]) -> list[str]:
    doubts = []
    for analyte, identity in identities.items():
        members = identity.track.members
        if identity.basis == "size":
            time = identity.track.consensus().time_min
            doubts.append(f"{analyte} was taken to be the largest peak left, at {time:.3f} min. Check that it is.")
        if missing := [prepared.injections[run].name for run in prepared.holding(analyte) if run not in members]:
            doubts.append(f"{analyte} was not found in {', '.join(missing)}, which gives it no point.")
        for flag in _FLAGS_WARNED_OF:
            if flagged := [
                prepared.injections[r].name for r, m in members.items() if flag in (*m.flags, *m.peak.flags)
            ]:
                doubts.append(f"{analyte} is flagged {flag} in {', '.join(flagged)}.")
    return doubts
