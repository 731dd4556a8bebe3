"""Weigh each pairing of a peak with a compound: by how likely the compound is, by its index and by the spectrum.

A pairing's weight is its odds against the peak being unknown and the compound absent:

    odds of presence × likelihood ratio of the spectrum × density of the index error / density of unknown peaks

The odds, the errors and the number of unknown peaks each depend on the others, and are learnt from the run in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from elute.assignment import Integers, assign, propagate
from elute.identify.expectations import ALKANES, PREDICTED
from elute.identify.libraries import family_of
from elute.identify.presence import Presence
from elute.identify.recalibration import (
    CONSENSUS,
    EXACT,
    MEASURED,
    WAX_CONSENSUS,
    WAX_FACTOR,
    Line,
    Pairings,
    Prior,
    predicted_prior,
    recalibrate,
)
from elute.identify.references import References
from elute.identify.scatter import error_density, student
from elute.identify.spectral import SpectralEvidence
from elute.literature.library import NAME
from elute.retention.phases import WAX
from elute.runs import Floats
from elute_schemas.gc import GcMethod

REACH = 60.0
"""A compound is paired with peaks this many index units away, plus four of its standard deviations."""
MAX_PAIRINGS = 150
"""For one peak. The weight of any further compounds goes to "none of these"."""
NEGLIGIBLE = 2e-4
"""So does that of a shipped compound with less than this share of the peak's weight."""
CLUSTER_WIDTH = 60.0
"""Related compounds, known and unknown alike, elute in clusters about this wide."""
EVEN_SHARE = 0.4
"""The share of unknown peaks that fall anywhere, so that a lone peak too may be unknown."""
UNKNOWN_SHARE, UNKNOWN_PRIOR_PEAKS = 0.1, 2.0
"""At least this share of the peaks is expected to be on no list, which counts as much as this many peaks."""
OWN_TRUST, LEAST_TRUST = 0.6, 0.03
"""The chance that the user's library is a better guide than the shipped one, before the run is seen; and the weight
that the worse guide keeps, since either may have a wrong entry."""
USUAL_COVERAGE, COVERAGE_PRIOR_PEAKS, COVERAGE_LIMITS = 0.7, 3.0, (0.5, 6.0)
"""The share of peaks whose compound has a library spectrum that `search` assumes, counted likewise; and how far the
run's own share may move the odds of a match."""
ROUNDS, STEPS = 2, 14
"""Of recalibration, and of learning the odds after each."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Pairings, grouped by peak. Index values are NaN where the peak or the compound has no index."""

    peaks: Integers
    compounds: Integers
    probabilities: Floats
    alternative: NDArray[np.bool_]
    """Whether the match rests on the reference's `alternative` index, which the next two are then for."""
    corrections: Floats
    sd: Floats
    lines: dict[str, Line]


@dataclass(frozen=True, eq=False)
class _Table:
    """The references as arrays. Those of shape (2, references) hold the expectation, then its alternative."""

    index: Floats
    sd: Floats
    overall_sd: Floats
    scale: Integers
    """A position in `priors`, or -1."""
    own: NDArray[np.bool_]
    formulas: NDArray[np.str_]
    priors: dict[str, Prior]

    def shares(self, trust: Floats) -> Floats:
        """Shape (2, references): the weight of each of a compound's indices, given the trust in each scale."""
        first = np.where(self.scale[1] >= 0, trust[self.scale[0]], 1.0)
        return np.array([first, 1 - first])


@dataclass(eq=False)
class _Pairs:
    """Arrays of shape (pairings,), or (2, pairings) as in `_Table`."""

    peaks: Integers
    compounds: Integers
    support: Floats
    """The spectrum's likelihood ratio."""
    spectral: Floats
    """The odds from the spectrum alone, over the density of a wrong hit's error."""
    matched: NDArray[np.bool_]
    """Whether the search of the libraries' spectra found the compound."""
    witness: NDArray[np.bool_]
    """Whether the pairing may influence a recalibration."""
    densities: Floats
    """Of the index error; 1 where there is none."""
    corrections: Floats
    sd: Floats


def weigh(
    indices: Floats, index_sd: Floats, spectra: Sequence[SpectralEvidence], references: References, method: GcMethod
) -> Evidence:
    """The probability of every plausible pairing. `indices` and `index_sd` have shape (peaks,), in order of elution."""
    table, indexed = _tabulate(references, method.phase), np.isfinite(indices)
    count = int(indexed.sum()) or len(indices)
    presence = Presence(references.lists, _eluting(indices, table), count)
    start = unknowns = max(count - presence.expected_peaks, UNKNOWN_SHARE * max(count, 1))
    trust = np.full(len(table.priors) + 1, OWN_TRUST)
    pairs, covered = _pair(indices, index_sd, spectra, table, presence.odds, table.shares(trust))
    pairs.witness &= method.recalibrate
    searched, coverage = np.array([spectrum.unmatched is not None for spectrum in spectra]), 1.0
    compared = np.isfinite(indices[pairs.peaks] - table.index[0, pairs.compounds])
    unexplained: Floats = np.ones(len(indices))

    def listed(odds: Floats) -> Floats:
        """Each pairing's weight from the lists, less the density of its error."""
        # A peak with no index is paired only with its hits, so all else that it might be counts as unknown.
        rivals = np.where(indexed, unknowns, count)[pairs.peaks] * np.where(compared, crowding[pairs.peaks], 1)
        return np.asarray(odds[pairs.compounds] * pairs.support / rivals)

    lines: dict[str, Line] = {}
    claims: Floats = np.zeros(len(pairs.peaks))
    crowding = _unknown_density(indices, unexplained)
    for round_number in range(ROUNDS if indexed.any() and len(pairs.peaks) else 0):
        # Peaks are taken one at a time there, so a compound counts by its probability of presence, not by its odds.
        strengths = listed(presence.odds / (1 + presence.odds)) + pairs.spectral
        lines = _recalibrate(indices, index_sd, pairs, table, strengths, trust)
        if round_number == 0:
            densities = table.shares(trust)[:, pairs.compounds] * pairs.densities
            # Here an unknown may fall anywhere: that the peaks cluster where an oil's do is part of the evidence.
            ratios = pairs.support * densities.sum(axis=0) * (np.ptp(indices[indexed]) + 2 * REACH)
            presence.judge_kinds(pairs.peaks[compared], pairs.compounds[compared], ratios[compared], unknowns)
            start = unknowns = max(count - presence.expected_peaks, UNKNOWN_SHARE * count)
        for _ in range(STEPS):
            weights, densities = listed(presence.odds), table.shares(trust)[:, pairs.compounds] * pairs.densities
            probabilities, claims = propagate(
                pairs.peaks, pairs.compounds, (weights + pairs.spectral) * densities.sum(axis=0), claims
            )
            by_lists = weights / np.maximum(weights + pairs.spectral, 1e-300)
            coverage = _learn_coverage(pairs, probabilities, int(searched.sum()), coverage)
            trust = _trust(pairs, table, probabilities, trust)
            probabilities *= by_lists
            matched = np.bincount(pairs.compounds, probabilities, len(covered))
            presence.learn(np.minimum(matched + (1 - covered) * presence.odds / (1 + presence.odds), 1))
            unexplained = np.maximum(1 - np.bincount(pairs.peaks, probabilities, len(indices)), 1e-6)
            unknowns = float(start * (unexplained @ indexed + UNKNOWN_PRIOR_PEAKS) / (start + UNKNOWN_PRIOR_PEAKS))
            crowding = _unknown_density(indices, unexplained)

    densities = table.shares(trust)[:, pairs.compounds] * pairs.densities
    probabilities = assign(
        pairs.peaks, pairs.compounds, (listed(presence.calibrated_odds()) + pairs.spectral) * densities.sum(axis=0)
    )
    # The user's own index is the one shown, unless it is all but ruled out.
    alternative = densities[1] > 20 * densities[0]
    corrections, sd = (np.where(alternative, both[1], both[0]) for both in (pairs.corrections, pairs.sd))
    return Evidence(pairs.peaks, pairs.compounds, probabilities, alternative, corrections, sd, lines)


def _tabulate(references: References, phase: str) -> _Table:
    compounds = references.compounds
    expected = [[each.expectation for each in compounds], [each.alternative for each in compounds]]
    scales = {name: at for at, name in enumerate(dict.fromkeys(each.scale for row in expected for each in row if each))}
    index = np.array([[each.retention_index if each else np.nan for each in row] for row in expected])
    sd = np.array([[each.sd if each else np.nan for each in row] for row in expected])
    scale = np.array([[scales[each.scale] if each else -1 for each in row] for row in expected], np.intp)
    own = np.array([each.own for each in compounds], bool)
    is_wax = family_of(phase) == WAX
    shipped, measured = (
        {ALKANES: EXACT, NAME: WAX_CONSENSUS if is_wax else CONSENSUS},
        MEASURED.widened(WAX_FACTOR if is_wax else 1),
    )
    priors, overall_sd = {}, np.full(sd.shape, np.nan)
    for name, at in scales.items():
        on_scale = scale == at
        if name == PREDICTED:
            priors[name] = predicted_prior(float(np.median(sd[on_scale])))
        else:
            priors[name] = shipped.get(name, measured)
        overall_sd[on_scale] = priors[name].overall_sd(sd[on_scale])
    formulas = np.array([each.entry.formula or "" for each in compounds], np.str_)
    return _Table(index, sd, overall_sd, scale, own, formulas, priors)


def _eluting(indices: Floats, table: _Table) -> NDArray[np.bool_]:
    known = indices[np.isfinite(indices)]
    if not len(known):
        return np.ones(len(table.own), bool)
    return np.asarray((table.index[0] > known.min() - REACH) & (table.index[0] < known.max() + REACH))


def _unknown_density(indices: Floats, unexplained: Floats) -> Floats:
    """At each peak, the share of the unknown peaks per index unit: partly as the others cluster, partly spread evenly.

    `unexplained`, shape (peaks,), is the probability that each is on no list.
    """
    indexed = np.isfinite(indices)
    if not indexed.any():
        return np.ones(len(indices))
    order = np.argsort(indices[indexed], kind="stable")
    known, running = indices[indexed][order], np.r_[0, np.cumsum(unexplained[indexed][order])]
    near = np.zeros(len(indices))
    for width in (0.5 * CLUSTER_WIDTH, CLUSTER_WIDTH, 2 * CLUSTER_WIDTH):
        within = running[np.searchsorted(known, indices + width)] - running[np.searchsorted(known, indices - width)]
        near += np.maximum(within - unexplained, 0) / (6 * width)
    return np.asarray((1 - EVEN_SHARE) * near / running[-1] + EVEN_SHARE / (known[-1] - known[0] + 2 * REACH))


def _pair(
    indices: Floats, index_sd: Floats, spectra: Sequence[SpectralEvidence], table: _Table, odds: Floats, shares: Floats
) -> tuple[_Pairs, Floats]:
    """The pairings worth weighing, and for each reference the share of its likelihood that they hold."""
    listed = np.flatnonzero(np.isfinite(table.index[0]) & (odds > 0))
    centres, reaches = table.index[:, listed], REACH + 4 * table.overall_sd[:, listed]
    columns, (whole, paired) = [], np.full((2, len(odds)), 1e-12)
    shipped_scales = [at for at, name in enumerate(table.priors) if name in (NAME, ALKANES)]
    is_shipped = np.isin(table.scale[0], shipped_scales) | (table.scale[1] >= 0)
    for at, (index, spectrum) in enumerate(zip(indices, spectra, strict=True)):
        near = listed[(np.abs(index - centres) < reaches + 4 * index_sd[at]).any(axis=0)]
        chosen = np.union1d(near, np.fromiter(spectrum.odds, np.intp))
        errors, sd = index - table.index[:, chosen], np.hypot(table.overall_sd[:, chosen], index_sd[at])
        compared = np.isfinite(errors[0])
        densities = np.where(compared, np.nan_to_num(error_density(errors, sd)), 1.0)
        support = spectrum.support(chosen, table.formulas[chosen])
        alone = spectrum.odds_of(chosen)
        spectral = alone / np.where(compared, student(errors[0], np.hypot(spectrum.spread, sd[0])), 1.0)
        likelihoods = support * (shares[:, chosen] * densities).sum(axis=0)
        weights = odds[chosen] * likelihoods
        kept = (weights > NEGLIGIBLE * weights.sum()) | table.own[chosen]
        kept[np.argsort(-weights, kind="stable")[MAX_PAIRINGS:]] = False
        kept |= alone > 0
        whole[chosen] += likelihoods
        paired[chosen] += likelihoods * kept
        # Where a list had to be cut short, the compounds that are left would favour a shift of zero.
        own = table.own[chosen]
        uncut = weights[own & ~kept].sum() <= 0.05 * weights[kept].sum()
        witness = compared & ((own & uncut) | is_shipped[chosen] | (alone > 0))
        matched = np.isin(chosen, list(spectrum.matches))
        columns.append(
            [
                each[..., kept]
                for each in (np.full(len(chosen), at), chosen, support, spectral, matched, witness, densities)
            ]
        )
    peaks, compounds, support, spectral, matched, witness, densities = (
        np.hstack(each) for each in zip(*columns, strict=True)
    )
    corrections, sd = np.full((2, *densities.shape), np.nan)
    return _Pairs(peaks, compounds, support, spectral, matched, witness, densities, corrections, sd), paired / whole


def _recalibrate(
    indices: Floats, index_sd: Floats, pairs: _Pairs, table: _Table, strengths: Floats, trust: Floats
) -> dict[str, Line]:
    """Learn each scale's shift in turn, and update the pairings' densities. `strengths` are weights less densities."""
    differences = indices[pairs.peaks] - table.index[:, pairs.compounds]
    own_sd = np.hypot(table.sd[:, pairs.compounds], index_sd[pairs.peaks])
    shares, lines = table.shares(trust)[:, pairs.compounds], {}
    for scale, (name, prior) in enumerate(table.priors.items()):
        on_scale = (table.scale[:, pairs.compounds] == scale) & np.isfinite(differences)
        if not on_scale.any():
            continue
        counts = on_scale & pairs.witness
        # Each scale is learnt as if it were the better guide to all of its compounds.
        rivals = strengths * (shares * pairs.densities).sum(axis=0) * ~counts.any(axis=0)
        others = 1 + np.bincount(pairs.peaks, rivals, len(indices))
        odds = strengths * counts / others[pairs.peaks]
        rows, layers = np.nonzero(on_scale.T)
        bounds = np.r_[0, np.flatnonzero(np.diff(pairs.peaks[rows])) + 1, len(rows)]
        groups = [(layers[start:stop], rows[start:stop]) for start, stop in pairwise(bounds)]
        peaks = [Pairings(indices[pairs.peaks[at[1][0]]], differences[at], own_sd[at], odds[at]) for at in groups]
        line, recalibrated = recalibrate(peaks, prior)
        if counts.any():
            lines[name] = line
        for at, peak in zip(groups, recalibrated, strict=True):
            pairs.densities[at], pairs.corrections[at], pairs.sd[at] = peak.densities, peak.correction, peak.sd
    return lines


def _trust(pairs: _Pairs, table: _Table, probabilities: Floats, trust: Floats) -> Floats:
    """For each scale, the probability that its indices are a better guide to this run than the shipped ones.

    Each peak is judged by the other peaks' shift, so the product over peaks compares the two as predictions.
    """
    scales, learnt = table.scale[:, pairs.compounds], trust.copy()
    mixed = np.maximum((table.shares(trust)[:, pairs.compounds] * pairs.densities).sum(axis=0), 1e-300)
    for scale in np.unique(scales[0, scales[1] >= 0]):
        changes = probabilities * (pairs.densities / mixed - 1) * ((scales[0] == scale) & (scales[1] >= 0))
        own, shipped = (np.log(np.maximum(1 + np.bincount(pairs.peaks, each), LEAST_TRUST)).sum() for each in changes)
        odds = OWN_TRUST / (1 - OWN_TRUST) * np.exp(np.clip(own - shipped, -20, 20))
        learnt[scale] = np.clip(odds / (1 + odds), LEAST_TRUST, 1 - LEAST_TRUST)
    return learnt


def _learn_coverage(pairs: _Pairs, probabilities: Floats, searched: int, before: float) -> float:
    """Where nearly all of the `searched` peaks are in the spectral libraries, a middling match is likelier right too.

    Rescales the matches' weights, and gives the factor that they now hold.
    """
    found = float(probabilities @ pairs.matched) + COVERAGE_PRIOR_PEAKS * USUAL_COVERAGE
    odds = found / max(searched + COVERAGE_PRIOR_PEAKS - found, 1e-9)
    factor = float(np.clip(odds * (1 - USUAL_COVERAGE) / USUAL_COVERAGE, *COVERAGE_LIMITS))
    pairs.support[pairs.matched] *= factor / before
    pairs.spectral[pairs.matched] *= factor / before
    return factor
