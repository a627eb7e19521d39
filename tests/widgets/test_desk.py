"""The curation desk, driven through its link without a browser."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches
from mea_lab.metrics.evidence.splitting import proposed_cut
from tests.widgets.showing import Shown, box_around, run

PICTURES = ("waveforms", "scatter", "correlograms", "history", "trace")
EVERY_KEY = (
    "down", "space", "shift+space", "right", "left", "v", "a", "a", "d", "k", "escape", "end",
    "home", "shift+down", "alt+g", "g",
)  # fmt: skip


class Desk(Shown):
    def __init__(self, sorting, **options):
        self.app = ml.explore(sorting, **options)
        super().__init__(self.app)

    def __getattr__(self, key):
        return self.data("desk")[key]

    def do(self, name, /, **values):
        self.input("desk", name, **values)

    def lasso(self, picture, points):
        key = self.data("desk")[picture]["key"]
        self.do("lasso", picture=picture, polygon=np.array(box_around(points)), key=key)

    def everywhere(self, picture):
        cloud = self.data("desk")[picture]
        return np.transpose([cloud["x"], cloud["y"]]) + np.array([[-1], [1]])

    def column(self, table, field):
        listed = self.data("desk")[table]
        return listed["cells"][[column["field"] for column in listed["columns"]].index(field)]


@pytest.fixture(scope="module")
def exercise():
    return ml.course.faulty_sorting()


@pytest.fixture
def desk(exercise):
    return Desk(exercise[1], recording=exercise[0])


@pytest.fixture(scope="module")
def unit_of(exercise):
    """The faulty units by what they are."""
    _, sorting, truth = exercise
    [pair], halves, [hum] = (
        np.unique(sorting.labels[truth.labels == n]).tolist() for n in (0, 2, -1)
    )
    return {"pair": pair, "halves": halves, "hum": hum}


def test_the_explorer_opens_on_the_first_unit_with_nothing_to_merge(desk):
    assert (desk.app.page, desk.app.state.units) == ("Curate", [0])
    assert all(desk.data("desk")[name] for name in PICTURES)
    assert [unit["name"] for unit in desk.waveforms["units"]] == [
        "0",
        str(desk.similar["units"][0]),
    ]
    desk.key("g")
    assert "Choose a unit" in desk.error
    assert not desk.app.sorting.edits


def test_a_tag_goes_to_the_picked_unit_alone_and_does_not_move_on(desk):
    desk.key("down", "space", "alt+g", "alt+g", "down", "alt+m", "alt+u", "down", "alt+n")
    assert (desk.app.sorting.tags, desk.app.state.units) == ({1: "good", 3: "noise"}, [3])
    assert len(desk.app.sorting.edits) == 4
    desk.do("tag", tag="noise")  # the second half of a double click
    assert desk.app.sorting.tags[3] == "noise"
    desk.do("tag", tag=None)
    assert desk.column("units", "tag") == ["", "good", "", "", "", "", ""]


def test_the_exercise_is_solved_by_keys_and_show_code_repeats_it(desk, exercise, unit_of):
    desk.key("d")
    assert desk.app.state.units == [unit_of["hum"]]
    desk.key("alt+n")
    desk.do("pick", unit=unit_of["halves"][0])
    desk.key("space")
    assert desk.column("similar", "finding")[0] == "one neuron"
    desk.key("g")
    desk.do("pick", unit=unit_of["pair"])
    desk.key("k", "k")
    assert ml.course.score_curation(desk.app.sorting, exercise[2]).status == "correct"
    assert np.array_equal(run(desk.app.code, data=exercise[1]).labels, desk.app.sorting.labels)


def violations(sorting, unit):
    count = int(np.sum(np.diff(sorting.train(unit)) < 0.002))
    return f"{count} ({ml.unit_table(sorting).refractory_violations[unit]:.1%})" if count else "0"


def test_a_split_is_only_proposed_at_first_and_its_violations_are_foretold(desk, exercise, unit_of):
    before, unit = exercise[1], unit_of["pair"]
    desk.do("pick", unit=unit)
    desk.key("k")
    foretold = desk.advice[1][1]
    assert not desk.app.sorting.edits
    assert [text["text"] for text in desk.correlograms["texts"][:3]] == [
        f"{unit}",
        "cut",
        f"{unit} → cut",
    ]
    desk.key("k")
    after = before.split(proposed_cut(before.spikes, np.flatnonzero(before.labels == unit)))
    assert np.array_equal(desk.app.sorting.labels, after.labels)
    parts = f"{violations(after, unit)} and {violations(after, 7)}"
    assert foretold.endswith(f"{violations(before, unit)} now, {parts} after.")


def test_the_violations_of_a_merge_are_foretold(desk):
    desk.do("choose", unit=6)
    foretold = desk.advice[1][1]
    desk.key("g")
    assert foretold.endswith(f"now, {violations(desk.app.sorting, 7)} after.")
    assert violations(desk.app.sorting, 7) != "0"


def test_a_new_unit_takes_its_parent_s_place_and_undo_stays_there(desk):
    desk.key("down", "down", "k", "k")
    assert (desk.units["units"], desk.app.state.units) == ([0, 1, 7, 2, 3, 4, 5, 6], [7])
    desk.key("ctrl+z")
    assert desk.app.state.units == [2]
    desk.do("choose", unit=5)
    desk.key("g", "down")
    assert (desk.units["units"], desk.app.state.units) == ([0, 1, 7, 3, 4, 6], [3])
    desk.key("ctrl+z")
    assert desk.units["units"] == list(range(7))


@pytest.mark.parametrize("picture", ["scatter", "history"])
def test_a_lasso_takes_only_the_picked_unit_and_its_outliers_too(desk, exercise, picture):
    desk.key("space")
    desk.lasso(picture, desk.everywhere(picture))
    assert np.array_equal(desk.app.state.selection, np.flatnonzero(exercise[1].labels == 0))
    desk.key("k")
    assert "every spike" in desk.error


@pytest.mark.parametrize("key", ["k", "m", "x"])
def test_a_stretch_of_time_is_split_off_moved_or_unassigned(desk, exercise, key):
    sorting = exercise[1]
    desk.do("choose", unit=5)
    desk.lasso("history", np.array([[10, -1e4], [20, 1e4]]))
    desk.key(key)
    moved = (sorting.labels == 0) & (sorting.times > 10) & (sorting.times < 20)
    expected = np.where(moved, {"k": 7, "m": 5, "x": -1}[key], sorting.labels)
    assert np.array_equal(desk.app.sorting.labels, expected)


def test_a_lasso_on_a_picture_that_has_gone_is_refused_with_the_keys_after_it(desk):
    key, polygon = desk.scatter["key"], np.array(box_around(desk.everywhere("scatter") / 3))
    desk.blind = True
    desk.key("down")
    desk.do("lasso", picture="scatter", polygon=polygon, key=key)
    desk.key("k", "k")
    assert not desk.app.sorting.edits
    assert not len(desk.app.state.selection)


def test_the_trace_steps_from_spike_to_spike_and_to_violations(desk, exercise, unit_of):
    train = exercise[1].train(unit := unit_of["pair"])
    desk.do("pick", unit=unit)
    desk.key("right", "right", "left")
    assert f"at {train[1]:.3f} s" in desk.trace["note"]
    desk.key("v")
    own = [mark["x"] for mark in desk.trace["texts"] if mark["text"] == str(unit)]
    assert 0 in own
    assert any(-2 < at < 0 for at in own)
    voltage = desk.trace["lines"][0]
    largest = max(np.nanmax(np.abs(mean["y"])) for mean in desk.waveforms["lines"][-2:])
    values = largest * (voltage["y"].reshape(4, -1) + np.arange(4)[:, None])
    assert values[np.abs(voltage["x"].reshape(4, -1)) < 0.1].min() < -60
    desk.do("jump", x=30.0, key=desk.history["key"])
    assert f"at {train[np.abs(train - 30).argmin()]:.3f} s" in desk.trace["note"]


def test_the_correlograms_take_another_window_and_bin(desk, exercise):
    desk.do("set", name="window_ms", value=100)
    desk.do("set", name="bin_ms", value=5)
    counts, _ = ml.metrics.correlogram(exercise[1].train(0), window_ms=100, bin_ms=5)
    heights = desk.correlograms["boxes"][0]["sides"][:, 3]
    assert heights / heights.max() == pytest.approx(counts / counts.max())
    assert f"{counts.max()}" in [text["text"] for text in desk.correlograms["texts"]]


def test_neighbours_outside_the_cut_outs_are_read_from_the_trace_within_the_well():
    layout = ml.Layout.grid(1, 3, 200)
    traces = ml.simulate.array(layout, [0, 1, 0], duration=5)[0].traces()
    traces[:, 0] += traces[:, 1] / 2
    recording = ml.Recording(traces, 20_000, layout, wells=["A1", "A1", "A2"])
    spikes = ml.detect_spikes(recording, grouping="separate")
    sorting = ml.Sorting(spikes.times, np.where(spikes.group_index == 1, 0, -1), spikes=spikes)
    shown = Desk(sorting, recording=recording).waveforms
    cells = shown["lines"][-1]["y"].reshape(2, -1)[:, :-1]
    own, neighbour = np.ptp(cells, axis=1)
    assert [text["text"] for text in shown["texts"]] == ["at 1", "1", "0"]
    assert neighbour / own == pytest.approx(0.5, abs=0.1)


def unusual(truth):
    spikes, labels, times = truth.spikes, truth.labels, truth.times
    later = times + 86_400 * (times > 5)
    gap = {"duration": later.max() + 1, "bad_stretches": stretches([5, 86_405], "pause")}
    timeless = ml.Spikes(spikes.waveforms, spikes.sampling_rate)
    lone = np.where(np.arange(len(labels)) == 0, 0, -1)
    return {
        "no trace": (truth, PICTURES),
        "no times": (
            ml.Sorting(None, labels, spikes=timeless),
            ("waveforms", "scatter", "history"),
        ),
        "spike list": (ml.Sorting(times, labels, electrodes=labels), PICTURES[2:]),
        "times alone": (ml.Sorting(times, labels), PICTURES[2:]),
        "labels alone": (ml.Sorting(None, labels), ()),
        "sessions": (
            ml.Sorting(later, labels, spikes=spikes._replace(times=later, **gap)),
            PICTURES,
        ),
        "one unit": (truth.merge([0, 1, 2]), PICTURES),
        "one spike": (ml.Sorting(times, lone, spikes=spikes), PICTURES),
        "no unit": (ml.Sorting(times, lone * 0 - 1, spikes=spikes), ()),
        "no spike": (ml.Sorting([], []), ()),
    }


@pytest.mark.parametrize(
    ("sorting", "pictures"), (_ := unusual(ml.simulate.cutouts(n_spikes=600)[1])).values(), ids=_
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_desk_shows_what_the_data_allow_and_every_key_works_or_says_why(sorting, pictures):
    desk = Desk(sorting)
    assert desk.error is None
    assert tuple(name for name in PICTURES if desk.data("desk")[name]) == pictures
    for key in EVERY_KEY:
        desk.key(key)
        assert "did not work" not in (desk.error or ""), key
        assert desk.error is None or key in ("v", "k", "g") or len(sorting.unit_ids) < 2, key


def test_a_plate_offers_no_unit_of_another_well():
    times = np.tile(np.arange(100) / 10, 3)
    labels = np.repeat([0, 1, 2], 100)
    desk = Desk(ml.Sorting(times, labels, electrodes=labels, wells=["A1", "A2", "A1"]))
    assert desk.similar["units"] == [2]
    desk.key("down", "space")
    assert "no other unit" in desk.error


def test_the_table_beside_the_other_pages_keeps_the_desk_s_order_and_keys(desk):
    desk.key("d")
    order = desk.units["units"]
    desk.app.page = "Firing"
    desk.key("down", "alt+m")
    desk.input("units", "pick", unit=order[3], add=True)
    assert desk.data("units")["units"]["units"] == order != sorted(order)
    assert desk.data("units")["picked"] == [order[1], order[3]]
    assert desk.app.sorting.tags == {order[1]: "multi-unit"}


def test_a_recording_that_has_gone_leaves_the_cut_outs_and_the_right_unit(exercise, tmp_path):
    recording, sorting, _ = exercise
    recording.traces().tofile(path := tmp_path / "r.raw")
    on_disk = ml.read(path, sampling_rate=20_000, n_channels=4, dtype="float32", gain_uv=1)
    desk = Desk(sorting, recording=on_disk)
    path.unlink()
    desk.key("down")
    assert "The trace cannot be read" in desk["status"].text
    assert desk.waveforms["units"][0]["name"] == "1"
    assert desk.trace["title"] == "Spikes"


def test_a_picture_that_fails_leaves_none_of_the_unit_before(desk, monkeypatch):
    monkeypatch.setattr("mea_lab.widgets.desk.pictures.clouds.scatter", None)
    desk.key("down")
    assert desk.error
    assert desk.controls["picked"] == [1]
    assert not any(desk.data("desk")[name] for name in PICTURES)
