from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import mea_lab as ml
from mea_lab.cli.outputs import plan_outputs

PCA = "--method pca --n-units 2"


@pytest.fixture(scope="module")
def recording():
    return ml.simulate.electrode(2, duration=3)[0]


@pytest.fixture
def files(command, recording):
    for name in ("a.mat", "b.mat"):
        savemat(name, {"data": recording.traces()[:, 0], "sr": recording.sampling_rate})
    Path("bad.mat").write_text("not a MATLAB file")


@pytest.fixture
def no_sorting(monkeypatch):
    monkeypatch.setattr("mea_lab.methods.dispatch.sort", lambda *_, **__: pytest.fail("sorted"))


@pytest.mark.parametrize("out", ["result", "result.h5", "result.sorted"])
def test_out_names_the_result_of_one_file(command, files, recording, out):
    status, printed, _ = command(f"sort a.mat -o {out} {PCA}")
    assert status == 0
    assert "a.mat: 2 units" in printed
    assert ml.load(out).labels.tolist() == ml.sort(recording, "pca", n_units=2).labels.tolist()


def test_flags_reach_the_reader_and_the_method(command, recording):
    np.tile(recording.traces(), 2).astype("int16").tofile("x.raw")
    status, _, _ = command(
        f"sort x.raw -o x.h5 --sampling-rate 24000 --n-channels 2 --dtype int16 {PCA} "
        "--threshold 5 --band-hz 200 5000 --exclude 1 --set n_components=2 --set filter=elliptic"
    )
    assert status == 0
    result = ml.load("x.h5")
    expected = {"threshold": 5, "band_hz": [200, 5000], "exclude": ["1"], "n_components": 2}
    assert result.settings == result.settings | expected | {"filter": "elliptic"}
    assert (result.duration, len(result.spikes.channel_names)) == (3, 2)


def test_saved_templates_reach_eigenmatrix(command):
    model = ml.simulate.SystemModel([[0, 0]], ml.Layout.grid(2, 2))
    ml.calibrate(*model.stimulate(1.0)).save("templates.h5")
    recording, truth = model.record(2.0)
    np.save("x.npy", recording.traces())
    status, _, err = command(
        f"sort x.npy -o x.h5 --sampling-rate {recording.sampling_rate} -m eigenmatrix "
        "--templates templates.h5 --gain-uv 1"
    )
    assert status == 0, err
    assert ml.compare(ml.load("x.h5"), truth).mean_accuracy > 0.8


@pytest.mark.parametrize(
    ("arguments", "written", "start"),
    [
        ("-o x.csv", "x.csv", "spike,"),
        ("-o x.csv -f units_csv", "x.csv", "unit,"),
        ("-o x --format phy", "x/params.py", "dat_path = ['recording.dat']"),
        ("-o x/ -f units_csv", "x/a_units.csv", "unit,"),
    ],
)
def test_suffix_or_flag_chooses_the_format(command, files, arguments, written, start):
    assert command(f"sort a.mat {arguments} {PCA}")[0] == 0
    assert Path(written).read_text().startswith(start)


def test_a_bad_file_does_not_stop_the_others(command, files):
    status, out, err = command(f"sort a.mat bad.mat gone.mat b.mat -o out -f hdf5,wave_clus {PCA}")
    assert status == 1
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "a_sorting.h5", "b_sorting.h5", "times_a.mat", "times_b.mat",
    ]  # fmt: skip
    assert "Finished 2 of 4 files." in out
    assert "bad.mat" in err
    assert "gone.mat" in err
    assert "Traceback" not in err


def test_a_format_that_fails_does_not_stop_the_others(command):
    spikes, _ = ml.simulate.cutouts(2, n_spikes=60)
    np.save("cut.npy", spikes.waveforms)
    line = f"sort cut.npy -o out -f phy -f hdf5 --sampling-rate 24000 --cutouts {PCA}"
    status, _, err = command(line)
    assert (status, len(ml.load("out/cut_sorting.h5"))) == (1, 60)
    assert "phy needs spike times" in err


def test_results_are_replaced_only_on_request(command, files):
    Path("out").mkdir()
    Path("out/a_sorting.h5").write_text("old")
    status, _, err = command(f"sort a.mat b.mat -o out {PCA}")
    assert (status, Path("out/a_sorting.h5").read_text()) == (1, "old")
    assert "pass --overwrite" in err
    assert Path("out/b_sorting.h5").exists()
    assert command(f"sort a.mat b.mat -o out --overwrite {PCA}")[0] == 0
    assert len(ml.load("out/a_sorting.h5").unit_ids) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o bad.mat", "exists already"),
        ("-o ./a.mat --overwrite", "is an input"),
        ("-o missing/x.h5", "does not exist"),
        ("-o . -f phy --overwrite", "did not export"),
        ("b.mat -o both.csv", "need a folder"),
        ("-o x -f excel", "Unknown format"),
        ("-o x -m pac", "Did you mean 'pca'"),
        ("-o x -m pca --set n_component=2", "Did you mean 'n_components'"),
        ("-o x --polarity up", "Unknown polarity"),
    ],
)
def test_mistakes_are_found_before_the_work(command, files, no_sorting, arguments, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = command(f"sort a.mat {arguments}")
    assert status == 1
    assert words in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_files_of_the_same_name_get_results_of_their_own(tmp_path):
    files = [Path(name) for name in ("day1/rec.raw", "day2/rec.raw", "x.wav", "x.mat", "y.wav")]
    plan = plan_outputs(files, str(tmp_path), [])
    assert [targets["hdf5"].name.removesuffix("_sorting.h5") for targets in plan.values()] == [
        "day1_rec", "day2_rec", "x_wav", "x_mat", "y",
    ]  # fmt: skip


def test_a_warning_is_one_plain_line(command, recording):
    np.save("x.npy", recording.traces() * [1, 0])
    status, out, err = command(f"sort x.npy -o x.h5 --sampling-rate 24000 {PCA}")
    assert status == 0
    assert "mea-lab: warning: x.npy: Channel '1' is flat, and left out.\n" in err
    assert "DataWarning" not in err
    assert "flat" not in out


def test_a_raw_file_asks_for_flags(command):
    Path("x.raw").write_bytes(bytes(1000))
    status, _, err = command("sort x.raw -o x.h5")
    assert status == 1
    assert "--sampling-rate" in err
    assert "ml.read" not in err


def test_a_traceback_comes_only_on_request(command, files, monkeypatch):
    monkeypatch.setattr("mea_lab.methods.dispatch.sort", lambda *_, **__: 1 / 0)
    assert "Traceback (most" not in command("sort a.mat -o x")[2]
    assert "Traceback (most" in command("sort a.mat -o x --traceback")[2]
