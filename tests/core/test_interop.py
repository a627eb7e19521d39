import numpy as np
import pytest
import spikeinterface.core as si

import mea_lab as ml


def test_gains_offsets_places_and_start_come_from_spikeinterface():
    counts = np.arange(200, dtype="uint16").reshape(100, 2)
    other = si.NumpyRecording([counts], 20_000, t_starts=[3.0], channel_ids=["a", "b"])
    assert ml.Recording.from_spikeinterface(other).voltage_unit == "a.u."
    other.set_channel_gains([0.5, 2.0])
    other.set_channel_offsets([-10.0, 0.0])
    other.set_dummy_probe_from_locations(np.array([[0, 0], [0, 30.0]]))
    recording = ml.Recording.from_spikeinterface(other)
    np.testing.assert_array_equal(recording.traces(5, 9, "a")[:, 0], counts[5:9, 0] * 0.5 - 10)
    assert recording.layout == ml.Layout([[0, 0], [0, 30]], "ab")
    assert (recording.start_time, recording.voltage_unit) == (3.0, "µV")

    back = recording.to_spikeinterface()
    np.testing.assert_array_equal(back.get_traces(), other.get_traces(return_in_uV=True))
    np.testing.assert_array_equal(back.get_channel_locations(), recording.positions)


def test_sortings_convert_in_samples_from_the_start():
    other = ml.Sorting([2.1, 2.2, 2.3], [7, -1, 4], 1000, start_time=2).to_spikeinterface()
    assert {u: other.get_unit_spike_train(u).tolist() for u in other.unit_ids} == {
        4: [300],
        7: [100],
    }
    back = ml.Sorting.from_spikeinterface(other)
    assert (back.times.tolist(), back.labels.tolist()) == ([0.1, 0.3], [7, 4])
    assert ml.Sorting([], [], 1000).to_spikeinterface().get_num_units() == 0


def test_unit_names_that_are_no_numbers_are_kept_in_the_settings():
    other = si.NumpySorting.from_unit_dict([{"x": np.array([5]), "y": np.array([2])}], 1000)
    sorting = ml.Sorting.from_spikeinterface(other)
    assert (sorting.labels.tolist(), sorting.settings) == ([1, 0], {"unit_names": ["x", "y"]})


def test_what_cannot_be_converted_is_explained():
    with pytest.raises(ValueError, match="2 segments"):
        ml.Recording.from_spikeinterface(si.NumpyRecording([np.zeros((9, 1))] * 2, 1000))
    with pytest.raises(ValueError, match="needs spike times"):
        ml.Sorting(None, [0], 1000).to_spikeinterface()
