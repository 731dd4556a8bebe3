"""What a peak's mass-spectral hits, or its formula, say before its index is looked at.

A match score from an instrument's software is not a probability. The constants here are stated assumptions: no open
set of scored and verified hits was at hand to fit them to.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from elute.assignment import Integers
from elute.runs import Floats
from elute_schemas.mass_spectra import MassSpectrum

CEILING = 0.8
"""The chance that a perfect match is the right compound. Isomers and homologues often match as well."""
HALF_SCORE, SCORE_WIDTH = 83.0, 6.0
"""That chance is halved at this score, and falls as a logistic curve: 0.7 at 95, 0.3 at 80 and 0.08 at 70."""
UNSCORED = 0.7
"""The chance for a name that comes with no score."""
RIVAL_WIDTH = 3.0
"""Among one peak's hits, one that scores this much less is e times less likely."""
KNOWN_ISOMER = 0.6
"""The chance that a peak with only a formula is among the formula's best-known isomers."""
WRONG_HIT_SPREAD, ISOMER_SPREAD = 150.0, 80.0
"""How far from the peak the index of a wrong hit lies, and that of a wrong isomer."""
LOOK_ALIKES = 30.0
"""How many compounds elute near enough to a peak to be taken for it, had it no spectrum."""
FORMULA_ERROR = 0.05
"""The chance that a stated formula is wrong."""


@dataclass(frozen=True, eq=False)
class SpectralEvidence:
    """What one peak's spectrum says. Compounds are given by their position among the run's references."""

    odds: Mapping[int, float] = field(default_factory=dict)
    """Of each compound that it suggests, against none of them, if no list made the compound likely."""
    ratios: Mapping[int, float] = field(default_factory=dict)
    """How much likelier the spectrum is for each hit than for an unknown of the same index."""
    scores: Mapping[int, float | None] = field(default_factory=dict)
    """The hits, with their scores from 0 to 100."""
    shown: frozenset[int] = frozenset()
    """The hits that are listed however unlikely they are."""
    matches: Mapping[int, tuple[str, MassSpectrum | None]] = field(default_factory=dict)
    """For a hit of elute's own search, the library and the spectrum in it."""
    formulas: frozenset[str] = frozenset()
    spread: float = WRONG_HIT_SPREAD
    certainty: float = 0.0
    """The chance that the peak has one of `formulas`."""
    unmatched: tuple[Integers, float] | None = None
    """Every compound whose spectrum was searched, and the likelihood ratio of those that are not hits."""

    def odds_of(self, compounds: Integers) -> Floats:
        """`odds` for each of the compounds, which must be sorted and include every one that has odds."""
        found = np.zeros(len(compounds))
        found[np.searchsorted(compounds, list(self.odds))] = list(self.odds.values())
        return found

    def support(self, compounds: Integers, formulas: NDArray[np.str_]) -> Floats:
        """The likelihood ratio for each of such compounds, given its formula or ""."""
        found = np.ones(len(compounds))
        if self.formulas:
            found[formulas != ""] = 1 - self.certainty
            found[np.isin(formulas, list(self.formulas))] = 1 + self.certainty * (1 if self.scores else LOOK_ALIKES / 2)
        if self.unmatched is not None:
            searched = np.isin(compounds, self.unmatched[0])
            found[searched] = np.minimum(found[searched], self.unmatched[1])
        found[np.searchsorted(compounds, list(self.ratios))] = list(self.ratios.values())
        return found

    def with_search(self, search: "SpectralEvidence") -> "SpectralEvidence":
        """The file's hits and elute's own search saw the same spectrum, so the stronger counts, and not both."""
        if not self.odds and not self.formulas:
            return search
        return SpectralEvidence(
            odds=_larger(self.odds, search.odds),
            ratios=_larger(self.ratios, search.ratios),
            scores={**search.scores, **{at: score or search.scores.get(at) for at, score in self.scores.items()}},
            shown=self.shown | search.shown,
            matches=search.matches,
            formulas=self.formulas | search.formulas,
            certainty=max(self.certainty, search.certainty),
            unmatched=search.unmatched,
        )


def _larger(first: Mapping[int, float], second: Mapping[int, float]) -> dict[int, float]:
    return {at: max(first.get(at, 0.0), second.get(at, 0.0)) for at in (*first, *second)}


def hit_evidence(hits: Sequence[tuple[int, float | None]], formulas: frozenset[str]) -> SpectralEvidence:
    """From each hit's compound and score."""
    scores: dict[int, float | None] = {}
    for compound, score in sorted(hits, key=lambda hit: -(hit[1] or 0.0)):
        scores.setdefault(compound, score)
    top = next(iter(scores.values()))
    best = UNSCORED if top is None else CEILING / (1 + math.exp(min((HALF_SCORE - top) / SCORE_WIDTH, 50)))
    # Hits with no scores are taken to be in order of merit.
    weights = {
        compound: 1 / place if top is None else math.exp(max((score or 0.0) - top, -50) / RIVAL_WIDTH)
        for place, (compound, score) in enumerate(scores.items(), 1)
    }
    # Each close rival makes it likelier that the right compound is among the hits, but less so than a hit of its own.
    odds = best / (1 - best) / math.sqrt(sum(weights.values()))
    certainty = min(best / CEILING, 1 - FORMULA_ERROR)
    each = {at: odds * weight for at, weight in weights.items()}
    ratios = {at: 1 + LOOK_ALIKES * value for at, value in each.items()}
    return SpectralEvidence(each, ratios, scores, frozenset(scores), formulas=formulas, certainty=certainty)


def formula_evidence(isomers: Sequence[tuple[int, int]], formulas: frozenset[str]) -> SpectralEvidence:
    """From each isomer's compound and how well known it is."""
    total, odds = sum(fame for _, fame in isomers), dict.fromkeys((compound for compound, _ in isomers), 0.0)
    for compound, fame in isomers:
        odds[compound] += KNOWN_ISOMER / (1 - KNOWN_ISOMER) * fame / total
    return SpectralEvidence(odds, formulas=formulas, spread=ISOMER_SPREAD, certainty=1 - FORMULA_ERROR)
