"""The evidence for merging and splitting, on faults whose cause is known."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches
from mea_lab.metrics.evidence import similar
from mea_lab.metrics.evidence.axes import limits, parting_axes
from mea_lab.metrics.evidence.clock import Clock
from mea_lab.metrics.evidence.lags import suited_window_ms
from mea_lab.metrics.evidence.shapes import Shape, amplitudes, on_channels
from mea_lab.metrics.evidence.similar import Evidence
from mea_lab.metrics.evidence.splitting import proposed_cut


@pytest.fixture(scope="module")
def truth():
    return ml.simulate.cutouts(3, n_spikes=4500, rate_hz=25, overlaps=True)[1]


def halved(truth, unit):
    depth = truth.spikes.waveforms[:, truth.spikes.peak_index, 0]
    return truth.split((truth.labels == unit) & (depth < np.median(depth[truth.labels == unit])))


def test_the_other_half_of_a_neuron_comes_first_and_the_rest_are_distinct(truth):
    found = Evidence(halved(truth, 1)).similar(1)
    assert [pair.finding for pair in found.values()] == ["one neuron", "distinct", "distinct"]
    assert next(iter(found)) == 3
    assert found[3].likeness > 0.95 > found[0].likeness


def test_the_violations_foretold_are_those_of_the_merge(truth):
    pair, merged = Evidence(truth).pair(0, 2), truth.merge([0, 2]).train(3)
    share = ml.metrics.refractory_violations(merged)
    assert pair.violations == (0, 0, round(share * (len(merged) - 1)))
    assert pair.violations[2] > 50


def test_an_amplifier_that_is_deaf_after_each_spike_makes_no_shared_gap():
    rng = np.random.default_rng(0)
    times = np.cumsum(0.003 + rng.exponential(0.015, 6000))
    sorting = ml.Sorting(times, rng.integers(0, 2, len(times)))
    assert Evidence(sorting).pair(0, 1).finding == "unclear"


def test_a_neuron_that_two_electrodes_report_is_a_duplicate_but_never_across_wells():
    train, other = (ml.simulate.spike_train(60, 5, seed=seed) for seed in (0, 1))
    trains = [train, other, train[::2] + 1e-4, train]
    labels = np.repeat(range(4), [len(each) for each in trains])
    sorting = ml.Sorting(np.concatenate(trains), labels, electrodes=labels, wells=[*"AAA", "B"])
    evidence = Evidence(sorting)
    assert {u: p.finding for u, p in evidence.similar(0).items()} == {2: "duplicate", 1: "distinct"}
    assert evidence.similar(3) == {}


def test_a_unit_that_takes_over_from_its_like_suggests_drift(truth):
    later = truth.split((truth.labels == 0) & (truth.times > truth.duration / 2))
    assert Evidence(later).pair(0, 3).finding == similar.DRIFT


@pytest.mark.parametrize("kept", [1, 12])
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_the_proposed_cut_parts_two_neurons_of_any_sizes_despite_overlaps(truth, kept, scale):
    small = np.flatnonzero(truth.labels == 2)[::kept]
    rows = np.union1d(np.flatnonzero(truth.labels == 0), small)
    spikes = truth.spikes._replace(waveforms=scale * truth.spikes.waveforms)
    is_cut = np.isin(rows, proposed_cut(spikes, rows))
    agrees = is_cut == np.isin(rows, small)
    is_right = agrees == (agrees.mean() > 0.5)
    room = np.diff(truth.times, prepend=-1, append=np.inf)
    is_alone = np.minimum(room[:-1], room[1:]) > 0.002  # an overlap holds the shapes of both
    assert is_right[is_alone[rows]].all()
    assert is_right.mean() > 0.95


def test_no_cut_is_proposed_among_few_or_equal_spikes():
    spikes = ml.Spikes(np.ones((50, 20)), 20_000)
    with pytest.raises(ValueError, match="that takes 20"):
        proposed_cut(spikes, np.arange(5))
    with pytest.raises(ValueError, match="no two groups"):
        proposed_cut(spikes, np.arange(50))


def test_the_axes_part_a_pair_that_the_largest_variance_hides():
    rng = np.random.default_rng(0)
    labels, (wide, telling) = np.arange(600) % 2, np.eye(30)[[5, 9]]
    waveforms = rng.normal(size=(600, 30)) + np.outer(rng.normal(0, 20, 600), wide)
    waveforms += np.outer(labels, 8 * telling + 8 * wide)
    waveforms[::50] += rng.normal(0, 300, (12, 30))
    sorting = ml.Sorting(None, labels, spikes=ml.Spikes(waveforms, 20_000))
    one, other = map(Evidence(sorting).group, (0, 1))
    axes = parting_axes(sorting.spikes, (one.rows, other.rows), (one.shape, other.shape))
    x = axes.places(sorting.spikes, np.arange(600))[:, 0]
    assert np.mean((x > np.median(x)) == labels) > 0.97
    assert np.ptp(limits(x[one.rows], x[other.rows])) < 25 < np.ptp(x)


def test_cut_outs_of_several_groups_are_put_on_the_same_channels():
    waveforms = np.arange(1.0, 5).reshape(2, 1, 2)
    spikes = ml.Spikes(waveforms, 20_000, groups=[[2, 0], [1, 2]], group_index=[0, 1])
    placed = on_channels(spikes, np.arange(2), [2, 1, 0])[:, 0]
    np.testing.assert_array_equal(placed, [[1, np.nan, 2], [4, 3, np.nan]])
    assert amplitudes(spikes, np.arange(2), Shape.of(spikes, np.array([1]))).tolist() == [1, 4]


def test_slow_units_get_a_longer_window():
    windows = [suited_window_ms([ml.simulate.spike_train(60, hz)]) for hz in (30, 5, 0.5)]
    assert windows[0] == 25 < windows[1] < windows[2] == 250


def test_the_clock_skips_a_long_pause_only():
    pauses = stretches([[2, 2.1], [10, 86_400]], "pause")
    clock = Clock(ml.Sorting([1.0], [0], duration=86_410, bad_stretches=pauses))
    assert clock.places(np.array([5, 500, 86_403])).tolist() == [5, 10, 13]
    assert clock.edges.tolist() == [0, 10, 20]


def test_limits_leave_out_many_outliers_but_not_a_small_far_cloud():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 1, 800), rng.uniform(-100, 100, 200)]
    low, high = limits(values)
    assert -7 < low < -3 < 3 < high < 7
    assert 42 < limits(np.r_[values, rng.normal(40, 1, 60)])[1] < 55


def test_the_halves_of_a_mixture_are_not_called_one_neuron(truth):
    """Each half holds both neurons, and the times leave a partial gap between the halves."""
    rows = np.flatnonzero(truth.labels != 1)
    is_in_second = np.cumsum(np.diff(truth.times[rows], prepend=0) > 0.003) % 2 == 1
    pair = Evidence(truth.merge([0, 2]).split(rows[is_in_second])).pair(3, 4)
    assert pair.gap.is_shared
    assert pair.finding == "unclear"
