import numpy as np
import pytest

from mea_lab.methods.auto import tuning
from mea_lab.methods.auto.clustering import shapes
from mea_lab.methods.auto.clustering.merging import Leniency, merged
from mea_lab.methods.auto.clustering.shapes import find_shapes, with_count
from tests.methods.auto.rig import WIDE, assert_needs, spike
from tests.methods.auto_rules.parts import CHANGES, copies, noise, noisy, row


def from_trace():
    return Leniency(5, tuning.TRACE_TOLERANCE, True)


def from_cutouts():
    return Leniency(13, tuning.CUTOUT_TOLERANCE, False)


def are_one(first, second, leniency=from_trace, **options):
    return merged(*noisy(first, second, **options), leniency()) is not None


def varying(count, length, spread, seed=1):
    return np.outer(np.random.default_rng(seed).normal(length, spread, count), row(1))


def test_a_shifted_cluster_is_moved_onto_its_twin():
    both = merged(*noisy(copies(100, row(30)), copies(50, row(30, late_ms=0.2))), from_trace())
    assert both.shifts[100:] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("leniency", "share", "is_one"),
    [
        (from_trace, 0.0015, True),
        (from_trace, 0.007, False),
        (from_cutouts, 0.007, True),
        (from_cutouts, 0.05, False),
    ],
)
def test_large_spikes_may_differ_by_what_alignment_can_change(leniency, share, is_one):
    changed = row(200) + 200 * share**0.5 * CHANGES[5]
    assert are_one(copies(100, row(200)), copies(100, changed), leniency) == is_one


def test_spikes_cut_around_another_lobe_may_differ_more():
    changed = row(200, late_ms=0.4) + 200 * 0.05**0.5 * CHANGES[5]
    assert are_one(copies(100, row(200)), copies(100, changed), from_cutouts)


@pytest.mark.parametrize(("gap", "is_one"), [(0, True), (14, False)])
def test_the_halves_of_one_wide_cloud_are_merged_and_two_clouds_are_not(gap, is_one):
    rows = np.outer(np.sort(np.random.default_rng(1).normal(60, 3, 400)), row(1))
    assert are_one(rows[:200], rows[200:] + row(gap)) == is_one


def test_shapes_as_close_as_the_halves_of_a_cloud_of_noise_are_one_without_a_test():
    cutouts, many = noisy(copies(200, row(8)))
    mean = many.select([0])
    mean.rows[:] = many.mean + 1.2 * CHANGES[0]
    assert merged(cutouts, mean, many, from_trace()) is not None


def test_a_few_spikes_may_clump_further_apart_than_many():
    def are_merged(count):
        clumps = np.repeat([-2, 2], count) - noise(2 * count) @ CHANGES[0]  # with a clear valley
        return are_one(*np.split(row(20) + np.outer(clumps, CHANGES[0]), 2))

    assert not are_merged(200)
    assert_needs(lambda: are_merged(20), CLUMPING_SPIKES=0)


def test_unlike_shapes_stay_apart_although_no_valley_parts_them():
    assert not are_one(varying(400, 40, 14), varying(60, 24, 7, seed=2))


def test_a_few_distant_spikes_are_not_merged_for_want_of_a_valley():
    assert not are_one(copies(40, row(40)), copies(8, row(48)), from_cutouts)


def test_a_cluster_that_the_others_axes_do_not_describe_is_not_merged():
    loose = row(40) + np.random.default_rng(1).normal(0, 4, (40, 12)) @ CHANGES
    loose[:6] = row(40)
    assert not are_one(copies(300, row(40)), loose + 3 * CHANGES[0])


@pytest.mark.parametrize(("leniency", "is_one"), [(from_trace, False), (from_cutouts, True)])
def test_without_measured_noise_only_a_clear_valley_parts_two_clusters(leniency, is_one):
    assert are_one(copies(200, row(12)), copies(200, row(14.9)), leniency) == is_one


def test_two_close_shapes_that_vary_in_size_are_not_merged_again():
    second = varying(40, 30, 4, seed=2) + 4.2 * CHANGES[5]
    assert not are_one(varying(1000, 30, 4), second)


def test_shapes_are_not_merged_by_a_shift_that_leaves_only_their_side_lobes_in_view():
    first, second = (
        row(10) + row(30, late_ms=1.15),
        row(10, late_ms=0.65) + row(-30, spike(0.12, 0), -0.35),
    )
    assert not are_one(copies(100, first), copies(100, second), from_cutouts)


def test_drifting_clusters_are_compared_where_they_meet():
    rows = np.outer(np.linspace(20, 100, 400), row(1))
    assert are_one(rows[:200], rows[200:], times=np.arange(400))


@pytest.mark.parametrize(("count", "n_shapes"), [(100, 1), (250, 2)])
def test_a_loose_cluster_is_a_unit_only_if_it_is_large(count, n_shapes):
    loose = row(20, WIDE) + row(20) + np.random.default_rng(1).normal(0, 2, (count, 12)) @ CHANGES
    cutouts = noisy(copies(300, row(20)), loose)[0]
    assert len(find_shapes(cutouts, cutouts.everything(), from_trace())) == n_shapes


def test_a_large_loose_unit_is_kept_although_it_came_out_in_parts(monkeypatch):
    loose = row(20, WIDE) + row(20) + np.random.default_rng(1).normal(0, 2, (250, 12)) @ CHANGES
    cutouts, *leaves = noisy(copies(300, row(20)), loose[:125], loose[125:])
    monkeypatch.setattr(shapes, "split", lambda *_: leaves)
    assert list(map(len, find_shapes(cutouts, cutouts.everything(), from_trace()))) == [300, 250]


def test_a_given_count_cuts_up_the_most_varied_cluster_or_drops_the_rarest():
    _, *clusters = noisy(copies(200, row(20, WIDE)), varying(100, 30, 4))
    assert [len(each) for each in with_count(clusters, 1)] == [200]
    assert [each.members.min() >= 200 for each in with_count(clusters, 3)] == [False, True, True]


def test_a_cluster_that_has_grown_is_tried_again_on_those_that_it_passed(monkeypatch):
    cutouts, *leaves = noisy(*(copies(count, row(20)) for count in (500, 300, 200)))

    def joins_equals_or_the_two_small(_, larger, smaller, leniency):
        is_one = (len(larger), len(smaller)) in ((300, 200), (500, 500))
        return larger.joined(smaller) if is_one else None

    monkeypatch.setattr(shapes, "split", lambda *_: leaves)
    monkeypatch.setattr(shapes, "merged", joins_equals_or_the_two_small)
    assert list(map(len, find_shapes(cutouts, cutouts.everything(), from_trace()))) == [1000]
