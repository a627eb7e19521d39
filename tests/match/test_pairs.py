import numpy as np
import pytest
from numpy.testing import assert_allclose

from mea_lab.match import match_pairs


def test_known_sums_are_taken_apart():
    templates = np.zeros((3, 30, 2))
    templates[:, 10:18] = np.random.default_rng(0).normal(size=(3, 8, 2))
    cutouts = [
        templates[2] + np.roll(templates[0], 5, axis=0),
        np.roll(templates[0], 1, axis=0) + np.roll(templates[1], -6, axis=0),
        templates[1] + 0.01,
    ]
    matches = match_pairs(cutouts, templates)
    assert list(zip(*matches[:3], strict=True)) == [(2, 0, 5), (0, 1, -7), (1, -1, 0)]
    assert_allclose(matches.error, [0, 0, 1e-4], atol=1e-12)


def test_no_cutouts_give_no_matches():
    assert len(match_pairs(np.zeros((0, 5, 1)), np.ones((1, 5, 1))).first) == 0


def test_templates_of_another_length_are_refused():
    with pytest.raises(ValueError, match="last two alike"):
        match_pairs(np.zeros((2, 5, 1)), np.ones((1, 6, 1)))
