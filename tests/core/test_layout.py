import numpy as np
import pytest

import mea_lab as ml


def place(layout, name):
    return layout.positions[layout.names.index(name)].tolist()


def test_mea60_has_no_corners_and_counts_columns_then_rows():
    layout = ml.Layout.mea60(pitch_um=100)
    assert len(layout) == 60
    assert not {"11", "18", "81", "88"} & set(layout.names)
    assert place(layout, "23") == [100, 200]


def test_mea120_follows_the_vendor_map():
    layout = ml.Layout.mea120()
    rows = {c: [int(n[1:]) for n in layout.names if n[0] == c] for c in "ABCDIM"}
    assert len(layout) == 120
    assert rows["A"] == rows["M"] == list(range(4, 10))
    assert rows["B"] == list(range(3, 11))
    assert rows["C"] == list(range(2, 12))
    assert rows["D"] == list(range(1, 13))
    assert rows["I"] == []


def test_labels_place_any_subset_in_any_order():
    layout = ml.Layout.from_names(["44", "Ref", "17"])
    assert layout.names == ("44", "Ref", "17")
    assert layout.positions.tolist() == [[600, 600], [0, 800], [0, 1200]]


def test_grid_and_tetrode_distances():
    assert ml.Layout.grid(2, 3, 50).positions[4].tolist() == [50, 50]
    assert ml.Layout.tetrode(10).distances().max() == pytest.approx(10 * np.sqrt(2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ml.Layout.from_names(["12", "99"]), "99"),
        (lambda: ml.Layout([1, 2, 3]), "one row of x and y"),
        (lambda: ml.Layout([[0, np.nan]]), "NaN"),
        (lambda: ml.Layout([[0, 0], [1, 1]], ["a", "a"]), "repeat: a"),
        (lambda: ml.Layout.mea60(pitch_um=0), "pitch_um must be a number above 0"),
    ],
)
def test_bad_layouts_are_explained(make, message):
    with pytest.raises(ValueError, match=message):
        make()
