import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.clustering.drift import Drift
from mea_lab.methods.auto.clustering.nearest import likeliest_clusters, without_sums
from mea_lab.methods.auto.match import match_recording
from tests.methods.auto.rig import RATE, SHARP, WIDE, Scene, sort, spike
from tests.methods.auto_rules.parts import CHANGES, copies, epoch, noisy, prepared, row, template

LEVEL = 6  # µV, the noise of a Scene


def matched(scene, *templates, **options):
    """Return the template of each event that is found, or -1."""
    ready = prepared(scene.recording(), **({"filter": None, "blank": None} | options))
    _, matches = match_recording(ready, [epoch(len(scene.traces))], [dict(enumerate(templates))])
    return matches["template"].tolist()


def test_a_peak_that_no_template_explains_is_kept_unassigned():
    assert matched(Scene(1).add([0.3], 20 * LEVEL).add([0.6], -10 * LEVEL), template(20)) == [0, -1]


def test_a_large_spike_may_leave_a_share_of_its_height():
    scene = Scene(1).add([0.5], 100 * LEVEL, spike(0.16, 0.45))
    assert matched(scene, template(100)) == [0]


def test_a_small_spike_may_leave_what_noise_does():
    scene = Scene(2).add(np.arange(0.02, 1.98, 0.01), 5.5 * LEVEL)
    labels = np.array(matched(scene, template(5.5)))
    assert np.sum(labels == 0) > 150
    assert np.sum(labels < 0) <= 2


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
def test_where_the_noise_has_risen_a_match_may_leave_more_and_a_peak_must_be_higher():
    scene = Scene(12)
    scene.traces[9 * RATE :] *= 2
    labels = np.array(matched(scene.add(np.arange(9.5, 11.5, 0.02), 9 * LEVEL), template(9)))
    assert np.sum(labels == 0) >= 95
    assert np.sum(labels < 0) <= 4


def test_no_match_is_reported_in_a_blanked_stretch_or_beyond_the_upper_threshold():
    scene = Scene(1).add([0.2, 0.5], 20 * LEVEL).add([0.8], 40 * LEVEL)
    both = template(20), template(40)
    assert matched(scene, *both) == [0, 0, 1]
    assert matched(scene, *both, upper_threshold=30) == [0, 0]
    assert matched(scene, *both, blank=[0.4955]) == [0, 1]


def test_a_drifting_template_is_matched_as_it_is_at_the_time():
    steady = template(25)
    growth = Drift(np.array([0, 10 * RATE]), np.array([[-1], [1]]), 0.8 * steady.waveform[None])
    scene = Scene(10).add([2.5], 15 * LEVEL).add([7.5], 35 * LEVEL)
    labels = matched(scene, template(25, drift=growth), template(17), template(32))
    assert [label for label in labels if label >= 0] == [0, 0]


def label_of(cutout, *sets):
    cutouts, *clusters = noisy(*sets)
    white = cutout.astype("f4")[None, :, None]
    return likeliest_clusters(cutouts, clusters, white.__getitem__, np.zeros(1))[0]


@pytest.mark.parametrize(("counts", "label"), [((900, 100), 0), ((100, 900), 1)])
def test_a_cutout_midway_between_two_shapes_goes_to_the_more_frequent(counts, label):
    sets = copies(counts[0], row(20) - 2 * CHANGES[5]), copies(counts[1], row(20) + 2 * CHANGES[5])
    assert label_of(row(20) + (0.3 - 0.6 * label) * CHANGES[5], *sets) == label


def test_a_cutout_goes_to_the_shape_of_its_size():
    sets = copies(200, row(20)), copies(100, row(40) + CHANGES[5])
    assert label_of(row(40), *sets) == 1


@pytest.mark.parametrize(
    ("length", "change", "label"),
    [(40, 15, 0), (8, 25, -1), (2, 5, 0)],
    ids=["mostly explained", "a stray", "no more than noise"],
)
def test_a_stray_leaves_much_both_of_itself_and_against_the_noise(length, change, label):
    assert label_of(row(length) + change * CHANGES[11], copies(200, row(length))) == label


@pytest.mark.parametrize(
    ("count", "shape", "n_kept"),
    [
        (15, row(30) + row(20, WIDE, 0.5), 2),
        (100, row(30) + row(20, WIDE, 0.5), 3),
        (15, row(30) + 20 * CHANGES[9], 3),
        (15, row(30) + 6 * CHANGES[9], 3),
        (15, row(30) + row(30, SHARP, 0.8), 3),
    ],
    ids=["a rare sum", "a frequent one", "another shape", "close to one", "one shape twice"],
)
def test_only_a_rare_sum_of_two_other_shapes_is_dropped(count, shape, n_kept):
    cutouts, *clusters = noisy(
        copies(200, row(30)), copies(200, row(20, WIDE)), copies(count, shape)
    )
    assert len(without_sums(cutouts, clusters)) == n_kept


def test_a_shape_that_one_other_explains_is_no_sum():
    small = row(6, WIDE, 0.5)
    cutouts, *clusters = noisy(
        copies(200, row(30)), copies(200, small), copies(15, row(30) + small)
    )
    assert len(without_sums(cutouts, clusters)) == 3


def in_white_noise(count, shape):
    return shape + np.random.default_rng(0).normal(size=(count, len(shape)))


def test_looped_cutouts_have_the_units_of_one_loop():
    rows = np.tile(in_white_noise(30, row(30)), (15, 1))
    assert len(sort(ml.Spikes(rows, RATE)).unit_ids) == 1


def test_a_converters_offset_changes_no_label():
    rows = in_white_noise(200, row(20))
    rows[::2] += 10 * CHANGES[5]
    labels = sort(ml.Spikes(rows + 2048, RATE)).labels
    assert labels.tolist() == [labels[0], 1 - labels[0]] * 100


@pytest.mark.parametrize(
    ("shape", "is_pooled"),
    [(row(14), False), (row(7, WIDE), True), (-4.6 * np.eye(40)[12], True)],
    ids=["clear", "low", "short"],
)
def test_a_low_or_short_shape_is_multi_unit_activity(shape, is_pooled):
    sorting = sort(ml.Spikes(in_white_noise(300, shape), RATE))
    assert ("Multi-unit" in " ".join(sorting.notes)) == is_pooled
