import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches
from mea_lab.metrics.electrodes import electrode_table

SAMPLES = np.arange(40)


def shape(width=2.0, lobe=0.3, peak=15):
    return lobe * np.exp(-(((SAMPLES - peak - 7) / 4) ** 2)) - np.exp(
        -(((SAMPLES - peak) / width) ** 2) / 2
    )


def train(seed, rate_hz=10):
    return ml.simulate.spike_train(60, rate_hz, seed=seed)


def sorted_as(labels, shapes, trains, timed=True, **facts):
    """Give each train a shape and a label, and a channel if `facts` has groups."""
    counts = [len(times) for times in trains]
    waveforms = np.repeat(shapes, counts, axis=0)
    waveforms += np.random.default_rng(0).normal(size=waveforms.shape)
    if "groups" in facts:
        facts["group_index"] = np.repeat(facts["group_index"], counts)
    times = np.concatenate(trains) if timed else None
    spikes = ml.Spikes(waveforms, 20_000, times, peak_index=15, **facts)
    return ml.Sorting(times, np.repeat(labels, counts), spikes=spikes)


def judged(sorting):
    table = ml.unit_table(sorting)
    return (table["verdict"] + ": " + table["reason"]).tolist()


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    ("other", "labels", "expected"),
    [
        (9 * shape(4), [0, 1], "good"),
        (9 * shape(4), [0, 0], "multi-unit: It holds two shapes"),
        (9 * shape(), [0, 0], "multi-unit: It holds two shapes"),
        (-15 * shape(lobe=0), [0, 0], "multi-unit: It holds spikes of both signs"),
        (14 * shape(), [0, 1], "multi-unit: Its spikes are hard to tell from those of unit 1"),
    ],
)
def test_verdicts_from_shapes(other, labels, expected, timed):
    sorting = sorted_as(labels, [15 * shape(), other], [train(0), train(1, 3)], timed)
    assert judged(sorting)[0].startswith(expected)


@pytest.mark.parametrize(
    ("height", "expected"), [(5, "multi-unit: Its spikes are so small"), (6, "good")]
)
def test_a_unit_that_hardly_passes_the_usual_threshold_may_be_several(height, expected):
    sorting = sorted_as([0], [height * shape(6)], [train(0)], noise_levels=[1.0])
    assert judged(sorting)[0].startswith(expected)


def test_a_neuron_may_shrink_in_bursts_change_between_sessions_and_trigger_on_either_lobe():
    early, late = np.split(train(0), [300])
    sessions = [("a", 0, late[0], 0), ("b", late[0], 60, 0)]
    for sorting in (
        sorted_as([0, 0], [40 * shape(), 32 * shape()], [early, late]),
        sorted_as([0, 0], [40 * shape(), 20 * shape()], [early, late], sessions=sessions),
        sorted_as([0, 0], [20 * shape(lobe=0.8), 20 * shape(lobe=0.8, peak=8)], [early, late[:40]]),
    ):
        assert judged(sorting)[0].startswith("good")


def test_units_that_drift_past_each_other_stay_good():
    times = [np.sort(np.r_[train(k)[:120], train(k)[-120:]]) for k in (0, 1)]
    shapes = [
        (22 + time / 8) * shape(width)
        for width, own in zip((2, 2.4), times, strict=True)
        for time in own
    ]
    sorting = sorted_as(np.repeat([0, 1], 240), shapes, np.concatenate(times)[:, None])
    table = ml.unit_table(sorting)
    assert table["isolation"].max() < 3
    assert table["verdict"].tolist() == ["good", "good"]


@pytest.mark.parametrize(
    ("label", "size", "rate_hz", "expected"),
    [(1, 6, 0.5, "good"), (-1, 5.5, 3, "left unassigned"), (-1, 7, 3, "good")],
    ids=["a rare rival", "the background", "its own outliers"],
)
def test_only_what_can_lend_a_unit_many_spikes_counts_against_it(label, size, rate_hz, expected):
    sorting = sorted_as([0, label], [7 * shape(), size * shape()], [train(0), train(1, rate_hz)])
    assert expected in judged(sorting)[0]


def test_spikes_that_overlap_with_others_are_no_second_shape():
    trains = np.array_split(train(0), 50)
    shapes = [40 * shape()] * 44 + [40 * (shape() + shape(4, peak=k)) for k in range(19, 31, 2)]
    assert judged(sorted_as([0] * 50, shapes, trains))[0].startswith("good")


def test_two_neurons_of_one_shape_are_given_away_by_their_intervals():
    (verdict,) = judged(sorted_as([0, 0], [15 * shape()] * 2, [train(0), train(1)]))
    assert verdict.startswith("multi-unit")
    assert "within 2 ms" in verdict


def test_noise_that_crosses_the_threshold_and_a_few_spikes_are_noise():
    recording = ml.simulate.electrode(0, duration=20)[0]
    spikes = ml.detect_spikes(recording, threshold=3.8, polarity="negative")
    verdicts = judged(ml.Sorting(spikes.times, np.arange(len(spikes)) < 3, spikes=spikes))
    assert verdicts[0].startswith("noise: Its events all just reach the threshold")
    assert verdicts[1].startswith("noise: With 3 spikes")


@pytest.mark.parametrize(
    ("hz", "expected"), [(50.04, "50 Hz"), (59.95, "60 Hz"), (100, "50 Hz"), (5, ""), (20, "")]
)
def test_the_beat_of_the_mains_is_noise_and_that_of_a_stimulus_is_not(hz, expected):
    rng, beats = np.random.default_rng(0), np.arange(0.1, 60, 1 / hz)
    times = (beats + rng.normal(0, 0.0002, len(beats)))[rng.random(len(beats)) < 0.3]
    (verdict,) = judged(sorted_as([0], [15 * shape()], [times]))
    assert verdict.startswith(f"noise: Its events keep the {expected}" if expected else "good")


@pytest.mark.parametrize("pattern", [[0], [0, 0.033], np.arange(20) * 0.013], ids=len)
@pytest.mark.parametrize(("jitter_ms", "expected"), [(0.01, "noise: Its intervals"), (0.1, "good")])
def test_a_stimulator_keeps_time_more_exactly_than_a_neuron(pattern, jitter_ms, expected):
    times = np.add.outer(np.arange(0.1, 59, 0.537), pattern).ravel()
    times += np.random.default_rng(0).normal(0, jitter_ms / 1000, len(times))
    assert judged(sorted_as([0], [15 * shape()], [times]))[0].startswith(expected)


def test_the_answers_to_paired_pulses_are_not_the_mains():
    firsts = np.arange(0.1, 30, 0.5)
    answers = np.sort(np.append(firsts, firsts + 0.03))  # 3 and 47 half-cycles of 50 Hz apart
    answers += np.random.default_rng(0).normal(0, 0.0001, len(answers))
    assert judged(sorted_as([0], [15 * shape()], [answers]))[0].startswith("good")


def test_a_stimulus_is_noise_and_the_answer_to_it_is_not():
    stimuli = train(0, 2)
    trains, shapes = [stimuli + 0.0003, stimuli + 0.003], [50 * shape(4), 15 * shape()]
    artefact, answer = judged(sorted_as([0, 1], shapes, trains, events={"light": stimuli}))
    assert artefact.startswith("noise: It fires at the very times of the events 'light'")
    assert answer.startswith("good")


@pytest.mark.parametrize(
    ("jitter_ms", "wells", "expected"),
    [(0.03, None, "noise"), (0.5, None, "good"), (0.03, list("AABBCC"), "good")],
    ids=["artefact", "evoked", "other wells"],
)
def test_events_across_a_whole_well_are_noise(jitter_ms, wells, expected):
    rng, shared = np.random.default_rng(0), train(9, 3)
    trains = [shared + rng.normal(0, jitter_ms / 1000, len(shared)) for _ in range(6)] + [train(1)]
    sorting = sorted_as(
        range(7),
        [15 * shape()] * 6 + [30 * shape()],
        trains,
        groups=np.arange(6)[:, None],
        group_index=[*range(6), 0],
        positions=ml.Layout.grid(2, 3),
        wells=wells,
    )
    assert ml.unit_table(sorting)["verdict"].tolist() == [expected] * 6 + ["good"]


@pytest.mark.parametrize(("pitch_um", "expected"), [(200, "noise"), (25, "good")])
def test_one_unit_that_is_as_large_everywhere_is_noise_unless_on_a_tetrode(pitch_um, expected):
    even = np.outer(15 * shape(), [1, 0.9, 0.9, 0.8])
    sorting = sorted_as([0], [even], [train(0)], positions=ml.Layout.grid(2, 2, pitch_um))
    assert judged(sorting)[0].startswith(expected)


def test_a_spike_list_has_electrodes_wells_rates_and_verdicts():
    trains = [train(0), train(1), train(2, 0.4), train(3)]
    counts = [len(times) for times in trains]
    bad = np.concatenate([stretches([(0, 10)], "pause"), stretches([(5, 30)], "flat", 1)])
    sorting = ml.Sorting(
        np.concatenate(trains),
        np.repeat(range(4), counts),
        duration=60,
        electrodes=np.repeat([0, 0, 0, 1], counts),
        channel_names=["A1_11", "B2_11"],
        wells=["A1", "B2"],
        bad_stretches=bad,
    )
    table = ml.unit_table(sorting.tag(3, "good"))
    assert table["electrode"].tolist() == ["A1_11"] * 3 + ["B2_11"]
    assert table["well"].tolist() == ["A1"] * 3 + ["B2"]
    seen = [np.sum(times >= start) for times, start in zip(trains, [10, 10, 10, 30], strict=True)]
    np.testing.assert_allclose(table["rate_hz"], np.divide(seen, [50, 50, 50, 30]))
    assert table["verdict"].tolist() == ["good", "good", "multi-unit", "good"]
    assert "all that its electrode recorded" in judged(sorting.merge([0, 1, 2]))[0]
    assert "within 2 ms" in judged(sorting.merge([0, 1]))[-1]


def test_an_electrode_s_rate_counts_only_its_observed_time():
    facts = {"groups": [[0], [1]], "group_index": [0, 1], "duration": 60}
    bad = stretches([(20, 60)], "flat", 1)
    sorting = sorted_as(
        [0, 1], [shape()] * 2, [np.arange(60), np.arange(20)], bad_stretches=bad, **facts
    )
    assert electrode_table(sorting.spikes)["rate_hz"].tolist() == [1, 1]


@pytest.mark.parametrize("electrode", ["F5_33", "E1_11"])
def test_real_cutouts_of_both_signs_are_multi_unit(public_file, electrode):
    spikes = ml.read(public_file("activity/axion/Data.spk"), well=electrode[:2])
    is_own = spikes._electrodes == spikes.channel_names.index(electrode)
    (verdict,) = judged(ml.Sorting(spikes.times, np.where(is_own, 0, -1), spikes=spikes))
    assert verdict.startswith("multi-unit: It holds spikes of both signs")
