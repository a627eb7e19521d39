"""Wells, sessions and pauses in every format, and the way back."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import mea_lab as ml
from mea_lab.exports.dispatch import FORMATS

FACTS = ("channel_names", "wells", "treatments", "sessions", "start_time", "duration")


@pytest.fixture
def plate():
    """A list of spikes without a sampling rate, of two sessions with a pause between them."""
    return ml.Sorting(
        [101.0, 102.5, 104.0, 131.0, 133.0],
        [3, 8, 3, 8, 8],
        start_time=100,
        duration=40,
        electrodes=[0, 1, 0, 1, 1],
        channel_names=["A1_11", "A2_11"],
        positions=[[0, 0], [9000, 0]],
        wells=["A1", "A2"],
        treatments={"A1": "=1+1", "A2": "5 µM", "A3": "TTX"},
        sessions=[("@pre", 100, 110, 0), ("post", 130, 140, 30)],
        bad_stretches=[[110, 130]],
        events={"pulses": [105]},
    ).tag(3, "noise")


def exported(folder, sorting, format, **options):
    if format == "nwb":
        pytest.importorskip("pynwb")
    return ml.export(sorting, folder / FORMATS[format].file_name("dish"), **options)


@pytest.mark.filterwarnings("error::mea_lab.DataWarning")
@pytest.mark.parametrize("format", ["wave_clus", "phy", "nwb"])
def test_a_plate_comes_back_whole(tmp_path, plate, format):
    back = ml.io.read_sorting(exported(tmp_path, plate, format))
    assert [getattr(back, name) for name in FACTS] == [getattr(plate, name) for name in FACTS]
    assert (back.times.tolist(), back.sampling_rate) == (plate.times.tolist(), None)
    assert back.events["pulses"].tolist() == [105]
    np.testing.assert_array_equal(back.positions, plate.positions)
    assert ml.unit_table(back).to_csv(index=False) == ml.unit_table(plate).to_csv(index=False)


@pytest.mark.parametrize("format", ["wave_clus", "phy"])
def test_cutouts_come_back_on_their_electrodes(tmp_path, sorting, format):
    back = ml.io.read_sorting(exported(tmp_path, sorting, format))
    pd.testing.assert_frame_equal(
        *(ml.unit_table(s).reset_index(drop=True).iloc[:, :6] for s in (back, sorting))
    )
    assert back.spikes.groups == sorting.spikes.groups


def test_read_gives_wave_clus_cutouts_their_electrodes(tmp_path, sorting):
    spikes = ml.read(exported(tmp_path, sorting, "wave_clus"))
    assert (spikes.channel_names, spikes.start_time) == (sorting.channel_names, 100)
    np.testing.assert_array_equal(spikes.group_index, sorting.spikes.group_index)


def test_tags_lapse_when_wave_clus_has_changed_the_classes(tmp_path, plate):
    path = exported(tmp_path, plate, "wave_clus")
    stored = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    assert [cell.item() for cell in stored["wells"].ravel()] == ["A1", "A2"]
    stored["cluster_class"][:, 0] = 3 - stored["cluster_class"][:, 0]
    savemat(path, stored)
    assert ml.io.read_sorting(path).tags == {}


def test_curation_in_phy_comes_back(tmp_path, sorting, recording):
    folder = exported(tmp_path, sorting, "phy", recording=recording)
    model = pytest.importorskip("phylib.io.model").load_model(folder / "params.py")
    clusters = np.where(model.spike_clusters == 2, 2, 5)
    clusters[np.flatnonzero(clusters == 2)[::2]] = 6
    model.save_spike_clusters(clusters)
    model.save_metadata("group", {5: "mua", 6: "good"})
    back = ml.io.read_sorting(folder)
    assert back.labels.tolist() == clusters.tolist()
    assert back.tags == {5: "multi-unit", 6: "good"}
    np.testing.assert_array_equal(back.times, sorting.times[sorting.labels >= 0])


def test_a_merge_across_wells_in_phy_is_undone_aloud(tmp_path, plate):
    folder = exported(tmp_path, plate, "phy")
    assert (folder / "cluster_well.tsv").read_text() == "cluster_id\twell\n3\tA1\n8\tA2\n"
    np.save(folder / "spike_clusters.npy", [9] * 5)
    with pytest.warns(ml.DataWarning, match="several wells"):
        assert ml.io.read_sorting(folder).labels.tolist() == [9, 10, 9, 10, 10]


def test_phy_keeps_a_pause_in_traces_and_times(tmp_path):
    from mea_lab.methods.sessions import joined

    whole, truth = ml.simulate.electrode(1, duration=3)
    recording = joined([whole.between(0, 1), whole.between(2, 3)])
    folder = exported(tmp_path, truth.between(2, 3), "phy", recording=recording)
    traces = np.fromfile(folder / "recording.dat", "f4")[::2]
    np.testing.assert_array_equal(traces, whole.traces()[:, 0] * np.repeat([1, 0, 1], 24_000))
    np.testing.assert_array_equal(ml.io.read_sorting(folder).times, truth.between(2, 3).times)


def test_the_spike_table_names_wells_and_sessions_and_comes_back(tmp_path, plate):
    path = exported(tmp_path, plate, "spikes_csv")
    table = pd.read_csv(path)
    assert table["well"].tolist() == ["A1", "A2", "A1", "A2", "A2"]
    assert table["session"].tolist() == ["'@pre"] * 3 + ["post"] * 2
    assert table["session_time_s"].tolist() == [101, 102.5, 104, 101, 103]
    back = ml.io.read_sorting(path)
    assert (back.times.tolist(), back.labels.tolist()) == (plate.times.tolist(), [3, 8, 3, 8, 8])
    assert (back.wells, back.treatments) == (plate.wells, {"A1": "=1+1", "A2": "5 µM"})
    assert back.sessions == plate.sessions


def test_a_unit_on_several_electrodes_comes_back_as_one(tmp_path, sorting):
    merged = sorting.merge([2, 4])
    back = ml.io.read_sorting(exported(tmp_path, merged, "spikes_csv"), start_time=100, duration=4)
    assert back.labels.tolist() == merged.labels.tolist()
    assert set(back.channel_names) <= set(merged.channel_names)


def test_the_unit_table_has_a_rate_for_each_session(tmp_path, plate):
    table = pd.read_csv(exported(tmp_path, plate, "units_csv"))
    assert table["rate_hz"].tolist() == [0.1, 0.15]
    assert table["rate_hz in post"].tolist() == [0, 0.2]
    assert table["treatment"].tolist() == ["'=1+1", "5 µM"]
    assert table["verdict"].tolist() == ml.unit_table(plate)["verdict"].tolist()


def test_the_summary_takes_its_options_and_keeps_text_as_text(tmp_path, plate):
    table = pd.read_csv(exported(tmp_path, plate, "summary_csv", min_rate_hz=0.15))
    expected = ml.activity.summary(plate, 0.15)
    assert table["treatment"].tolist() == ["'=1+1", "5 µM", "TTX"] * 2
    assert '"min_rate_hz": 0.15' in table.pop("settings")[0]
    pd.testing.assert_frame_equal(table.iloc[:, 3:], expected.iloc[:, 3:], check_dtype=False)
    with pytest.raises(ValueError, match="Did you mean 'min_rate_hz'"):
        ml.export(plate, tmp_path / "summary.csv", min_rate=1)


def test_nwb_says_what_was_observed(tmp_path, plate):
    pynwb = pytest.importorskip("pynwb")
    path = exported(tmp_path, plate, "nwb")
    assert not pynwb.validate(path=path)
    with pynwb.NWBHDF5IO(path) as reader:
        file = reader.read()
        assert file.units["obs_intervals"][0].tolist() == [[100, 110], [130, 140]]
        assert (file.epochs["start_time"][:].tolist(), len(file.invalid_times)) == ([100, 130], 1)


def test_spikeinterface_opens_nwb_unaided(tmp_path, plate, sorting):
    extractors = pytest.importorskip("spikeinterface.extractors")
    for ours in (sorting, plate):
        other = extractors.read_nwb_sorting(exported(tmp_path, ours, "nwb", overwrite=True))
        assert other.sampling_frequency == pytest.approx(ours.sampling_rate or 1e6)
        seconds = other.get_unit_spike_train(3) / other.sampling_frequency
        np.testing.assert_allclose(seconds, ours.train(3), rtol=0, atol=2.6e-5)
        assert other.get_property("verdict").tolist() == ml.unit_table(ours)["verdict"].tolist()
    assert other.get_property("well").tolist() == ["A1", "A2"]


@pytest.mark.parametrize("format", FORMATS)
def test_no_format_replaces_an_input_under_any_name(tmp_path, plate, format):
    (tmp_path / "data").mkdir()
    source = tmp_path / "data/list.csv"
    source.write_text("time_s,unit\n0.1,0\n0.2,0\n")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    (tmp_path / "linked").symlink_to(source.parent)
    edited = ml.io.read_sorting(source, duration=1).tag(0, "good").between(0, 0.5)
    given = ml.Recording(np.zeros(10), 10, files=[source])
    for name in (
        "data/list.csv",
        "data/../data/list.csv",
        "soft",
        "hard",
        "linked/list.csv",
        "data",
    ):
        for sorting, recording in ((edited, None), (ml.Sorting([0.1], [0]), given)):
            with pytest.raises(FileExistsError, match=r"never replaced|and stays"):
                ml.export(sorting, tmp_path / name, format, recording=recording, overwrite=True)
    assert source.read_text().startswith("time_s,unit")
