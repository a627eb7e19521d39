"""Plots along time, where some of it was not recorded."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches


def drawn(plot, column):
    return np.asarray(plot.renderers[0].data_source.data[column])


@pytest.fixture
def steady():
    """A unit at 10 Hz in two sessions a day apart, whose electrode was saturated for 3.5 s."""
    times = np.r_[0.05:2:0.1, 5.55:10:0.1, 86_400.05:86_410:0.1]
    bad = np.r_[stretches([10, 86_400], "pause"), stretches([2, 5.5], "saturated", 0)]
    waveforms = np.outer(-100 + np.arange(len(times)) / 10, [0, 1, 0])
    spikes = ml.Spikes(waveforms, 20_000, times, duration=86_410, bad_stretches=bad)
    return ml.Sorting(times, np.zeros(len(times), int), spikes=spikes)


def test_rates_count_only_the_time_that_was_seen(steady):
    assert drawn(ml.plots.rate_histogram(steady), "top") == pytest.approx([10])
    rates = drawn(ml.plots.rate_histogram(steady, 0), "top")
    assert rates == pytest.approx([10, 10, np.nan, np.nan, np.nan, *[10] * 15], nan_ok=True)


def test_spikes_in_time_that_was_not_seen_do_not_count(steady):
    partly = steady._replace(bad_stretches=np.r_[steady.bad_stretches, stretches([7, 7.5], "flat")])
    assert drawn(ml.plots.rate_histogram(partly), "top") == pytest.approx([10])
    assert drawn(ml.plots.rate_histogram(partly, 0), "top")[7] == pytest.approx(10)


def test_sessions_stand_side_by_side_unless_a_range_is_given(steady):
    assert drawn(ml.plots.raster(steady), "t").max() == pytest.approx(19.95)
    assert drawn(ml.plots.raster(steady, x_range=(0, 5)), "t").max() == pytest.approx(86_409.95)


def test_a_shrinking_spike_has_a_falling_amplitude(steady):
    plot = ml.plots.amplitude_history(steady)
    assert drawn(plot, "y")[[0, 100]] == pytest.approx([100, 90])
    assert drawn(plot, "x").max() == pytest.approx(19.95)
