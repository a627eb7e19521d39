"""A detector that triggers again on a spike's side lobe must not make a second neuron."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.metrics.echoes import find_echoes
from tests.methods.auto.rig import SHARP, WIDE, Scene, is_right, spike

TIMES = 0.05 + 0.097 * np.arange(200) + np.random.default_rng(1).uniform(0, 0.02, 200)


@pytest.mark.parametrize(
    ("height", "lags_ms", "jitter_ms", "is_echo"),
    [
        (0.4, [2.2], 0.15, True),
        (0.4, [-2.2, 2.6], 0.15, True),
        (0.9, [1.4], 0.03, True),
        (0.4, [2.2], 0.5, False),
        (0.4, [2.2, 2.2, 40], 0.03, False),
        (0.4, [5], 0.03, False),
        (0.9, [1.4], 0.2, False),
        (0.9, [3], 0.03, False),
    ],
    ids=["low", "both sides", "high", "evoked", "alone", "late", "high evoked", "a doublet"],
)
def test_an_echo_keeps_its_lag_as_only_a_lobe_does(height, lags_ms, jitter_ms, is_echo):
    lags = np.random.default_rng(0).normal(np.resize(lags_ms, len(TIMES)), jitter_ms) / 1000
    found = find_echoes({3: TIMES + lags, 7: TIMES}, {3: height, 7: 1}, {})
    assert found == ({3: 7} if is_echo else {})


def test_what_follows_the_artefact_of_a_marked_stimulus_is_no_echo():
    assert not find_echoes({0: TIMES, 1: TIMES + 0.003}, {0: 1, 1: 0.2}, {"stimulus": TIMES})


@pytest.fixture(scope="module")
def triggered_twice():
    scene = Scene(20).neuron(TIMES, 200, spike(0.3, 0.9, delay_ms=1))
    spikes = ml.detect_spikes(scene.recording(), polarity="negative", progress=False)
    assert len(spikes) > 1.8 * len(TIMES)
    return scene, spikes


def test_auto_leaves_second_triggers_unassigned_and_says_so(triggered_twice):
    scene, spikes = triggered_twice
    sorting = ml.sort(spikes)
    assert is_right(sorting, scene.truth)
    assert "triggers again on a side lobe" in " ".join(sorting.notes)


def test_another_methods_unit_of_second_triggers_is_called_noise(triggered_twice):
    table = ml.unit_table(ml.sort(triggered_twice[1], "pca", n_units=2)).sort_values("amplitude")
    assert table["verdict"].tolist() == ["good", "noise"]
    assert f"repeats unit {table.index[0]}" in table["reason"].iloc[1]


def test_two_neurons_that_answer_one_stimulus_are_both_kept_and_good():
    scene = Scene(20)
    scene.neuron(scene.rng.normal(TIMES, 0.0003), 200, SHARP)
    scene.neuron(scene.rng.normal(TIMES + 0.0035, 0.0003), 80, WIDE)
    sorting = ml.sort(scene.cutouts(np.sort(np.concatenate(list(scene.truth.values())))))
    assert is_right(sorting, scene.truth)
    assert ml.unit_table(sorting)["verdict"].tolist() == ["good", "good"]
