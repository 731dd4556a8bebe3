"""A set of standard runs, checked and made ready."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from elute.amounts.features import Feature, features_of
from elute.amounts.injections import Injection, common_kind, name_key, require_single
from elute.amounts.spectra import common_wavelengths
from elute.amounts.tracking import Track, follow_compounds
from elute.runs import Floats
from elute_schemas.calibrations import CalibrationSettings
from elute_schemas.errors import InputError, LimitError

MOST_ANALYTES = 300  # Analytes are compared in pairs, so the time grows as their square.
AMOUNT_RANGE = (1e-30, 1e30)
"""Wider than any unit needs, and narrow enough that squares and ratios of amounts and areas stay finite."""


@dataclass(eq=False)
class Standards:
    """The standards' peaks and amounts. Analytes go by the first spelling that the standards give them."""

    injections: Sequence[Injection]
    settings: CalibrationSettings
    wavelength_nm: Floats | None
    peaks: list[list[Feature]]
    """For each standard, those with an area."""
    amounts: dict[str, Floats]
    """For each analyte, in each standard. Zero where it is absent."""
    internal: str | None
    """The name of the internal standard."""
    times_min: dict[str, float]
    """The retention times that the user stated."""
    units: dict[str, str]
    _tracks: dict[tuple[int, ...], list[Track]] = field(default_factory=dict)

    def holding(self, analyte: str) -> tuple[int, ...]:
        """The positions of the standards that hold the analyte."""
        return tuple(np.flatnonzero(self.amounts[analyte]).tolist())

    def tracks(self, analyte: str) -> list[Track]:
        """The compounds of the standards that hold the analyte. The others are left out: they may hold a lookalike."""
        if (runs := self.holding(analyte)) not in self._tracks:
            peaks = {run: self.peaks[run] for run in runs}
            self._tracks[runs] = follow_compounds(self.injections, peaks, self.settings.max_shift_percent)
        return self._tracks[runs]


def prepare_standards(injections: Sequence[Injection], settings: CalibrationSettings) -> Standards:
    """Check the standards' amounts against the settings, and put their spectra on common wavelengths."""
    common_kind(injections)
    for injection in injections:
        require_single(injection)
    amounts = _gather_amounts(injections)
    spelling = {name_key(name): name for name in amounts}
    if internal := settings.internal_standard:
        internal = spelling.setdefault(name_key(internal), internal)
        _check_internal(internal, amounts, injections)

    def spelt(name: str, setting: str) -> str:
        if name_key(name) not in spelling:
            known = ", ".join(amounts)
            raise InputError("no_such_analyte", f"A {setting} is given for {name!r}, but the standards hold: {known}.")
        return spelling[name_key(name)]

    wavelength_nm = common_wavelengths(injections, settings.wavelength_range_nm)
    return Standards(
        injections,
        settings,
        wavelength_nm,
        [
            [peak for peak in features_of(injection, wavelength_nm) if peak.size > AMOUNT_RANGE[0]]
            for injection in injections
        ],
        amounts,
        internal,
        {spelt(name, "retention time"): time for name, time in settings.retention_times_min.items()},
        {spelt(name, "unit"): unit for name, unit in settings.units.items()},
    )


def _gather_amounts(injections: Sequence[Injection]) -> dict[str, Floats]:
    spelling: dict[str, str] = {}
    amounts: dict[str, Floats] = {}
    for position, injection in enumerate(injections):
        where = injection.name + (f" (run {injection.run_id})" if injection.run_id else "")
        if not injection.amounts:
            raise InputError("no_amounts", f"The standard {where} has no `amounts`. Give them, or leave it out.")
        if len(set(map(name_key, injection.amounts))) < len(injection.amounts):
            raise InputError("bad_amount", f"{where} names an analyte twice: {', '.join(injection.amounts)}.")
        for name, amount in injection.amounts.items():
            if amount != 0 and not AMOUNT_RANGE[0] <= amount <= AMOUNT_RANGE[1]:
                raise InputError("bad_amount", f"{where}: {amount:g} cannot be the amount of {name}. Correct it.")
            if amount:
                name = spelling.setdefault(name_key(name), name)
                amounts.setdefault(name, np.zeros(len(injections)))[position] = amount
        if len(amounts) > MOST_ANALYTES:
            raise LimitError("too_many_analytes", f"The standards hold over {MOST_ANALYTES} analytes. Split them.")
    if not amounts:
        raise InputError("no_amounts", "Every amount in the standards is zero. Give each analyte's concentration.")
    return amounts


def _check_internal(internal: str, amounts: dict[str, Floats], injections: Sequence[Injection]) -> None:
    others = [values for name, values in amounts.items() if name != internal]
    if not others:
        raise InputError("no_amounts", f"The standards hold nothing but the internal standard, {internal}.")
    lacking = np.any(others, axis=0) & (amounts.setdefault(internal, np.ones(len(injections))) == 0)
    if lacking.any():
        raise InputError(
            "no_internal_standard",
            f"{injections[lacking.argmax()].name} gives no amount of the internal standard, {internal}. Give it for "
            "every standard, or for none if it is the same in all.",
        )
