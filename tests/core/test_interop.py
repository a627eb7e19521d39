import numpy as np
import probeinterface
import pytest
import spikeinterface.core as si

import mea_lab as ml
from mea_lab.core.timeline import stretches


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


def paused_for_nine_seconds():
    samples = np.random.default_rng(0).normal(size=(2000, 2)).astype("f4")
    other = si.NumpyRecording(samples, 1000)
    other.set_times(5 + np.r_[0:1000, 10_000:11_000] / 1000)
    return other, samples


def test_a_time_vector_gives_the_same_pause_to_a_recording_and_its_sorting():
    other, samples = paused_for_nine_seconds()
    units = si.NumpySorting.from_unit_dict([{0: np.array([10, 1010])}], 1000)
    units.register_recording(other)
    with pytest.warns(ml.DataWarning, match="1 gap"):
        both = ml.Recording.from_spikeinterface(other), ml.Sorting.from_spikeinterface(units)
    for each in both:
        assert (each.start_time, each.duration) == (5, 11)
        assert each.bad_stretches.tolist() == [(6, 15, -1, "pause")]
    assert both[1].times == pytest.approx([5.01, 15.01])
    np.testing.assert_array_equal(both[0].between(15, 16).traces(), samples[1000:])


def test_a_time_vector_that_drifts_corrects_the_rate():
    other = si.NumpyRecording(np.zeros((100_000, 1), "f4"), 30_000)
    other.set_times(np.arange(100_000) / 30_002)
    assert ml.Recording.from_spikeinterface(other).sampling_rate == pytest.approx(30_002)
    other.set_times(np.arange(100_000) / 30)
    with pytest.raises(ValueError, match="not evenly spaced at 30000 Hz"):
        ml.Recording.from_spikeinterface(other)


def test_wells_pauses_and_events_survive_the_round_trip():
    pause = stretches([3.1, 3.2], "pause")
    plate = ml.Recording(
        np.zeros((500, 2)), 1000, start_time=3, wells=["A1", "B1"], bad_stretches=pause,
        events={"light": [3.3]},
    )  # fmt: skip
    with pytest.warns(ml.DataWarning, match="has pauses"):
        other = plate.to_spikeinterface()
    assert list(other.split_by("group")) == ["A1", "B1"]
    other.shift_times(10)
    back = ml.Recording.from_spikeinterface(other)
    assert (back.wells, back.events["light"].tolist()) == (("A1", "B1"), [13.3])
    assert back.bad_stretches.tolist() == [(13.1, 13.2, -1, "pause")]

    known = {"electrodes": [1, 0], "channel_names": "ab", "wells": plate.wells}
    units = ml.Sorting([0.1, 0.2], [3, 8], 1000, **known).to_spikeinterface()
    assert units.get_property("well").tolist() == ["B1", "A1"]


@pytest.mark.parametrize(("axes", "tilt"), [("xy", 0), ("xz", 0), ("yz", 0), ("xz", 30)])
def test_a_probe_in_any_plane_keeps_its_distances(axes, tilt):
    flat = probeinterface.generate_multi_columns_probe(2, 3, xpitch=15, ypitch=40)
    probe = flat.to_3d(axes=axes)
    probe.rotate(tilt, axis=[1, 0, 0])
    probe.set_device_channel_indices(range(6))
    other = si.NumpyRecording(np.zeros((99, 6), "f4"), 1000)
    other.set_probe(probe)
    layout = ml.Recording.from_spikeinterface(other).layout
    assert layout.positions.shape == (6, 2)
    np.testing.assert_allclose(layout.distances(), ml.Layout(flat.contact_positions).distances())


def test_electrodes_that_differ_only_in_depth_keep_their_places():
    places = [[0, 0, 0], [0, 0, 50], [20, 0, 0], [0, 20, 0]]
    other = ml.Recording(np.zeros((99, 4)), 1000, places).to_spikeinterface()
    assert ml.Recording.from_spikeinterface(other).positions.tolist() == places


def test_the_file_below_a_slice_of_a_recording_is_known(tmp_path):
    np.zeros((99, 2), "i2").tofile(tmp_path / "a.raw")
    other = si.read_binary(tmp_path / "a.raw", 1000, "i2", num_channels=2).frame_slice(0, 50)
    assert ml.Recording.from_spikeinterface(other).files == (str(tmp_path / "a.raw"),)


def test_tags_and_sample_numbers_go_out_and_come_back():
    samples = np.r_[-10, np.sort(np.random.default_rng(0).choice(3 * 10**9, 999))]
    other = si.NumpySorting.from_samples_and_labels(samples, np.arange(1000) % 4 * 3, 29_999.87)
    other.shift_times(1.7e9)
    tags = {0: "good", 3: "multi-unit", 9: "noise"}
    sorting = ml.Sorting.from_spikeinterface(other)
    for unit, tag in tags.items():
        sorting = sorting.tag(unit, tag)
    out = sorting.to_spikeinterface()
    np.testing.assert_array_equal(out.to_spike_vector(), other.to_spike_vector())
    assert out.get_property("quality").tolist() == ["good", "mua", "", "noise"]
    assert ml.Sorting.from_spikeinterface(out).tags == tags


def test_an_analyzer_brings_its_cutouts_or_without_its_recording_its_electrodes(tmp_path):
    recording, units = si.generate_ground_truth_recording(
        [4.0], num_units=3, num_channels=8, seed=1
    )
    units.set_property("quality", ["MUA", "good", "unsorted"])
    analyzer = si.create_sorting_analyzer(units, recording, sparse=False)
    sorting = ml.Sorting.from_spikeinterface(analyzer)
    assert (len(sorting.spikes), sorting.tags) == (len(sorting), {0: "multi-unit", 1: "good"})
    homes = analyzer.channel_ids[analyzer.main_channel_indices].tolist()
    assert ml.unit_table(sorting)["electrode"].tolist() == homes
    out = sorting.to_spikeinterface().to_spike_vector()
    np.testing.assert_array_equal(out, units.to_spike_vector())

    with pytest.warns(UserWarning, match="not serializable"):
        analyzer.save_as("binary_folder", tmp_path / "saved")
    bare = ml.Sorting.from_spikeinterface(si.load_sorting_analyzer(tmp_path / "saved"))
    assert (bare.spikes, bare.duration, bare.layout) == (None, 4, sorting.layout)
    assert ml.unit_table(bare)["electrode"].tolist() == homes
