"""What labs have besides a clean list: other layouts, codes, wrong spans and other files."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mea_lab as ml
from tests.io.spike_lists.conftest import read_quietly, trains

pytestmark = pytest.mark.filterwarnings("error::mea_lab.DataWarning")

RATE = 20_000
A, B = [0.5, 2.25, 3.0, 4.75, 9.5], [1.5, 7.25]


def times(n, start=0, stop=10, seed=0):
    return np.sort(np.random.default_rng(seed).uniform(start, stop, n))


def columns(named, **options):
    table = pd.DataFrame({name: pd.Series(own, dtype=object) for name, own in named.items()})
    return table.to_csv(index=False, **options)


def cell_array(*items):
    return np.fromiter(map(np.array, items), object)


def in_us(seconds):
    return [round(1e6 * each) for each in seconds]


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        (columns({"7 (ID=0) [µs]": in_us(A), "9 (ID=1) [µs]": in_us(B)}), {}, "79"),
        (columns({"a (us)": in_us(A), "b (s)": B}), {}, "ab"),
        (columns({"a": ["us", *in_us(A)], "b": ["us", *in_us(B)]}), {}, "ab"),
        (columns({3: in_us(A), 8: in_us(B)}), {"time_unit": "us"}, "38"),
        (columns({"Time 1": A, "Time 2": B}), {"time_unit": "s"}, ["Time 1", "Time 2"]),
        (columns({"a": A, "b": B}, na_rep="0"), {"time_unit": "s"}, "ab"),
        (columns({"a": A, "b": B}, na_rep="-"), {"time_unit": "s"}, "ab"),
        ("a: 0.5, 2.25, 3, 4.75, 9.5\nb: 1.5, 7.25\n", {"time_unit": "s"}, "ab"),
        (f'unit,times (us)\n4,"{in_us(A)}"\n6,"{in_us(B)}"\n', {}, "46"),
        (columns({"a": A, "b": B}, header=False), {"time_unit": "s"}, "01"),
        ("# two trains\n0.5 2.25 3 4.75 9.5\n1.5 7.25\n", {"time_unit": "s"}, "01"),
        ("4,0.5,2.25,3,4.75,9.5\n6,1.5,7.25\n", {"time_unit": "s"}, "46"),
        (f'unit,spike_times\n4,"{A}"\n6,"{B}"\n', {"time_unit": "s"}, "46"),
    ],
)
def test_ordinary_layouts_read_without_a_note(written, text, options, names):
    sorting = ml.io.read_sorting(written(text), duration=10, **options)
    assert trains(sorting) == dict(zip(names, [A, B], strict=True))


@pytest.mark.parametrize(
    "stored",
    [
        {"spikes": cell_array(A, [], B)},
        {"spikes": {"times": cell_array(A, B), "ts": cell_array(in_us(A), in_us(B)), "id": [1, 2]}},
        {"units": np.array([(A, 1), (B, 2)], [("times", object), ("channel", object)])},
        {"sig001a": A, "sig002a": B},
        {"spike_times": A + B, "spike_clusters": [1] * 5 + [2] * 2},
        {"list": np.c_[A + B, [1] * 5 + [2] * 2]},
    ],
    ids=["cells", "struct of cells", "structs", "variables", "vectors", "matrix"],
)
def test_matlab_variables_of_spike_times(tmp_path, stored):
    savemat(tmp_path / "a.mat", stored)
    assert [*trains(read_quietly(tmp_path / "a.mat")).values()] == [A, B]


def test_a_workbook_and_an_npz_of_spikes(tmp_path):
    table = pd.DataFrame(
        {"spike_indexes": np.multiply(A + B, RATE), "spike_labels": [1] * 5 + [2] * 2}
    )
    np.savez(tmp_path / "a.npz", **table, sampling_frequency=[RATE])
    table.to_excel(tmp_path / "a.xlsx", index=False)
    assert trains(ml.io.read_sorting(tmp_path / "a.npz", duration=10)) == {"1": A, "2": B}
    assert trains(read_quietly(tmp_path / "a.xlsx", sampling_rate=RATE)) == {"1": A, "2": B}


@pytest.mark.parametrize("name", ["day.{}.3", "day.3.{}"])
def test_klusters_files_are_read_together(written, name):
    clu = written("3\n2\n0\n2\n1\n", name=name.format("clu"))
    with pytest.raises(ValueError, match=r"Klusters.*Put day.*res"):
        ml.io.read_sorting(clu)
    written("10000\n20000\n40000\n50000\n", name=name.format("res"))
    written(f"<samplingRate>{RATE}</samplingRate>", name="day.xml")
    sorting = ml.io.read_sorting(clu, duration=3)
    assert (trains(sorting), len(sorting)) == ({"2": [0.5, 2]}, 4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Channel,Unit,Timestamp\n5,0,0.5\n5,1,1.5\n6,1,2.5\n", {"5 1": [1.5], "6 1": [2.5]}),
        ("electrode,unit,time\n5,0,0.5\n5,1,1.5\n5,255,2.5\n", {"1": [1.5]}),
        ("unit,time\nUnsorted,0.5\na,1.5\nnoise,2.5\n", {"a": [1.5]}),
        ("sig001U,sig001a\n0.5,1.5\n2.5,\n", {"sig001a": [1.5]}),
    ],
)
def test_unsorted_spikes_are_kept_but_are_no_unit(written, text, expected):
    with pytest.warns(ml.DataWarning) as said:
        sorting = ml.io.read_sorting(written(text), duration=3, time_unit="s")
    assert (trains(sorting), len(sorting)) == (expected, 3)
    assert any("unsorted" in str(each.message) for each in said)


def test_ids_that_only_look_like_codes_stay_units(written):
    text = "cluster_id,time_s\n0,0.5\n40,1.5\n255,2.5\n"
    assert ml.io.read_sorting(written(text), duration=3).unit_ids.tolist() == [0, 40, 255]


def test_markers_become_events_and_settings_go(written):
    text = "# Marker ID,\tTime (in s)\nkick,\t0.5\n_ch0_neuron0,\t1.5\n_neuron0threshlow-90,\t0.0\n"
    sorting = ml.io.read_sorting(written(text), duration=3)
    assert (trains(sorting), sorting.channel_names) == ({"_ch0_neuron0": [1.5]}, ("_ch0_neuron0",))
    assert sorting.events["kick"].tolist() == [0.5]
    sorting = ml.io.read_sorting(
        written(columns({"Event003": B, "sig002a": A, "AllFile": [0, 12]}))
    )
    assert (trains(sorting), [*sorting.events], sorting.duration) == (
        {"sig002a": A},
        ["Event003"],
        12,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Who,,Interval Start (S),Interval End (S),A1\n,,0,1,4\n,,1,2,0\n", "counts"),
        ("Time (s),Count\n" + "".join(f"{n},{n % 3}\n" for n in range(30)), "counts"),
        ("File Type,24-well,\nWell Averages,A1,A2\nNumber of Spikes,1,2\n", "metrics"),
        ("cluster_id\tAmplitude\n0\t12.5\n1\t30.5\n", "metrics"),
        ("electrode,rate,snr\na,12.5,3.5\nb,4.5,7.5\n", "metrics"),
        ("channel,start,end\n12,1.5,1.75\n13,2.5,2.75\n", "bursts"),
        ("Well Label,Start timestamp [µs],Duration [µs]\nA1,1000,300\n", "bursts"),
        ("\n".join(map(str, np.diff(times(40)))), "intervals"),
        ("well,treatment,dose\nA1,TTX,1\nA2,TTX,10\n", "plate map"),
        ("# Marker ID,\tTime (in s)\n1,\t0.5\n", "markers"),
    ],
)
def test_a_file_of_another_kind_is_named(read, text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("seconds", "options", "words"),
    [
        (times(200) / 1000, {"duration": 10}, "small part"),
        (np.r_[times(200), 5e5], {}, "stray"),
        (times(200) / 1000, {}, "more than neurons can fire"),
        (times(200) * RATE * 10, {}, "longer than most"),
        (times(200) - 1, {}, "negative"),
    ],
)
def test_times_that_belie_their_span_are_remarked(read, seconds, options, words):
    text = pd.DataFrame({"time_s": seconds, "unit": 1}).to_csv(index=False)
    assert words in " ".join(read(text, **options).notes)


@pytest.fixture
def phy(tmp_path):
    def write(samples, raw_s=10, dtype="int64", **arrays):
        arrays = {"spike_clusters": np.arange(len(samples)) % 2} | arrays
        for name, array in (
            {"spike_times": np.asarray(samples).astype("i8").astype(dtype)} | arrays
        ).items():
            np.save(tmp_path / name, array)
        (tmp_path / "params.py").write_text(
            f"dat_path = 'D:\\\\rig\\\\raw.bin'\nn_channels_dat = 3\n"
            f"dtype = 'int16'\nsample_rate = {RATE}\n"
        )
        with (tmp_path / "raw.bin").open("wb") as file:
            file.truncate(raw_s * RATE * 6)
        return tmp_path

    return write


def test_only_the_window_that_was_sorted_counts_in_rates(phy):
    for rng in map(np.random.default_rng, range(15)):
        start, length = rng.choice([0, 20, 60]), rng.choice([5, 10, 30])
        sorting = read_quietly(phy(times(400, start, start + length, rng) * RATE, raw_s=120))
        assert ml.unit_table(sorting)["rate_hz"].sum() == pytest.approx(400 / length, rel=0.03)
        assert sorting.start_time == 0
        whole = ml.io.read_sorting(phy(times(rng.integers(20, 400), seed=rng) * RATE))
        assert whole.duration == 10


@pytest.mark.parametrize(("dtype", "last"), [("int32", 3e9), ("uint32", 6e9), ("int32", 7e9)])
def test_overflowed_sample_numbers_count_on(phy, dtype, last):
    samples = np.round(times(3000, 0, last))
    sorting = read_quietly(phy(samples, raw_s=0, dtype=dtype))
    np.testing.assert_allclose(sorting.times, samples / RATE, rtol=0, atol=1e-6)
    assert "overflowed" in sorting.notes[0]


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_a_negative_sample_moves_no_other(phy, dtype):
    with pytest.warns(ml.DataWarning, match="negative sample"):
        sorting = ml.io.read_sorting(phy([-20, 100, 5000], dtype=dtype))
    assert (sorting.start_time, (sorting.times * RATE).tolist()) == (0, [-20, 100, 5000])


def test_templates_are_unwhitened_and_the_raw_file_opens_on_their_channels(phy):
    templates = np.zeros((2, 9, 2))
    templates[:, 4] = [[-1, -0.6], [-0.9, 0]]
    arrays = {
        "templates": templates,
        "template_ind": [[0, 1], [0, -1]],
        "whitening_mat_inv": np.diag([1.0, 2.0]),
        "channel_positions": [[0.0, 0], [0, 20]],
        "channel_map": [2, 0],
    }
    folder = phy([100, 200], spike_templates=[0, 1], **arrays)
    np.tile(np.int16([5, 6, 7]), 300).tofile(folder / "raw.bin")
    sorting = ml.io.read_sorting(folder / "spike_times.npy")
    assert sorting.electrodes.tolist() == [1, 0]
    recording = ml.io.recording_of(sorting.tag(0, "good"))
    assert (recording.channel_names, recording.traces(0, 1).tolist()) == (("2", "0"), [[7, 5]])
    (folder / "raw.bin").unlink()
    with pytest.raises(ValueError, match=r"raw\.bin, is missing"):
        ml.io.recording_of(sorting)
    with pytest.warns(ml.DataWarning, match="3 entries for 2.*no electrodes"):
        assert len(ml.io.read_sorting(phy([100, 200], spike_templates=[0, 1, 1], **arrays))) == 2


def test_spikeinterface_names_the_channels_and_damaged_groups_cost_only_the_tags(phy):
    arrays = {"templates": np.eye(2)[:, None] * [[0], [1]], "channel_positions": np.eye(2)}
    folder = phy([100, 200], spike_templates=[1, 0], channel_map_si=["a", "b"], **arrays)
    (folder / "cluster_group.tsv").write_bytes(bytes(50) + b"\x01\x02\x03")
    with pytest.warns(ml.DataWarning, match="no tags"):
        sorting = ml.io.read_sorting(folder)
    assert (sorting.channel_names, sorting.electrodes.tolist()) == (("a", "b"), [1, 0])


def test_times_are_taken_for_no_voltages(tmp_path):
    waves = np.random.default_rng(0).normal(size=(12, 30)).round(3)
    np.save(tmp_path / "axis.npy", np.r_[[np.arange(30) / 10], waves])
    with pytest.warns(ml.DataWarning, match="time axis"):
        assert len(ml.read(tmp_path / "axis.npy", sampling_rate=1e4, cutouts=True)) == 12
    table = pd.DataFrame(waves).add_prefix("w").assign(time_s=times(12).round(4))
    table.to_csv(tmp_path / "a.csv", index=False)
    spikes = ml.read(tmp_path / "a.csv", sampling_rate=1e4, cutouts=True)
    assert (spikes.times.tolist(), spikes.waveforms.shape[1]) == (table["time_s"].tolist(), 30)
    np.save(tmp_path / "trains.npy", np.c_[times(50), times(50, seed=1)])
    with pytest.warns(ml.DataWarning, match="seem to be spike times"):
        ml.read(tmp_path / "trains.npy", sampling_rate=1e4)
