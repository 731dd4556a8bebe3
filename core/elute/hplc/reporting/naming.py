"""Libraries of UV spectra: targets for the fit, and names for components."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elute.assignment import assign_matrix
from elute.runs import Floats
from elute.spectra import spectral_similarity
from elute_schemas.candidates import Candidate
from elute_schemas.errors import InputError
from elute_schemas.hplc import Component, HplcResult
from elute_schemas.libraries import Library, LibraryEntry

MIN_SHARED_NM = 30.0
"""Over less than the width of one UV band, any two spectra look alike. Half the run's range will also do."""
MIN_SIMILARITY = 0.95
"""The least cosine of a candidate. Below it, spectra differ at a glance."""
SPECTRUM_TOLERANCE = np.radians(2.0)
"""How far one compound's spectrum moves between instruments and mobile phases."""
TIME_TOLERANCE = 0.02
"""How far its retention time moves between runs, as a share; never less than half a peak width."""
SPECTRUM_ODDS = 20.0
TIME_ODDS = (0.1, 5.0)
"""Against an unknown compound: for a perfect spectrum, and for a wrong and a right time."""
MAX_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class References:
    """The libraries' spectra on a run's wavelengths."""

    entries: list[tuple[str, LibraryEntry]]
    """Each with its library's name."""
    spectra: Floats
    """Shape (entry, wavelength), with maximum 1, and NaN beyond an entry's own range."""
    warnings: list[str]


def library_entry(result: HplcResult, component: int, name: str) -> LibraryEntry:
    """The spectrum and retention time of a component, by its position in the result, as an entry for a library."""
    if not 0 <= component < len(result.components):
        raise InputError(
            "no_such_component", f"There is no component {component}: the result has {len(result.components)}, from 0."
        )
    found = result.components[component]
    return LibraryEntry(
        name=name,
        wavelengths_nm=result.wavelengths_nm,
        spectrum=found.spectrum,
        retention_time_min=found.retention_time_min,
    )


def gather_references(libraries: Sequence[Library], wavelength_nm: Floats) -> References:
    """Every entry with a usable spectrum. Entries with no spectrum are for GC, and are passed over."""
    entries, spectra, warnings = [], [], []
    for library in libraries:
        unusable = []
        for entry in library.entries:
            if entry.spectrum is None:
                continue
            spectrum = _resample(entry, wavelength_nm)
            if spectrum is None:
                unusable.append(entry.name)
            else:
                entries.append((library.name, entry))
                spectra.append(spectrum)
        if unusable:
            warnings.append(
                f"Library {library.name}: {len(unusable)} spectra were not used ({', '.join(unusable[:3])}). "
                f"Each needs a wavelength for every value, and to absorb over {MIN_SHARED_NM:g} nm of the run's "
                f"{wavelength_nm[0]:g}-{wavelength_nm[-1]:g} nm."
            )
    return References(entries, np.array(spectra).reshape(len(entries), len(wavelength_nm)), warnings)


def name_components(components: list[Component], wavelength_nm: Floats, references: References) -> list[Component]:
    """Give each component its candidates. The choice is joint, so one compound does not win two components."""
    if not components or not references.entries:
        return components
    cosines = spectral_similarity(np.array([c.spectrum for c in components]), references.spectra, wavelength_nm)
    on_time = np.array([[_on_time(c, entry) for _, entry in references.entries] for c in components])
    noise = np.array([[1 / max(c.signal_to_noise or np.inf, 1.0)] for c in components])
    tolerance = np.hypot(SPECTRUM_TOLERANCE, noise)
    odds = SPECTRUM_ODDS * SPECTRUM_TOLERANCE / tolerance / (1 + (np.arccos(cosines) / tolerance) ** 2 / 3) ** 3
    odds *= np.where(np.isnan(on_time), 1.0, TIME_ODDS[0] + TIME_ODDS[1] * on_time) * (cosines >= MIN_SIMILARITY)

    # Several standards of one compound are one candidate, which the best of them stands for.
    compounds: dict[str, list[int]] = {}
    for index, (_, entry) in enumerate(references.entries):
        compounds.setdefault(entry.name.casefold(), []).append(index)
    best = np.array([np.array(group)[odds[:, group].argmax(axis=1)] for group in compounds.values()]).T
    probabilities = assign_matrix(np.take_along_axis(odds, best, axis=1))
    named = []
    for row, component in enumerate(components):
        order = np.argsort(-probabilities[row], kind="stable")[:MAX_CANDIDATES]
        candidates = [
            _candidate(references, entry, probability, cosines[row, entry], on_time[row, entry])
            for entry, probability in zip(best[row, order], probabilities[row, order], strict=True)
            if probability > 0
        ]
        named.append(component.model_copy(update={"candidates": candidates}))
    return named


def _resample(entry: LibraryEntry, wavelength_nm: Floats) -> Floats | None:
    if not entry.spectrum or not entry.wavelengths_nm or len(entry.spectrum) != len(entry.wavelengths_nm):
        return None
    order = np.argsort(entry.wavelengths_nm)
    own, values = np.array(entry.wavelengths_nm)[order], np.array(entry.spectrum)[order]
    spectrum = np.interp(wavelength_nm, own, values, left=np.nan, right=np.nan)
    shared = wavelength_nm[~np.isnan(spectrum)]
    if len(shared) < 3 or np.ptp(shared) < min(MIN_SHARED_NM, np.ptp(wavelength_nm) / 2) or np.nanmax(spectrum) <= 0:
        return None
    return np.asarray(spectrum / np.nanmax(spectrum))


def _on_time(component: Component, entry: LibraryEntry) -> float:
    """From 1 for the library's retention time to 0 far from it; NaN where the library has none."""
    if entry.retention_time_min is None:
        return float("nan")
    tolerance = max(TIME_TOLERANCE * entry.retention_time_min, (component.width_min or 0.0) / 2, 1e-6)
    return float(np.exp(-0.5 * ((component.retention_time_min - entry.retention_time_min) / tolerance) ** 2))


def _candidate(references: References, index: int, probability: float, cosine: float, on_time: float) -> Candidate:
    library, entry = references.entries[index]
    return Candidate(
        name=entry.name,
        smiles=entry.smiles,
        cas=entry.cas,
        formula=entry.formula,
        probability=probability,
        basis="spectrum",
        library=library,
        similarity=cosine,
        spectrum=np.nan_to_num(references.spectra[index]).tolist(),
        flags=["retention_time_differs"] if on_time < np.exp(-4.5) else [],
    )
