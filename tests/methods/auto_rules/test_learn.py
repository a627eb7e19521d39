from dataclasses import replace

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import Detection
from mea_lab.methods.auto.average import Material, average
from mea_lab.methods.auto.collect import EVENT, Gathered
from mea_lab.methods.auto.learn import Learner, Lesson, learn
from mea_lab.methods.auto.likeness import Likeness, likeness
from mea_lab.methods.auto.neighbourhoods import Neighbourhood
from mea_lab.methods.auto.noise import Noise
from mea_lab.methods.auto.score import without_redundant
from mea_lab.methods.auto.tracks import lend, link
from tests.methods.auto.rig import RATE, SHARP, WIDE, Scene, sort, spike, tuned
from tests.methods.auto_rules.parts import (
    TEMPLATE_MS,
    copies,
    epoch,
    noisy,
    prepared,
    row,
    template,
    white,
)


def with_noise(count, waveform):
    waveform = np.reshape(waveform, (len(TEMPLATE_MS), -1))
    return (waveform + np.random.default_rng(0).normal(size=(count, *waveform.shape))).astype("f4")


def averaged(waveforms):
    count, _, width = waveforms.shape
    cluster = noisy(copies(count, row(20)))[1]
    alone = np.full((count, 2), np.inf)
    material = Material(
        waveforms, alone, 0 * alone.astype(bool), False, np.arange(width), white(width), 48, 10, {}
    )
    return average(cluster, material, RATE)


def test_overlaps_are_left_out_of_a_template():
    waveforms = with_noise(200, 20 * SHARP(TEMPLATE_MS))
    waveforms[:20, :, 0] += 30 * SHARP(TEMPLATE_MS - 1.5)
    assert averaged(waveforms).waveform[:, 0] == pytest.approx(20 * SHARP(TEMPLATE_MS), abs=0.4)


@pytest.mark.parametrize("count", [400, 3])
def test_a_template_lies_only_on_the_electrodes_that_show_it(count):
    heights = [0.4, 20, 0, 6] if count > 10 else [0, 20, 0, 6]
    waveforms = with_noise(count, np.outer(SHARP(TEMPLATE_MS), heights))
    waveforms[:, :, [0, 2]] *= 1 if count > 10 else 0.6
    assert averaged(waveforms).channels.tolist() == [1, 3]


def test_a_template_is_centred_on_its_largest_lobe():
    waveform = averaged(with_noise(100, 20 * SHARP(TEMPLATE_MS - 0.4))).waveform
    assert np.abs(waveform).argmax() == 48


def test_a_template_fades_out_at_its_ends():
    waveform = averaged(with_noise(100, 20 * SHARP(TEMPLATE_MS) - 3)).waveform[:, 0]
    assert waveform[[0, 20, -20, -1]] == pytest.approx([0, -3, -3, 0], abs=0.4)


def test_the_noise_left_in_a_mean_of_few_does_not_count_as_energy():
    clean = 2 * SHARP(TEMPLATE_MS)
    mean = averaged(with_noise(10, clean))
    assert mean.energy == pytest.approx(np.sum(clean**2), abs=5)


def test_a_template_on_many_electrodes_sheds_most_of_its_noise():
    clean = np.outer(SHARP(TEMPLATE_MS), np.linspace(30, 5, 40))
    mean = averaged(with_noise(20, clean))
    assert np.sum((mean.waveform - clean[:, mean.channels]) ** 2) < 0.5 * clean.size / 20


def learnt(waveforms, are_misfits=False, n_units=None):
    events = np.zeros(len(waveforms), EVENT)
    events["room"] = np.inf
    events["sample"] = 2000 * np.random.default_rng(0).permutation(len(events))
    place = Neighbourhood(np.array([0]), np.array([0]), 1)
    gathered = Gathered(place, [events], [waveforms.transpose(0, 2, 1)], len(events), 10 * RATE)
    lesson = Lesson(gathered, epoch(10 * RATE), Noise(white(), 1, 1), {}, are_misfits)
    return learn(RATE, Detection(), n_units, lesson)


@pytest.mark.parametrize(("scatter", "n_templates"), [(1, 1), (2, 0)])
def test_spikes_that_fit_badly_give_a_template_only_if_they_are_alike(scatter, n_templates):
    waveforms = scatter * with_noise(40, 10 / scatter * SHARP(TEMPLATE_MS))
    assert len(learnt(waveforms).templates) == 1
    assert len(learnt(waveforms, are_misfits=True).templates) == n_templates


@pytest.mark.parametrize(("spread", "is_settled"), [(0, True), (0.15, False)])
def test_a_wide_cluster_calls_for_a_second_round(spread, is_settled):
    sizes = np.random.default_rng(1).normal(10, 10 * spread, (200, 1, 1))
    waveforms = 0.8 * with_noise(200, 0 * TEMPLATE_MS) + sizes * SHARP(TEMPLATE_MS)[:, None]
    assert learnt(waveforms.astype("f4")).is_settled == is_settled


def test_a_looped_recording_fires_at_the_rate_of_one_loop():
    (unit,) = learnt(np.tile(with_noise(30, 10 * SHARP(TEMPLATE_MS)), (5, 1, 1))).templates
    assert unit.n_averaged <= 30
    assert unit.rate_hz == pytest.approx(15, abs=1)


@pytest.mark.parametrize(("n_units", "n_templates"), [(None, 2), (1, 1)])
def test_the_last_round_adds_a_late_neuron_unless_the_count_is_met(n_units, n_templates):
    scene = Scene(8).neuron(240, 180)
    scene.neuron(scene.train(20, 7.2, 7.9), -90, WIDE)
    with tuned(SAMPLE_S=(1, 1), FEWEST_PIECES=2):
        templates = Learner(prepared(scene.recording()), epoch(8 * RATE), n_units).templates()
    assert len(templates) == n_templates


def test_a_given_count_is_not_spent_on_noise_that_crosses_the_threshold():
    waveforms = with_noise(350, 0 * TEMPLATE_MS)
    waveforms[:300, :, 0] += 4.2 * SHARP(TEMPLATE_MS)
    waveforms[300:, :, 0] += 20 * WIDE(TEMPLATE_MS)
    (unit,) = learnt(waveforms, n_units=1).templates
    assert unit.n_averaged == 50


def needed(*by_place, known=()):
    return without_redundant(by_place, list(known), ml.Recording(np.zeros((99, 1)), RATE), 4.5)


def n_kept(*by_place, known=()):
    return len(needed(*by_place, known=known))


def test_of_two_copies_the_more_frequent_is_kept():
    rare, frequent = template(20, rate_hz=2.0), template(20, rate_hz=9.0)
    (kept,) = needed([rare], [frequent])
    assert kept.waveform is frequent.waveform


@pytest.mark.parametrize(("after", "count"), [(0.32, 1), (0.37, 2)])
def test_shapes_that_cannot_be_told_apart_are_one_even_from_one_clustering(after, count):
    assert n_kept([template(20), template(20, spike(0.16, after))]) == count


def test_a_difference_that_the_noise_of_averaging_explains_is_none():
    other = template(20, spike(0.16, 0.37), rate_hz=5.0)
    assert n_kept([template(20), replace(other, blur=20)]) == 1


def test_a_template_of_another_size_is_no_copy():
    assert n_kept([template(20)], [template(13, rate_hz=5.0)]) == 2


@pytest.mark.parametrize(("after", "count"), [(0.324, 0), (0.36, 1)])
def test_the_worst_fitting_spikes_of_a_large_unit_may_differ_more(after, count):
    assert n_kept([template(100, spike(0.16, after))], known=[template(100)]) == count


def test_a_frequent_copy_is_not_saved_by_a_small_template_that_fits_its_rest():
    copy = template(60, lambda t: SHARP(t) + 0.07 * WIDE(t - 1.2), rate_hz=5.0)
    assert n_kept([template(60), template(4.2, WIDE)], [copy]) == 2


@pytest.mark.parametrize(
    ("height", "loudness", "is_noise"), [(4.3, 1, True), (7, 1, False), (7, 2, True)]
)
def test_a_template_must_pass_the_threshold_in_the_noise_around_its_spikes(
    height, loudness, is_noise
):
    shape = template(height, energy=400, loudness=loudness)
    assert shape.is_noise(Detection()) == is_noise


def test_likeness_allows_for_shift_size_and_the_noise_of_averaging():
    late = template(30, lambda t: spike(0.16, 0.33)(t - 0.5))
    alike = likeness(late, template(20), RATE)
    assert alike.scale == pytest.approx(1.5, abs=0.02)
    assert 3 < alike.left < 10
    assert likeness(replace(late, blur=10), template(20), RATE).left == 0


def by_size(later, earlier):
    return Likeness(later / earlier, 0, 100)


@pytest.mark.parametrize(("later", "n_neurons"), [(15, 1), (24, 2), (4.2, 2), (-10, 2)])
def test_a_neuron_may_change_its_size_between_sessions_within_limits(later, n_neurons):
    assert len(link([[10], [later]], by_size)) == n_neurons


def test_neurons_of_one_shape_are_paired_off_by_size():
    assert link([[10, 16], [17, 11]], by_size) == [{0: 10, 1: 11}, {0: 16, 1: 17}]


def test_a_neuron_is_compared_as_it_was_last_seen():
    assert len(link([[10], [18], [32]], by_size)) == 1


@pytest.mark.parametrize(("present", "lent"), [(30, {0: 10}), (11, {})])
def test_a_missing_neuron_is_lent_its_nearest_shape_unless_it_would_pass_for_another(present, lent):
    assert lend([{0: 7, 1: 10}, {2: present}], 2, by_size) == lent


def test_one_shape_on_another_electrode_in_the_next_session_is_another_unit():
    layout = ml.Layout.grid(1, 2)
    sessions = [Scene(1, 2).neuron(30, on).recording(layout) for on in ([100, 0], [0, 100])]
    assert len(sort(sessions).unit_ids) == 2


@pytest.mark.parametrize(("n_others", "is_repeated"), [(7, True), (40, False)])
def test_one_escorted_unit_among_many_costs_no_round(n_others, is_repeated):
    learner = Learner(prepared(Scene(1, 4).recording(ml.Layout.tetrode())), epoch(RATE), None)
    templates = [template(10, is_escorted=True), *[template(10)] * n_others]
    assert learner._escorted(templates).tolist() == [is_repeated] * 4
    assert not learner._escorted([]).any()
