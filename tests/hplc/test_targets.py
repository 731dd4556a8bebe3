"""The 1984 method, against the paper."""

import numpy as np
import pytest

from benchmarks.hplc_gemperline import CASES
from elute.hplc import analyse_factors, resolve_run, target_profiles, target_spectrum
from elute.papers.gemperline import AS_PUBLISHED, SPECTRA, shape_error, simulate
from elute_schemas.hplc import HplcMethod


@pytest.mark.parametrize(("table", "peaks", "resolution", "noise", "published"), CASES)
def test_the_papers_shape_errors_are_reproduced(table, peaks, resolution, noise, published):
    assert shape_error(peaks, resolution, noise, AS_PUBLISHED, draws=9) < published + 2.5


@pytest.mark.parametrize("case", [case for case in CASES if case[0] != "III"], ids=str)
@pytest.mark.parametrize("lead_s", [10.0, 40.0])
def test_refinement_leaves_under_one_per_cent(case, lead_s):
    assert shape_error(*case[1:4], HplcMethod(), draws=1, lead_s=lead_s) < 1


def test_real_error_and_ind_follow_their_definitions():
    factors = analyse_factors(np.vstack([np.diag([4.0, 2.0, 1.0]), np.zeros((2, 3))]))
    assert factors.real_error == pytest.approx([np.sqrt(5 / 10), np.sqrt(1 / 5)])
    assert factors.ind == pytest.approx([np.sqrt(5 / 10) / 4, np.sqrt(1 / 5)])


def test_the_papers_errors_are_in_the_result():
    (window,) = resolve_run(simulate(2, 0.34, 2e-5, seed=0)[0], AS_PUBLISHED).result.windows
    assert window.rank_ind == 2
    assert window.real_error[1] == pytest.approx(0.02, rel=0.2)
    for test in window.target_tests:
        assert 15 <= test.iterations <= 45  # Table II has 21 and 30.
        assert test.stopped_by == "adj"
        assert test.aet**2 == pytest.approx(test.rep**2 + test.ret**2)
        assert test.adj == pytest.approx(test.aet, rel=0.15)


def test_separate_peaks_stop_by_the_first_rule():
    time = np.arange(40.0)
    profiles = (1 - np.abs(time - np.array([[10], [28]])) / 6).clip(0)
    tests = target_profiles(
        analyse_factors(profiles.T @ SPECTRA[:2] + np.random.default_rng(0).normal(0, 1e-3, (40, 8))), 2
    )
    assert [test.stopped_by for test in tests] == ["ret", "ret"]
    assert np.array([test.predicted / test.predicted.max() for test in tests]) == pytest.approx(profiles, abs=0.01)


def test_a_known_spectrum_passes_the_target_test_only_if_present():
    factors = analyse_factors(simulate(2, 0.34, 4e-4, seed=0)[0].absorbance_mau)
    present, absent = (target_spectrum(factors, 2, SPECTRA[index]) for index in (1, 3))
    assert present.ret < 3 * present.rep
    assert absent.ret > 30 * absent.rep
