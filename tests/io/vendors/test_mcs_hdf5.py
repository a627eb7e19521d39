import shutil

import h5py
import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from tests.io.writers import add_mcs_cutouts, add_mcs_traces, mcs_channels, voltages

WITH_CUTOUTS = "formats/2014-02-27T08-30-03W8SpikeCutoutsAndTimestampsAndRawData.h5"
THREE_STREAMS = "formats/2014-07-09T10-17-35W8 Standard all 500 Hz.h5"
LABELS = ["12", "13", "21"]

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning:McsPy", "ignore:The layout of Linear8"
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "culture.h5"


@pytest.fixture
def vendor_reader(path):
    """Open a copy with the version marks that McsPyDataTools needs and the older file lacks."""
    module = pytest.importorskip("McsPy.McsData")
    module.VERBOSE = False

    def mark(name, item):
        item.attrs.update(StreamInfoVersion=1, InfoVersion=1)

    def open_copy(original):
        shutil.copyfile(original, path)
        with h5py.File(path, "a") as file:
            file.visititems(mark)
        return module.RawData(str(path))

    return open_copy


@pytest.mark.parametrize(
    ("name", "stream", "their_stream"),
    [(WITH_CUTOUTS, None, 0), (THREE_STREAMS, None, 1), (THREE_STREAMS, "filter", 0)],
)
def test_traces_equal_mcspydatatools(public_file, vendor_reader, name, stream, their_stream):
    recording = ml.read(public_file(name), stream=stream)
    file = vendor_reader(public_file(name))
    theirs = file.recordings[0].analog_streams[their_stream]
    assert recording.n_channels == len(theirs.channel_infos)
    for channel, info in theirs.channel_infos.items():
        volts, _ = theirs.get_channel_in_range(channel, 0, recording.n_samples)
        assert_allclose(recording.traces(channels=info.label)[:, 0], volts * 1e6, rtol=1e-6)
        assert recording.sampling_rate == pytest.approx(info.sampling_frequency.magnitude)
    assert recording.start_time == theirs.get_channel_sample_timestamps(0, 0, 1)[0][0] / 1e6
    assert recording.positions is None  # its E1 to E8 are a linear probe, not a 120MEA's column


@pytest.mark.parametrize("name", [WITH_CUTOUTS, THREE_STREAMS])
def test_cutouts_equal_mcspydatatools(public_file, vendor_reader, name):
    spikes = ml.read(public_file(name), cutouts=True)
    file = vendor_reader(public_file(name))
    entities = file.recordings[0].segment_streams[0].segment_entity
    assert len(spikes) == sum(entity.segment_sample_count for entity in entities.values())
    for number, entity in entities.items():
        ours = spikes.in_group(spikes.groups.index((spikes.channel_names.index(f"E{number + 1}"),)))
        volts, _ = entity.get_segment_in_range(0)
        assert_allclose(ours.waveforms[:, :, 0], volts.T * 1e6, rtol=1e-6)
        assert_allclose(ours.times, entity.data_ts[0] / 1e6)


def test_a_digital_stream_has_no_voltage(public_file):
    assert ml.read(public_file(THREE_STREAMS), stream="digital").voltage_unit == "a.u."


def test_shuffled_labels_with_ref_put_the_active_electrode_in_column_2_row_3(path):
    rng = np.random.default_rng(0)
    labels = ["Ref" if name == "15" else name for name in rng.permutation(ml.Layout.mea60().names)]
    rows = rng.permutation(60)
    samples = rng.normal(0, 10, (12_500, 60))
    for start in range(300, 12_000, 500):
        samples[start : start + 15, rows[labels.index("23")]] -= 200 * np.hanning(15)
    add_mcs_traces(path, samples, mcs_channels(labels, rng.permutation(60), rows))

    recording = ml.read(path)
    spikes = ml.detect_spikes(recording, progress=False)
    (channel,) = spikes.groups[np.bincount(spikes.group_index).argmax()]
    assert spikes.channel_names[channel] == "23"
    assert (spikes.positions[channel] / 200 + 1).tolist() == [2, 3]
    assert (recording.positions[recording.channel_names.index("Ref")] / 200 + 1).tolist() == [1, 5]


def test_a_partial_export_goes_by_row_and_not_by_id(path):
    labels = ["E-00223 15", "E-00223 17", "E-00223 44"]
    channels = mcs_channels(labels, ids=[15, 17, 44], rows=[2, 0, 1], zero=[100, 200, 300])
    recording = ml.read(add_mcs_traces(path, voltages(), channels), pitch_um=100)
    expected = (voltages()[:, [2, 0, 1]] - [100, 200, 300]) / 2
    assert_allclose(recording.traces(channels=["15", "17", "44"]), expected)
    assert recording.select_channels(["15", "17", "44"]).positions.tolist() == [
        [0, 400],
        [0, 600],
        [300, 300],
    ]


def test_the_pitch_comes_from_the_name_of_the_array(path):
    add_mcs_traces(path, voltages(), mcs_channels(["A4", "B4", "M9"]))
    with h5py.File(path, "a") as file:
        file["Data"].attrs["MeaName"] = np.bytes_("120MEA100/30iR  \r\n")
    assert ml.read(path).positions.tolist() == [[0, 300], [100, 300], [1100, 800]]


def test_absent_fields_have_their_plain_meaning(path):
    channels = drop_fields(mcs_channels(LABELS), ["RowIndex", "GroupID", "ADZero", "Unit"])
    assert_allclose(ml.read(add_mcs_traces(path, voltages(), channels)).traces(), voltages() / 2)


def test_several_recordings_are_listed_in_numeric_order(path):
    for number in (10, 2):
        add_mcs_traces(path, voltages(seed=number), mcs_channels(LABELS), recording=number)
    with pytest.raises(ValueError, match=r"several segments(.|\n)*segment=2(.|\n)*segment=10"):
        ml.read(path)
    assert_allclose(ml.read(path, segment=10).traces(), voltages(seed=10) / 2)


def test_the_raw_stream_is_preferred_and_two_of_them_need_a_choice(path):
    streams = [("Filter Data", "Electrode"), ("Raw Data", "Auxiliary"), ("Raw Data 1", "Electrode")]
    for number, (label, kind) in enumerate(streams):
        add_mcs_traces(
            path, voltages(seed=number), mcs_channels(LABELS), stream=number, label=label, kind=kind
        )
    assert_allclose(ml.read(path).traces(), voltages(seed=2) / 2)
    add_mcs_traces(path, voltages(seed=3), mcs_channels(LABELS), stream=3, label="Raw Data 2")
    for unclear in (None, "raw"):
        with pytest.raises(ValueError, match=r"stream=3: Raw Data 2 \(Electrode\)"):
            ml.read(path, stream=unclear)
    for choice in (3, "3", "raw data 2"):
        assert_allclose(ml.read(path, stream=choice).traces(), voltages(seed=3) / 2)


def test_a_plate_opens_whole_or_by_well(path):
    add_mcs_traces(
        path, voltages(600, 4), mcs_channels(["12", "12", "21", "21"], wells=[0, 7, 0, 7])
    )
    plate = ml.read(path)
    assert plate.channel_names == ("0_12", "7_12", "0_21", "7_21")
    assert plate.wells == ("0", "7", "0", "7")
    assert plate.layout.distances()[0].round(-1).tolist() == [0, 12730, 280, 12730]
    assert_allclose(plate.traces(), voltages(600, 4) / 2)
    with pytest.raises(ValueError, match=r"no well 3(.|\n)*well=7: 2 electrodes"):
        ml.read(path, well=3)
    recording = ml.read(path, well=7)
    assert (recording.channel_names, recording.wells) == (("12", "21"), ("7", "7"))
    assert_allclose(recording.traces(), voltages(600, 4)[:, 1::2] / 2)


def test_gaps_keep_later_samples_at_their_true_time(path):
    stamps = [[1_000_000, 0, 199], [1_008_000, 200, 299], [1_020_000, 300, 599]]
    add_mcs_traces(path, voltages(), mcs_channels(LABELS), stamps=stamps)
    with pytest.warns(ml.DataWarning, match=r"1 gap.*1\.02 to 1\.032 s"):
        recording = ml.read(path)
    assert (recording.start_time, recording.n_samples) == (1, 800)
    assert recording.bad_stretches.tolist() == [(1.012, 1.02, -1, "pause")]
    assert_array_equal(np.flatnonzero(np.isnan(recording.traces()[:, 0])), np.arange(300, 500))
    assert_allclose(recording.between(1.02, 1.032).traces(channels=[2]), voltages()[300:, 2:] / 2)
    assert_allclose(recording.traces(150, 300), voltages()[150:300] / 2)


def test_time_running_backwards_is_refused(path):
    add_mcs_traces(path, voltages(), mcs_channels(LABELS), stamps=[[0, 0, 299], [40, 300, 599]])
    with pytest.raises(ValueError, match="overlap"):
        ml.read(path)


@pytest.mark.parametrize("table_name", ["SourceInfoChannel", "SourceChannelInfo"])
def test_a_multiwell_file_with_only_cutouts(path, table_name):
    channels = mcs_channels(
        ["21", "12", "31", "21"], ids=[44, 15, 17, 3], wells=[1, 1, 1, 2], zero=8
    )
    early, late = voltages(2, 30, seed=1), voltages(1, 30, seed=2)
    add_mcs_cutouts(
        path, {44: (early, [100, 900]), 15: (late, [500]), 3: (late, [7])}, channels, table_name
    )
    add_mcs_traces(path, voltages(600, 1), mcs_channels(["1"]), kind="Digital")

    spikes = ml.read(path, well=1)
    assert_allclose(spikes.times, [100e-6, 500e-6, 900e-6])
    assert_allclose(spikes.waveforms[:, :, 0], (np.array([early[0], late[0], early[1]]) - 8) / 2)
    assert [spikes.channel_names[spikes.groups[group][0]] for group in spikes.group_index] == [
        "21",
        "12",
        "21",
    ]
    assert spikes.layout == ml.Layout.from_names(["12", "31", "21"])
    assert (spikes.sampling_rate, spikes.voltage_unit) == (25_000, "µV")


def test_asking_for_what_is_not_there(path):
    add_mcs_traces(path, voltages(), mcs_channels(LABELS))
    with pytest.raises(ValueError, match="no cut-outs"):
        ml.read(path, cutouts=True)
    with pytest.raises(ValueError, match="no well 3"):
        ml.read(path, well=3)


def named(path, labels, model):
    add_mcs_traces(path, voltages(600, len(labels)), mcs_channels(labels))
    with h5py.File(path, "a") as file:
        file["Data"].attrs["MeaName"] = np.bytes_(model)
    return path


@pytest.mark.parametrize(
    "model",
    ["60-6wellMEA200/30iR", "60HexaMEA40/10", "60HDMEA30/10iR", "60MEA500/30iR", "60pMEA100/30iR",
     "60-4QMEA1000iR", "256MEA200/30", "our own chip"],
)  # fmt: skip
def test_an_unknown_array_is_not_put_on_the_grid_that_its_labels_suggest(path, model):
    named(path, ml.Layout.mea60().names, model)
    with pytest.warns(ml.DataWarning, match=f"layout of {model} is not known"):
        assert ml.read(path).positions is None
    assert ml.read(path, pitch_um=150).layout == ml.Layout.mea60(150)


@pytest.mark.parametrize(
    ("model", "pitch"), [("60MEA100/10iR-TiN", 100), ("60ThinMEA200/30", 200), ("24W300/30G", 300)]
)
def test_known_arrays_are_placed(path, model, pitch):
    assert ml.read(named(path, LABELS, model)).layout == ml.Layout.from_names(LABELS, pitch)


def test_a_whole_256mea_is_placed_by_its_letters(path):
    labels = [f"{letter}{row}" for letter in "RPONMLKJHGFEDCBA" for row in (2, 15)]
    recording = ml.read(named(path, labels, "256MEA60/10iR-ITO"))
    assert recording.positions[[0, 1, -2]].tolist() == [[900, 60], [900, 840], [0, 60]]


def test_digital_events_are_kept_and_spike_times_are_none(public_file):
    with h5py.File(public_file(THREE_STREAMS)) as file:
        stored = file["Data/Recording_0/EventStream/Stream_0/EventEntity_0"][0]
    for cutouts in (False, True):
        events = ml.read(public_file(THREE_STREAMS), cutouts=cutouts).events
        assert_allclose(events["Digital Events 1"], stored / 1e6)
    assert ml.read(public_file(WITH_CUTOUTS)).events == {}


def test_cutouts_know_the_pauses_of_the_signal_beside_them(path):
    stamps = [[0, 0, 299], [5_000_000, 300, 599]]
    add_mcs_traces(path, voltages(), mcs_channels(LABELS), stamps=stamps)
    add_mcs_cutouts(path, {0: (voltages(2, 30), [100, 5_000_100])}, mcs_channels(LABELS))
    assert ml.read(path, cutouts=True).bad_stretches.tolist() == [(0.012, 5, -1, "pause")]
