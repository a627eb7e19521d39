"""The parameters of a State agree with its result, whoever made that."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.widgets.state import history
from tests.widgets.showing import Shown, run


@pytest.mark.parametrize("restore", [False, True])
def test_the_settings_follow_a_result_that_is_assigned_or_restored(cutouts, restore):
    spikes = cutouts[0].spikes
    earlier = ml.explore(spikes, method="pca", n_components=2)
    earlier.sorting = earlier.sorting.tag(0, "good")
    shown = Shown(app := ml.explore(spikes, method="window_slope"))
    if restore:
        shown.answer("Restore")
    else:
        app.sorting = earlier.sorting
    assert (shown["Method"].value, app.state.options) == ("pca", {"n_components": 2})
    assert not app.state.is_stale
    shown.key("ctrl+z")
    assert (shown["Method"].value, app.state.options) == ("window_slope", {})


def test_the_axes_are_named_as_they_are_shown(cutouts):
    lasso = ml.widgets.ClusterLasso(cutouts[0], x="PC 3", y="peak voltage")
    lasso.extractor = "samples"
    assert (lasso.x, lasso.y) == (Shown(lasso)["x"].value, "peak voltage")
    with pytest.raises(ValueError, match="Unknown feature"):
        lasso.y = "PC 3"
    assert lasso.y == "peak voltage"


def test_times_alone_get_cut_outs_and_a_split_takes_all_spikes(one_electrode):
    recording, truth = one_electrode
    listed = ml.Sorting(truth.times, truth.labels // 2)
    shown = Shown(app := ml.explore(listed, recording=recording))
    shown.key("k", "k")
    assert ml.metrics.label_accuracy(truth.labels, app.sorting.labels) > 0.98
    np.testing.assert_array_equal(app.sorting.times, truth.times)
    fields = [column["field"] for column in shown.data("desk")["units"]["columns"]]
    assert {"trough_to_peak_ms", "half_width_ms"} <= set(fields)


def test_times_that_do_not_fit_the_recording_are_shown_without_cut_outs(one_electrode):
    recording, truth = one_electrode
    late = ml.Sorting(truth.times + 100, truth.labels)
    with pytest.warns(UserWarning, match="without their waveforms.*outside the recording"):
        app = ml.explore(late, recording=recording)
    assert (app.sorting, Shown(app).error) == (late, None)


def test_a_phy_folder_brings_the_recording_that_it_names(one_electrode, tmp_path):
    recording, truth = one_electrode
    (recording.traces() / 0.2).astype("int16").tofile(raw := tmp_path / "raw.dat")
    rate = recording.sampling_rate
    np.save(tmp_path / "spike_times.npy", np.round(truth.times * rate).astype(int))
    np.save(tmp_path / "spike_clusters.npy", truth.labels)
    lines = 'dat_path = "D:/rig/raw.dat"', "n_channels_dat = 1", 'dtype = "int16"'
    (tmp_path / "params.py").write_text("\n".join([*lines, f"sample_rate = {rate}"]))
    app = ml.explore(listed := ml.io.read_sorting(tmp_path))
    assert set(ml.unit_table(app.sorting)["verdict"]) == {"good"}
    Shown(app).key("k", "k")
    np.testing.assert_array_equal(run(app.code).labels, app.sorting.labels)
    raw.unlink()
    with pytest.warns(UserWarning, match="without their waveforms.*raw.dat"):
        assert ml.explore(listed).sorting is listed


def test_the_desk_shows_after_edits_what_it_shows_on_opening_their_result():
    _, faulty, _ = ml.course.faulty_sorting()
    shown = Shown(app := ml.explore(faulty))
    for keys in (["k", "k"], ["down", "space", "k", "m"], ["space", "g"], ["ctrl+z"]):
        shown.key(*keys)
        fresh = Shown(other := ml.explore(app.sorting))
        other.state.pick(app.state.units)
        assert shown.data("desk")["similar"] == fresh.data("desk")["similar"]
    assert [edit.action for edit in app.sorting.edits] == ["split", "assign"]


def test_old_steps_hold_no_labels_and_still_come_back(cutouts, monkeypatch):
    monkeypatch.setattr(history, "_HELD_BYTES", 0)
    state = ml.widgets.State(cutouts[0])
    results = [state.sorting]
    for step in range(12):
        state.sorting = cutouts[0].between(0, 5) if step == 5 else state.sorting.new_unit([step])
        results.append(state.sorting)
    assert len({id(step.sorting.labels) for step in state.history.past}) == 3
    for move, expected in ((state.undo, results[-2::-1]), (state.redo, results[1:])):
        for result in expected:
            move()
            np.testing.assert_array_equal(state.sorting.labels, result.labels)
