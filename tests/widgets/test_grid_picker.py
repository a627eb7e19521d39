import numpy as np
import pytest
from bokeh import events

import mea_lab as ml
from mea_lab.core.timeline import stretches
from tests.widgets.showing import Shown

PLACES = {"23": (200, 400), "24": (200, 600), "33": (400, 400), "34": (400, 600)}


def test_the_active_electrode_lights_up_at_its_place(small_array):
    recording, truth = small_array
    picker = ml.widgets.GridPicker(recording)
    discs = Shown(picker).drawn("grid")
    brightest = np.nanargmax(discs["value"])
    assert (discs["name"][brightest], discs["x"][brightest], discs["y"][brightest]) == (
        "23",
        200,
        400,
    )
    assert picker.table["rate_hz"].sum() == pytest.approx(len(truth) / 5, rel=0.05)
    assert picker.state.sorting is None


def test_colouring_by_units_sorts(small_array):
    picker = ml.widgets.GridPicker(small_array[0], colour_by="units")
    assert picker.table["units"].to_dict() == {"34": 0, "23": 2, "Ref": 0, "24": 1, "33": 0}
    assert Shown(picker).drawn("grid")["value"][1] == 2


def test_click_shift_click_and_box(small_array):
    shown = Shown(picker := ml.widgets.GridPicker(small_array[0]))
    shown.click("grid", *PLACES["23"])
    shown.click("grid", *PLACES["34"], shift=True)
    assert (picker.selected, picker.electrode) == (["23", "34"], "34")
    shown.click("grid", *PLACES["23"], shift=True)
    shown.click("grid", 300, 500)  # between the electrodes
    assert picker.selected == ["34"]
    assert shown["electrodes"].text == "Electrode 34: no spikes"
    box = {"x0": 100, "x1": 300, "y0": 700, "y1": 300}
    shown.send("grid", events.SelectionGeometry, geometry=box, final=True)
    assert picker.selected == ["23", "24"]


def test_dead_reference_and_excluded_electrodes_are_marked(small_array):
    traces = small_array[0].traces()
    traces[:, 0] = 0
    with pytest.warns(ml.DataWarning, match="'34' is flat"):
        picker = ml.widgets.GridPicker(ml.Recording(traces, 20000, small_array[0].layout))
    shown = Shown(picker)
    shown.click("grid", *PLACES["24"])
    shown.press("Exclude")
    assert list(picker.table["status"]) == ["dead", "", "reference", "excluded", ""]
    assert all(word in shown["grid"].title.text for word in ("dead", "reference", "excluded"))
    shown.press("Exclude")
    assert picker.excluded == []


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_an_excluded_electrode_has_no_unit_in_the_next_sort(small_array, as_cutouts):
    data = ml.detect_spikes(small_array[0]) if as_cutouts else small_array[0]
    picker = ml.widgets.GridPicker(data, excluded=["23"])
    picker.state.sort()
    assert list(ml.unit_table(picker.state.sorting)["electrode"]) == ["24"]


def test_an_unknown_electrode_is_refused_and_changes_nothing(small_array):
    picker = ml.widgets.GridPicker(small_array[0], selected=["23"])
    with pytest.raises(ValueError, match="Unknown electrode '99'"):
        picker.selected = ["99"]
    with pytest.raises(ValueError, match="Unknown electrode '99'"):
        picker.excluded = ["99"]
    assert (picker.selected, picker.electrode, picker.excluded) == (["23"], "23", [])


@pytest.fixture
def plate():
    """A spike list of two wells and a silent one; the last electrode is blind half of the time."""
    return ml.Sorting(
        [1, 2, 3, 4, 4.5],
        [0, 1, 1, 2, 2],
        duration=10,
        electrodes=[0, 1, 1, 3, 3],
        channel_names=["A1_11", "A1_12", "B2_11", "B2_12"],
        positions=[(0, 0), (300, 0), (9000, 9000), (9300, 9000)],
        wells=["A1", "A1", "B2", "B2"],
        treatments={"A1": "control", "A2": "empty", "B2": "TTX"},
        bad_stretches=stretches([(5, 10)], "saturated", 3),
    )


def test_a_plate_shows_its_wells_and_a_click_opens_one(plate):
    shown = Shown(picker := ml.widgets.GridPicker(plate))
    wells = shown.drawn("grid")
    assert (wells["name"], wells["status"]) == (["A1", "A2", "B2"], ["control", "empty", "TTX"])
    np.testing.assert_allclose(wells["value"], [0.3, np.nan, 0.4])
    shown.click("grid", wells["x"][2], wells["y"][2])
    assert (picker.well, shown.drawn("grid")["name"]) == ("B2", ["11", "12"])
    shown.click("grid", 9300, 9000)
    assert (picker.selected, picker.state.units) == (["B2_12"], [2])
    picker.state.pick([0])
    assert picker.well == "A1"
    shown.press("Plate")
    shown.click("grid", wells["x"][1], wells["y"][1])
    assert (shown.error, "no electrode" in shown["electrodes"].text) == (None, True)


def test_reading_the_table_starts_no_sort(small_array):
    shown = Shown(picker := ml.widgets.GridPicker(small_array[0]))
    assert picker.table["units"].isna().all()
    with pytest.raises(ValueError, match="Nothing has been sorted"):
        _ = picker.state.readings.of_units
    shown.set("Colour by", "units")
    assert picker.table["units"].sum() == 3


def test_linked_views_follow_into_a_well(small_array):
    recording = small_array[0]._replace(wells=["A1", "A1", "A1", "B2", "B2"])
    picker = ml.widgets.GridPicker(recording)
    slider = ml.widgets.ThresholdSlider(picker.state)
    for well, busiest in [("B2", "24"), ("A1", "23"), (None, "23")]:
        picker.well = well
        assert slider.electrode == busiest
    with pytest.raises(ValueError, match="Unknown well"):
        picker.well = "Z9"
    assert picker.well is None
