"""The one spectral cosine."""

import numpy as np
import pytest

from elute.kinds import KINDS, Mark
from elute.spectra import spectral_similarity

NM = np.arange(190.0, 400.0, 2)


def band(centre_nm, width_nm=15):
    return np.exp(-0.5 * ((NM - centre_nm) / width_nm) ** 2)


def test_above_the_far_uv_it_is_the_plain_cosine_at_any_scale():
    found = spectral_similarity(np.array([band(300), 7 * band(315)]), np.array([band(300), 0 * NM]), NM)
    assert found == pytest.approx(np.array([[1, 0], [np.exp(-0.25), 0]]), abs=1e-4)


def test_an_eluents_absorbance_does_not_hide_a_match():
    assert spectral_similarity(band(260) + band(190, 8), band(260), NM) > 0.995


def test_compounds_that_absorb_only_in_the_far_uv_are_still_told_apart():
    assert spectral_similarity(band(195, 4), np.array([band(195, 4), band(208, 4)]), NM) == pytest.approx(
        [1, 0], abs=0.2
    )


def test_a_reference_is_compared_only_where_it_was_measured():
    assert spectral_similarity(band(260) + band(370, 5), np.where(NM < 330, band(260), np.nan), NM) == pytest.approx(1)


def test_a_component_is_followed_into_a_version_with_fewer_wavelengths():
    def marks(centres_nm, kept):
        return [Mark(i, 1.0, 0.1, band(nm)[kept].tolist(), NM[kept].tolist()) for i, nm in enumerate(centres_nm)]

    assert KINDS["hplc"].match_marks(marks([260, 300], NM > 0), marks([300, 260], NM > 240)) == [(0, 1), (1, 0)]
