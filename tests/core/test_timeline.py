import h5py
import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import Session, good_spans, observed_s, rates_hz, stretches

BAD = np.concatenate([stretches([[2, 4], [3, 5]], "pause"), stretches([[6, 7]], "saturated", 2)])


def plate(with_cutouts):
    """Two sessions of a plate, the second moved from 0 s to 5 s, with a silent well."""
    times, electrodes = [0.5, 1.5, 5.5, 8.0, 10.0], [0, 2, 1, 2, 2]
    facts = {
        "channel_names": ["A1_11", "A1_12", "B2_11"],
        "positions": [[0, 0], [0, 300], [9000, 9000]],
        "wells": ["A1", "A1", "B2"],
        "bad_stretches": BAD,
        "events": {"light/on": [6.0, 1.0]},
        "sessions": [("before", 0, 2, 0), ("after", 5, 10, 5)],
        "duration": 10,
    }
    if with_cutouts:
        waveforms, groups = -np.arange(1.0, 16).reshape(5, 3), [(0,), (1,), (2,)]
        cut = ml.Spikes(waveforms, 1e4, times, groups=groups, group_index=electrodes, **facts)
        facts = {"spikes": cut}
    else:
        facts["electrodes"] = electrodes
    treatments = {"A1": "control", "A2": "TTX"}
    return ml.Sorting(times, [0, 7, 1, 7, 7], treatments=treatments, **facts).tag(7, "good")


@pytest.fixture(params=[False, True], ids=["spike list", "cut-outs"])
def sorting(request):
    return plate(request.param)


def test_good_time_lacks_the_stretches_of_all_channels_and_of_its_own():
    assert good_spans(0, 10, BAD).tolist() == [[0, 2], [5, 10]]
    assert good_spans(3, 10, BAD, 2).tolist() == [[5, 6], [7, 10]]
    assert observed_s(0, 10, BAD, 2) == 6


def test_a_rate_counts_neither_the_time_nor_the_spikes_of_its_channels_bad_stretches():
    table = np.concatenate([BAD, stretches([[0, 10]], "flat", 1)])
    train = np.array([1, 5.5, 6.2, 6.8, 9])
    rates = rates_hz([train] * 4, [0, 1, 2, -1], Session("", 0, 10), table)
    np.testing.assert_allclose(rates, [5 / 7, np.nan, 3 / 6, 5 / 7])


def test_a_session_comes_back_on_its_own_clock(sorting):
    after = sorting.in_session("after")
    assert after.times.tolist() == [0.5, 3, 5] == sorting.in_session(1).times.tolist()
    assert (after.start_time, after.duration, after.tags) == (0, 5, {7: "good"})
    assert after.bad_stretches.tolist() == [(1, 2, 2, "saturated")]
    assert after.events["light/on"].tolist() == [1]
    assert after.electrodes.tolist() == [1, 2, 2]
    with pytest.raises(ValueError, match="Unknown session 2"):
        sorting.in_session(2)


def test_parts_in_time_share_no_spike_and_lose_none(sorting):
    assert sorting.between(0, 5.5).labels.tolist() == [0, 7]
    assert sorting.between(5.5, 99).labels.tolist() == [1, 7, 7]
    with pytest.raises(ValueError, match="runs from 0 to 10 s"):
        sorting.between(11, 12)


def test_a_well_has_its_own_electrodes_and_may_be_silent(sorting):
    assert sorting.well_names == ("A1", "A2", "B2")
    well = sorting.in_well("B2")
    assert (well.channel_names, well.electrodes.tolist()) == (("B2_11",), [0, 0, 0])
    assert well.bad_stretches["channel"].tolist() == [-1, -1, 0]
    silent = sorting.in_well("A2")
    assert (len(silent), silent.duration, silent.treatments) == (0, 10, {"A2": "TTX"})


def test_no_edit_joins_wells(sorting):
    assert sorting.merge([0, 1]).unit_ids.tolist() == [7, 8]
    for edit in (
        lambda s: s.merge([0, 7]),
        lambda s: s.assign([0], 7),
        lambda s: s.new_unit([0, 1]),
    ):
        with pytest.raises(ValueError, match="wells A1, B2"):
            edit(sorting)


def test_a_plate_is_saved_whole(sorting, tmp_path):
    sorting.save(tmp_path / "plate.h5")
    loaded = ml.load(tmp_path / "plate.h5")
    for name in ("wells", "treatments", "sessions", "events", "electrodes", "positions", "tags"):
        np.testing.assert_equal(getattr(loaded, name), getattr(sorting, name), name)
    assert loaded.bad_stretches.tolist() == BAD.tolist()


def test_a_part_of_a_recording_keeps_what_concerns_it():
    whole = ml.Recording(np.zeros((1000, 3)), 100, wells=["A", "A", "B"], bad_stretches=BAD)
    part = whole.select_channels([2, 0]).between(4.5, 9)
    assert part.wells == ("B", "A")
    assert part.bad_stretches.tolist() == [(4.5, 5, -1, "pause"), (6, 7, 0, "saturated")]
    assert len(whole.select_channels([0]).bad_stretches) == 2


def test_good_lapses_when_a_unit_changes_but_not_in_a_file_of_format_1(tmp_path):
    tagged = ml.Sorting(None, [0, 0, 1, 1, 2]).tag(0, "good").tag(1, "noise").tag(2, "good")
    assert tagged.split([0, 2]).tags == {1: "noise", 2: "good"}
    assert tagged.assign([2], 2).tags == {0: "good", 1: "noise"}
    tagged.split([0]).save(tmp_path / "s.h5")
    with h5py.File(tmp_path / "s.h5", "r+") as file:
        file.attrs["format_version"] = 1
    ml.load(tmp_path / "s.h5").save(tmp_path / "again.h5")
    assert ml.load(tmp_path / "again.h5").tags == tagged.tags


def test_sizes_that_would_fill_the_memory_are_refused(tmp_path):
    with pytest.raises(ValueError, match="20,000,000,000 is above the limit"):
        ml.Sorting([1.0], [2e10])
    ml.Sorting([1.0], [0]).save(tmp_path / "s.h5")
    with h5py.File(tmp_path / "s.h5", "r+") as file:
        del file["times"]
        file.create_dataset("times", (10**11,), float, chunks=(1000,))
    with pytest.raises(ValueError, match="claim to hold"):
        ml.load(tmp_path / "s.h5")


@pytest.mark.parametrize(
    ("names", "first_name", "first_place"),
    [
        (ml.Layout.mea60().names[::-1], "87", [1400, 1200]),
        (["Ref", "12"], "Ref", [0, 800]),
        (range(1, 61), "12", [0, 200]),
        ([f"A-{n}" for n in range(60)], "12", [0, 200]),
    ],
)
def test_a_layout_never_puts_a_channel_on_another_electrode(names, first_name, first_place):
    recording = ml.Recording(np.zeros((100, len(names))), 100, channel_names=names)
    placed = recording.with_layout(ml.Layout.mea60())
    assert (placed.channel_names[0], placed.positions[0].tolist()) == (first_name, first_place)


def test_names_that_half_fit_a_layout_are_refused():
    names = ["Sync", *ml.Layout.mea60().names[:0:-1]]
    with pytest.raises(ValueError, match="lacks Sync"):
        ml.Recording(np.zeros((100, 60)), 100, channel_names=names).with_layout(ml.Layout.mea60())
