import numpy as np
import pytest

import mea_lab as ml
from mea_lab.exports import spikes_csv
from mea_lab.exports.dispatch import FORMATS, format_of

SHAPES = np.random.default_rng(0).normal(size=(4, 20))
SPARSE = {
    "empty": ml.Sorting([], [], spikes=ml.Spikes(SHAPES[:0], 1000, [])),
    "bare and empty": ml.Sorting([], []),
    "unassigned": ml.Sorting([1, 2, 3, 4], [-1] * 4, spikes=ml.Spikes(SHAPES, 1000)),
    "no times": ml.Sorting(None, [0, 0, 1, -1], spikes=ml.Spikes(SHAPES, 1000)),
    "no waveforms": ml.Sorting([1, 2, 3, 4], [0, 0, 1, -1], 1000),
}
REFUSED = {
    ("empty", "phy"): "fewer than 2 spikes",
    ("bare and empty", "phy"): "sampling rate",
    ("unassigned", "phy"): "fewer than 2 spikes",
    ("no times", "phy"): "needs spike times",
    ("no times", "nwb"): "needs spike times",
}


@pytest.mark.parametrize("format", FORMATS)
def test_the_usual_name_of_a_format_asks_for_it(tmp_path, format):
    assert format_of(tmp_path / FORMATS[format].file_name("dish")) == format


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("kind", SPARSE)
def test_a_sparse_sorting_is_written_or_refused_in_plain_words(tmp_path, kind, format):
    if format == "nwb":
        pytest.importorskip("pynwb")
    path = tmp_path / FORMATS[format].file_name("dish")
    if (kind, format) in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[kind, format]):
            ml.export(SPARSE[kind], path)
        assert not list(tmp_path.iterdir())
    else:
        assert list(tmp_path.iterdir()) == []
        assert ml.export(SPARSE[kind], path) == path
        assert list(tmp_path.iterdir()) == [path]


def test_the_own_format_loads_again(tmp_path, sorting):
    loaded = ml.load(ml.export(sorting, tmp_path / "result", "hdf5"))
    assert loaded.labels.tolist() == sorting.labels.tolist()


def test_nothing_is_overwritten_unasked(tmp_path, sorting):
    path = tmp_path / "spikes.csv"
    path.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ml.export(sorting, path)
    assert path.read_text() == "old"
    ml.export(sorting, path, overwrite=True)
    assert "time_s" in path.read_text("utf-8")


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, sorting, monkeypatch):
    def fill_the_disk(sorting, path, recording):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(spikes_csv, "write", fill_the_disk)
    path = tmp_path / "spikes.csv"
    path.write_text("old")
    with pytest.raises(OSError, match="No space"):
        ml.export(sorting, path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_bad_requests_are_explained(tmp_path, sorting, recording):
    with pytest.raises(ValueError, match="does not tell the format"):
        ml.export(sorting, tmp_path / "result.xlsx")
    with pytest.raises(ValueError, match="Did you mean 'wave_clus'"):
        ml.export(sorting, tmp_path / "result", "waveclus")
    with pytest.raises(FileNotFoundError, match="does not exist"):
        ml.export(sorting, tmp_path / "missing" / "a.csv")
    with pytest.raises(FileExistsError, match="is a folder"):
        ml.export(sorting, tmp_path, "html", overwrite=True)
    with pytest.raises(TypeError, match="takes a Sorting"):
        ml.export(recording, tmp_path / "a.csv")


def test_another_recording_is_refused(tmp_path, sorting, recording):
    others = {
        "other channels": recording.drop_channels(0),
        "outside it": recording.between(100, 101),
        "sampling rate": ml.Recording(recording.traces(), 10_000),
    }
    for words, other in others.items():
        with pytest.raises(ValueError, match=words):
            ml.export(sorting, tmp_path / "phy", recording=other)


def test_a_saved_sorting_gives_way_only_to_another(tmp_path, sorting):
    path = ml.export(sorting, tmp_path / "curated.h5")
    with pytest.raises(FileExistsError, match="is a saved sorting"):
        ml.export(ml.load(path), path, "units_csv", overwrite=True)
    ml.export(ml.load(path).undo(), path, overwrite=True)
    assert len(ml.load(path).edits) == len(sorting.edits) - 1
