"""Weigh each pairing of a peak with a compound, by index, by spectrum and by how likely the compound is to be there.

Each listed compound is in the sample with a probability that is common to its list. Peaks that are none of them fall
along the index axis as the run's peaks do. Both rates are learnt from the run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from elute.assignment import Integers, assign, propagate
from elute.identify.expectations import ALKANES, PREDICTED
from elute.identify.recalibration import (
    EXACT,
    MEASURED,
    Line,
    Pairings,
    Prior,
    predicted_prior,
    recalibrate,
)
from elute.identify.references import COMMON_ALKANES, Reference
from elute.identify.sample_kinds import commonness
from elute.identify.scatter import error_density, student
from elute.identify.spectral import Spectrum
from elute.runs import Floats
from elute_schemas.gc import GcMethod

REACH = 60.0
"""A compound is paired with peaks this many index units away, plus four of its standard deviations."""
MAX_PAIRINGS = 120
"""For one peak. The weight of any further compounds goes to "none of these"."""
CLUSTER_WIDTH = 40.0
"""Related compounds, known and unknown alike, elute in clusters about this wide."""
MAX_PRESENCE = 0.9
PRIOR_PEAKS = 2.0
"""The starting belief about each list's share of the peaks counts as much as this many matched peaks."""
MIN_UNKNOWN_SHARE = 0.15
RATE_ITERATIONS = 40


@dataclass(frozen=True, eq=False)
class Evidence:
    """Pairings, grouped by peak. Index values are NaN where the peak or the compound has no index."""

    peaks: Integers
    compounds: Integers
    probabilities: Floats
    corrections: Floats
    sd: Floats
    lines: dict[str, Line]


@dataclass(frozen=True, eq=False)
class _Table:
    """The references as columns."""

    index: Floats
    sd: Floats
    overall_sd: Floats
    origin: Integers
    """A position in `shares`, whose last place is for compounds of no list."""
    own: NDArray[np.bool_]
    factors: Floats
    """On each compound's chance of being present, relative to the rest of its list."""
    shares: Floats
    scale: Integers
    priors: dict[str, Prior]


@dataclass(frozen=True, eq=False)
class _Pairs:
    peaks: Integers
    compounds: Integers
    support: Floats
    """The spectrum's likelihood ratio, over the local density of peaks."""
    spectral: Floats
    """The odds from the spectrum alone, over the density of a wrong hit's error."""
    density: Floats
    """Of the index error; 1 where there is none."""
    witness: NDArray[np.bool_]
    """Whether the pairing may influence a recalibration."""
    unpaired: Floats
    """For each peak and list, `support × density` summed over the compounds that were not paired."""


@dataclass(frozen=True, eq=False)
class _Rates:
    presence: Floats
    unknowns: float


def weigh(
    indices: Floats,
    index_sd: Floats,
    spectra: Sequence[Spectrum],
    references: Sequence[Reference],
    method: GcMethod,
) -> Evidence:
    """The probability of every plausible pairing. Peaks must be in order of elution."""
    table = _tabulate(references, commonness(indices, spectra, references, method.sample_kind))
    pairs = _pair(indices, index_sd, spectra, references, table)
    if not method.recalibrate:
        pairs = replace(pairs, witness=np.zeros_like(pairs.witness))
    listed, start = _starting_rates(indices, table)
    rates = start
    # The line and the rates each depend on the other; a second round is enough for them to settle.
    for _ in range(2 if pairs.witness.any() else 1):
        pairs, corrections, sd, lines = _recalibrated(indices, index_sd, pairs, table, rates)
        rates = _learnt_rates(indices, pairs, table, listed, start)
    probabilities = assign(pairs.peaks, pairs.compounds, _weights(pairs, table, rates))
    return Evidence(pairs.peaks, pairs.compounds, probabilities, corrections, sd, lines)


def _tabulate(references: Sequence[Reference], factors: Floats) -> _Table:
    expected = [reference.expectation for reference in references]
    index = np.array([each.retention_index if each else np.nan for each in expected])
    sd = np.array([each.sd if each else np.nan for each in expected])
    origins = {origin: at for at, origin in enumerate(dict.fromkeys(r.origin for r in references if r.origin))}
    scales = {name: at for at, name in enumerate(dict.fromkeys(each.scale for each in expected if each))}
    scale = np.array([scales[each.scale] if each else -1 for each in expected], np.intp)
    own = np.array([bool(r.origin and (r.origin.own or r.origin == COMMON_ALKANES)) for r in references], bool)
    priors, overall_sd = {}, np.full(len(references), np.nan)
    for name, at in scales.items():
        on_scale = scale == at
        typical = float(np.median(sd[on_scale & own] if (on_scale & own).any() else sd[on_scale]))
        priors[name] = {PREDICTED: predicted_prior(typical), ALKANES: EXACT}.get(name, MEASURED)
        overall_sd[on_scale] = priors[name].overall_sd(sd[on_scale])
    origin = np.array([origins[r.origin] if r.origin else len(origins) for r in references], np.intp)
    return _Table(
        index, sd, overall_sd, origin, own, factors, np.array([o.share for o in origins] + [0.0]), scale, priors
    )


def _peak_density(indices: Floats, at: Floats, ignored: int = 0) -> Floats:
    """The share of the run's peaks per index unit: half as they cluster, half spread evenly."""
    known = np.sort(indices[np.isfinite(indices)])
    if not len(known):
        return np.ones(len(at))
    near = np.zeros(len(at))
    for width in (0.5 * CLUSTER_WIDTH, CLUSTER_WIDTH, 2 * CLUSTER_WIDTH):
        count = np.searchsorted(known, at + width) - np.searchsorted(known, at - width)
        near += np.maximum(count - ignored, 0) / (6 * width)
    return np.asarray(0.5 * near / len(known) + 0.5 / (known[-1] - known[0] + 2 * REACH))


def _pair(
    indices: Floats, index_sd: Floats, spectra: Sequence[Spectrum], references: Sequence[Reference], table: _Table
) -> _Pairs:
    listed = np.flatnonzero(np.isfinite(table.index) & (table.origin < len(table.shares) - 1))
    rank = (table.shares / np.maximum(np.bincount(table.origin, minlength=len(table.shares)), 1))[table.origin]
    unpaired, columns = np.zeros((len(indices), len(table.shares))), []
    for at, (index, spectrum, crowding) in enumerate(
        zip(indices, spectra, _peak_density(indices, indices, 1), strict=True)
    ):
        sd = np.hypot(table.overall_sd[listed], index_sd[at])
        near = listed[np.abs(index - table.index[listed]) < REACH + 4 * sd]
        chosen = np.union1d(near, np.fromiter(spectrum.odds, np.intp))
        errors, sd = index - table.index[chosen], np.hypot(table.overall_sd[chosen], index_sd[at])
        compared = np.isfinite(errors)
        density = np.where(compared, error_density(errors, sd), 1.0)
        support, odds = compared * table.factors[chosen] / crowding, np.zeros(len(chosen))
        if spectrum.odds or spectrum.formulas:
            support *= [spectrum.support(each, references[each].entry.formula) for each in chosen.tolist()]
            odds += [spectrum.odds.get(each, 0.0) for each in chosen.tolist()]
        spectral = odds / np.where(compared, student(errors, np.hypot(spectrum.spread, sd)), 1.0)
        kept = np.ones(len(chosen), bool)
        kept[np.argsort(-rank[chosen] * support * density, kind="stable")[MAX_PAIRINGS:]] = False
        kept |= odds > 0
        unpaired[at] = np.bincount(table.origin[chosen], support * density * ~kept, len(table.shares))
        # Where the user's own compounds had to be cut short, those left would favour a shift of zero.
        whole = (support * density)[table.own[chosen] & ~kept].sum() <= 0.05 * (support * density)[kept].sum()
        witness = compared & ((table.own[chosen] & whole) | (odds > 0))
        values = (np.full(len(chosen), at), chosen, support, spectral, density, witness)
        columns.append([column[kept] for column in values])
    peaks, compounds, support, spectral, density, witness = (np.concatenate(c) for c in zip(*columns, strict=True))
    return _Pairs(peaks, compounds, np.nan_to_num(support), spectral, density, witness, np.nan_to_num(unpaired))


def _starting_rates(indices: Floats, table: _Table) -> tuple[Floats, _Rates]:
    """How many of each list's compounds elute within the run, and the rates before any peak is matched."""
    known = indices[np.isfinite(indices)]
    low, high = (known.min() - REACH, known.max() + REACH) if len(known) else (0.0, 0.0)
    within = table.factors * (table.index > low) * (table.index < high)
    listed = np.bincount(table.origin, within, len(table.shares)).astype(float)
    expected = np.minimum(table.shares * len(known), table.shares * listed)
    expected *= min(1.0, (1 - MIN_UNKNOWN_SHARE) * len(known) / max(expected.sum(), 1e-9))
    return listed, _Rates(expected / np.maximum(listed, 1), max(len(known) - float(expected.sum()), MIN_UNKNOWN_SHARE))


def _learnt_rates(indices: Floats, pairs: _Pairs, table: _Table, listed: Floats, start: _Rates) -> _Rates:
    """Expectation-maximisation, held to the starting rates as far as the run leaves them in doubt."""
    indexed, rates = np.isfinite(indices), start
    claims: Floats = np.zeros(len(pairs.peaks))
    for _ in range(RATE_ITERATIONS if indexed.any() and len(pairs.peaks) else 0):
        probabilities, claims = propagate(pairs.peaks, pairs.compounds, _weights(pairs, table, rates), claims)
        by_list = _list_odds(pairs, table, rates)
        probabilities *= by_list / np.maximum(by_list + pairs.spectral, 1e-300)
        others = pairs.unpaired * rates.presence / rates.unknowns
        left = (1 - np.bincount(pairs.peaks, probabilities, len(indices))) * indexed / (1 + others.sum(axis=1))
        matched = np.bincount(table.origin[pairs.compounds], probabilities, len(listed)) + left @ others
        presence = start.presence * (matched + PRIOR_PEAKS) / (start.presence * listed + PRIOR_PEAKS)
        unknowns = start.unknowns * (left.sum() + PRIOR_PEAKS) / (start.unknowns + PRIOR_PEAKS)
        rates = _Rates(np.minimum(presence, MAX_PRESENCE), float(unknowns))
    return rates


def _list_odds(pairs: _Pairs, table: _Table, rates: _Rates) -> Floats:
    odds = rates.presence / (1 - rates.presence) / rates.unknowns
    return np.asarray(odds[table.origin[pairs.compounds]] * pairs.support)


def _weights(pairs: _Pairs, table: _Table, rates: _Rates) -> Floats:
    others = 1 + pairs.unpaired @ rates.presence / rates.unknowns
    return np.asarray((_list_odds(pairs, table, rates) + pairs.spectral) * pairs.density / others[pairs.peaks])


def _recalibrated(
    indices: Floats, index_sd: Floats, pairs: _Pairs, table: _Table, rates: _Rates
) -> tuple[_Pairs, Floats, Floats, dict[str, Line]]:
    density, lines = pairs.density.copy(), {}
    corrections, sd = np.full((2, len(density)), np.nan)
    differences = indices[pairs.peaks] - table.index[pairs.compounds]
    # Peaks are taken one at a time here, so a compound counts by its probability of being present, not by its odds.
    strengths = rates.presence[table.origin[pairs.compounds]] * pairs.support / rates.unknowns + pairs.spectral
    for scale, (name, prior) in enumerate(table.priors.items()):
        on_scale = (table.scale[pairs.compounds] == scale) & np.isfinite(differences)
        if not on_scale.any():
            continue
        counts = on_scale & pairs.witness
        others = 1 + pairs.unpaired @ rates.presence / rates.unknowns
        others += np.bincount(pairs.peaks, strengths * density * ~counts, len(indices))
        rows = np.flatnonzero(on_scale)
        bounds = np.r_[0, np.flatnonzero(np.diff(pairs.peaks[rows])) + 1, len(rows)]
        groups = [(rows[start:stop], pairs.peaks[rows[start]]) for start, stop in pairwise(bounds)]
        peaks = [
            Pairings(
                indices[peak],
                index_sd[peak],
                pairs.compounds[group],
                differences[group],
                table.sd[pairs.compounds[group]],
                strengths[group] * counts[group] / others[peak],
            )
            for group, peak in groups
        ]
        line, judgements = recalibrate(peaks, prior)
        if counts.any():
            lines[name] = line
        for (group, _), judgement in zip(groups, judgements, strict=True):
            density[group], corrections[group], sd[group] = judgement.densities, judgement.correction, judgement.sd
    return replace(pairs, density=density), corrections, sd, lines
