from pathlib import Path

import h5py
import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core import spool
from mea_lab.core.curation import Edit
from mea_lab.core.saving import storage
from mea_lab.core.saving.files import atomic_path
from tests.core.full_disk import full_disk

FORMAT_1 = Path(__file__).parents[1] / "release" / "sorting_format_1.h5"


def example():
    """What sorting_format_1.h5 holds. That file must open like this in every later release."""
    spikes = ml.Spikes(
        np.arange(40).reshape(4, 5, 2),
        20_000,
        [1.5, 1.6, 1.7, 1.8],
        groups=[(0, 1), (2,)],
        group_index=[0, 0, 1, 0],
        positions=ml.Layout([[0, 0], [0, 25], [200, 0]], ["µ1", "=A1", "Ref"]),
        peak_index=2,
        noise_levels=[4, 5, 6],
        start_time=1.0,
        duration=2.0,
        name="day 3",
    )
    sorting = ml.Sorting(
        spikes.times,
        [0, 1, 2, -1],
        spikes=spikes,
        method="pca",
        settings={"band_hz": (300, 3000), "n_units": np.int64(3), "blank": None},
        notes=["A note."],
        version="0.1.0",
    )
    lasso = Edit("new_unit", [3], origin={"polygon": [[0, 0], [1, 0], [1, 1]]})
    return sorting.merge([0, 1]).apply(lasso).tag(3, "good")


def assert_whole(loaded, version=2):
    expected = example()
    assert loaded.labels.tolist() == [3, 3, 2, 4]
    assert loaded.tags == {3: "good"}
    assert loaded.settings == {"band_hz": [300, 3000], "n_units": 3, "blank": None}
    for name in (
        "times",
        "initial_labels",
        "sampling_rate",
        "duration",
        "method",
        "notes",
        "version",
    ):
        np.testing.assert_equal(getattr(loaded, name), getattr(expected, name))
    np.testing.assert_equal(vars(loaded.spikes), vars(expected.spikes))
    edits = [vars(edit) | {"keeps_good": version == 1} for edit in expected.edits]
    np.testing.assert_equal([vars(edit) for edit in loaded.edits], edits)


def test_a_sorting_comes_back_whole(tmp_path):
    example().save(tmp_path / "ä b.h5")
    assert_whole(ml.load(str(tmp_path / "ä b.h5")))


def test_format_version_1_opens_whole():
    assert_whole(ml.load(FORMAT_1), version=1)


@pytest.mark.parametrize("sorting", [ml.Sorting([], []), ml.Sorting(None, [0, 1])])
def test_sortings_without_spikes_or_times_come_back(tmp_path, sorting):
    sorting.save(tmp_path / "s.h5")
    loaded = ml.load(tmp_path / "s.h5")
    np.testing.assert_equal([loaded.times, loaded.labels], [sorting.times, sorting.labels])


def test_nothing_is_overwritten_unasked_or_by_a_failed_write(tmp_path, monkeypatch):
    path = tmp_path / "s.h5"
    example().save(path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ml.Sorting([], []).save(path)

    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr(storage, "write_fields", fail)
    with pytest.raises(OSError, match="disk full"):
        ml.Sorting([], []).save(path, overwrite=True)
    assert_whole(ml.load(path))
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_never_replaces_a_folder(tmp_path):
    (tmp_path / "work").mkdir()
    with pytest.raises(FileExistsError, match="is a folder"):
        example().save(tmp_path / "work", overwrite=True)
    with atomic_path(tmp_path / "work", overwrite=True) as folder:
        (folder / "new").mkdir(parents=True)
    assert (tmp_path / "work" / "new").is_dir()


def test_a_file_of_the_other_kind_names_its_opener():
    with pytest.raises(ValueError, match=r"is a sorting file. Open it with ml\.load"):
        ml.Templates.load(FORMAT_1)


def test_other_files_are_explained(tmp_path):
    path = tmp_path / "s.h5"
    with pytest.raises(FileNotFoundError, match="no file"):
        ml.load(path)
    path.write_text("time,unit")
    with pytest.raises(ValueError, match=r"not a sorting file.*ml\.read"):
        ml.load(path)
    path.write_bytes(FORMAT_1.read_bytes()[:3000])
    with pytest.raises(ValueError, match="not copied whole"):
        ml.load(path)
    path.write_bytes(FORMAT_1.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        ml.load(path)


@pytest.mark.parametrize("fields", ['{"sampl', "[]", '{"surprise": 1}', '{"sampling_rate": -1}'])
def test_damage_to_the_content_is_called_damage(tmp_path, fields):
    example().save(tmp_path / "s.h5")
    with h5py.File(tmp_path / "s.h5", "r+") as file:
        del file["fields"]
        file["fields"] = fields
    with pytest.raises(ValueError, match=r"s\.h5 is damaged"):
        ml.load(tmp_path / "s.h5")


def test_a_full_temporary_folder_is_not_called_damage(tmp_path, monkeypatch):
    example().save(tmp_path / "s.h5")
    monkeypatch.setattr(spool, "_HELD_BYTES", 10)
    with pytest.raises(OSError, match="temporary folder"), full_disk(20):
        ml.load(tmp_path / "s.h5")


def test_any_damage_is_refused_but_a_change_through_hdf5_is_not(tmp_path):
    example().save(path := tmp_path / "s.h5")
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for start in rng.integers(8, len(whole) - 600, 60):
        length = rng.choice([1, 512])
        damaged = whole[:start] + bytes(length) + whole[start + length :]
        path.write_bytes(damaged)
        if damaged != whole:
            with pytest.raises(ValueError, match="is damaged"):
                ml.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file["times"][0] = 0.5
    assert ml.load(path).times[0] == 0.5
