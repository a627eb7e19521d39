import numpy as np
import pytest

import mea_lab as ml
from mea_lab.metrics.quality import Survey

SHAPE = -np.exp(-0.5 * ((np.arange(40) - 15) / 2) ** 2)


def cutouts(heights, seed=0, **options):
    noise = np.random.default_rng(seed).normal(size=(len(heights), len(SHAPE)))
    return ml.Spikes(np.outer(heights, SHAPE) + noise, 20_000, **options)


def test_figures_of_two_units_on_two_electrodes():
    labels = np.repeat([0, 3], [200, 100])
    times = np.arange(300) * 0.01
    times[1], times[3] = 0.0019, 0.022  # the second interval is 2 ms exactly
    spikes = cutouts(
        np.where(labels == 0, 20, -8),
        times=times,
        groups=[[0], [1]],
        group_index=labels == 0,
        channel_names=["12", "47"],
        noise_levels=[1, 2],
        duration=10,
    )
    table = ml.unit_table(ml.Sorting(times, labels, spikes=spikes).tag(3, "good"))
    assert table.index.tolist() == [0, 3]
    assert table["electrode"].tolist() == ["47", "12"]
    assert table["count"].tolist() == [200, 100]
    assert table["rate_hz"].tolist() == [20, 10]
    assert table["refractory_violations"].tolist() == [1 / 199, 0]
    assert table["tag"].tolist() == ["", "good"]
    np.testing.assert_allclose(table["amplitude"], [-20, 8], atol=0.3)
    np.testing.assert_allclose(table["snr"], [10, 8], atol=0.3)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_isolation_is_the_distance_between_two_gaussian_clouds(scale):
    labels = np.repeat([0, 1], 400)
    spikes = ml.Spikes(scale * cutouts(20 + 3 * labels).waveforms, 20_000)
    table = ml.unit_table(ml.Sorting(None, labels, spikes=spikes))
    np.testing.assert_allclose(table["isolation"], 3 * np.linalg.norm(SHAPE), rtol=0.15)


def test_a_cloud_cut_in_half_is_poorly_isolated():
    spikes = cutouts(np.full(800, 20))
    halves = ml.Sorting(None, spikes.waveforms[:, 15, 0] < -20, spikes=spikes)
    assert ml.unit_table(halves)["isolation"].between(1.8, 2.8).all()


def test_few_spikes_drawn_at_random_do_not_look_isolated():
    sorting = ml.Sorting(None, np.arange(40) < 20, spikes=cutouts(np.full(40, 20)))
    assert (ml.unit_table(sorting)["isolation"] < 1.5).all()


def test_the_same_shape_on_another_electrode_is_no_rival():
    labels = np.repeat([0, 1], 100)
    spikes = cutouts(np.full(200, 10), groups=[[0], [1]], group_index=labels)
    assert (ml.unit_table(ml.Sorting(None, labels, spikes=spikes))["isolation"] > 10).all()


def test_cutouts_alone_give_an_snr_and_no_rate():
    sorting = ml.Sorting(None, np.zeros(300, int), spikes=cutouts(np.full(300, 12)))
    row = ml.unit_table(sorting).loc[0]
    assert row["snr"] == pytest.approx(12, rel=0.05)
    assert np.isnan(row["rate_hz"])
    assert np.isnan(row["refractory_violations"])


def test_times_alone_give_a_rate_and_no_snr():
    row = ml.unit_table(ml.Sorting([1, 2, 4], [0, 0, -1])).loc[0]
    assert (row["electrode"], row["count"], row["rate_hz"]) == ("", 2, 0.5)
    assert np.isnan(row["snr"])


@pytest.mark.filterwarnings("error")
def test_no_unit_one_spike_and_identical_spikes():
    assert ml.unit_table(ml.Sorting([], [])).shape == (0, 13)
    same = ml.Spikes(np.tile(SHAPE, (21, 1)), 20_000)
    table = ml.unit_table(ml.Sorting(None, np.arange(21) == 0, spikes=same))
    assert table["count"].tolist() == [20, 1]
    assert np.isnan(table.loc[1, "isolation"])


def test_mean_waveforms_put_each_cutout_on_its_own_channels():
    waveforms = np.array([[[1, 2]], [[4, 6]], [[5, 0]], [[9, 9]]])
    spikes = ml.Spikes(waveforms, 1000, groups=[[0, 1], [1, 2], [3]], group_index=[0, 1, 2, 0])
    means = ml.metrics.mean_waveforms(ml.Sorting(None, [2, 2, 5, -1], spikes=spikes))
    assert means[:, 0].tolist() == [[1, 3, 6, 0], [0, 0, 0, 5]]
    with pytest.raises(ValueError, match="no waveforms"):
        ml.metrics.mean_waveforms(ml.Sorting([1], [0]))


@pytest.mark.parametrize("seed", range(12))
def test_a_unit_without_a_spike_in_its_cutouts_is_noise(seed):
    rng = np.random.default_rng(seed)
    count, width, level = rng.choice([15, 80, 900]), rng.choice([1, 4]), 10 ** rng.uniform(-5, 2)
    labels = np.arange(3 * count) % 3
    waveforms = rng.normal(size=(len(labels), len(SHAPE), width))
    strays = (labels == 1) & (rng.random(len(labels)) < 0.1)
    waveforms[(labels == 0) | strays, :, 0] += 30 * SHAPE
    waveforms[labels == 2] = 0
    known = np.full(width, level) if seed % 2 else None
    spikes = ml.Spikes(level * waveforms, 20_000, noise_levels=known)
    table = ml.unit_table(ml.Sorting(None, labels, spikes=spikes))
    assert table["reason"].str.contains("no spike").tolist() == [False, True, True]
    assert (table["verdict"] == "noise").tolist() == [False, True, True]
    assert table["half_width_ms"].isna().tolist() == [False, True, True]


def test_a_good_unit_without_cutouts_says_what_was_not_checked():
    times = np.cumsum(0.003 + np.random.default_rng(0).exponential(0.02, 2000))
    unit = ml.unit_table(ml.Sorting(times, np.zeros(2000))).loc[0]
    assert unit["verdict"] == "good"
    assert "waveform" in unit["reason"] and "could not be checked" in unit["reason"]
    assert np.isnan(unit["trough_to_peak_ms"])


@pytest.mark.parametrize("rate", [12_500, 20_000, 30_000])
@pytest.mark.parametrize(
    ("sign", "sigma", "lag"), [(1, 0.08, 0.43), (1, 0.15, 0.9), (-1, 0.1, 0.6)]
)
def test_widths_are_measured_between_the_samples(rate, sign, sigma, lag):
    ms = np.arange(-1.03, 2, 1000 / rate)
    shape = 0.3 * np.exp(-0.5 * ((ms - lag) / sigma) ** 2) - np.exp(-0.5 * (ms / sigma) ** 2)
    spikes = ml.Spikes(np.tile(sign * 50 * shape, (20, 1)), rate, noise_levels=[1])
    unit = ml.unit_table(ml.Sorting(None, np.zeros(20), spikes=spikes)).loc[0]
    assert unit["trough_to_peak_ms"] == pytest.approx(lag, abs=0.012)
    assert unit["half_width_ms"] == pytest.approx(2.355 * sigma, abs=0.012)


def test_a_peak_beyond_the_cutout_is_not_guessed():
    rising = np.tile(20 * SHAPE + np.linspace(-1, 3, len(SHAPE)), (20, 1))
    table = ml.unit_table(ml.Sorting(None, np.zeros(20), spikes=ml.Spikes(rising, 20_000)))
    assert np.isnan(table["trough_to_peak_ms"][0]) and table["half_width_ms"][0] > 0


@pytest.mark.parametrize("seed", range(3))
def test_a_survey_that_builds_on_the_one_before_an_edit_finds_what_a_new_one_does(seed):
    rng = np.random.default_rng(seed)
    recording, _ = ml.simulate.array(ml.Layout.grid(1, 6, 40), [2] * 6, duration=4, seed=seed)
    spikes = ml.detect_spikes(recording)
    labels = 2 * spikes.group_index + rng.integers(2, size=len(spikes))
    sorting, survey = ml.Sorting(spikes.times, labels, spikes=spikes), None
    for action in rng.choice(["split", "merge", "assign", "unassign", "undo"], 15):
        one, other = rng.choice(sorting.unit_ids, 2, replace=False)
        some = np.flatnonzero(sorting.labels == one)[::2]
        if action == "undo" and sorting.edits:
            sorting = sorting.undo()
        elif action in ("assign", "unassign"):
            sorting = sorting.assign(some, other if action == "assign" else -1)
        else:
            sorting = sorting.merge([one, other]) if action == "merge" else sorting.split(some)
        survey = Survey(sorting, before=survey)
        assert survey.table().equals(ml.unit_table(sorting))
