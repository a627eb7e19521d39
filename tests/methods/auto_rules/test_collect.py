import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import Detection
from mea_lab.detect.peaks import Peaks
from mea_lab.methods.auto.collect import Collector, gather
from mea_lab.methods.auto.epochs import sample_seconds
from mea_lab.methods.auto.learn import Learner
from mea_lab.methods.auto.neighbourhoods import make_tiles
from mea_lab.methods.auto.residual import unexplained_peaks
from mea_lab.methods.auto.template import Library
from tests.methods.auto.rig import RATE, SHARP, WIDE, Scene, spike, tuned
from tests.methods.auto_rules.parts import epoch, prepared, template

LEVEL = 6  # µV, the noise of a Scene
HOUR = epoch(3600 * RATE)


def collector(scene, known=None, only_misfits=False):
    ready = prepared(scene.recording(), filter=None, blank=None)
    library = known and Library([known], epoch(len(scene.traces)), RATE, 1)
    return Collector(ready, make_tiles(ready)[0], library, only_misfits)


def collected(scene, *how, n_snippets=1):
    return collector(scene, *how).collect(((0, len(scene.traces)), n_snippets))


def test_a_sample_meets_every_phase_of_a_session():
    starts, stops = np.array(sorted(HOUR.sample(1, RATE, 60))).T / RATE
    assert np.sum(stops - starts) == pytest.approx(60, rel=0.05)
    assert np.diff([0, *starts, 3600]).max() < 300


@pytest.mark.parametrize(("n_channels", "seconds"), [(1, 300), (50, 100), (400, 30)])
def test_a_larger_array_has_a_shorter_sample_within_limits(n_channels, seconds):
    assert sample_seconds(ml.Recording(np.zeros((999, n_channels)), RATE)) == pytest.approx(seconds)


@pytest.mark.parametrize(("n_channels", "seconds"), [(1, 10), (70, 2.5), (4096, 0.5)])
def test_a_larger_array_has_shorter_pieces_within_limits(n_channels, seconds):
    assert np.diff(HOUR.sample(n_channels, RATE)) / RATE == pytest.approx(seconds)


@pytest.mark.parametrize("limit", [{"MAX_EVENTS": 15}, {"TILE_VALUES": 1500}], ids=str)
def test_whole_pieces_are_left_out_once_there_is_enough(limit):
    scene = Scene(2).add(np.arange(0.025, 2, 0.05), 100)
    pieces = [(start, start + RATE // 2) for start in range(0, 2 * RATE, RATE // 2)]
    with tuned(**limit):
        (own,), _ = gather(collector(scene), pieces, "")
    assert (own.n_events, own.n_samples) == (20, RATE)


def test_a_spike_on_the_border_of_two_pieces_is_cut_once_and_whole():
    halves = [(0, RATE // 2), (RATE // 2, RATE)]
    (own,), _ = gather(collector(Scene(1).add([0.4998], 300)), halves, "")
    (waveform,) = np.concatenate(own.waveforms)[:, 0]
    assert waveform[48:64] == pytest.approx(50 * SHARP(np.arange(16) / 20), abs=5)


def test_noise_is_taken_from_just_before_spikes():
    scene, times = Scene(2), np.arange(0.05, 1.9, 0.097)
    for time in times:
        scene.traces[round((time - 0.008) * RATE) : round(time * RATE)] *= 1.3
    snippets = collected(scene.add(times, 200), n_snippets=len(times)).noise
    assert snippets.std() == pytest.approx(1.3, abs=0.12)


@pytest.mark.parametrize(("lag", "count"), [(8, 0), (200, 1)])
def test_what_a_fit_leaves_over_is_no_new_spike(lag, count):
    residual = np.zeros((1000, 1), "f4")
    residual[:, 0] = 6 * SHARP((np.arange(1000) - 500 - lag) / 20)
    matched = Peaks(np.array([500]), np.array([0]), np.array([-30], "f4"))
    left = unexplained_peaks(residual, RATE, np.ones((1, 1), bool), Detection(), matched)
    assert len(left.samples) == count


def test_the_second_round_cuts_spikes_with_the_others_subtracted():
    found = collected(Scene(1).add([0.5, 0.502], 180), template(30))
    assert found.events["template"].tolist() == [0, 0]
    assert np.abs(found.waveforms).max() < 5


@pytest.mark.parametrize(
    ("height", "size", "shape", "is_misfit"),
    [
        (20, 1, SHARP, False),
        (20, 1, spike(0.16, 0.55), True),
        (20, 1.4, SHARP, True),
        (150, 1, spike(0.16, 0.335), False),
    ],
    ids=["fitting", "another shape", "another size", "large and varying"],
)
def test_the_last_round_takes_only_what_fits_badly(height, size, shape, is_misfit):
    scene = Scene(2).add(np.arange(0.05, 2, 0.1), LEVEL * height * size, shape)
    count = len(collected(scene, template(height), True).events)
    assert count >= 18 if is_misfit else count <= 2


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
def test_raised_noise_is_neither_collected_nor_taken_for_a_bad_fit():
    scene = Scene(12)
    scene.traces[9 * RATE :] *= 2
    assert len(collected(scene, template(5)).events) <= 5
    scene.add(np.arange(9.5, 11.5, 0.1), LEVEL * 30)
    assert 20 <= len(collected(scene).events) <= 25
    assert len(collected(scene, template(30), True).events) <= 5


def test_an_early_template_of_two_neurons_may_match_twice_at_once():
    scene = Scene(1).add([0.5, 0.5007], 20 * LEVEL)
    ready, both = collector(scene).prepared, [template(20), template(20, WIDE)]
    (own,) = Learner(ready, epoch(RATE), None)._gather(make_tiles(ready)[0], both, False)
    assert np.concatenate(own.events)["template"].tolist() == [0, 0]
