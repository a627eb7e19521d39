import numpy as np
import pytest

import mea_lab as ml


@pytest.fixture
def sorting():
    return ml.Sorting(np.arange(6) / 10, [0, 0, 1, 1, 2, -1], 1000)


def test_edits_return_new_sortings(sorting):
    assert sorting.merge([0, 2]).labels.tolist() == [3, 3, 1, 1, 3, -1]
    assert sorting.split([1, 2]).labels.tolist() == [0, 3, 4, 1, 2, -1]
    assert sorting.new_unit(sorting.times > 0.25).labels.tolist() == [0, 0, 1, 3, 3, 3]
    assert sorting.assign([0, 5], 1).labels.tolist() == [1, 0, 1, 1, 2, 1]
    assert sorting.assign([4], -1).unit_ids.tolist() == [0, 1]
    assert sorting.labels.tolist() == [0, 0, 1, 1, 2, -1]
    assert sorting.edits == ()


def test_an_id_is_never_given_out_twice(sorting):
    assert sorting.assign([4], -1).new_unit([4]).labels[4] == 3


def test_a_tag_goes_with_its_unit_and_undo_brings_both_back(sorting):
    merged = sorting.tag(0, "good").tag(1, "noise").merge([0, 2])
    assert merged.tags == {1: "noise"}
    assert merged.undo().tags == {0: "good", 1: "noise"}
    assert merged.undo().labels.tolist() == sorting.labels.tolist()
    assert merged.tag(1, None).tags == {}


def test_a_log_replays_on_the_first_labels(sorting):
    edited = sorting.merge([0, 1]).split([0]).assign([5], 4)
    replayed = ml.Sorting(sorting.times, edited.initial_labels, edits=edited.edits)
    assert replayed.labels.tolist() == edited.labels.tolist() == [4, 3, 3, 3, 2, 4]


def test_reprs_count_units_and_spikes(sorting):
    assert "3 units, 6 spikes (1 unassigned)" in repr(sorting)
    assert "&lt;b&gt;" in ml.Sorting([], [], notes=["<b>"])._repr_html_()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: s.merge([0, 7]), "no unit 7. The units are: 0, 1, 2"),
        (lambda s: s.merge([0, 0]), "two different units"),
        (lambda s: s.split([]), "No spikes"),
        (lambda s: s.split([6]), "from 0 to 5"),
        (lambda s: s.split([True]), "mask"),
        (lambda s: s.tag(0, "god"), "Did you mean 'good'"),
        (lambda s: s.undo(), "no edit"),
        (lambda s: ml.Sorting([0.1], [0.5]), "whole numbers"),
    ],
)
def test_bad_edits_are_explained(sorting, edit, message):
    with pytest.raises(ValueError, match=message):
        edit(sorting)
