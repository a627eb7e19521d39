"""The fixtures were written by release 0.2, from `example()`, and are never written again."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.curation import Edit
from mea_lab.widgets.state.journal import Journal

HERE = Path(__file__).parent
TIMELINE = {
    "bad_stretches": [[1.9, 2.0]],
    "events": {"light µ": [1.25, 2.5]},
    "sessions": [("before", 1.0, 2.0, 0.0), ("after", 2.0, 3.0, 2.0)],
}
OF_BOTH = ("times", "sampling_rate", "start_time", "duration", "channel_names", "positions")
OF_BOTH += ("wells", *TIMELINE)
OF_SPIKES = ("waveforms", "groups", "group_index", "peak_index", "noise_levels", "voltage_unit")
OF_SORTING = ("labels", "initial_labels", "electrodes", "tags", "method", "settings", "notes")


def unedited(with_cutouts=True):
    times, labels = [1.5, 1.6, 1.7, 1.8, 2.6], [0, 1, 2, -1, 2]
    facts = TIMELINE | {
        "positions": ml.Layout([[0, 0], [0, 25], [200, 0]], ["µ1", "=A1", "Ref"]),
        "wells": ["A1", "A1", "B2"],
        "start_time": 1.0,
        "duration": 2.0,
    }
    own = {
        "method": "pca",
        "settings": {"band_hz": [300, 3000], "n_units": 3, "blank": None},
        "notes": ["A note."],
        "treatments": {"A1": "None", "B2": "TTX 1 µM", "C3": ""},
        "version": "0.2.0",
    }
    if not with_cutouts:
        return ml.Sorting(times, labels, electrodes=[0, 1, 2, 0, 2], **facts, **own)
    spikes = ml.Spikes(
        np.arange(50).reshape(5, 5, 2),
        20_000,
        times,
        groups=[(0, 1), (2,)],
        group_index=[0, 0, 1, 0, 1],
        peak_index=2,
        noise_levels=[4, 5, 6],
        voltage_unit="a.u.",
        name="day 3",
        **facts,
    )
    return ml.Sorting(times, labels, spikes=spikes, **own)


def example(with_cutouts=True):
    lasso = Edit("new_unit", [3], origin={"polygon": [[0, 0], [1, 0], [1, 1]]})
    merged = unedited(with_cutouts).merge([0, 1]).apply(lasso).tag(3, "good").tag(2, "good")
    return merged.split([4]).assign([3], -1)


def assert_whole(opened, with_cutouts=True):
    expected = example(with_cutouts)
    assert opened.labels.tolist() == [3, 3, 2, -1, 5]
    assert opened.tags == {3: "good"}
    for name in (*OF_BOTH, *OF_SORTING, "treatments", "version"):
        np.testing.assert_equal(getattr(opened, name), getattr(expected, name), name)
    for name in (*OF_BOTH, *OF_SPIKES, "name") if with_cutouts else ():
        np.testing.assert_equal(getattr(opened.spikes, name), getattr(expected.spikes, name), name)
    np.testing.assert_equal([vars(e) for e in opened.edits], [vars(e) for e in expected.edits])


@pytest.mark.parametrize(
    ("name", "with_cutouts"), [("sorting_format_2.h5", True), ("times_format_2.h5", False)]
)
def test_a_sorting_of_format_2_opens_whole(name, with_cutouts):
    assert_whole(ml.load(HERE / name), with_cutouts)


@pytest.fixture
def released_journal():
    shutil.copytree(HERE / "journal_0.2", Path(os.environ["MEA_LAB_STATE"]) / "journal")


def test_the_journal_is_recovered_whole(released_journal):
    assert_whole(ml.recover())


def test_the_journal_is_recognised_as_work_on_the_same_data(released_journal):
    start = unedited()
    (entry,) = Journal(start.spikes).earlier_work(start)
    assert_whole(entry.read(start))
