import numpy as np
import pytest
from bokeh import events

import mea_lab as ml
from mea_lab.widgets.activity.view import ActivityView
from tests.activity.made import bursting, of, run
from tests.widgets.showing import Shown

STARTS = np.arange(5, 100, 10.0)
TICKS, BURSTS, NETWORK_BURSTS = 1, 2, 3


@pytest.fixture
def view():
    trains = [run(1, 20), *bursting(STARTS, np.random.default_rng(0), 4, background_hz=0)]
    sessions = [("before", 0, 70, 0), ("after", 70, 100, 0)]
    return ActivityView(of(*trains, wells=["A1"] + ["B3"] * 4, sessions=sessions))


def n_marked(shown, what):
    return len(shown.drawn("raster", what)["left"])


def test_sliders_redraw_the_bursts_and_reach_the_summary(view):
    shown = Shown(view)
    assert (n_marked(shown, BURSTS), n_marked(shown, NETWORK_BURSTS)) == (28, 7)
    shown.set("End (ms)", 20)
    assert (view.begin_ms, shown["Begin (ms)"].value, shown.error) == (20, 20, None)
    shown.set("Fewest spikes", 15)
    assert n_marked(shown, BURSTS) == 0
    shown.set("Measure", "burst_rate_per_min")
    assert shown.drawn("plate")["value"] == pytest.approx(view.summary().burst_rate_per_min[:2])
    shown.set("Fewest spikes", 30)
    assert shown.drawn("plate")["value"].tolist() == [0, 0]
    shown.set("Burst method", "log_isi")
    assert (shown["Cutoff (ms)"].visible, shown["End (ms)"].visible) == (True, False)


def test_the_threshold_is_found_until_it_is_given(view):
    shown = Shown(view)
    found = shown["Threshold (ms)"].value
    assert (view.threshold_ms, found) == (None, round(view.summary().network_threshold_ms[1]))
    shown.set("Threshold (ms)", 2)
    assert (view.threshold_ms, n_marked(shown, NETWORK_BURSTS)) == (2, 0)
    shown.press("Find")
    assert (view.threshold_ms, shown["Threshold (ms)"].value) == (None, found)


def test_it_follows_curation_and_the_picked_unit(view):
    shown, state = Shown(view), view.state
    state.sorting = state.sorting.tag(1, "noise").merge([2, 3])
    assert (n_marked(shown, BURSTS), shown.drawn("synchrony", 2)["unit"]) == (14, [4, 5])
    state.pick([0])
    assert (view.well, shown.drawn("intervals")["count"].sum()) == ("A1", 19)


def test_wells_sessions_and_times_are_chosen(view):
    shown = Shown(view)
    shown.send("raster", events.RangesUpdate, x0=4, x1=8, y0=0, y1=1)
    assert len(shown.drawn("raster", TICKS)["t"]) == 48
    shown.press("Show all")
    assert len(shown.drawn("raster", TICKS)["t"]) == 7 * 48
    shown.set("Session", "after")
    assert (shown["raster"].x_range.start, n_marked(shown, NETWORK_BURSTS)) == (70, 3)
    shown.click("plate", 1.2, 0.1)
    assert (view.well, shown["Well"].value, n_marked(shown, BURSTS)) == ("A1", "A1", 0)
    shown.click("plate", 2, 0)
    assert (view.well, shown.error) == ("A1", None)


def test_one_neuron_seen_twice_is_said():
    train = run(0, 200, 0.37)
    assert "seen twice" in Shown(ActivityView(of(train, train + 0.0002)))["status"].text


@pytest.mark.parametrize("times", [[], [1.0]])
def test_few_spikes_are_shown(times):
    shown = Shown(ActivityView(ml.Sorting(times, np.zeros(len(times), int))))
    assert (shown.error, shown["bursts"].text[:8]) == (None, "0 bursts")


def test_what_cannot_be_shown_is_named():
    with pytest.raises(ValueError, match="no spike times"):
        ActivityView(ml.Sorting(None, [0]))
    with pytest.raises(ValueError, match="Unknown well 'C1'"):
        ActivityView(of([1.0], wells=["A1"]), well="C1")
