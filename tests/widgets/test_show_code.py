"""The shown code is run in a fresh namespace, and must give the view's result."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import KMeans

import mea_lab as ml
from mea_lab.widgets.state import show_code
from tests.widgets.showing import Shown, box_around, run


def assert_same(sorting, other):
    np.testing.assert_array_equal(sorting.times, other.times)
    np.testing.assert_array_equal(sorting.labels, other.labels)
    assert sorting.tags == other.tags


def to_fill_in(code):
    return re.findall(r"^# (\w+) = \.\.\.", code, re.M)


def simulated(rng):
    layout = ml.Layout([(0, 0), (400, 0), (800, 0)], ["a", "b", "c"])
    return ml.simulate.array(layout, [2, 2, 2], duration=3, rate_hz=30, seed=rng.integers(99))[0]


def raw_file(rng, folder):
    recording = simulated(rng)
    (10 * recording.traces()).astype("i2").tofile(path := folder / 'a "day" {0} é.raw')
    return ml.read(path, sampling_rate=recording.sampling_rate, n_channels=3, dtype=np.int16)


def modelled(rng, folder):
    model = ml.simulate.SystemModel([(5, 5, 10), (20, 25, 10)], ml.Layout.tetrode())
    return model.record(3, rate_hz=30, seed=int(rng.integers(99)))[0]


def changed(recording, rng):
    """Return the recording after two of the things that people do before they sort."""
    changes = [
        lambda r: r.between(r.start_time + rng.uniform(0, 0.5), 9),
        lambda r: r.select_channels(pd.Series(rng.permutation(r.n_channels))),
        lambda r: r.drop_channels(r.channel_names[-1]),
        lambda r: r.with_layout(ml.Layout.grid(1, r.n_channels, 300).positions),
        lambda r: ml.preprocess.blank(r, rng.uniform(0.6, 2, 3).astype("f4")),
        lambda r: ml.preprocess.bandpass(r, (400, 4000)),
    ]
    for index in rng.choice(len(changes), 2, replace=False):
        recording = changes[index](recording)
    return recording


def edited(sorting, rng):
    unit, other = rng.choice(sorting.unit_ids, 2)
    some = np.flatnonzero(sorting.labels == unit)[::2]
    edits = [
        lambda: sorting.tag(unit, rng.choice(["good", "noise"])),
        lambda: sorting.merge([unit, other]) if unit != other else sorting.new_unit(some),
        lambda: sorting.split(some),
        lambda: sorting.assign(some[:3], other),
    ]
    return edits[rng.integers(len(edits))]()


def saved(sorting, folder):
    sorting.save(folder / "saved.h5")
    return ml.load(folder / "saved.h5")


def listed(sorting, folder):
    ml.export(sorting, folder / "list.csv")
    return ml.io.read_sorting(folder / "list.csv", duration=5)


def pca(data):
    return ml.sort(data, "pca", n_units=2)


SOURCES = [lambda rng, folder: simulated(rng), raw_file, modelled]
GIVEN = {
    "recording": lambda r, rng, folder: r,
    "cut-outs": lambda r, rng, folder: ml.detect_spikes(r).select(slice(3, None)),
    "sessions": lambda r, rng, folder: [r.between(0, 1.7), r.between(1.8, 3)],
    "sorting": lambda r, rng, folder: edited(pca(r), rng),
    "stretch": lambda r, rng, folder: edited(pca(r), rng).between(0.2, 2.8),
    "session": lambda r, rng, folder: edited(pca([r, r]), rng).in_session(1),
    "saved": lambda r, rng, folder: saved(edited(edited(pca(r), rng), rng), folder),
    "list": lambda r, rng, folder: listed(pca(r), folder),
}


def work_on(app, rng):
    """Take one step in the views of the explorer's state."""
    state, step = app.state, rng.choice(["edit", "edit", "undo", "lasso", "cluster", "sort"])
    if step == "undo" and state.history.can_undo:
        state.undo()
    elif step in ("edit", "undo") or app.sorting.spikes is None:
        app.sorting = edited(app.sorting, rng)
    elif step == "lasso":
        state.go_to(state.readings.busiest_electrode)
        lasso = ml.widgets.ClusterLasso(state)
        lasso.lasso(box_around(state.readings.features[state.readings.axes].to_numpy()[:5], 1))
        lasso.new_unit()
    elif step == "cluster":
        ml.widgets.FeatureExplorer(state, chosen=["PC 1", "PC 2"], n_units=3)
        app.sorting = app.sorting.undo() if rng.random() < 0.5 else app.sorting
    else:
        state.param.update(method="pca", options={"n_units": 3})
        state.sort()


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
@pytest.mark.parametrize("seed", range(2 * len(GIVEN)))
def test_the_code_runs_as_it_stands_whatever_came_before(seed, tmp_path):
    rng = np.random.default_rng(seed)
    recording = changed(SOURCES[seed % len(SOURCES)](rng, tmp_path), rng)
    data = list(GIVEN.values())[seed % len(GIVEN)](recording, rng, tmp_path)
    app = ml.explore(data, method=None if isinstance(data, ml.Sorting) else "pca")
    for _ in range(2):
        work_on(app, rng)
        work_on(app, rng)
        assert_same(run(app.code), app.sorting)


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
@pytest.mark.parametrize("kind", ["list", "phy", "sessions"])
def test_another_sorter_s_units_get_their_cutouts_in_the_code_too(kind, tmp_path):
    rng = np.random.default_rng(0)
    recording = raw_file(rng, tmp_path)
    given = [recording, recording] if kind == "sessions" else recording
    path = tmp_path / ("other_phy" if kind == "phy" else "other.csv")
    ml.export(pca(given), path, recording=recording if kind == "phy" else None)
    sorting = ml.io.read_sorting(path, sampling_rate=recording.sampling_rate)
    app = ml.explore(sorting, recording=None if kind == "phy" else given)
    assert app.sorting.spikes is not None
    ml.widgets.FeatureExplorer(app.state, chosen=["PC 1"], n_units=3)
    assert_same(run(app.code), app.sorting)


def test_a_well_of_a_plate_comes_back(tmp_path):
    rows = [f"{t / 10},{well},{well}_1{t % 2 + 1}" for t in range(40) for well in ("A1", "B2")]
    (tmp_path / "plate.csv").write_text("\n".join(["time (s),well,electrode", *rows]))
    plate = ml.io.read_sorting(tmp_path / "plate.csv", duration=4)
    app = ml.explore(plate.tag(2, "noise").in_well("B2"))
    assert_same(run(app.code), app.sorting)


@pytest.mark.parametrize("method", ["pca", "window_slope"])
def test_restored_edits_are_in_the_code_with_the_sort_that_they_belong_to(method):
    spikes = ml.simulate.cutouts(n_spikes=150)[0]
    before = ml.explore(spikes, method=method, n_units=3)
    before.sorting = before.sorting.merge([0, 1]).tag(3, "good")
    shown = Shown(app := ml.explore(spikes, method="pca", n_units=3))
    shown.answer("Restore")
    assert f'ml.sort(data, "{method}", n_units=3)' in app.code
    assert_same(run(app.code), before.sorting)
    assert_same(run(ml.explore(ml.recover()).code), before.sorting)


def test_a_lasso_is_repeated_only_on_the_result_that_it_was_drawn_on():
    spikes = ml.simulate.cutouts(n_spikes=150)[0]
    lasso = ml.widgets.ClusterLasso(pca(spikes), units=[0])
    lasso.lasso(box_around(ml.widgets.feature_table(spikes).to_numpy()[:, :2], 1))
    lasso.new_unit()
    assert "polygon" in lasso.code
    other = ml.explore(ml.sort(spikes, "pca", n_units=1).apply(lasso.sorting.edits[0]))
    assert_same(run(other.code), other.sorting)


def test_only_an_array_in_memory_is_left_to_fill_in(one_electrode):
    own = ml.Recording(-one_electrode[0].traces(), one_electrode[0].sampling_rate)
    app = ml.explore(pca(own.between(1, 4)).tag(0, "good"))
    assert app.code.splitlines()[2].startswith(
        "# data = ...  Fill in the Recording: 1 channel, 6 s"
    )
    assert to_fill_in(app.code) == ["data"]
    assert_same(run(app.code, data=own), app.sorting)


UNKNOWN = {
    "other samples": lambda r: r._replace(traces=r.traces()[::-1]),
    "no seed": lambda r: ml.simulate.electrode(duration=2, seed=None)[0],
    "a generator": lambda r: ml.simulate.smiley().record(0.2, seed=np.random.default_rng())[0],
    "a long array": lambda r: ml.preprocess.blank(r, np.linspace(1, 1.1, 2000)),
}


@pytest.mark.parametrize("way", UNKNOWN)
def test_what_is_not_remembered_is_asked_for_and_never_guessed(one_electrode, way):
    app = ml.explore(UNKNOWN[way](one_electrode[0]), method="pca")
    with pytest.raises(NameError, match="data"):
        run(app.code)


def test_a_file_that_has_changed_since_is_asked_for(tmp_path, one_electrode):
    np.save(path := tmp_path / "trace.npy", one_electrode[0].traces())
    app = ml.explore(ml.read(path, sampling_rate=24000), method="pca")
    np.save(path, one_electrode[0].traces()[1000:])
    assert to_fill_in(app.code) == ["data"]


def test_saving_over_the_opened_file_repeats_no_edit(tmp_path, cutouts):
    app = ml.explore(saved(cutouts[0], tmp_path))
    app.sorting = app.sorting.split(range(20))
    app.sorting.save(tmp_path / "saved.h5", overwrite=True)
    assert_same(run(app.code), app.sorting)
    app.state.undo()
    assert_same(run(app.code), app.sorting)


def test_a_notebook_s_variables_are_used_and_never_mistaken(one_electrode, monkeypatch):
    own = ml.Recording(one_electrode[0].traces(), 24000)
    notebook = {
        "data": one_electrode[0].between(0, 1),
        "mine": own,
        "model": KMeans(2, random_state=0),
    }
    monkeypatch.setattr(show_code, "get_ipython", lambda: SimpleNamespace(user_ns=notebook))
    app = ml.explore(own.between(2, 5), method=notebook["model"])
    for _ in range(2):
        exec(app.code, notebook)
        assert_same(notebook["sorting"], app.sorting)
    notebook["model"].set_params(n_clusters=4)
    assert len(to_fill_in(app.code)) == 1
