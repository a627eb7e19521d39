"""One electrode of a tetrode is lost for a part of the time, while the others go on."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.exports.experiment import by_session
from mea_lab.methods.auto import tracks
from tests.methods.auto.rig import RATE, WIDE, Scene, is_right, sort, spike

SECONDS, COUNT = 30, 600
LOST = [(start, start + 0.3) for start in np.arange(0.5, SECONDS - 1, 0.8)]


@pytest.fixture(scope="module")
def scene():
    scene = Scene(SECONDS, 4).neuron(COUNT, [150, 110, 70, 50])
    scene.neuron(COUNT, [60, 40, 90, 130], WIDE)
    for start, stop in LOST:
        scene.traces[round(start * RATE) : round(stop * RATE), 0] = 0
    return scene


def sorted_tetrode(scene):
    with pytest.warns(ml.DataWarning):
        return sort(scene.recording(ml.Layout.tetrode()))


@pytest.fixture(scope="module")
def sorting(scene):
    return sorted_tetrode(scene)


def test_a_neuron_stays_one_unit_while_an_electrode_drops_out(scene, sorting, monkeypatch):
    assert is_right(sorting, scene.truth, 0.97)
    monkeypatch.setattr(tracks, "join_across_outages", lambda trains, *_: trains)
    assert len(sorted_tetrode(scene).unit_ids) > 2


def test_the_dropouts_change_neither_its_size_nor_its_verdict(sorting):
    whole = Scene(SECONDS, 4).neuron(COUNT, [150, 110, 70, 50]).recording(ml.Layout.tetrode())
    size = ml.unit_table(sort(whole))["amplitude"][0]
    table = ml.unit_table(sorting)
    assert table["amplitude"][0] == pytest.approx(size, rel=0.03)
    assert ml.metrics.mean_waveforms(sorting)[0].min() == pytest.approx(size, rel=0.03)
    assert table["verdict"].tolist() == ["good", "good"]


def test_the_spikes_that_other_electrodes_showed_meanwhile_do_not_raise_its_rate(sorting):
    table = ml.unit_table(sorting)
    assert table["rate_hz"].to_numpy() == pytest.approx(COUNT / SECONDS, rel=0.1)

    halves = sorting._replace(sessions=[("early", 0, 15, 0), ("late", 15, SECONDS, 15)])
    rates = by_session(halves, table["electrode"]).filter(like="rate_hz")
    assert rates.to_numpy() == pytest.approx(np.full((2, 2), COUNT / SECONDS), rel=0.15)


@pytest.mark.parametrize("lost", [0, 3])
def test_a_neuron_that_loses_its_strongest_electrode_joins_no_other(lost):
    scene = Scene(SECONDS, 4).neuron(250, np.roll([170, 45, 66, 52], lost))
    scene.neuron(300, np.roll([40, 58, 108, 40], lost), spike(0.18, 0.2, 0.35))
    scene.traces[RATE : 21 * RATE, lost] = 0
    assert is_right(sorted_tetrode(scene), scene.truth, 0.95)


@pytest.mark.parametrize("noise", [0.8, 50], ids=["faint for a while", "loud for most of the time"])
def test_the_other_electrodes_show_which_of_two_noise_levels_is_the_sound_one(noise):
    scene, stop_s = Scene(SECONDS, 4).neuron(300, [60, 120, 70, 50]), 10 if noise < 6 else 25
    scene.traces[RATE : stop_s * RATE, 0] = scene.rng.normal(0, noise, (stop_s - 1) * RATE)
    sorting = sorted_tetrode(scene)
    (row,) = sorting.bad_stretches.tolist()
    assert row[:2] == pytest.approx((1, stop_s), abs=0.25)
    assert row[2:] == (0, "flat" if noise < 6 else "noisy")
    assert is_right(sorting, scene.truth, 0.97)
