"""Every reader keeps the recorder's clock."""

import pickle

import neo.rawio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from mea_lab.core.interop.pauses import on_one_clock
from mea_lab.core.interop.runs import Runs, runs_of_counter
from mea_lab.core.sources import ArraySource
from mea_lab.io.vendors.records import Records
from tests.io import vendor_writers as write
from tests.io import writers
from tests.io.writers import voltages

HALF = 15_360  # whole blocks in every format
SAMPLES = voltages(2 * HALF, 1)


def numbers(pause):
    return 1000 + np.r_[0:HALF, HALF + pause : 2 * HALF + pause]


def blocks(pause):
    return [(1000, SAMPLES[:HALF]), (1000 + HALF + pause, SAMPLES[HALF:])]


def mcs(folder, pause):
    stamps = [[40_000, 0, HALF - 1], [40 * (1000 + HALF + pause), HALF, 2 * HALF - 1]]
    return writers.add_mcs_traces(folder / "a", SAMPLES, writers.mcs_channels([12]), stamps=stamps)


def maxwell(folder, pause):
    return write.add_maxwell(folder / "a.h5", SAMPLES[:, [0, 0, 0]], 0, numbers(pause))


def neuralynx(folder, pause):
    return write.write_neuralynx(folder, SAMPLES, np.round(numbers(pause)[::512] * 31.25))


def open_ephys(folder, pause):
    path = folder / "100_CH1.continuous"
    return write.write_open_ephys_continuous(path, SAMPLES, numbers(pause)[::1024])


def open_ephys_binary(folder, pause):
    data = write.write_open_ephys_binary(folder, SAMPLES)
    np.save(data.with_name("sample_numbers.npy"), numbers(pause))
    return folder


def plexon(folder, pause):
    path = write.write_plexon_cutouts(folder / "a.plx", ["SPK01"], voltages(1, 38))
    return write.add_plexon_signal(path, blocks(pause))


def three_brain(folder, pause):
    well = {"Raw": (SAMPLES.ravel() + 2048).astype("u2"), "StoredChIdxs": [0]}
    chunks = [[first, first + HALF] for first, _ in blocks(pause)]
    return write.write_3brain_plate(folder / "a.brw", {"A1": well}, chunks)


# Each writes SAMPLES with a pause in the middle; then the µV of a step, and the first sample.
PAUSED = {
    "3brain": (three_brain, 2, 1000),
    "blackrock": (lambda at, n: write.write_blackrock(at / "a.ns5", blocks(n)), 0.25, 1000),
    "intan": (lambda at, n: write.write_intan(at / "a.rhd", SAMPLES, numbers(n)), 0.195, 1000),
    "maxwell": (maxwell, 6, 1000),
    "mcs": (mcs, 0.5, 1000),
    "neuralynx": (neuralynx, 0.5, 1000),
    "open_ephys": (open_ephys, 0.5, 1000),
    "open_ephys_binary": (open_ephys_binary, 0.195, 1000),
    "plexon": (plexon, 0.5, 1000),
    "spike2": (lambda at, n: write.write_spike2(at / "a.smr", SAMPLES, n), 0.5, 0),
}  # fmt: skip


@pytest.mark.parametrize("pause", [3, 50_000_000])
@pytest.mark.parametrize("format", PAUSED)
def test_a_pause_of_any_length_is_marked_and_later_samples_keep_their_time(tmp_path, format, pause):
    writer, gain, first = PAUSED[format]
    with pytest.warns(ml.DataWarning, match="1 gap where it was paused"):
        sent = pickle.dumps(ml.read(writer(tmp_path, pause)))
    recording = pickle.loads(sent)
    rate, expected = recording.sampling_rate, SAMPLES[:, 0] * gain
    ((start_s, stop_s, channel, reason),) = recording.bad_stretches.tolist()
    edges = np.array([recording.start_time, start_s, stop_s]) * rate - first
    assert_allclose(edges, [0, HALF, HALF + pause], atol=0.01)
    assert (channel, reason, recording.n_samples) == (-1, "pause", 2 * HALF + pause)
    assert_allclose(
        recording.traces(5, HALF + 2)[:, 0], [*expected[5:HALF], np.nan, np.nan], 0, 0.01
    )
    assert_allclose(recording.traces(HALF + pause - 1)[:, 0], [np.nan, *expected[HALF:]], 0, 0.01)
    assert len(sent) < 3000


@pytest.mark.filterwarnings("error::mea_lab.DataWarning")
@pytest.mark.parametrize("format", PAUSED)
def test_blocks_that_follow_each_other_are_no_pause(tmp_path, format):
    recording = ml.read(PAUSED[format][0](tmp_path, 0))
    assert (recording.n_samples, len(recording.bad_stretches)) == (2 * HALF, 0)


@pytest.mark.parametrize("format", ["blackrock", "neuralynx", "spike2"])
def test_segment_still_picks_a_stretch(tmp_path, format):
    writer, gain, first = PAUSED[format]
    second = ml.read(writer(tmp_path, 9000), segment=1)
    assert_allclose(second.traces(), SAMPLES[HALF:] * gain, atol=0.01)
    assert second.start_time * second.sampling_rate == pytest.approx(first + HALF + 9000)


def test_a_clock_that_goes_back_is_never_passed_over(tmp_path):
    with pytest.warns(ml.DataWarning, match="jumps back by 0.05 s"):
        assert ml.read(PAUSED["intan"][0](tmp_path, -1000)).n_samples == 2 * HALF
    with pytest.raises(ValueError, match="several segments"):
        ml.read(PAUSED["blackrock"][0](tmp_path, -1000))


def test_a_counter_that_overflows_goes_on():
    stamps = (2**31 - 40_000 + np.arange(90_000)).astype("i4")
    runs = runs_of_counter(lambda start, stop: stamps[start:stop], len(stamps), 1000)
    assert (runs.starts_s.tolist(), runs.lengths.tolist()) == ([2_147_443.648], [90_000])


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.booleans(), min_size=12, max_size=12).filter(any), min_size=1, max_size=3)
)
def test_nan_and_bad_stretches_are_exactly_what_each_channel_did_not_record(patterns):
    is_recorded = np.repeat(patterns, 2, axis=1).T
    expected = np.where(is_recorded, np.arange(is_recorded.size).reshape(24, -1), np.nan)
    parts = [
        (ArraySource(column[own, None]), Runs.of(7 + np.flatnonzero(own) / 10, np.ones(own.sum())))
        for column, own in zip(expected.T, is_recorded.T, strict=True)
    ]
    clock = on_one_clock(parts, 10)
    first, last = np.flatnonzero(is_recorded.any(axis=1))[[0, -1]]
    samples = clock["source"].read(0, last + 1 - first, slice(None))
    assert_array_equal(samples, expected[first : last + 1])
    n_marks = np.zeros(samples.shape)
    for start_s, stop_s, channel, _ in clock["pauses"].tolist():
        start, stop = (round((edge - clock["start_time"]) * 10) for edge in (start_s, stop_s))
        n_marks[start:stop, slice(None) if channel < 0 else channel] += 1
    assert_array_equal(n_marks, np.isnan(samples))


def test_real_neuralynx_pauses_and_two_files_of_one_session(public_file):
    path = public_file("formats/neuralynx/LAHC1_3_gaps.ncs")
    with pytest.warns(ml.DataWarning, match="3 gaps"):
        recording = ml.read(path)
    theirs = neo.rawio.NeuralynxRawIO(path.parent, [path.name], gap_tolerance_ms=1)
    theirs.parse_header()
    for segment in range(4):
        expected = theirs.rescale_signal_raw_to_float(theirs.get_analogsignal_chunk(0, segment))
        start = round(theirs.get_signal_t_start(0, segment) * 2000)
        assert_allclose(recording.traces(start, start + len(expected)), expected, rtol=1e-6)
        assert_allclose(ml.read(path, segment=segment).traces(), expected, rtol=1e-6)
    fast = ml.read(path.parent)  # where neo refuses the folder
    assert fast.channel_names == ("LAHCu1",)
    assert recording.start_time - fast.start_time == pytest.approx(469e-6, abs=1e-6)


def test_a_tetrode_that_fires_later_keeps_its_times(public_file, tmp_path):
    path = public_file("formats/neuralynx/TT3_1m.ntt")
    stored = path.read_bytes()
    (tmp_path / "a.ntt").write_bytes(stored[:16_384] + stored[16_384 + 304 * 70 :])
    assert_array_equal(ml.read(tmp_path / "a.ntt").times, ml.read(path).times[70:])


def test_neuralynx_channels_with_a_short_record_and_a_late_start(tmp_path):
    samples = voltages(1536, 2)
    write.write_neuralynx(tmp_path, samples[:, :1], n_valid=[512, 500, 512])
    write.write_neuralynx(tmp_path, samples[512:, 1:], [1_016_000, 1_032_000], first_channel=1)
    with pytest.warns(ml.DataWarning, match="On 2 channels, up to 0.016 s"):
        recording = ml.read(tmp_path)
    expected = samples / 2
    expected[1012:1024, 0] = expected[:512, 1] = np.nan
    assert_array_equal(recording.traces(), expected)
    assert recording.bad_stretches["channel"].tolist() == [1, 0]


def test_a_neuralynx_rate_that_is_stated_roughly_is_measured(tmp_path):
    stamps = np.round(np.arange(60) * 512 / 32_051.28 * 1e6)
    recording = ml.read(write.write_neuralynx(tmp_path, SAMPLES, stamps))
    assert recording.sampling_rate == pytest.approx(32_051.28, abs=0.05)
    assert not len(recording.bad_stretches)


def test_cutouts_take_their_span_and_pauses_from_the_recorders_log(tmp_path):
    path = write.write_neuralynx_tetrode(tmp_path / "TT1.ntt", np.ones((2, 32, 4)))
    start, stop = "Starting Recording", "Stopping Recording"
    log = [(0.1, start), (0.3, stop), (0.4, start), (0.6, "light"), (9, stop)]
    write.write_neuralynx_events(tmp_path / "Events.nev", log)
    spikes = ml.read(path)
    assert (spikes.start_time, spikes.duration, spikes.events["light"]) == (0.1, 8.9, [0.6])
    assert spikes.bad_stretches.tolist() == [(0.3, 0.4, -1, "pause")]
    assert spikes.files == (str(path), str(tmp_path / "Events.nev"))

    path = write.write_plexon_cutouts(tmp_path / "a.plx", ["a", "b", "silent"], voltages(2, 38))
    spikes = ml.read(write.add_plexon_signal(path, [], [(259, 1500), (258, 2000)]))
    assert spikes.bad_stretches.tolist() == [(0.12, 0.16, -1, "pause")]
    assert (spikes.times.tolist(), spikes.channel_names) == ([0.1, 0.2], ("a", "b", "silent"))


def test_nex_fragments(public_file):
    with pytest.warns(ml.DataWarning, match="from 0 to 0.1 s, 5 to 5.1 s"):
        recording = ml.read(public_file("formats/nex/paused.nex"))
    assert recording.bad_stretches.tolist() == [(0.1, 5, -1, "pause")]
    assert np.isfinite(recording.traces()).sum() == 4000


def test_intan_triggers_lie_on_the_clock_of_the_samples(tmp_path):
    digital = np.zeros(2 * HALF, int)
    digital[100:130] = digital[HALF + 59 : HALF + 70] = 0b100
    digital[500:510] = 0b001  # another line
    path = write.write_intan(tmp_path / "a.rhd", SAMPLES, numbers(640), digital, True)
    with pytest.warns(ml.DataWarning, match="1 gap"):
        assert_allclose(ml.read(path).events["DIN-02"] * 20_000, [1100, 17_059])


def test_open_ephys_binary_triggers_go_by_sample_number(tmp_path):
    top = write.write_open_ephys_binary(tmp_path, SAMPLES).parents[2]
    (folder := top / "events" / "Board-100.Data" / "TTL").mkdir(parents=True)
    stored = {"sample_numbers": [60_300, 60_400, 60_600], "states": [2, -2, 2]}
    for name, values in (stored | {"timestamps": [-1.0] * 3}).items():
        np.save(folder / f"{name}.npy", values)
    listed = '[{"folder_name": "Board-100.Data/TTL/", "channel_name": "TTL", "sample_rate": 3e4}]'
    index = top / "structure.oebin"
    index.write_text(index.read_text().replace('"events": []', f'"events": {listed}'))
    assert {kind: times.tolist() for kind, times in ml.read(tmp_path).events.items()} == {
        "TTL 2": [2.01, 2.02]
    }


def test_stamps_for_samples_that_are_not_there_are_refused():
    with pytest.raises(ValueError, match="samples that it lacks"):
        on_one_clock([(ArraySource(SAMPLES[:10]), Runs.of([0, 5], [8, 3]))], 1000)


def test_a_large_folder_is_scanned_only_where_its_channels_differ(tmp_path, monkeypatch):
    scanned, columns = set(), Records.columns
    monkeypatch.setattr("mea_lab.io.vendors.records._SCANNED_BYTES", 0)
    monkeypatch.setattr(
        Records, "columns", lambda own, *names: scanned.add(own.path.stem) or columns(own, *names)
    )
    write.write_neuralynx(tmp_path, voltages(1536, 2), [0, 16_000, 64_000])
    write.write_neuralynx(tmp_path, voltages(1536, 1), [0, 48_000, 64_000], first_channel=2)
    with pytest.warns(ml.DataWarning):
        is_missing = np.isnan(ml.read(tmp_path).traces()[::512]).T
    assert is_missing.astype(int).tolist() == [[0, 0, 1, 1, 0], [0, 0, 1, 1, 0], [0, 1, 1, 0, 0]]
    assert scanned == {"CSC1", "CSC3"}
