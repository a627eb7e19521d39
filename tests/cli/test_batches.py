import io
import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mea_lab as ml
from mea_lab.cli import jobs, receipts
from mea_lab.exports import spikes_csv
from mea_lab.methods import dispatch

PCA = "--method pca --n-units 2"


def write(name, seed=0):
    recording, _ = ml.simulate.electrode(2, duration=2, seed=seed)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    savemat(name, {"data": recording.traces()[:, 0], "sr": recording.sampling_rate})


def listed(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def plates(command):
    write("data/day1/p.mat")
    write("data/day2/p.mat", 1)
    Path("data/map.csv").write_text("well,dose\nA1,10\n")


@pytest.fixture
def sorts(monkeypatch):
    """The names of the files that this process has sorted."""
    names, sort = [], dispatch.sort

    def counted(data, *arguments, **options):
        names.append(Path(data.files[0]).parent.name)
        return sort(data, *arguments, **options)

    monkeypatch.setattr(dispatch, "sort", counted)
    return names


def test_a_folder_is_sorted_once_even_with_results_in_it(command, plates, sorts):
    line = f"sort data -o data -f hdf5,wave_clus,phy,units_csv {PCA}"
    status, out, err = command(line)
    assert status == 0, err
    assert "Passed over 1 file in data: map.csv" in out
    assert {"day1_p_sorting.h5", "times_day2_p.mat"} < set(listed("data"))
    Path("data/day1_p_phy/phy.log").write_text("looked at")
    status, out, _ = command(f"{line} --jobs 1")
    assert (status, sorts, out.count("done already")) == (0, ["day1", "day2"], 2)


def test_a_damaged_file_in_a_folder_is_reported(command, plates):
    Path("data/cut.spk").write_bytes(bytes(100))
    status, out, err = command(f"sort data -o out {PCA}")
    assert (status, "cut.spk" in err, "Finished 2 of 3" in out) == (1, True, True)


def test_a_terminated_run_leaves_no_litter_and_goes_on(command, plates, sorts, monkeypatch):
    write_table = spikes_csv.write

    def terminated(sorting, path, recording):
        write_table(sorting, path, recording)
        if "day2" in path.name:
            signal.raise_signal(signal.SIGTERM)

    line = f"sort data -o out -f hdf5,spikes_csv {PCA}"
    with monkeypatch.context() as patch:
        patch.setattr(spikes_csv, "write", terminated)
        assert command(line)[0] == 143
    assert listed("out") == ["day1_p_sorting.h5", "day1_p_spikes.csv", "day2_p_sorting.h5"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert (command(line)[0], sorts, len(listed("out"))) == (0, ["day1", "day2", "day2"], 4)


def replace_input():
    stat = Path("data/day1/p.mat").stat()
    write("data/day1/p.mat", 2)
    os.utime("data/day1/p.mat", ns=(stat.st_atime_ns, stat.st_mtime_ns))


@pytest.mark.parametrize(
    "change",
    [
        replace_input,
        lambda: Path("out/day1_p_sorting.h5").write_bytes(b"cut short"),
        lambda: Path("out/day1_p_sorting.h5").write_bytes(
            Path("out/day2_p_sorting.h5").read_bytes()
        ),
    ],
)
def test_a_stale_or_foreign_result_is_not_done(command, plates, sorts, change):
    command(f"sort data -o out {PCA}")
    change()
    before = Path("out/day1_p_sorting.h5").read_bytes()
    status, _, err = command(f"sort data -o out {PCA}")
    assert (status, Path("out/day1_p_sorting.h5").read_bytes()) == (1, before)
    assert "not known to come from this input" in err
    assert (command(f"sort data -o out --update {PCA}")[0], sorts) == (0, ["day1", "day2", "day1"])


@pytest.mark.parametrize("other", ["--threshold 6", "--gain-uv 2", "-m window_slope"])
def test_other_options_make_a_result_stale(command, plates, other):
    command(f"sort data/day1 -o out {PCA}")
    assert "exists already" in command(f"sort data/day1 -o out {PCA} {other}")[2]


def test_a_receipt_covers_large_files_and_those_read_besides(tmp_path, monkeypatch):
    monkeypatch.setattr(receipts, "_READ_WHOLE", 2**17)
    result, companion = tmp_path / "result", tmp_path / "companion"
    result.write_text("units")
    companion.write_bytes(bytes(2**18))
    receipts.keep_receipt(result, "recipe", receipts.fingerprints([companion]))
    assert receipts.is_done(result, "recipe")
    companion.write_bytes(bytes(2**18 - 1) + b"1")
    assert not receipts.is_done(result, "recipe")


def test_each_well_has_a_name_of_its_own(command):
    traces = ml.simulate.electrode(2, duration=1)[0].traces()
    np.savetxt("p.csv", np.tile(traces, 2), "%.1f", ",", header="A1_11,A2_11", comments="")
    for well in ("A1", "a2"):
        assert command(f"sort p.csv -o out/ --sampling-rate 24000 --well {well} {PCA}")[0] == 0
    assert listed("out") == ["p_well_A1_sorting.h5", "p_well_A2_sorting.h5"]
    assert ml.load("out/p_well_A2_sorting.h5").wells == ("A2",)


def test_sessions_share_their_units(command, plates):
    assert command(f"sort data --sessions -o out -f hdf5,phy {PCA}")[0] == 0
    expected = ml.sort([ml.read(f"data/day{n}/p.mat") for n in (1, 2)], "pca", n_units=2)
    saved = ml.load("out/p_to_p_sorting.h5")
    assert (saved.sessions, saved.labels.tolist()) == (expected.sessions, expected.labels.tolist())


def test_a_log_that_fails_loses_no_result(command, monkeypatch):
    write("10_μM.mat")
    log = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", log)
    assert command(f"sort 10_μM.mat -o a.h5 {PCA}")[0] == 0
    assert log.buffer.getvalue().startswith(rb"10_\u03bcM.mat: 2 units")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert command(f"sort 10_μM.mat -o b.h5 {PCA}")[0] == 0
    assert len(ml.load("b.h5").unit_ids) == 2


@pytest.mark.slow
def test_a_cluster_sorts_files_or_the_parts_of_one(command, plates, sorts):
    distributed = pytest.importorskip("distributed")
    Path("data/bad.mat").write_text("no MATLAB file")
    np.save("data/flat.npy", ml.read("data/day1/p.mat").traces() * [1, 0])
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        options = f"--scheduler {cluster.scheduler_address} --sampling-rate 24000 {PCA}"
        status, out, err = command(f"sort data -o out -f hdf5,phy {options}")
        assert (status, sorts, "Finished 3 of 4" in out) == (1, [], True)
        assert "bad.mat" in err
        assert "flat.npy: Channel '1' is flat" in err
        assert Path("out/day1_p_phy/recording.dat").exists()
        n_before = cluster.scheduler.n_tasks
        assert command(f"sort data/day1/p.mat -o one.h5 {options}")[0] == 0
        assert cluster.scheduler.n_tasks > n_before
    expected = ml.sort(ml.read("data/day1/p.mat"), "pca", n_units=2).labels.tolist()
    for path in ("one.h5", "out/day1_p_sorting.h5"):
        assert ml.load(path).labels.tolist() == expected


def test_an_address_without_a_scheduler_is_explained(command, plates, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, err = command(f"sort data -o out --scheduler 127.0.0.1:{deaf.getsockname()[1]}")
    assert (status, "No Dask scheduler answers" in err) == (1, True)


def test_export_sums_up_lists_and_saved_sortings(command):
    Path("data").mkdir()
    Path("data/list.csv").write_text("time_s,electrode\n1,A1_11\n2,A1_11\n3,A2_11\n")
    ml.Sorting([1, 2], [0, 0], duration=8).save("data/saved.h5")
    status, _, err = command("export data -o out -f summary_csv")
    assert (status, "pass --start-time and --duration" in err) == (0, True)
    assert pd.read_csv("out/saved_summary.csv")["mean_rate_hz"].tolist() == [0.25]
    assert (
        command("export data/list.csv -o summary.csv --duration 10 --set min_rate_hz=0.15")[0] == 0
    )
    assert pd.read_csv("summary.csv")["mean_rate_hz"].tolist() == [0.2, 0]
    assert "is an input" in command("export data/saved.h5 -o data/saved.h5 --overwrite")[2]
    assert "mea-lab export" in command("sort data/list.csv -o x.h5")[2]
