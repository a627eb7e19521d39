import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab import activity
from mea_lab.core.timeline import stretches
from tests.activity.made import bursting, of, run

pytestmark = pytest.mark.filterwarnings("error")

ANALYSES = {
    "max_interval": activity.bursts,
    "log_isi": lambda sorting: activity.bursts(sorting, "log_isi"),
    "network_bursts": activity.network_bursts,
    "sttc": activity.sttc,
    "responses": lambda sorting: activity.responses(sorting, [0.5]),
    "psth": lambda sorting: activity.psth(sorting, [0.5]),
    "summary": activity.summary,
}
each_analysis = pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)


def test_the_figures_of_a_known_well():
    train = np.concatenate([*(run(start, 5) for start in (10, 20, 40)), run(50, 5, 1)])
    row = activity.summary(of(train, [3.0], duration=60)).iloc[0]
    expected = {
        "n_units": 2,
        "n_active_units": 1,
        "mean_rate_hz": 20 / 60,
        "total_rate_hz": 21 / 60,
        "burst_rate_per_min": 3,
        "burst_duration_s": 0.04,
        "spikes_per_burst": 5,
        "spikes_in_bursts_percent": 75,
        "rate_in_bursts_hz": 125,
        "interburst_interval_s": 14.96,
        "interburst_interval_cv": 50**0.5 / 14.96,
        "network_burst_rate_per_min": 0,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_silent_wells_keep_their_rows_in_every_session():
    sorting = of(
        run(0, 40, 1),
        run(0.5, 40, 1),
        wells=["A1", "A1"],
        treatments={"A1": "TTX", "A2": "control"},
        sessions=[("before", 0, 40, 0), ("after", 60, 100, 0)],
        bad_stretches=[[40, 60]],
    )
    table = activity.summary(sorting).set_index(["session", "well"])
    assert table.mean_rate_hz.tolist() == [1, 0, 0, 0]
    assert table.treatment.tolist() == ["TTX", "control"] * 2
    assert set(table.observed_s) == {40}
    assert table.iloc[1:].loc[:, "isi_cv":].isna().all(axis=None)


def test_rates_leave_out_noise_and_bad_stretches():
    bad = stretches([[0, 20], [50, 100]], "saturated", [-1, 1])
    sorting = of(run(0, 100, 1), run(0.5, 100, 1), run(0.2, 900, 0.1), bad_stretches=bad)
    row = activity.summary(sorting.tag(2, "noise")).iloc[0]
    assert (row.observed_s, row.n_spikes, row.mean_rate_hz, row.isi_cv) == (80, 110, 1, 0)


def test_time_that_was_never_observed_is_not_silence():
    assert np.isnan(activity.summary(of([1.0], bad_stretches=[[0, 100]])).mean_rate_hz[0])


def test_settings_reach_the_summary():
    sorting = of(*bursting(np.arange(5, 100, 10.0), np.random.default_rng(0)))
    settings = {"bursts": {"min_spikes": 99}, "network_bursts": {"threshold_ms": 70}}
    row = activity.summary(sorting, window_ms=5, **settings).iloc[0]
    assert (row.burst_rate_per_min, row.network_threshold_ms) == (0, 70)
    assert row.mean_sttc == pytest.approx(activity.sttc(sorting, 5).sttc.mean())


@each_analysis
@pytest.mark.parametrize("times", [[], [1.0], [1.0, 2.0], [1.0, 1.0005, 1.0007, 1.0009]])
def test_few_spikes_give_the_usual_columns(analysis, times):
    usual = analysis(of(*bursting([5.0, 15], np.random.default_rng(0))))
    few = analysis(ml.Sorting(times, np.zeros(len(times), int), duration=3))
    assert few.columns.equals(usual.columns)
    assert len(few) <= 1


def test_the_last_spike_counts_where_it_ends_the_recording():
    assert activity.summary(ml.Sorting([0.4, 0.7], [0, 0], start_time=0.1)).n_spikes[0] == 2
    assert activity.summary(ml.Sorting([], [])).n_spikes[0] == 0


@each_analysis
def test_the_order_of_spikes_does_not_matter(analysis):
    rng = np.random.default_rng(0)
    ordered = of(*bursting([0.55, 15], rng))
    rows = rng.permutation(len(ordered))
    labels = ordered.labels[rows]
    shuffled = ordered._replace(times=ordered.times[rows], labels=labels, electrodes=labels)
    pd.testing.assert_frame_equal(analysis(shuffled), analysis(ordered))


@each_analysis
def test_odd_input_is_named(analysis):
    with pytest.warns(ml.DataWarning, match="more than once in a unit, for 29 spikes"):
        analysis(of(np.ones(30)))
    with pytest.warns(ml.DataWarning, match="2 spikes outside the recording"):
        analysis(of([-1, 5, 101]))
    with pytest.raises(ValueError, match="no spike times"):
        analysis(ml.Sorting(None, [0, 0]))
    with pytest.raises(TypeError, match="read_sorting"):
        analysis(np.arange(3.0))
