import numpy as np
import pytest

from mea_lab.methods.auto.clustering.background import split_background
from tests.methods.auto.rig import OFF, assert_needs
from tests.methods.auto_rules.parts import CHANGES, copies, noisy, row

FAINT = row(9) + 5 * CHANGES[0]


def background(count=300, length=6.5):
    """Return the spikes of many distant neurons, each of a slightly different shape."""
    return row(length) + np.random.default_rng(1).normal(0, 1, (count, 4)) @ CHANGES[:4]


def parts(*sets):
    """Return for each part how many rows of each set it has."""
    cutouts, *clusters = noisy(*sets)
    found = split_background(cutouts, cutouts.everything(), 4.5, lambda part: part.energy < 7.5**2)
    return np.array([[np.isin(p.members, c.members).sum() for c in clusters] for p in found])


def stands_alone(counts, column, size):
    """Return whether one part has nearly all of a set, and is mostly made of it."""
    own = counts[counts[:, column].argmax()]
    return own[column] > max(0.9 * size, 0.5 * own.sum())


def test_a_faint_neuron_is_cut_from_the_background():
    sets = background(), copies(35, FAINT)
    assert_needs(lambda: stands_alone(parts(*sets), 1, 35), BACKGROUND_GAP=OFF)


def test_two_faint_neurons_are_both_cut_from_it():
    counts = parts(background(), copies(35, FAINT), copies(35, row(9) - 5 * CHANGES[1]))
    assert stands_alone(counts, 1, 35)
    assert stands_alone(counts, 2, 35)


def test_a_neuron_is_rid_of_the_background_that_clings_to_it():
    (stayed, spikes), (cut_off, lost) = parts(background(40, 4.5), copies(200, FAINT))
    assert (stayed, spikes, cut_off, lost) == pytest.approx((0, 200, 40, 0), abs=3)


@pytest.mark.parametrize("count", [40, 300, 3000])
def test_the_background_alone_stays_whole(count):
    assert len(parts(background(count))) == 1


def test_a_neuron_of_two_sizes_is_not_cut_where_neither_is_noise():
    assert len(parts(copies(200, row(8.2)), copies(100, row(13.5)))) == 1


def test_a_few_overlaps_are_not_cut_from_the_background():
    sets = background(100), copies(13, 1.2 * FAINT)
    assert_needs(lambda: len(parts(*sets)) == 1, PAIR_MIN_SPIKES=10)
