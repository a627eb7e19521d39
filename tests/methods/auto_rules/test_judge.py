import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.cutouts import _Group
from mea_lab.methods.auto.judge import is_artefact, judge
from mea_lab.methods.auto.likeness import Likeness
from mea_lab.methods.auto.match import MATCH
from mea_lab.methods.auto.tracks import Train, join
from tests.methods.auto.rig import RATE, WIDE, Scene, assert_needs, spike
from tests.methods.auto_rules.parts import epoch, prepared, template

TIMES_MS = 50 + 97.0 * np.arange(100)
FLAT = spike(0.85, 0)
SHRUNKEN, TWIN = Likeness(0.6, 0, 900), Likeness(1, 9, 900)


@pytest.mark.parametrize(("share", "artefact"), [(0.6, False), (0.95, True)])
def test_an_artefact_is_nearly_always_on_all_electrodes(share, artefact):
    assert is_artefact(TIMES_MS / 1000, np.arange(100) < 100 * share) == artefact


@pytest.mark.parametrize(
    ("hz", "jitter_ms", "artefact"),
    [(50, 0.02, True), (120, 0.02, True), (50, 1, False), (40, 0.02, False)],
)
def test_only_the_exact_rhythm_of_the_mains_is_an_artefact(hz, jitter_ms, artefact):
    times = np.random.default_rng(0).normal(np.arange(100) * 1000 / hz, jitter_ms)
    assert is_artefact(times / 1000, np.zeros(100, bool)) == artefact


def n_joined(trains_ms, alike):
    trains = [Train([i], np.sort(ms) * RATE / 1000) for i, ms in enumerate(trains_ms)]
    return len(join(trains, lambda *_: alike, np.ones((len(trains),) * 2, bool), RATE))


@pytest.mark.parametrize(
    ("lags_ms", "n_units"),
    [
        ([6] * 100, 1),
        ([6] * 15 + [45] * 85, 2),
        ([6] * 4 + [45] * 6, 2),
        ([6, -6] * 50, 2),
        ([30] * 100, 2),
        ([1] * 100, 2),
        ([6, 6, 6, 1] * 25, 2),
    ],
    ids=["in bursts", "seldom", "by chance", "leads as often", "too late", "too soon", "at once"],
)
def test_a_smaller_spike_of_one_shape_is_joined_only_if_it_follows_in_bursts(lags_ms, n_units):
    leaders = TIMES_MS[:: 100 // len(lags_ms)]
    assert n_joined([TIMES_MS, leaders + lags_ms], SHRUNKEN) == n_units


@pytest.mark.parametrize(
    ("alike", "n_units"),
    [(TWIN, 1), (Likeness(1, 120, 9000), 1), (Likeness(1, 120, 900), 2), (SHRUNKEN, 2)],
    ids=["a twin", "a large twin", "another shape", "another size"],
)
def test_a_train_is_taken_over_by_one_of_about_its_shape_and_size(alike, n_units):
    assert n_joined([TIMES_MS[:50], TIMES_MS[50:]], alike) == n_units


def test_a_template_between_two_others_joins_them():
    samples = TIMES_MS * RATE / 200
    trains = [Train([i], samples[start : start + 30]) for i, start in enumerate((0, 60, 30))]
    (unit,) = join(
        trains, lambda *pair: TWIN if 2 in pair[:2] else None, np.ones((3, 3), bool), RATE
    )
    assert sorted(unit.numbers) == [0, 1, 2]
    assert unit.samples.tolist() == samples[:90].tolist()


@pytest.fixture(scope="module")
def array():
    """Electrodes 0 and 1 are distant, and 2 is in another well."""
    return prepared(Scene(0.5, 3).recording(ml.Layout.grid(1, 3), wells=["A1", "A1", "A2"]))


def judged(array, *units, first_is_artefact=False, may_join=True):
    """Judge units that are each a template and its times in ms."""
    rows = [
        (time * RATE / 1000, shape.channels[0], number, first_is_artefact and number == 0)
        for number, (shape, times) in enumerate(units)
        for time in times
    ]
    matches = np.sort(np.array(rows, MATCH), order="sample")
    spikes = ml.Spikes(np.zeros((len(rows), 8)), RATE, matches["sample"] / RATE)
    templates = {number: shape for number, (shape, _) in enumerate(units)}
    return judge(array, spikes, matches, [epoch(10 * RATE)], [templates], None, may_join=may_join)


@pytest.mark.parametrize(("height", "count", "n_units"), [(20, 12, 1), (20, 6, 0), (4, 100, 0)])
def test_a_template_of_noise_or_of_few_spikes_is_no_unit(array, height, count, n_units):
    assert len(judged(array, (template(height), TIMES_MS[:count])).unit_ids) == n_units


def test_templates_are_not_joined_when_the_count_was_given(array):
    units = (template(20), TIMES_MS[:50]), (template(19), TIMES_MS[50:])
    assert len(judged(array, *units).unit_ids) == 1
    assert len(judged(array, *units, may_join=False).unit_ids) == 2


def test_templates_that_peak_on_distant_electrodes_are_not_joined(array):
    first, second = template([20, 19], channels=(0, 1)), template([20, 19], channels=(1, 0))
    assert len(judged(array, (first, TIMES_MS[:50]), (second, TIMES_MS[50:])).unit_ids) == 2


@pytest.mark.parametrize(
    ("height", "channel", "lags_ms", "n_units", "is_remarked"),
    [
        (15, 0, [1], 1, False),
        (15, 0, [1, 40], 2, False),
        (15, 0, [0.6, 1, 1.4, 1.8], 2, False),
        (15, 0, [4], 2, True),
        (8, 0, [3.6, 4, 4.4, 4.8], 1, False),
        (8, 1, [3.6, 4, 4.4, 4.8], 2, False),
        (15, 1, [1], 2, True),
        (15, 1, [15], 2, False),
        (15, 2, [1], 2, False),
    ],
    ids=[
        "the same spike again",
        "only half the time",
        "at no fixed lag",
        "the next spike",
        "a low side lobe",
        "low but elsewhere",
        "an axon",
        "too late for an axon",
        "in another well",
    ],
)
def test_an_echo_is_dropped_if_near_and_remarked_on_if_not(
    array, height, channel, lags_ms, n_units, is_remarked
):
    echo = template(height, FLAT, (channel,)), TIMES_MS + np.resize(lags_ms, 100)
    sorting = judged(array, (template(40), TIMES_MS), echo)
    assert len(sorting.unit_ids) == n_units
    assert sorting.train(0) == pytest.approx(TIMES_MS / 1000)
    assert ("axon" in " ".join(sorting.notes)) == is_remarked


@pytest.mark.parametrize(
    ("height", "channel", "lag_ms", "n_units"),
    [(15, 1, 0.1, 0), (8, 0, 3, 0), (15, 0, 1.5, 1)],
    ids=["the pulse elsewhere", "its ringing", "a neuron that it drives"],
)
def test_what_follows_an_artefact_may_be_a_neuron(array, height, channel, lag_ms, n_units):
    follower = template(height, WIDE, (channel,)), TIMES_MS + lag_ms
    sorting = judged(array, (template(30), TIMES_MS), follower, first_is_artefact=True)
    assert len(sorting.unit_ids) == n_units


@pytest.mark.parametrize(
    ("height", "loudness", "is_remarked"), [(10, 2, True), (30, 2, False), (7, 1.3, False)]
)
def test_a_unit_that_hardly_stands_out_from_raised_noise_is_remarked_on(
    array, height, loudness, is_remarked
):
    sorting = judged(array, (template(height, loudness=loudness), TIMES_MS))
    assert len(sorting.unit_ids) == 1
    assert ("noise is raised" in " ".join(sorting.notes)) == is_remarked


@pytest.mark.parametrize(("count", "is_unit"), [(9, False), (10, True)])
def test_a_shape_that_gets_too_few_cutouts_in_the_end_is_no_unit(count, is_unit):
    scene = Scene(4).neuron(60, 130).neuron(60, -130, WIDE)
    spikes = scene.cutouts(np.concatenate(list(scene.truth.values())))
    group = _Group(spikes._replace(times=None), by_session=False)
    [clusters] = group.clusters(None)
    nearest = (np.arange(120) < count).astype(int)
    labels, _ = group.units(nearest, clusters, [dict(enumerate(clusters))])
    assert (labels[0] >= 0, labels[-1] >= 0) == (is_unit, True)


def test_a_low_shape_is_multi_unit_however_long_it_is():
    scene = Scene(20).neuron(300, 130).neuron(300, 1, lambda t: 11 * np.cos(5 * t))
    group = _Group(scene.cutouts(np.concatenate(list(scene.truth.values()))), by_session=False)
    nearest = np.repeat([0, 1], 300)
    clusters = [group.cutouts.everything().select(nearest == index) for index in (0, 1)]

    def labels():
        return group.units(nearest, clusters, [dict(enumerate(clusters))])[0][[0, -1]].tolist()

    assert_needs(lambda: labels() == [0, 2], MULTI_UNIT_HEIGHT=0)
