import numpy as np
import pytest

import mea_lab as ml

RATE = 20_000.0


def sorting_of(trains, **options):
    times = np.concatenate([np.asarray(train, float) for train in trains.values()])
    labels = np.repeat(list(trains), [len(train) for train in trains.values()])
    return ml.Sorting(times, labels, RATE, **options)


def on_electrodes(sorting, electrode_of):
    index = [electrode_of[unit] for unit in sorting.labels]
    cutouts = ml.Spikes(
        np.ones((len(sorting), 4)), RATE, sorting.times, groups=[[0], [1]], group_index=index
    )
    return ml.Sorting(sorting.times, sorting.labels, spikes=cutouts)


@pytest.fixture
def worked():
    truth = sorting_of({1: [1, 2, 3, 4, 5], 2: [1.5, 2.5, 3.5, 4.5]})
    found = sorting_of({7: [1.5, 2.5, 3.5, 4], 9: [1.0003, 2, 3, 8], 4: [9, 10], -1: [4.5]})
    return ml.compare(found, truth)


def test_table_of_a_case_worked_by_hand(worked):
    columns = ["found_unit", "count", "hits", "misses", "false_positives"]
    assert worked.table[columns].to_numpy().tolist() == [[9, 5, 3, 2, 1], [7, 4, 3, 1, 1]]
    assert worked.table["accuracy"].tolist() == [3 / 6, 3 / 5]
    assert worked.table["precision"].tolist() == [3 / 4, 3 / 4]
    assert worked.table["recall"].tolist() == [3 / 5, 3 / 4]
    assert worked.mean_accuracy == pytest.approx(0.55)
    assert worked.matches == {1: 9, 2: 7}
    assert worked.extra_units.tolist() == [4]


def test_confusion_accounts_for_every_spike(worked):
    assert worked.confusion.columns.tolist() == [9, 7, 4, "unassigned", "not detected"]
    assert worked.confusion.index.tolist() == [1, 2, "no spike"]
    assert worked.confusion.to_numpy().tolist() == [
        [3, 1, 0, 0, 1],
        [0, 3, 0, 1, 0],
        [1, 0, 2, 0, 0],
    ]


def test_each_spike_has_its_outcome(worked):
    assert worked.outcomes.tolist() == (
        ["correct"] * 3 + ["wrong unit"] + ["correct"] * 3 + ["false positive"] * 3 + ["unassigned"]
    )
    assert worked.true_labels.tolist() == [2, 2, 2, 1, 1, 1, 1, -1, -1, -1, 2]
    assert np.flatnonzero(worked.missed).tolist() == [3, 4, 8]


def test_reprs_lead_with_the_result(worked):
    for text in (repr(worked), worked._repr_html_()):
        assert "mean accuracy 0.550, 2 of 2 true units found, 1 extra unit (4)" in text
        assert "precision" in text


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_spikeinterface(seed):
    comparison = pytest.importorskip("spikeinterface.comparison")
    rng = np.random.default_rng(seed)
    true = {unit: np.cumsum(40 + rng.geometric(0.002, 400)) for unit in range(8)}
    found = {}
    for unit, train in true.items():
        kept = train[rng.random(len(train)) > 0.08 * unit]
        jittered = kept + rng.integers(-9, 10, len(kept))  # 8 samples are the tolerance
        found[20 - unit] = np.unique([*jittered, *rng.integers(0, train[-1], 30)])
    found[30] = true[0][::3]
    truth, sorting = (sorting_of({u: t / RATE for u, t in s.items()}) for s in (true, found))

    theirs = comparison.compare_sorter_to_ground_truth(
        truth.to_spikeinterface(), sorting.to_spikeinterface()
    )
    ours = ml.compare(sorting, truth.to_spikeinterface())

    assert 0 < len(ours.matches) < 8
    assert ours.table["found_unit"].tolist() == theirs.hungarian_match_12.tolist()
    for figure in ("accuracy", "precision", "recall"):
        expected = theirs.get_performance()[figure].to_numpy(float)
        np.testing.assert_allclose(ours.table[figure], expected)
    assert ours.table["misses"].tolist() == theirs.count_score["fn"].tolist()
    assert ours.table["false_positives"].tolist() == theirs.count_score["fp"].tolist()


def test_a_doubled_detection_is_one_hit_and_one_false_positive():
    result = ml.compare(sorting_of({0: [1, 1.0001, 2, 3]}), sorting_of({0: [1, 2, 3]}))
    assert result.table.loc[0, ["hits", "false_positives"]].tolist() == [3, 1]


def test_a_poor_unit_is_not_found_unless_asked_for():
    truth, merged = np.repeat([0, 1, 2], [4, 3, 3]), np.zeros(10, int)
    assert ml.compare(merged, truth).matches == {}
    assert ml.compare(merged, truth, min_agreement=0).table["accuracy"].tolist() == [0.4, 0, 0]


def test_cutouts_without_times_are_matched_by_position():
    result = ml.compare(ml.Sorting(None, [5, 5, 5, 3, 3, -1]), [0, 0, -1, 1, 1, 1])
    assert result.table["accuracy"].tolist() == [2 / 3, 2 / 3]
    assert result.outcomes[2] == "false positive"
    assert result.table["overlaps"].isna().all()


def test_overlapping_spikes_are_scored_apart():
    truth = sorting_of({0: [1, 2, 3, 4], 1: [1.0008, 2.0008, 5, 6]})
    result = ml.compare(sorting_of({0: [1, 2, 3, 4], 1: [2.0008, 5, 6]}), truth)
    assert result.table["overlaps"].tolist() == [2, 2]
    assert result.table["recall_overlapping"].tolist() == [1, 0.5]
    assert result.table["recall_isolated"].tolist() == [1, 1]


def test_flags_of_a_data_set_say_what_overlaps():
    result = ml.compare([0, 0, 0, -1], [0, 0, 0, 0], overlapping=[0, 0, 1, 1])
    assert result.table.loc[0, ["recall_overlapping", "recall_isolated"]].tolist() == [0.5, 1]


@pytest.mark.parametrize(("electrode", "overlaps"), [(0, 2), (1, 0)])
def test_spikes_overlap_only_on_a_shared_electrode(electrode, overlaps):
    truth = sorting_of({0: [1, 2, 3], 1: [1.0008, 2.0008, 5]})
    placed = on_electrodes(truth, {0: 0, 1: electrode})
    for pair in ((placed, truth), (truth, placed)):
        assert ml.compare(*pair).table["overlaps"].tolist() == [overlaps, overlaps]


def test_a_miss_is_not_blamed_on_a_distant_electrode():
    truth = sorting_of({0: [1, 2, 3, 4], 1: [5, 6, 7]})
    found = on_electrodes(sorting_of({0: [1, 2, 3], 1: [4.0001, 5, 6, 7]}), {0: 0, 1: 1})
    assert ml.compare(found, truth).confusion.loc[0].tolist() == [3, 0, 0, 1]


def test_an_empty_sorting_misses_everything():
    result = ml.compare(ml.Sorting([], []), sorting_of({0: [1, 2]}))
    assert result.mean_accuracy == 0
    assert result.confusion.loc[0, "not detected"] == 2
    assert "0 of 1 true unit found" in repr(result)


@pytest.mark.parametrize(
    ("truth", "options", "error", "words"),
    [
        ([0, 1], {}, ValueError, "matched by position"),
        ([-1, -1, -1], {}, ValueError, "no unit"),
        ("truth.h5", {}, TypeError, "truth must be a Sorting"),
        ([0, 0, 1], {"min_agreement": 50}, ValueError, "from 0 to 1"),
        ([0, 0, 1], {"overlapping": [True]}, ValueError, "3 true spikes"),
    ],
)
def test_bad_input_is_explained(truth, options, error, words):
    with pytest.raises(error, match=words):
        ml.compare([0, 0, 1], truth, **options)


def test_times_that_are_all_the_same_are_refused_before_memory_runs_out():
    same = ml.Sorting(np.zeros(20_000), np.zeros(20_000, int))
    with pytest.raises(ValueError, match="too many to pair"):
        ml.compare(same, same)


@pytest.mark.parametrize(
    "truth",
    [([0.3, 0.1, 0.2, 0.4], [5, 5, 7, 7]), {5: [0.1, 0.3], 7: np.array([0.2, 0.4]), 9: []}],
)
def test_truth_as_plain_times(truth):
    result = ml.compare(ml.Sorting([0.1, 0.2, 0.3], [0, 1, 0]), truth)
    assert result.table["accuracy"].to_dict() == {5: 1, 7: 0.5}


def test_a_list_of_trains_is_told_what_to_be():
    with pytest.raises(TypeError, match=r"dict \{unit: times\}.*not nested list"):
        ml.compare(ml.Sorting([0.1], [0]), [[0.1, 0.3], [0.2]])


def test_true_times_in_samples_are_noticed():
    with pytest.warns(UserWarning, match="from 2000 to 4000.*not in ms or samples"):
        ml.compare(ml.Sorting([0.1, 0.2], [0, 0]), {0: [2000, 4000]})


@pytest.mark.parametrize("shift_ms", [0.9, -12.5])
def test_a_constant_shift_is_named(shift_ms):
    trains = {unit: ml.simulate.spike_train(20, seed=unit) for unit in range(3)}
    found = trains | {unit: trains[unit] + shift_ms / 1000 for unit in (0, 2)}
    way = "later" if shift_ms > 0 else "earlier"
    with pytest.warns(
        ml.DataWarning, match=f"units 0, 2 are found, but {abs(shift_ms):.2f} ms {way}"
    ):
        assert ml.compare(found, trains).matches == {1: 1}


@pytest.mark.filterwarnings("error")
def test_a_sorting_that_is_simply_wrong_gets_no_hint():
    trains = [ml.simulate.spike_train(20, 40, firing="bursts", seed=seed) for seed in range(3)]
    assert not ml.compare({0: trains[0]}, {0: trains[1], 1: trains[2]}).matches
    follower = {0: trains[0], 1: trains[0] + 0.002}
    assert ml.compare({0: trains[0]}, follower).matches == {0: 0}
