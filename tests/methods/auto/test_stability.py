"""What should not matter changes no unit."""

import numpy as np
import pytest

import mea_lab as ml
from tests.methods.auto.rig import RATE, Scene, sort, spike


def array(seed, n_electrodes):
    """Return distant electrodes with three neurons each, of random shapes and unlike sizes."""
    scene = Scene(20, n_electrodes, seed)
    rng = scene.rng
    for electrode in np.eye(n_electrodes):
        for height in rng.uniform(45, 60) * np.cumprod([1, *rng.uniform(1.3, 1.7, 2)]):
            shape = spike(rng.uniform(0.13, 0.25), rng.uniform(0.1, 0.5))
            scene.neuron(int(rng.integers(80, 250)), height * electrode, shape)
    return scene.recording(ml.Layout.grid(1, n_electrodes, 700))


def trains(sorting, electrode=None):
    table = ml.unit_table(sorting)
    units = table.index if electrode is None else table.index[table["electrode"] == electrode]
    return {unit: sorting.train(unit) for unit in units}


def assert_same_units(sorting, others):
    assert len(sorting.unit_ids) == len(others)
    assert ml.compare(sorting, others).table["accuracy"].min() > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_distant_electrode_gives_the_same_units_alone_as_in_its_array(seed):
    recording = array(seed, 5)
    together = sort(recording)
    for name in recording.channel_names:
        assert_same_units(sort(recording.select_channels([name])), trains(together, name))


@pytest.mark.parametrize("seed", range(3, 6))
def test_a_change_far_below_the_noise_changes_no_unit(seed):
    recording = array(seed, 5)
    traces = np.random.default_rng(seed).normal(recording.traces(), 0.01)
    changed = ml.Recording(traces, RATE, recording.positions)
    assert_same_units(sort(changed), trains(sort(recording)))
