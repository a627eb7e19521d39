"""No edit is lost, and the disk does not fill."""

import os
from dataclasses import replace

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.widgets.state import journal
from tests.core.full_disk import full_disk
from tests.widgets.showing import Shown, run


def curated(data):
    """Return a view in which a unit was split by a lasso, two were merged and one was tagged."""
    lasso = ml.widgets.ClusterLasso(data)
    lasso.lasso([(0, -900), (900, -900), (900, 900), (0, 900)])
    lasso.split()
    lasso.merge(lasso.sorting.unit_ids[:2])
    lasso.sorting = lasso.sorting.tag(lasso.units[0], "good")
    return lasso


def assert_same(one, other):
    np.testing.assert_array_equal(one.labels, other.labels)
    assert (one.tags, repr(one.edits)) == (other.tags, repr(other.edits))


def test_recover_follows_every_edit_undo_and_redo(cutouts):
    with pytest.raises(FileNotFoundError, match="No edits"):
        ml.recover()
    lasso = curated(cutouts[0])
    for step in [lasso.undo, lasso.undo, lasso.redo, lasso.undo, lasso.undo, lasso.redo]:
        step()
        assert_same(ml.recover(), lasso.sorting)
    np.testing.assert_array_equal(ml.recover().spikes.waveforms, cutouts[0].spikes.waveforms)
    assert ml.recover().edits[0].origin == lasso.sorting.edits[0].origin


def test_looking_and_sorting_again_leave_the_last_edit_in_place(cutouts):
    lasso = curated(cutouts[0])
    edited, lasso.state.method = lasso.sorting, "pca"
    lasso.state.sort()
    Shown(ml.explore(cutouts[0].tag(1, "noise")))
    assert_same(ml.recover(), edited)


def test_an_edit_is_on_disk_before_a_page_hears_of_it(cutouts):
    shown, on_disk = Shown(ml.explore(cutouts[0])), []
    shown.send_frame = lambda frame: on_disk.append(ml.recover().tags)
    shown.key("alt+g")
    assert on_disk[0] == {0: "good"}


def test_a_line_that_a_crash_cut_short_costs_only_its_edit(cutouts):
    edited = curated(cutouts[0]).sorting
    [log] = journal.folder().glob("*/edits.jsonl")
    log.write_bytes(log.read_bytes()[:-20])
    with pytest.warns(ml.DataWarning, match="Edit 3 in .* is damaged"):
        assert_same(ml.recover(), edited.undo())


def journalled(sorting):
    edited = sorting.split(np.arange(0, 60, 2)).merge([0, 1]).tag(3, "good").tag(4, "noise")
    assert journal.Journal(sorting).write(edited)
    return edited, journal.entries()[0].path


def test_any_damaged_byte_costs_only_the_edits_from_its_line_on(cutouts):
    edited, path = journalled(cutouts[0])
    whole, rng = (path / "edits.jsonl").read_bytes(), np.random.default_rng(0)
    [entry] = journal.entries()
    for place in range(len(whole) - 1):
        other = rng.choice([byte for byte in b"\0\xff19a" if byte != whole[place]])
        (path / "edits.jsonl").write_bytes(whole[:place] + bytes([other]) + whole[place + 1 :])
        with pytest.warns(ml.DataWarning, match="is damaged"):
            found = replace(entry).read(like=cutouts[0])
        assert_same(found, edited._with_edits(edited.edits[: whole[:place].count(b"\n")]))


@pytest.mark.parametrize("held", [None, b"", b"\0" * 90, b"[]", b'{"data": 3}'])
@pytest.mark.parametrize("name", ["about.json", "origin.json"])
def test_a_damaged_side_file_hides_no_edit(cutouts, name, held):
    edited, path = journalled(cutouts[0])
    (path / name).unlink() if held is None else (path / name).write_bytes(held)
    assert len(journal.Journal(cutouts[0]).earlier_work(cutouts[0])) == 1
    assert_same(ml.recover(), edited)


def test_edits_whose_start_is_damaged_stay_and_are_offered(cutouts):
    edited, path = journalled(cutouts[0])
    (path / "start.h5").write_bytes(b"")
    os.utime(path, (0, 0))
    with pytest.warns(ml.DataWarning, match="passed over"), pytest.raises(FileNotFoundError):
        ml.recover()
    journalled(cutouts[0].between(0, 3))
    [entry] = journal.Journal(cutouts[0]).earlier_work(cutouts[0])
    assert_same(entry.read(like=cutouts[0]), edited)


def test_a_full_disk_is_told_and_the_journal_catches_up(cutouts):
    edited, kept = cutouts[0].tag(0, "good"), journal.Journal(cutouts[0])
    for room in (0, 300, 5000, 50_000):
        with pytest.warns(ml.DataWarning, match="could not be kept"), full_disk(room):
            assert not kept.write(edited)
        assert not any(journal.folder().iterdir())
    assert kept.write(edited)
    edited = edited.split(np.arange(40))
    with pytest.warns(ml.DataWarning, match="could not be kept"), full_disk(200):
        assert not kept.write(edited)
    edited = edited.tag(1, "noise")
    assert kept.write(edited)
    assert_same(ml.recover(), edited)


def test_large_cutouts_follow_the_first_edit(cutouts, monkeypatch):
    monkeypatch.setattr(journal, "_QUICK_BYTES", 1000)
    journalled(cutouts[0])
    np.testing.assert_array_equal(ml.recover().spikes.waveforms, cutouts[0].spikes.waveforms)
    assert ml.recover().notes == cutouts[0].notes


def test_the_same_data_is_offered_its_edits_and_other_data_is_not(cutouts, tmp_path):
    given, edited = cutouts[0], curated(cutouts[0]).sorting
    given.save(tmp_path / "again.h5")
    shown = Shown(app := ml.explore(loaded := ml.load(tmp_path / "again.h5")))
    assert "3 edits" in shown.prompts[0]
    shown.answer("Restore")
    assert_same(app.sorting, edited)
    assert_same(run(app.code, data=loaded), edited)
    assert Shown(ml.explore(edited)).prompts == []
    assert Shown(ml.explore(given.between(0, 2))).prompts == []


def test_a_stray_edit_in_a_new_view_does_not_hide_the_earlier_work(cutouts):
    edited = curated(cutouts[0]).sorting
    Shown(ml.explore(cutouts[0])).key("alt+n")
    shown = Shown(app := ml.explore(cutouts[0]))
    shown.answer(shown.data("prompts")["open"][0]["buttons"][1])
    assert_same(app.sorting, edited)


def test_a_recording_is_offered_the_edits_of_a_sort_with_other_settings(one_electrode):
    app = ml.explore(one_electrode[0], method="pca", threshold=6)
    app.sorting = app.sorting.tag(0, "good")
    shown = Shown(again := ml.explore(one_electrode[0], method="pca"))
    shown.answer("Restore")
    assert_same(again.sorting, app.sorting)


def test_the_journal_keeps_to_its_limits(cutouts, monkeypatch):
    monkeypatch.setattr(journal, "MOST_ENTRIES", 3)
    for _ in range(5):
        ml.widgets.State(cutouts[0]).sorting = cutouts[0].tag(0, "good")
    assert len(list(journal.folder().iterdir())) == 3
    monkeypatch.setattr(journal, "MOST_BYTES", 100_000)
    monkeypatch.setattr(journal, "MOST_CUTOUT_BYTES", 1000)
    edited = curated(cutouts[0]).sorting
    assert sum(file.stat().st_size for file in journal.folder().glob("*/*")) < 100_000
    assert ml.recover().spikes is None
    Shown(app := ml.explore(cutouts[0].spikes, method="pca")).answer("Restore")
    assert_same(app.sorting, edited)
    assert app.sorting.spikes is not None


def test_a_journal_that_cannot_be_written_says_so_and_the_edit_stands(
    cutouts, tmp_path, monkeypatch
):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("MEA_LAB_STATE", str(tmp_path / "a file"))
    shown = Shown(app := ml.explore(cutouts[0]))
    shown.key("alt+g")
    assert app.sorting.tags == {0: "good"}
    assert "could not be kept on disk" in shown["status"].text


def test_the_mark_shows_work_that_is_in_no_file(cutouts, tmp_path):
    shown = Shown(app := ml.explore(cutouts[0].tag(1, "noise")))
    steps = [
        (lambda: None, False),
        (lambda: shown.key("alt+g"), True),
        (lambda: app.sorting.save(tmp_path / "from a cell.h5"), False),
        (app.state.undo, True),
        (app.state.redo, False),
    ]
    for step, is_unsaved in steps:
        step()
        assert ("unsaved" in shown["unsaved"].text) == is_unsaved
