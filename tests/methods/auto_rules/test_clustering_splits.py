import numpy as np
import pytest

from mea_lab.features.whitening import Whitening
from mea_lab.methods.auto.clustering.close_pairs import (
    likeliest_parts,
    split_if_not_refractory,
    two_shapes,
)
from mea_lab.methods.auto.clustering.clouds import principal_cloud, typical
from mea_lab.methods.auto.clustering.drift import fit_drift
from mea_lab.methods.auto.clustering.splitting import is_as_tight, split
from mea_lab.methods.auto.noise import noise_of_cutouts, noise_of_traces
from tests.methods.auto.rig import RATE, WIDE, assert_needs
from tests.methods.auto_rules.parts import CHANGES, copies, noise, noisy, row


def scattered(count, length, spread, seed=1):
    """Return rows that differ from one shape by `spread` in each of twelve ways."""
    return row(length) + np.random.default_rng(seed).normal(0, spread, (count, 12)) @ CHANGES


def leaves(*sets, **options):
    cutouts = noisy(*sets, **options)[0]
    return split(cutouts, cutouts.everything(), True)


def test_the_noise_of_a_trace_leaves_out_spikes_and_bad_stretches():
    snippets = np.random.default_rng(0).normal(size=(400, 40, 1))
    snippets[:150] = 0
    snippets[150:200, :, 0] += row(30)
    assert noise_of_traces(snippets, RATE).variance == pytest.approx(1, abs=0.06)


def test_noise_that_is_loud_throughout_is_measured_whole():
    snippets = np.random.default_rng(0).normal(0, 2, (400, 40, 1))
    assert noise_of_traces(snippets, RATE).variance == pytest.approx(4, rel=0.05)


def test_whitening_does_not_raise_what_the_filter_removed():
    filtered, fastest = noise(400)[:, :, None], np.resize([1.0, -1.0], (1, 40, 1))
    assert np.abs(noise_of_traces(filtered, RATE).whitening.apply(fastest)).max() < 15
    assert np.abs(noise_of_cutouts(filtered, RATE).apply(fastest)).max() < 200


def test_whitening_leaves_out_pieces_that_hold_a_spike():
    pieces = np.random.default_rng(0).normal(size=(400, 40, 1))
    pieces[:40, :, 0] += row(30)
    assert Whitening.fit(pieces, 10, 0).predictor[0, 0] == pytest.approx(1, abs=0.05)


def test_whitening_does_not_raise_the_difference_of_bridged_electrodes():
    pieces = np.random.default_rng(0).normal(size=(400, 40, 2)) @ [[1, 1], [0, 0.001]]
    difference = np.resize([1.0, -1.0], (1, 40, 2))
    assert np.abs(noise_of_traces(pieces, RATE).whitening.apply(difference)).max() < 10


def test_the_noise_of_cutouts_is_what_their_shapes_leave():
    rows = np.concatenate([copies(200, row(60)), copies(200, row(-40, WIDE))])
    rows += np.random.default_rng(0).normal(size=rows.shape)
    assert noise_of_cutouts(rows[:, :, None], RATE).predictor[0, 0] == pytest.approx(1, abs=0.1)


def test_overlaps_do_not_bend_a_clusters_mean():
    _, cluster = noisy(np.r_[copies(180, row(20)), copies(20, row(20) + row(40, WIDE, 0.7))])
    assert np.linalg.norm(cluster.mean - row(20)) < 1


@pytest.mark.parametrize(("louder", "is_kept"), [(1.18, True), (1.3, False)])
def test_on_many_electrodes_a_slightly_noisier_spike_is_no_outlier(louder, is_kept):
    residuals = np.ones((10, 800))
    residuals[0] *= louder
    assert typical(residuals)[0] == is_kept


def test_a_narrow_minority_does_not_make_a_cloud_narrow():
    _, cluster = noisy(np.outer(np.repeat([20, 30, 40], 100), row(1)))
    assert not principal_cloud(cluster.rows, cluster.mean).is_narrow()


def test_a_few_large_outliers_do_not_turn_the_axes():
    rows = row(20) + np.outer(np.resize([-3, 3], 300), CHANGES[0])
    rows[:8] += 200 * CHANGES[1:9]
    _, cluster = noisy(rows)
    points = principal_cloud(cluster.rows, row(20).astype("f4")).points[8:]
    assert abs(points[::2, 0].mean() - points[1::2, 0].mean()) == pytest.approx(6, abs=0.5)


def test_spikes_that_were_cut_a_sample_apart_are_aligned_and_stay_one():
    parts = leaves(copies(100, row(50, late_ms=-0.04)), copies(100, row(50, late_ms=0.04)))
    assert len(parts) == 1


@pytest.mark.parametrize(("spread", "is_narrow"), [(0, True), (1.5, False)])
def test_only_a_cloud_as_narrow_as_the_noise_is_settled(spread, is_narrow):
    varying = np.outer(np.random.default_rng(1).normal(20, spread, 400), row(1))
    assert [leaf.is_narrow for leaf in leaves(varying)] == [is_narrow]


def test_a_rare_unit_far_from_a_narrow_cloud_is_split_off():
    parts = leaves(copies(300, row(20)), copies(20, row(32)))
    assert len(parts) == 2
    assert min(parts, key=len).members.min() >= 300


def test_too_few_spikes_are_no_cluster():
    assert [len(leaves(copies(count, row(20)))) for count in (6, 12)] == [0, 1]


def test_two_neurons_that_drift_through_each_others_shapes_are_split():
    phase = np.linspace(0, 1, 300)
    times = np.r_[phase, phase + 1e-3] * 1e6
    sets = (np.outer(first + 24 * phase, row(1)) for first in (20, 27))
    parts = leaves(*sets, times=times)
    assert len(parts) == 2
    assert all(abs(np.mean(part.members < 300) - 0.5) > 0.45 for part in parts)


@pytest.mark.parametrize(
    ("length", "other_length", "spread", "is_tight"),
    [(20, 20, 0, True), (20, 20, 1.7, False), (60, 20, 1.7, True), (60, 60, 1.7, False)],
    ids=["clean", "loose", "a larger spike varies more", "but not one as large"],
)
def test_a_cluster_is_as_tight_as_a_known_unit_allowing_for_size(
    length, other_length, spread, is_tight
):
    _, cluster, other = noisy(scattered(60, length, spread), copies(200, row(other_length)))
    assert is_as_tight(cluster, other) == is_tight


def test_a_drifting_cluster_is_tight():
    moving = row(20) + np.outer(np.linspace(-10, 10, 100), CHANGES[0])
    _, cluster, other = noisy(moving, copies(200, row(20)), times=np.arange(300))
    assert is_as_tight(cluster, other)


@pytest.mark.parametrize(
    ("counts", "gap", "spread", "are_two"),
    [
        ((600, 60), 4.5, 0, True),
        ((30, 30), 3.6, 0, False),
        ((3000, 3000), 2.5, 0, False),
        ((1000, 1000), 6, 1.3, False),
        ((600, 14), 6, 0, False),
    ],
    ids=["two", "unproven", "close", "wide", "a few"],
)
def test_a_second_shape_without_a_valley_must_be_proven(counts, gap, spread, are_two):
    rng, is_second = np.random.default_rng(1), np.repeat([False, True], counts)
    sizes, changes = rng.normal(30, 4, sum(counts)), rng.normal(gap * is_second, spread)
    side = two_shapes(noisy(np.outer(sizes, row(1)) + np.outer(changes, CHANGES[0]))[1])
    assert (side is not None) == are_two
    if are_two:
        assert max(np.mean(side == is_second), np.mean(side != is_second)) > 0.97


def test_a_second_size_is_no_second_shape():
    assert two_shapes(noisy(np.r_[copies(600, row(30)), copies(100, row(25))])[1]) is None


def test_a_rare_second_shape_is_found_off_the_widest_axis():
    rows = row(30) + np.outer(np.random.default_rng(1).normal(0, 1.5, 1000), CHANGES[1])
    rows[:70] += 4.5 * CHANGES[0]
    side = two_shapes(noisy(rows)[1])
    assert side[:70].mean() > 0.8 > 0.02 > side[70:].mean()


@pytest.mark.parametrize(("n_rare", "gap"), [(500, 2.2), (200, 2.2), (120, 2.6)])
def test_two_known_neurons_are_cut_nearly_as_well_as_by_their_true_shapes(n_rare, gap):
    is_rare, errors = np.arange(1000) < n_rare, []
    for seed in range(10):
        _, cluster = noisy(row(20) + gap * np.outer(is_rare, CHANGES[0]), seed=seed)
        best = cluster.rows @ CHANGES[0] > gap / 2 + np.log(1000 / n_rare - 1) / gap
        wrong = np.mean(likeliest_parts(cluster) != is_rare)
        errors.append(min(wrong, 1 - wrong) - np.mean(best != is_rare))
    assert np.mean(errors) < 0.015


def test_three_known_neurons_without_a_valley_are_never_one_and_mostly_three():
    rows = row(20) + 3 / 2**0.5 * CHANGES[np.repeat([0, 1, 2], [500, 240, 140])]
    counts = [len(set(likeliest_parts(noisy(rows, seed=seed)[1]))) for seed in range(20)]
    assert set(counts) <= {2, 3}
    assert counts.count(3) >= 14


@pytest.mark.parametrize(
    "spreads",
    [[1.0] * 1000, [3.5] * 1000, [0.0] * 800 + [2.2] * 200],
    ids=["near", "wide", "tails"],
)
def test_known_neurons_are_not_cut_where_two_clouds_describe_them_badly(spreads):
    values = np.random.default_rng(0).normal(0, spreads)
    assert likeliest_parts(noisy(row(20) + np.outer(values, CHANGES[0]))[1]) is None


def test_a_cluster_that_is_wide_by_drift_alone_is_not_halved():
    times_ms = np.arange(400) * 50.0
    times_ms[1::40] -= 49
    _, cluster = noisy(np.outer(np.linspace(20, 25, 400), row(1)), times=times_ms * RATE / 1000)
    assert len(split_if_not_refractory(cluster, cluster.times / RATE)) == 1


@pytest.mark.parametrize(
    ("gap", "n_violations", "n_in_bursts", "n_parts"),
    [(2, 8, 0, 2), (2, 2, 0, 1), (2, 8, 190, 1), (0, 8, 0, 1)],
    ids=["two neurons", "a chance", "few for a burster", "one shape"],
)
def test_a_wide_cluster_is_halved_by_many_short_intervals(gap, n_violations, n_in_bursts, n_parts):
    lags_ms = np.full(200, 50.0)
    lags_ms[:n_violations], lags_ms[200 - n_in_bursts :] = 1, 6
    firsts = np.arange(200) * 100.0
    rows = np.r_[copies(200, row(20)), copies(200, row(20 + gap))]
    _, cluster = noisy(rows, times=np.r_[firsts, firsts + lags_ms] * RATE / 1000)
    assert len(split_if_not_refractory(cluster, cluster.times / RATE)) == n_parts


@pytest.mark.parametrize(
    ("count", "change", "drifts"),
    [(400, 3, True), (8000, 0.5, False), (15, 20, False)],
    ids=["clear", "too small to matter", "too few spikes"],
)
def test_drift_is_followed_only_if_it_matters_and_can_be_told(count, change, drifts):
    phase = np.linspace(-1, 1, count)
    drift = fit_drift(noise(count) + np.outer(change * phase, CHANGES[0]), phase)
    assert (drift is not None) == drifts


def test_overlaps_make_no_drift():
    rows = copies(200, row(20))
    rows[-25:] += 30 * CHANGES[0]
    assert noisy(rows, times=np.arange(200))[1].drift is None


def test_the_far_end_of_a_drift_is_not_taken_for_outliers():
    phase = np.linspace(0, 1, 400)
    _, cluster = noisy(np.outer(20 + 12 * phase**2, row(1)), times=phase)
    assert cluster.at(1).mean @ row(1) == pytest.approx(32, abs=0.6)


@pytest.mark.parametrize(("spread", "expected"), [(0, 0.02), (0.1, 0.1), (0.4, 0.2)])
def test_the_spread_of_amplitudes_leaves_out_the_noise_and_has_limits(spread, expected):
    sizes = np.random.default_rng(1).normal(1, spread, 4000)
    _, cluster = noisy(np.outer(sizes, row(15)))
    assert cluster.amplitude_spread() == pytest.approx(expected, abs=0.008)


def test_a_quiet_third_of_the_time_does_not_set_the_noise():
    snippets = np.random.default_rng(0).normal(size=(400, 40, 1)).astype("f4")
    snippets[:130] *= 0.3
    assert_needs(lambda: noise_of_traces(snippets, RATE).variance > 0.5, QUIET_HEIGHT=0)


def test_aligning_leaves_spikes_of_the_other_sign_where_they_are():
    cutouts, *_ = noisy(copies(300, row(20)), copies(100, -row(20)))
    assert not cutouts.aligned(cutouts.everything()).shifts[300:].any()
