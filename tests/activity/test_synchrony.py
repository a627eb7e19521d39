import numpy as np
import pytest

import mea_lab as ml
from mea_lab.activity import sttc, summary
from mea_lab.core.timeline import stretches
from tests.activity.made import bursting, of, steady

pytestmark = pytest.mark.filterwarnings("error")


def by_definition(a, b, good, window=0.05):
    """Return the coefficient from all pairs of spikes, and from tiles on a fine grid."""
    near, tiled, n_spikes = np.zeros((3, 2))
    for start, stop in good:
        grid = np.arange(start, stop, 0.0005) + 0.00025
        own = [train[(train >= start) & (train < stop)] for train in (a, b)]
        for k in (0, 1):
            n_spikes[k] += len(own[k])
            near[k] += (np.abs(np.c_[own[k]] - own[1 - k]) <= window).any(axis=1).sum()
            tiled[1 - k] += (np.abs(np.c_[grid] - own[k]) <= window).any(axis=1).sum() * 0.0005
    p, t = near / n_spikes, tiled / np.diff(good).sum()
    return np.mean((p - t) / (1 - p * t))


def test_a_pair_is_judged_on_the_time_that_is_good_for_both():
    rng = np.random.default_rng(0)
    a = np.r_[steady(4, rng, 10), 2.99]
    b, c = (np.r_[a[::2] + shift, steady(2, rng, 10), 3.02] % 10 for shift in (0.01, 0.03))
    bad = stretches([[3, 3.01], [5, 7], [6, 8]], "saturated", [-1, 1, 2])
    found = sttc(of(a, b, c, duration=10, bad_stretches=bad))
    expected = [
        by_definition(a, b, [[0, 3], [3.01, 5], [7, 10]]),
        by_definition(a, c, [[0, 3], [3.01, 6], [8, 10]]),
        by_definition(b, c, [[0, 3], [3.01, 5], [8, 10]]),
    ]
    assert found.sttc.tolist() == pytest.approx(expected, abs=2e-3)


def test_a_late_clock_changes_nothing():
    rng = np.random.default_rng(1)
    trains = steady(3, rng), steady(3, rng)
    late = of(*(train + 1e5 for train in trains), start_time=1e5)
    assert sttc(late).sttc[0] == pytest.approx(sttc(of(*trains)).sttc[0], abs=1e-8)


def test_pairs_keep_to_their_well_and_know_their_distance():
    places = [[0, 0], [30, 40], [900, 0], [900, 10]]
    found = sttc(of([1], [1], [1], [2], wells=["A1", "A1", "A2", "A2"], positions=places))
    assert found[["unit_a", "unit_b", "distance_um"]].values.tolist() == [[0, 1, 50], [2, 3, 10]]
    assert found.sttc.tolist() == pytest.approx([1, -0.001])


def test_one_neuron_seen_twice_is_flagged_and_a_tight_burst_is_not():
    rng = np.random.default_rng(2)
    trains = bursting(np.arange(1, 99.0), rng, n_units=4, length=0.04)
    assert not sttc(of(*trains)).duplicate.any()
    copy = trains[0][rng.random(len(trains[0])) < 0.7]
    twice = of(*trains, copy + rng.normal(0.0003, 0.0002, len(copy)))
    with pytest.warns(ml.DataWarning, match="seen twice in 1 pair .* 0 and 4"):
        assert sttc(twice).query("duplicate")[["unit_a", "unit_b"]].values.tolist() == [[0, 4]]
    with pytest.warns(ml.DataWarning, match="0 and 4"):
        assert summary(twice).duplicate_pairs[0] == 1
    assert summary(twice.tag(4, "noise")).equals(summary(of(*trains)))


@pytest.mark.parametrize("seed", range(5))
def test_each_pair_is_judged_as_if_both_electrodes_had_both_ones_bad_stretches(seed):
    rng = np.random.default_rng(seed)
    trains = [steady(rate_hz, rng, 10) for rate_hz in (1, 8, 20, 5)]
    channels, starts = rng.integers(-1, 3, 25), rng.uniform(0, 10, 25)
    edges = np.c_[starts, starts + rng.exponential(0.1, 25)]
    found = sttc(of(*trains, duration=10, bad_stretches=stretches(edges, "saturated", channels)))
    for pair in found.itertuples():
        both = edges[np.isin(channels, [-1, pair.unit_a, pair.unit_b])]
        alone = sttc(of(trains[pair.unit_a], trains[pair.unit_b], duration=10, bad_stretches=both))
        assert (pair.sttc, pair.coincidence) == pytest.approx((alone.sttc[0], alone.coincidence[0]))
