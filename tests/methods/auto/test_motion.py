"""Tissue that moves past a dense array, and bursts so dense that they look like noise."""

import numpy as np
import pytest
from bokeh.models import Label, Line

import mea_lab as ml
from mea_lab.numerics.motion import find_motion
from tests.methods.auto.rig import RATE, Scene, is_right, sort, spike

SECONDS = 30
PROBE = ml.Layout.grid(8, 2, 22).positions
PATCH = ml.Layout.grid(5, 5, 20).positions
WAYS = {
    "still": lambda t, _: np.outer(0 * t, [0, 1]),
    "jumps": lambda t, _: np.outer((t > 9) * 1.0 - 1.6 * (t > 21), [0, 12]),
    "to and fro": lambda t, _: np.outer(np.sin(t / SECONDS * 2 * np.pi), [0, 10]),
    "across": lambda t, _: np.outer(t > 14, [12, -9]),
    "stretches": lambda t, y: np.outer(t / SECONDS * (10 + y / 20), [0, 1]),
}


def moving(way, electrodes, seed, n_neurons=10):
    """Return neurons that lie evenly along the array, and all move one way."""
    scene, (low, high) = Scene(SECONDS, len(electrodes), seed), np.quantile(electrodes, [0, 1], 0)
    rng = scene.rng
    for y in np.linspace(low[1] + 10, high[1] - 10, n_neurons):
        times, home = scene.train(240), [rng.uniform(low[0], high[0]), y]
        apart = np.linalg.norm(electrodes - (home + WAYS[way](times, y))[:, None], axis=2)
        heights = rng.uniform(160, 400) * np.exp(-np.hypot(apart, 18) / 22)
        scene.neuron(times, heights, spike(rng.uniform(0.13, 0.22), rng.uniform(0.15, 0.45)))
    return scene


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("way", WAYS)
def test_the_motion_is_found_from_places_and_sizes(way, seed):
    rng, electrodes = np.random.default_rng(seed), ml.Layout.grid(16, 4, 20).positions
    homes, sizes = rng.uniform(0, [60, 300], (50, 2)), rng.uniform(50, 300, 50)
    times, neurons = np.sort(rng.uniform(0, SECONDS, 8000)), rng.integers(0, 50, 8000)
    shifts = WAYS[way](times, homes[neurons, 1])
    places = rng.normal(homes[neurons] + shifts, 2)
    motion = find_motion(times, places, rng.normal(1, 0.1, 8000) * sizes[neurons], electrodes)
    assert (motion is None) == (way == "still")
    for y in (40, 260) if motion else ():
        errors = motion.at(np.array([[30, y]]))[motion.moments(times), 0] - WAYS[way](times, y)
        assert np.quantile(np.abs(errors - np.median(errors, axis=0)), 0.95) < 2.5


@pytest.mark.parametrize("seed", range(10))
def test_other_neurons_that_begin_to_fire_are_no_motion(seed):
    rng, electrodes = np.random.default_rng(seed), ml.Layout.grid(8, 4, 20).positions
    homes, sizes = rng.uniform(0, [60, 140], (24, 2)), rng.uniform(50, 300, 24)
    times = np.sort(rng.uniform(0, 60, 6000))
    neurons = rng.integers(0, 12, 6000) + 12 * (times > 30)
    places, sizes = rng.normal(homes[neurons], 2), rng.normal(1, 0.1, 6000) * sizes[neurons]
    assert find_motion(times, places, sizes, electrodes) is None


@pytest.mark.parametrize(
    ("way", "electrodes", "size"),
    [("jumps", PROBE, 19), ("to and fro", PROBE, 20), ("across", PATCH, 15)],
    ids=["jumps", "to and fro", "across"],
)
def test_each_neuron_is_one_unit_however_the_tissue_moves(way, electrodes, size, tmp_path):
    scene = moving(way, electrodes, seed=len(way))
    sorting = sort(scene.recording(electrodes))
    assert is_right(sorting, scene.truth)
    (note,) = (each for each in sorting.notes if each.startswith("The tissue moves by about"))
    assert int(note.split()[5]) == pytest.approx(size, rel=0.3)

    sorting.save(tmp_path / "sorted.h5")
    plot = ml.plots.drift_map(ml.load(tmp_path / "sorted.h5"))
    assert int(plot.title.text.split()[5]) == pytest.approx(size, rel=0.3)
    lines = [each.data_source.data["y"] for each in plot.renderers if isinstance(each.glyph, Line)]
    assert np.ptp(lines, axis=1).mean() == pytest.approx(12 if way == "across" else size, rel=0.3)


def test_the_drift_map_says_where_there_is_no_motion_or_none_can_be_seen():
    still = sort(moving("still", PROBE, 0, n_neurons=4).recording(PROBE).between(0, 10))
    assert not still.notes
    assert ml.plots.drift_map(still).title.text == "No motion was found"
    tetrode = sort(ml.simulate.array(ml.Layout.tetrode(), duration=3)[0])
    assert "too few" in ml.plots.drift_map(tetrode, axis="x").title.text
    bare = ml.plots.drift_map(ml.Sorting(tetrode.times, tetrode.labels))
    assert "needs spikes with cut-outs" in bare.select_one(Label).text


def test_a_neuron_is_followed_into_a_session_in_which_the_tissue_lies_elsewhere():
    scene = moving("across", PATCH, seed=1, n_neurons=8)
    sessions = [ml.Recording(part, RATE, PATCH) for part in np.split(scene.traces, [14 * RATE])]
    sorting = sort(sessions)
    assert len(sorting.unit_ids) == 8
    assert all(len(sorting.in_session(index).unit_ids) == 8 for index in (0, 1))


def test_a_crowd_of_spikes_is_not_left_out_as_noise():
    scene, onsets = Scene(12, len(PROBE)), np.arange(0.5, 11.5, 1.0)
    for home in scene.rng.uniform(0, PROBE.max(axis=0), (16, 2)):
        bursts = [scene.train(8, at, at + 0.07) for at in onsets]
        between = [scene.train(4, at + 0.1, at + 0.9) for at in onsets]
        apart = np.hypot(np.linalg.norm(PROBE - home, axis=1), 20)
        shape = spike(scene.rng.uniform(0.13, 0.22), scene.rng.uniform(0.1, 0.3))
        heights = scene.rng.uniform(200, 450) * np.exp(-apart / 25)
        scene.neuron(np.sort(np.concatenate(bursts + between)), heights, shape)
    sorting = sort(scene.recording(PROBE))
    assert not len(sorting.bad_stretches)
    assert ml.compare(sorting, scene.truth).table["accuracy"].median() > 0.7
