import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import neo.rawio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from tests.io import vendor_writers as write
from tests.io.writers import voltages

PLEXON = "formats/opx141ch1to3analogOnly003.plx"
pytestmark = pytest.mark.filterwarnings("ignore:Cannot rescale to voltage")


@pytest.mark.parametrize(
    ("name", "reader", "stream", "unit", "microvolts"),
    [
        ("formats/open_ephys", "OpenEphysRawIO", 0, "µV", 1),
        ("formats/example_2.ns2", "BlackrockRawIO", 0, "a.u.", 1),
        (PLEXON, "PlexonRawIO", 2, "µV", 1000),
    ],
)
def test_real_files_equal_neo_whole_and_in_parts(
    public_file, name, reader, stream, unit, microvolts
):
    theirs = getattr(neo.rawio, reader)(str(public_file(name)))
    theirs.parse_header()
    stored = theirs.get_analogsignal_chunk(stream_index=stream)
    expected = microvolts * theirs.rescale_signal_raw_to_float(stored, "f8", stream_index=stream)
    for file in getattr(theirs, "_nsx_fids", {}).values():  # or a later test gets the warning
        file.close()

    sent = pickle.dumps(ml.read(public_file(name)))
    recording = pickle.loads(sent)
    edges = np.linspace(0, recording.n_samples, 38).astype(int)
    with ThreadPoolExecutor(4) as threads:
        parts = list(threads.map(lambda span: recording.traces(*span), pairwise(edges)))
    assert_allclose(np.concatenate(parts), expected, rtol=1e-6)
    assert_allclose(recording.traces(5, 900, [1, 0]), expected[5:900, [1, 0]], rtol=1e-6)
    assert recording.sampling_rate == theirs.get_signal_sampling_rate(stream)
    assert recording.voltage_unit == unit
    assert len(pickle.dumps(recording._replace(events=None))) < 3000


def test_plexon_prefers_the_wideband_stream_and_lists_the_others(public_file):
    assert ml.read(public_file(PLEXON)).channel_names == ("WB01", "WB03")
    assert ml.read(public_file(PLEXON), stream="spkc").channel_names == ("SPKC01", "SPKC03")
    with pytest.raises(ValueError, match=r"no stream 7(.|\n)*stream=0: .*10 channels at 1000 Hz"):
        ml.read(public_file(PLEXON), stream=7)
    with pytest.raises(ValueError, match="no cut-outs"):
        ml.read(public_file(PLEXON), cutouts=True)
    with pytest.raises(ValueError, match="well='A1' has no use"):
        ml.read(public_file(PLEXON), well="A1")


def test_one_open_ephys_file_is_one_channel_and_its_index_is_all(public_file):
    folder = public_file("formats/open_ephys")
    whole, one = (
        ml.read(folder / "structure.openephys"),
        ml.read(folder / "100_example-data_CH1.continuous"),
    )
    assert (whole.n_channels, one.channel_names) == (16, ("CH1",))
    assert one.start_time == pytest.approx(6.290875)
    assert_array_equal(one.traces(), whole.traces(channels="CH1"))


def test_real_blackrock_events_are_cutouts_by_electrode(public_file):
    spikes = ml.read(public_file("formats/example_1.nev"))
    theirs = neo.rawio.BlackrockRawIO(str(public_file("formats/example_1.nev")))
    theirs.parse_header()
    assert len(spikes) == sum(
        theirs.spike_count(0, 0, i) for i in range(theirs.spike_channels_count())
    )
    assert (len(spikes.groups), spikes.sampling_rate, spikes.voltage_unit) == (96, 30_000, "µV")
    assert np.all(np.diff(spikes.times) >= 0)
    first = spikes.in_group(spikes.channel_names.index("ch1"))
    chosen = np.isin(first.times, theirs.get_spike_timestamps(0, 0, 0) / 30_000)
    assert_array_equal(first.waveforms[chosen, :, 0], theirs.get_spike_raw_waveforms(0, 0, 0)[:, 0])


@pytest.mark.parametrize("name", [PLEXON, "formats/example_1.nev", "formats/example_2.ns2"])
def test_a_real_file_cut_off_in_its_header_is_explained(public_file, tmp_path, name):
    path = tmp_path / public_file(name).name
    path.write_bytes(public_file(name).read_bytes()[:20])
    with pytest.raises(ValueError, match="truncated"):
        ml.read(path)


def test_open_ephys_binary_by_folder_or_file_and_by_segment(tmp_path):
    first, second = voltages(seed=1), voltages(seed=2)
    data = write.write_open_ephys_binary(tmp_path, first)
    for path in (tmp_path, data, data.parents[2] / "structure.oebin"):
        recording = ml.read(path)
        assert_allclose(recording.traces(), first * 0.195, rtol=1e-6)
        assert (recording.sampling_rate, recording.start_time) == (30_000, 2)
    assert_array_equal(
        ml.read(data, sampling_rate=30_000, n_channels=3, dtype="i2").traces(), first
    )

    write.write_open_ephys_binary(tmp_path, second, recording=2)
    with pytest.raises(ValueError, match=r"several segments(.|\n)*segment=1"):
        ml.read(tmp_path)
    assert_allclose(ml.read(tmp_path, segment=1).traces(), second * 0.195, rtol=1e-6)


def test_a_folder_that_merely_contains_a_recording_is_not_taken_for_it(tmp_path):
    write.write_open_ephys_binary(tmp_path / "day 1", voltages())
    with pytest.raises(ValueError, match="is a folder"):
        ml.read(tmp_path)


def test_intan(tmp_path):
    recording = ml.read(write.write_intan(tmp_path / "a.rhd", voltages()))
    assert_allclose(recording.traces(70, 333), voltages()[70:333] * 0.195, atol=1e-3)
    assert (recording.channel_names[1], recording.sampling_rate) == ("A-001", 20_000)


def test_a_file_that_was_written_anew_is_read_anew(tmp_path):
    assert ml.read(write.write_intan(tmp_path / "a.rhd", voltages(120))).n_samples == 120
    assert ml.read(write.write_intan(tmp_path / "a.rhd", voltages(180))).n_samples == 180


def test_neuralynx_folder_and_file(tmp_path):
    samples = voltages(2048, 2)
    recording = ml.read(write.write_neuralynx(tmp_path, samples))
    assert_allclose(recording.traces(100, 1500), samples[100:1500] / 2)
    assert (recording.channel_names, recording.sampling_rate) == (("CSC1", "CSC2"), 32_000)
    assert_allclose(ml.read(tmp_path / "CSC2.ncs").traces(), samples[:, 1:] / 2)


def test_neuralynx_tetrode_gives_each_spike_once(tmp_path):
    waveforms = voltages(6 * 32, 4).reshape(6, 32, 4)
    spikes = ml.read(write.write_neuralynx_tetrode(tmp_path / "TT1.ntt", waveforms))
    assert_allclose(spikes.waveforms, waveforms / 2)
    assert_allclose(np.diff(spikes.times), 0.25)
    assert spikes.groups == ((0, 1, 2, 3),)


def test_axion_wells_exported_for_plexon(tmp_path):
    waveforms = voltages(9, 38)
    path = write.write_plexon_cutouts(tmp_path / "a.plx", ["A1_11", "B2_11", "B2_12"], waveforms)
    with pytest.raises(ValueError, match=r"well='A1': 1 electrode(.|\n)*well='B2': 2 electrodes"):
        ml.read(path, well="C3")
    with pytest.warns(ml.DataWarning, match="layout of its array is not known"):
        assert ml.read(path).wells == ("A1", "B2", "B2")
    spikes, in_well = ml.read(path, well="b2", pitch_um=350), np.arange(9) % 3 > 0
    assert_allclose(spikes.waveforms[:, :, 0], waveforms[in_well] / 2, rtol=1e-6)
    assert_allclose(spikes.times, np.arange(1, 10)[in_well] / 10)
    assert spikes.channel_names == ("B2_11", "B2_12")


def test_neuroexplorer_cutouts(tmp_path):
    waveforms = voltages(5, 38)
    spikes = ml.read(write.write_neuroexplorer_cutouts(tmp_path / "a.nex", "sig001a_wf", waveforms))
    assert_allclose(spikes.waveforms[:, :, 0], waveforms / 2, rtol=1e-6)
    assert (spikes.channel_names, spikes.sampling_rate) == (("sig001",), 12_500)


def test_spike2(tmp_path):
    samples = voltages(600, 1)
    recording = ml.read(write.write_spike2(tmp_path / "a.smr", samples))
    for start, stop in ((0, 600), (0, 300), (250, 420), (300, 600)):
        assert_allclose(recording.traces(start, stop), samples[start:stop] / 2, rtol=1e-6)
    assert (recording.channel_names, recording.sampling_rate) == (("nerve",), pytest.approx(25_000))


def test_a_missing_end_is_found_on_opening(tmp_path):
    for path in (
        write.write_spike2(tmp_path / "a.smr", voltages(600, 1)),
        write.write_intan(tmp_path / "a.rhd", voltages()),
        write.write_neuroexplorer_cutouts(tmp_path / "a.nex", "a", voltages(50, 38)),
    ):
        path.write_bytes(path.read_bytes()[:-101])
        with pytest.raises(ValueError, match="truncated"):
            ml.read(path)


def test_3brain_is_placed_on_its_grid(tmp_path):
    path = write.write_3brain(tmp_path / "a.brw", voltages(), [(1, 1), (1, 2), (3, 1)])
    assert_allclose(ml.read(path).traces(), voltages() * 2)
    assert ml.read(path).positions.tolist() == [[0, 0], [42, 0], [0, 84]]
    assert ml.read(path, pitch_um=60).positions[1, 0] == 60


@pytest.mark.parametrize("well", [None, 3])
def test_maxwell_rows_follow_its_mapping(tmp_path, well):
    recording = ml.read(write.add_maxwell(tmp_path / "a.raw.h5", voltages(), well))
    assert_allclose(recording.traces(), voltages()[:, [2, 0, 1]] * 6, rtol=1e-6)
    assert recording.positions.tolist() == [[0, 0], [17.5, 0], [0, 35]]
    assert recording.channel_names[0] == "ch2 elec7"
