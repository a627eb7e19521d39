from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import mea_lab as ml
from tests.io.spike_lists.conftest import read_quietly, trains


@pytest.fixture
def eglen(tmp_path):
    def write(**changes):
        stored = {
            "spikes": [1.0, 3.0, 2.0],
            "sCount": [2, 1],
            "names": [b"A1_11", b"A2_11"],
            "epos": [[0.0, 1000], [5, 6]],
            "summary/duration": [2],
        }
        with h5py.File(tmp_path / "list.h5", "w") as file:
            file.update(stored | changes)
        return tmp_path / "list.h5"

    return write


def test_eglen_layout_with_silent_wells(eglen):
    path = eglen(recordingtime=[0, 10], well=[b"A1", b"A2", b"A3"], treatment=[b"x", b"NA", b"y"])
    sorting = ml.io.read_sorting(path)
    assert trains(sorting) == {"A1_11": [1, 3], "A2_11": [2]}
    assert sorting.positions.tolist() == [[0, 5], [1000, 6]]
    assert sorting.treatments == {"A1": "x", "A2": "", "A3": "y"}
    assert (sorting.duration, sorting.notes) == (10, ())
    with pytest.raises(ValueError, match="read_sorting"):
        ml.read(path)


def test_eglen_wells_may_be_given_for_each_train(eglen):
    path = eglen(names=[b"ch_12a"] * 2, well=[b"A1", b"B1"], epos=np.zeros((2, 2)))
    sorting = read_quietly(path)
    assert ml.unit_table(sorting)["well"].tolist() == ["A1", "B1"]
    assert np.ptp(sorting.positions) > 1000


@pytest.mark.parametrize("stated", [{}, {"recordingtime": [0, 2]}])
def test_a_missing_or_contradicted_duration_is_assumed_aloud_or_given(eglen, stated):
    with pytest.warns(ml.DataWarning, match="assumed to be 3 s"):
        assert ml.io.read_sorting(eglen(**stated)).duration == 3
    sorting = ml.io.read_sorting(eglen(**stated), duration=20)
    assert (ml.unit_table(sorting)["rate_hz"].tolist(), sorting.notes) == ([0.1, 0.05], ())
    with pytest.raises(ValueError, match=r"not within 0 to 2\.5 s"):
        ml.io.read_sorting(eglen(**stated), duration=2.5)


def test_minutes_of_silence_before_a_busy_recording_are_not_counted(eglen):
    path = eglen(spikes=200 + np.arange(100.0), sCount=[60, 40])
    assert (read_quietly(path).start_time, read_quietly(path).duration) == (200, 99)
    assert read_quietly(path, duration=300).start_time == 0
    assert read_quietly(path, duration=100).start_time == 200


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sCount": [2, 2**40]}, "counts add up"),
        ({"spikes": [1, np.nan, 2]}, "NaN"),
        ({"names": [b"a"]}, "1 names for 2 trains"),
    ],
)
def test_an_eglen_file_that_contradicts_itself(eglen, changes, words):
    with pytest.raises(ValueError, match=words):
        ml.io.read_sorting(eglen(**changes))


def test_real_eglen_files(public_file):
    culture = ml.io.read_sorting(public_file("activity/charlesworth/TC186-DIV07_A.h5"))
    assert (len(culture), len(culture.unit_ids), culture.duration) == (37_572, 57, 911.4)
    assert (culture.channel_names[0], culture.settings["age"]) == ("12", 7)
    plate = read_quietly(public_file("activity/epa/ON_20140319_MW1007-25_DIV02_00_001.h5"))
    assert (len(plate), len(plate.well_names)) == (1, 48)


def test_real_nex_equals_neo(public_file, tmp_path):
    from neo.rawio import NeuroExplorerRawIO

    path = public_file("formats/nex/CS056P07R-MEME1.nex")
    sorting, other = ml.io.read_sorting(path), NeuroExplorerRawIO(str(path))
    other.parse_header()
    for unit, name in enumerate(other.header["spike_channels"]["name"]):
        ticks = other.get_spike_timestamps(0, 0, unit, None, None)
        assert sorting.settings["unit_names"][unit] == name
        np.testing.assert_array_equal(sorting.train(unit), ticks / 25_000)
    assert len(sorting.unit_ids) == 71
    assert len(ml.io.read_sorting(public_file("formats/nex/test1.nex")).events["event1"]) == 4
    (tmp_path / "cut.nex").write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated"):
        ml.io.read_sorting(tmp_path / "cut.nex")


def test_nwb_units_of_another_program(tmp_path):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("units", "id", datetime.fromtimestamp(0, UTC))
    group = file.create_electrode_group("all", "all", "dish", file.create_device("array"))
    for x in (0.0, 30.0):
        file.add_electrode(group=group, location="dish", rel_x=x, rel_y=1.0)
    file.add_unit_column("quality", "by hand")
    observed = [[0.0, 4.0], [6.0, 10.0]]
    file.add_unit(
        id=7, spike_times=[1, 7], electrodes=[1, 0], obs_intervals=observed, quality="mua"
    )
    file.add_unit(id=3, spike_times=[2], electrodes=[0], obs_intervals=observed, quality="")
    file.add_trial(1.0, 2.0)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as writer:
        writer.write(file)
    sorting = ml.io.read_sorting(tmp_path / "a.nwb")
    assert (trains(sorting), sorting.tags) == ({"3": [2], "7": [1, 7]}, {7: "multi-unit"})
    assert ml.unit_table(sorting)["rate_hz"].tolist() == [1 / 8, 2 / 8]
    assert sorting.positions[sorting.electrodes, 0].tolist() == [30, 0, 30]
    assert sorting.events["trials"].tolist() == [1]


def test_a_folder_as_kilosort_leaves_it_and_phy_curates_it(tmp_path):
    templates = np.zeros((3, 5, 2), "f4")
    templates[[0, 1, 2], 2, [1, 0, 0]] = -1
    arrays = {
        "spike_times": np.array([[100], [200], [300], [400]], "u8"),
        "spike_templates": np.array([[0], [1], [2], [0]], "u4"),
        "spike_clusters": np.array([4, 3, 3, 5], "i4"),
        "templates": templates,
        "channel_map": np.array([[2], [7]]),
        "channel_positions": np.array([[0.0, 0], [0, 20]]),
    }
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    (tmp_path / "raw.bin").write_bytes(bytes(2 * 8 * 2000))
    (tmp_path / "params.py").write_text(
        "dat_path = 'raw.bin'\nn_channels_dat = 8\ndtype = 'int16'\nsample_rate = 1000.\n"
        f"open({str(tmp_path / 'ran')!r}, 'w')\n"
    )
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n0\tgood\n3\tmua\n5\tnoise\n")
    sorting = ml.io.read_sorting(tmp_path / "params.py")
    assert trains(sorting) == {"3": [0.2, 0.3], "4": [0.1], "5": [0.4]}
    assert (sorting.tags, sorting.duration) == ({3: "multi-unit", 5: "noise"}, 2)
    assert ml.unit_table(sorting)["electrode"].tolist() == ["2", "7", "7"]
    assert not (tmp_path / "ran").exists()
    with pytest.raises(ValueError, match="read_sorting"):
        ml.read(tmp_path)
    with pytest.raises(FileExistsError, match="is an input"):
        ml.export(sorting, tmp_path / "cluster_group.tsv", "units_csv", overwrite=True)
    np.save(tmp_path / "spike_clusters", [1, 2])
    with pytest.raises(ValueError, match="2 entries for 4"):
        ml.io.read_sorting(tmp_path)
