from itertools import product

import numpy as np
import pytest

from elute.assignment import assign, assign_matrix
from elute.identify.scatter import error_density


def enumerated(weights):
    """The probability of each pairing, from every possible assignment."""
    found, total = np.zeros(weights.shape), 0.0
    for choice in product(*([None, *np.flatnonzero(row)] for row in weights)):
        pairs = [(peak, compound) for peak, compound in enumerate(choice) if compound is not None]
        if len({compound for _, compound in pairs}) == len(pairs):
            weight = np.prod([weights[pair] for pair in pairs])
            total += weight
            for pair in pairs:
                found[pair] += weight
    return found / total


def assigned(weights):
    found, (peaks, compounds) = np.zeros(weights.shape), np.nonzero(weights)
    found[peaks, compounds] = assign(peaks, compounds, weights[peaks, compounds])
    return found


def test_two_peaks_that_could_swap_share_the_doubt():
    assert assigned(np.array([[200.0, 100.0], [100.0, 200.0]]))[0] == pytest.approx([0.8, 0.2], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_cluster_matches_enumeration(seed):
    weights = np.random.default_rng(seed).lognormal(1, 2, (4, 5))
    assert assigned(weights) == pytest.approx(enumerated(weights), abs=0.005)


def test_a_chain_longer_than_a_block_matches_enumeration():
    rng = np.random.default_rng(0)
    weights = np.diag(rng.lognormal(3, 1, 11)) + np.diag(rng.lognormal(3, 1, 10), 1)
    assert assigned(weights) == pytest.approx(enumerated(weights), abs=0.01)


def test_rivals_far_apart_are_summed_exactly():
    weights = np.zeros((14, 14))
    weights[1:13, 1:13] = 50 * np.eye(12)
    weights[np.ix_([0, 13], [0, 13])] = rivals = np.array([[100.0, 50.0], [50.0, 100.0]])
    found = assign_matrix(weights)
    assert found[np.ix_([0, 13], [0, 13])] == pytest.approx(enumerated(rivals))
    assert found[0, 0] == pytest.approx(0.79, abs=0.005)
    assert found[5, 5] == pytest.approx(50 / 51)


def test_a_matrix_may_hold_a_crowd_and_peaks_with_no_candidate():
    weights = np.random.default_rng(2).lognormal(2, 1, (15, 6))
    weights[3] = 0
    found = assign_matrix(weights)
    assert not found[3].any()
    assert found.sum(axis=0) == pytest.approx(1, abs=0.05)


def test_nothing_is_given_away_twice_in_a_crowd():
    found = assigned(np.random.default_rng(1).lognormal(2, 3, (40, 25)))
    assert max(found.sum(axis=0).max(), found.sum(axis=1).max()) <= 1 + 1e-9


def test_the_error_density_is_a_density_with_the_stated_coverage():
    errors = np.arange(-3000.0, 3000.0)
    density = error_density(errors, 30.0)
    assert density.sum() == pytest.approx(1, abs=1e-3)
    assert density[np.abs(errors) < 1.645 * 30].sum() == pytest.approx(0.88, abs=0.03)
