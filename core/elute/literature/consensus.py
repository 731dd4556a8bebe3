"""One robust index for each compound on a phase, from many papers' values.

A reported index is the compound's own, plus a smooth offset of its table (the column, the programme and the ladder),
plus Student-distributed error on that table's own scale. The three are fitted in turn, as in median polish.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from elute.literature.library import ReportedIndex
from elute.literature.reports import Reported
from elute.runs import Floats

TYPICAL_SCATTER = {"DB-5": 3.5, "DB-1": 4.0, "DB-WAX": 9.0}
"""Assumed of a table about its own offset, in index units, before its rows are seen. It scales every prior below."""
ATTESTED = 3
"""Papers. Of compounds with this many, 2 % are over 30 units from NIST's value; of those with one paper, 17 % are."""
MAD_TO_SD = 1.4826
"""For Gaussian errors, the standard deviation over the median absolute deviation."""
_ROUNDS = 6
_OFFSET_SD, _WANDER_SD, _WANDER_LENGTH = 3.0, 1.5, 500.0
"""A table's offset is a constant and a part that changes over some 500 units. Both sd are times TYPICAL_SCATTER."""
_DEGREES_OF_FREEDOM = 3.0
_PRIOR_ROWS = 4.0
"""The typical scatter counts as this many rows in the scatter of a table, or of a compound."""
_LONE_FACTOR = 2.0
"""On the error of an index that one paper gives: rare compounds are the ones that are misidentified."""

Integers = NDArray[np.intp]


def consensus_indices(compounds: Sequence[Reported], phase: str) -> list[ReportedIndex | None]:
    """For each compound, its index on `phase`, which is a key of TYPICAL_SCATTER; None if no paper gives one."""
    rows = [(at, report) for at, each in enumerate(compounds) for report in each.reports if report.phase == phase]
    if not rows:
        return [None] * len(compounds)
    typical = TYPICAL_SCATTER[phase]
    compound = np.array([at for at, _ in rows])
    reported = np.array([report.retention_index for _, report in rows])
    paper = np.unique([report.paper for _, report in rows], return_inverse=True)[1]
    table = np.unique([" ".join(report.sample) for _, report in rows], return_inverse=True)[1]
    # A paper has one vote on a compound, however many of its tables list it.
    _, vote, repeats = np.unique(compound * (paper.max() + 1) + paper, return_inverse=True, return_counts=True)
    votes = 1 / repeats[vote]
    papers = np.rint(np.bincount(compound, votes, len(compounds))).astype(int)
    by_compound, by_table = _groups(compound), _groups(table)

    indices, offsets, scatter = np.zeros(len(compounds)), np.zeros(len(rows)), np.full(len(rows), typical)
    for own in by_compound:
        indices[compound[own[0]]] = _weighted_median(reported[own], votes[own])
    for _ in range(_ROUNDS):
        for own in by_table:
            attested = papers[compound[own]] >= ATTESTED
            offsets[own], scatter[own] = _table_offset(reported[own], indices[compound[own]], attested, typical)
        offsets -= np.median(offsets)
        for own in by_compound:
            corrected, precisions = reported[own] - offsets[own], votes[own] / scatter[own] ** 2
            centre = _weighted_median(corrected, precisions)
            weights = precisions * _student_weights((corrected - centre) / scatter[own])
            indices[compound[own[0]]] = np.average(corrected, weights=weights)

    found: list[ReportedIndex | None] = [None] * len(compounds)
    for own in by_compound:
        at = compound[own[0]]
        count, errors = int(papers[at]), np.abs(reported[own] - offsets[own] - indices[at])
        # Two papers that disagree show it in the larger error, not in the median.
        seen = MAD_TO_SD * _weighted_median(errors, votes[own]) if count >= ATTESTED else errors.max()
        variance = ((count - 1) * seen**2 + _PRIOR_ROWS * typical**2) / (count - 1 + _PRIOR_ROWS)
        of_mean = (1 + (_LONE_FACTOR**2 - 1) / count**2) / np.sum(votes[own] / np.maximum(scatter[own], typical) ** 2)
        spread = MAD_TO_SD * _weighted_median(np.abs(reported[own] - indices[at]), votes[own])
        found[at] = ReportedIndex(
            retention_index=round(float(indices[at]), 1),
            sd=round(float(np.sqrt(of_mean + max(variance - typical**2, 0))), 1),
            spread=round(spread, 1) if count > 1 else None,
            papers=count,
        )
    return found


def _table_offset(
    reported: Floats, indices: Floats, attested: NDArray[np.bool_], typical: float
) -> tuple[Floats, float]:
    """The offset at each row, shape (rows,), by Gaussian-process regression on the attested rows; and their scatter."""
    differences = (reported - indices)[attested]
    if len(differences) < 2:
        return np.zeros(len(reported)), _OFFSET_SD * typical
    distances = np.abs(reported[:, None] - reported[attested]) / _WANDER_LENGTH
    covariance = typical**2 * (_OFFSET_SD**2 + _WANDER_SD**2 * (1 + distances) * np.exp(-distances))  # Matérn 3/2
    offsets, scatter = np.full(len(reported), np.median(differences)), typical
    for _ in range(3):
        errors = differences - offsets[attested]
        seen = MAD_TO_SD * np.median(np.abs(errors))
        scatter = float(np.sqrt((len(errors) * seen**2 + _PRIOR_ROWS * typical**2) / (len(errors) + _PRIOR_ROWS)))
        noise = np.diag(scatter**2 / _student_weights(errors / scatter))
        offsets = covariance @ np.linalg.solve(covariance[attested] + noise, differences)
    return offsets, scatter


def _student_weights(scores: Floats) -> Floats:
    """The weights of iteratively reweighted least squares, for errors in standard deviations."""
    return (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + scores**2)


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] / 2 - 1e-12)]])


def _groups(labels: Integers) -> list[Integers]:
    """The positions that hold each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
