"""Search the peaks' mass spectra against the libraries', and turn the cosines into likelihood ratios.

A cosine is not a probability, and isomers match almost as well as the compound itself. So a match counts by how far it
falls short of the peak's best one, and the best by how close it is. Closeness is -ln(1 - cosine), on which 0.99 is as
far above 0.9 as 0.9 is above 0. The constants were chosen on MassBank's spectra of volatiles from the University of
Tokyo; `benchmarks/gc_spectra.py` also checks them on other laboratories' spectra.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from elute.assignment import Integers
from elute.identify.spectral import FORMULA_ERROR, SpectralEvidence
from elute.spectra.mass import best_matches
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.mass_spectra import MassSpectrum

MAX_MATCHES = 40
"""Spectra kept for each peak. Libraries hold several of a compound, and terpenes have a dozen look-alikes."""
LEAST_COSINE = 0.4
"""Below this, two spectra are of unrelated compounds."""
GOOD_COSINE = 0.8
"""From this, a peak's best match is listed even if its index rules it out, since an analyst would ask about it."""
REPEATABILITY = 0.01
"""Added to 1 - cosine: two scans of one peak differ by about this much, so closer matches are no better."""
RIVAL_POWER = 3.0
"""The logarithm of the likelihood ratio falls by this for each unit of closeness short of the best match."""
NEUTRAL_CLOSENESS, BEST_POWER, MAX_LOG_RATIO = 1.0, 3.0, 5.0
"""The best match's logarithm rises by BEST_POWER for each unit above this closeness (a cosine of 0.64), to a limit."""
UNLISTED_ODDS = 0.01
"""The odds of a match that no list makes likely, for each unit of its likelihood ratio."""
UNMATCHED_FACTOR = 0.1
"""A compound whose spectrum is not among the matches has this times the likelihood ratio of the worst that is."""
MIN_SPECTRA = 5
"""With this many spectra, their lowest m/z shows where the instrument's scans began."""


@dataclass(frozen=True)
class Match:
    """A library spectrum that resembles a peak's."""

    library: Library
    entry: LibraryEntry
    cosine: float


def search_libraries(spectra: Sequence[MassSpectrum | None], libraries: Sequence[Library]) -> list[list[Match]]:
    """For each peak, the best matches in all the libraries, best first.

    A run and a library are compared over the masses that both scanned.
    """
    asked = {at: spectrum for at, spectrum in enumerate(spectra) if spectrum is not None}
    matches: list[list[Match]] = [[] for _ in spectra]
    for library in libraries if asked else ():
        entries = [entry for entry in library.entries if entry.mass_spectrum is not None]
        known = [entry.mass_spectrum for entry in entries if entry.mass_spectrum is not None]
        lowest = max(_scan_start(list(asked.values())), _scan_start(known))
        places, cosines = best_matches(list(asked.values()), known, MAX_MATCHES, lowest_mz=lowest)
        for at, row, scores in zip(asked, places.tolist(), cosines.tolist(), strict=True):
            found = zip(row, scores, strict=True)
            matches[at] += [Match(library, entries[place], score) for place, score in found if score >= LEAST_COSINE]
    return [sorted(found, key=lambda match: -match.cosine)[:MAX_MATCHES] for found in matches]


def _scan_start(spectra: Sequence[MassSpectrum]) -> float:
    sample = spectra[:: len(spectra) // 1000 + 1]
    return min(round(spectrum.mz[0]) for spectrum in sample) if len(sample) >= MIN_SPECTRA else 0


def search_evidence(
    matches: Mapping[int, Match], first: int | None, formula: str | None, searched: Integers
) -> SpectralEvidence:
    """From each compound's best match, the best compound and its formula, and all compounds with a spectrum."""
    cosines = {compound: match.cosine for compound, match in matches.items()}
    best = max(cosines.values(), default=LEAST_COSINE)
    top = min(BEST_POWER * (_closeness(best) - NEUTRAL_CLOSENESS), MAX_LOG_RATIO)

    def ratio(cosine: float) -> float:
        return math.exp(top - RIVAL_POWER * (_closeness(best) - _closeness(cosine)))

    ratios = {compound: ratio(cosine) for compound, cosine in cosines.items()}
    return SpectralEvidence(
        odds={compound: UNLISTED_ODDS * value for compound, value in ratios.items()},
        ratios=ratios,
        scores={compound: round(100 * cosine, 1) for compound, cosine in cosines.items()},
        shown=frozenset([first] if first is not None and best >= GOOD_COSINE else ()),
        matches={compound: (match.library.name, match.entry.mass_spectrum) for compound, match in matches.items()},
        formulas=frozenset([formula] if formula else ()),
        certainty=min(max(1 - math.exp(-top / 2), 0), 1 - FORMULA_ERROR),
        unmatched=(searched, min(ratio(min(cosines.values(), default=0.0)) * UNMATCHED_FACTOR, 1.0)),
    )


def _closeness(cosine: float) -> float:
    return -math.log(1 - cosine + REPEATABILITY)
