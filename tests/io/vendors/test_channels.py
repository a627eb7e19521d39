"""Each channel has its own gain, name, place and well, and a whole file is not called damaged."""

import shutil
import struct

import h5py
import neo.rawio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from tests.io import vendor_writers as write
from tests.io.writers import voltages

SPIKES = "formats/open_ephys_spikes"


def test_each_wire_of_a_tetrode_has_its_gain(tmp_path):
    path = write.write_neuralynx_tetrode(tmp_path / "TT1.ntt", np.full((3, 32, 4), 10))
    gains = b" 0.0000005 0.0000010 0.0000005 0.0000020"
    path.write_bytes(path.read_bytes().replace(b" 0.0000005" * 4, gains))
    assert ml.read(path).waveforms[0, 0].tolist() == [5, 10, 5, 20]


def test_neuralynx_channels_of_different_ranges_are_read_together(tmp_path):
    second = write.write_neuralynx(tmp_path, voltages(512, 2)) / "CSC2.ncs"
    stored = second.read_bytes().replace(b"0.0000005", b"0.0000010")
    second.write_bytes(stored.replace(b"Range 1000", b"Range 2000"))
    assert_array_equal(ml.read(tmp_path).traces(), voltages(512, 2) * [0.5, 1])
    for stream in (1, "CSC2", "stream1_32000Hz_2mVRange_DSPFilter0"):
        assert ml.read(tmp_path, stream=stream).channel_names == ("CSC2",)


def test_real_open_ephys_cutouts_equal_neo_and_know_their_triggers(public_file):
    theirs = neo.rawio.OpenEphysRawIO(public_file(SPIKES))
    theirs.parse_header()
    stored = theirs.get_spike_raw_waveforms(0, 0, 0, 0, 99).transpose(0, 2, 1)
    scale = theirs.header["spike_channels"][0]
    one = ml.read(public_file(f"{SPIKES}/Stereotrode1_example-data.spikes"))
    assert len(one) == 174
    assert_allclose(one.waveforms, stored * scale["wf_gain"] + scale["wf_offset"], atol=1e-3)
    assert_allclose(one.times, theirs.get_spike_timestamps(0, 0, 0, 0, 99) / 40_000)
    every = ml.read(public_file(SPIKES), cutouts=True)
    assert (len(every.groups), len(every.channel_names)) == (8, 16)
    assert every.events["TTL 25"] == [256_753 / 40_000]


def test_open_ephys_recordings_and_channels_without_letters(tmp_path):
    for name, first in (("100_1", 0), ("100_2", 0), ("100_1_2", 30_000), ("100_2_2", 30_000)):
        write.write_open_ephys_continuous(
            tmp_path / f"{name}.continuous", voltages(1024, 1), [first]
        )
    second = ml.read(tmp_path, segment=1)
    assert (second.channel_names, second.start_time) == (("1", "2"), 1)
    assert ml.read(tmp_path / "100_2_2.continuous").start_time == 1


def test_a_real_intan_file_with_a_thermometer(public_file):
    recording = ml.read(public_file("formats/intan/sampledata_9f2022b.rhd"))
    assert (recording.n_channels, recording.n_samples) == (32, 40_320)
    assert np.all(np.abs(recording.traces()) < 1000)  # a wrong block size would mix in others


def test_real_spike2_streams_and_the_times_of_its_cutouts(public_file):
    tremor = public_file("formats/spike2/tremor_kinetic.smr")
    both = ml.read(tremor)
    assert both.channel_names == ("Flex", "Ext")
    assert_array_equal(ml.read(tremor, stream="Ext").traces(), both.traces(channels="Ext"))

    path = public_file("formats/spike2/motor_units.smr")
    recording, spikes = ml.read(path), ml.read(path, cutouts=True).in_group(0)
    peaks = np.round((spikes.times - recording.start_time) * 25_000).astype(int)
    mean = np.mean([recording.traces(peak - 200, peak + 200) for peak in peaks], axis=0)
    assert np.abs(mean - np.median(mean)).argmax() == 200


@pytest.mark.parametrize(
    ("name", "kind", "count"),
    [
        ("formats/example_1.nev", "digital_input_port", 8),
        ("formats/opx141ch1to3analogOnly003.plx", "KBD3", 1),
        ("formats/nex/test1.nex", "event1", 4),
        ("cockroach/BYB_Recording_2022-01-13_13.18.29.wav", "2", 4),
    ],
)
def test_real_files_bring_their_events(public_file, name, kind, count):
    events = ml.read(public_file(name)).events
    assert len(events[kind]) == count
    assert not any("neuron" in each for each in events)


def test_plates_in_nex_and_in_text(public_file, tmp_path):
    plate = ml.read(public_file("formats/nex/plate.nex"), pitch_um=350)
    assert plate.wells == ("A1", "A1", "A1", "A1", "B1")
    header = ",".join(plate.channel_names)
    np.savetxt(tmp_path / "a.csv", plate.traces(), delimiter=",", header=header, comments="")
    for path in (public_file("formats/nex/plate.nex"), tmp_path / "a.csv"):
        well = ml.read(path, well="A1", pitch_um=350, sampling_rate=20_000)
        assert_array_equal(well.traces(), plate.traces()[:, :4])
        assert well.layout.distances()[0].round().tolist() == [0, 350, 350, 495]


@pytest.mark.parametrize(
    ("name", "pitch"), [("biocam_hw3.0_fw1.6.brw", 42), ("biocam_hw3.0_fw1.7.0.12_raw.brw", 60)]
)
def test_real_3brain_files_equal_neo(public_file, name, pitch):
    theirs = neo.rawio.BiocamRawIO(public_file(f"formats/3brain/{name}"))
    theirs.parse_header()
    expected = theirs.rescale_signal_raw_to_float(theirs.get_analogsignal_chunk(), "f8")
    recording = ml.read(theirs.filename)
    assert_allclose(recording.traces(), expected, atol=1e-3)
    assert recording.layout.distances()[0, 1] == pitch


def test_3brain_inverted(tmp_path):
    path = write.write_3brain(tmp_path / "a.brw", voltages(), [(1, 1), (1, 2), (3, 1)])
    with h5py.File(path, "a") as file:
        file["3BRecInfo/3BRecVars/SignalInversion"][0] = -1
    assert_allclose(ml.read(path).traces(), voltages() * -2)


def test_3brain_wells_regions_and_an_unknown_chip(tmp_path):
    stored = (voltages() + 2048).astype("u2")
    wells = {
        "A1": {"Raw": stored[:, :2].ravel(), "StoredChIdxs": [64 * 10 + 20, 64 * 11 + 20]},
        "A2": {"Raw": stored[:, 2].copy().view("u1"), "StoredChIdxs": [4096 + 3]},
    }
    path = write.write_3brain_plate(tmp_path / "a.brw", wells, [[0, 250], [250, 600]])
    plate = ml.read(path)
    assert_array_equal(plate.traces(), voltages() * 2)
    assert plate.channel_names == ("A1_ch11-21", "A1_ch12-21", "A2_ch1-4")
    assert plate.positions.tolist() == [[1200, 600], [1200, 660], [9180, 0]]
    assert ml.read(path, well="A2").layout == ml.Layout([[180, 0]], ["ch1-4"])
    write.write_3brain_plate(path, wells, [[0, 600]], "Novel")
    with pytest.warns(ml.DataWarning, match="layout of Novel is not known"):
        assert ml.read(path).positions is None


def test_3brain_files_of_events_or_wavelets_say_so(tmp_path):
    def event(index, first, values):
        body = struct.pack("<qq", first, first + len(values)) + np.array(values, "<u2").tobytes()
        return struct.pack("<II", index, len(body)) + body

    chunks = [event(70, 3, [2050, 2040]), event(5, 12, [2049]) + event(70, 18, [2000])]
    well = {
        "EventsBasedSparseRaw": np.frombuffer(b"".join(chunks), "u1"),
        "EventsBasedSparseRawTOC": [0, len(chunks[0])],
        "StoredChIdxs": [5, 70],
    }
    path = write.write_3brain_plate(tmp_path / "a.brw", {"A1": well}, [[0, 10], [10, 20]])
    with pytest.warns(ml.DataWarning, match="only the samples around events"):
        recording = ml.read(path)
    expected = np.zeros((20, 2))
    expected[[3, 4, 12, 18], [1, 1, 0, 1]] = [4, -16, 2, -96]
    for start, stop in ((0, 20), (4, 13), (13, 15)):
        assert_array_equal(recording.traces(start, stop, [1, 0]), expected[start:stop, ::-1])
    write.write_3brain_plate(path, {"A1": {"WaveletBasedEncodedRaw": [1]}}, [[0, 10]])
    with pytest.raises(ValueError, match="wavelets"):
        ml.read(path)


def test_maxwell_wells_that_start_apart_share_a_clock(tmp_path):
    path = tmp_path / "a.h5"
    for well, first in ((0, 2000), (5, 2100)):
        write.add_maxwell(path, voltages(seed=well), well, first + np.arange(600))
    with h5py.File(path, "a") as file:
        file["bits/0000"] = np.array([(2200, 128)], [("frameno", "i8"), ("bits", "u2")])
    with pytest.warns(ml.DataWarning, match="On 6 channels, up to 0.005 s"):
        plate = ml.read(path)
    assert (plate.start_time, plate.wells) == (0.1, ("0",) * 3 + ("5",) * 3)
    assert (plate.layout.distances()[0, 3], plate.events["bits 128"]) == (45_000, [0.11])
    for well in (5, "5", "well005"):
        one = ml.read(path, well=well)
        assert (one.start_time, one.channel_names[0]) == (0.105, "ch2 elec7")
        assert_allclose(one.traces(), voltages(seed=5)[:, [2, 0, 1]] * 6, rtol=1e-6)
        assert_array_equal(plate.traces(100, None, [3, 4, 5]), one.traces())


def test_old_maxwell_files_count_frames_in_their_last_rows(tmp_path):
    samples, frames = np.zeros((1100, 1028), int), 65_000 + np.r_[0:1000, 1500:1600]
    samples[:, 1027], samples[:, 1026] = np.array(np.divmod(frames, 2**16)) - 512
    with pytest.warns(ml.DataWarning, match="from 3.25 to 3.3 s, 3.325 to 3.33 s"):
        assert ml.read(write.add_maxwell(tmp_path / "a.h5", samples)).n_samples == 1600


def test_a_maxwell_channel_that_is_wired_to_two_electrodes(tmp_path):
    path = write.add_maxwell(tmp_path / "a.h5", voltages(), 0)
    with h5py.File(path, "a") as file:
        file["wells/well000/rec0000/settings/mapping"][2] = (0, 3, 9, 9)
    with pytest.warns(ml.DataWarning, match="channels 0 are each wired to several"):
        assert ml.read(path).channel_names == ("ch2 elec7", "ch0 elec8", "ch1 elec9")


def test_maxwell_signals_in_a_group_that_the_user_named(tmp_path):
    path = write.add_maxwell(tmp_path / "a.h5", voltages(), 0)
    with h5py.File(path, "a") as file:
        file["wells/well000/rec0000/groups"].move("routed", "all_channels")
    assert_allclose(ml.read(path).traces(), voltages()[:, [2, 0, 1]] * 6, rtol=1e-6)


def test_a_real_maxtwo_file_with_its_compressed_samples_replaced(public_file, tmp_path):
    path = shutil.copyfile(public_file("formats/maxwell/data.raw.h5"), tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        for well in file["wells"].values():
            routed = well["rec0000/groups/routed"]
            routed["raw"] = np.full(routed.pop("raw").shape, 513, "u2")
    with pytest.warns(ml.DataWarning, match="On 96 channels, up to 0.0176 s"):
        plate = ml.read(path, segment=0)
    assert (len(set(plate.wells)), plate.start_time, plate.n_samples) == (6, 957.0043, 10_176)
    assert (plate.channel_names[0], *plate.positions[0]) == ("0_ch16 elec14797", 997.5, 1172.5)
    assert_allclose(plate.traces(176, 10_000), 6.29425, rtol=1e-6)


def test_a_missing_plugin_is_named(public_file, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset(
            "data", (99,), "i2", compression=32_999, allow_unknown_filter=True
        )
        data.id.write_direct_chunk((0,), b"packed")
    with pytest.raises(ValueError, match=r"filter 32999.*HDF5_PLUGIN_PATH"):
        ml.read(tmp_path / "a.h5", sampling_rate=1e4)
    if not h5py.h5z.filter_avail(401):
        with pytest.raises(ValueError, match=r"MaxWell's decompression.*HDF5_PLUGIN_PATH"):
            ml.read(public_file("formats/maxwell/data.raw.h5"), segment=0)


def test_a_nex_name_in_windows_1252_with_litter_after_its_end(tmp_path):
    name = "µ-wire".encode("cp1252") + b"\0\xcd\xcd"
    path = write.write_neuroexplorer_cutouts(tmp_path / "a.nex", name, voltages(5, 38))
    assert ml.read(path).channel_names == ("µ-wire",)
