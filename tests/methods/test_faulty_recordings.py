"""What real recordings hold besides spikes, for the default method and the shared stages."""

import numpy as np
import pytest

import mea_lab as ml

RATE = 20_000
pytestmark = pytest.mark.parametrize("method", ["auto", "pca"])


@pytest.fixture(scope="module")
def array():
    layout = ml.Layout.from_names(["12", "23", "34", "45", "56", "67"])
    recording, truth = ml.simulate.array(
        layout, [2, 2, 0, 0, 0, 2], duration=6, noise=0.06, overlaps=False
    )
    return np.round(recording.traces()), layout, truth


def sort(traces, method, layout=None, **options):
    if method == "pca" and layout:  # the baseline is not asked to count the array's neurons
        options["n_units"] = 2
    return ml.sort(ml.Recording(traces, RATE, layout), method, **options)


def assert_all_units_found(sorting, truth):
    assert len(sorting.unit_ids) == len(truth.unit_ids)
    assert ml.compare(sorting, truth).mean_accuracy > 0.9


def with_spikes(shape, count):
    trace = np.random.default_rng(0).normal(0, 5, 10 * RATE)
    for start in np.linspace(0.1 * RATE, 9.9 * RATE, count).astype(int):
        trace[start : start + len(shape)] += shape
    return trace


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.astype("int16"),
        lambda x: (x + 32768).astype("uint16"),
        lambda x: x * 1e-6,
        lambda x: x + 4000 + 300 * np.sin(2 * np.pi * 50 / RATE * np.arange(len(x)))[:, None],
    ],
    ids=["int16", "uint16", "volts", "offset and hum"],
)
def test_one_signal_in_any_form_gives_the_same_sorting(array, method, change):
    traces, layout, _ = array
    plain, changed = sort(traces, method, layout), sort(change(traces), method, layout)
    np.testing.assert_array_equal(changed.labels, plain.labels)
    np.testing.assert_allclose(changed.times, plain.times, atol=0.3 / RATE)


def test_bad_channels_are_named_and_the_others_sorted(array, method):
    traces, layout, truth = array
    traces = traces.copy()
    traces[:, 2], traces[RATE:, 3], traces[:, 4] = 0, 0, traces[:, 4].clip(-4, 4)
    with pytest.warns(ml.DataWarning) as caught:
        sorting = sort(traces, method, layout)
    messages = [str(warning.message) for warning in caught]
    assert messages == [
        "Channel '34' is flat, and left out.",
        "Channel '45' is mostly zero or constant, and left out.",
        "Channel '56' is clipped, and left out.",
    ]
    assert set(messages) <= set(sorting.notes)
    assert_all_units_found(sorting, truth)


def test_nothing_but_flat_channels_gives_an_empty_result(method):
    with pytest.warns(ml.DataWarning, match="flat"):
        assert len(sort(np.zeros((RATE, 2)), method)) == 0


def test_nan_is_named_by_channel_and_time_and_both_remedies_work(array, method):
    traces, layout, truth = array
    traces = traces.copy()
    traces[50_000:50_100, 2] = np.nan
    with pytest.raises(ValueError, match=r"channel '34' at 2\.5000 s.*fill_gaps=True"):
        sort(traces, method, layout)
    with pytest.warns(ml.DataWarning, match="0.005 s of channel '34'.*missing"):
        assert_all_units_found(sort(traces, method, layout, fill_gaps=True), truth)
    assert_all_units_found(sort(traces, method, layout, exclude=["34"]), truth)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_too_few_spikes_give_a_hint_and_no_unit(method, count):
    sorting = sort(with_spikes(-100 * np.hanning(12), count), method)
    assert count <= len(sorting) < count + 10
    assert len(sorting.unit_ids) == 0
    assert "No unit was found" in repr(sorting)


def test_noise_that_crosses_a_low_threshold_is_no_unit(method):
    sorting = sort(with_spikes([], 0), method, threshold=3.5)
    assert len(sorting) > 30
    assert len(sorting.unit_ids) == 0


@pytest.mark.parametrize("n_samples", [3, 60, 500])
def test_a_recording_shorter_than_a_few_spikes_gives_no_unit(method, n_samples):
    assert len(sort(with_spikes([], 0)[:n_samples], method).unit_ids) == 0


@pytest.mark.parametrize(
    "shape",
    [100 * np.hanning(12), 100 * np.sin(np.linspace(0, 2 * np.pi, 24))],
    ids=["positive", "equal lobes"],
)
def test_other_polarities_give_one_event_a_spike(method, shape):
    sorting = sort(with_spikes(shape, 200), method)
    assert np.bincount(sorting.labels + 1)[1:].tolist() == [200]
    assert len(sorting) < 206


PULSES = {
    "biphasic": np.repeat([5000, -5000], 6),
    "long": np.full(200, 5000),
    "with a tail": 5000 * np.exp(-np.arange(400) / 20),
}


@pytest.mark.parametrize("pulse", PULSES)
def test_stimulus_pulses_are_found_and_never_become_a_unit(array, method, pulse):
    traces, layout, truth = array
    traces = traces.copy()
    for start in range(RATE // 4, len(traces), RATE // 4):
        traces[start : start + len(PULSES[pulse])] += PULSES[pulse][:, None]
    with pytest.warns(ml.DataWarning, match="Blanked 23 pulses"):
        assert_all_units_found(sort(traces, method, layout), truth)


def test_small_pulses_are_blanked_at_given_times(array, method):
    traces, layout, truth = array
    traces, times = traces.copy(), np.arange(0.25, 6, 0.25)
    traces[np.round(times * RATE).astype(int)[:, None] + np.arange(8)] -= 400
    assert_all_units_found(sort(traces, method, layout, blank=times), truth)


@pytest.mark.parametrize(("count", "labels"), [(0, []), (1, [-1]), (5, [-1]), (50, [0])])
def test_few_or_identical_cutouts(method, count, labels):
    sorting = ml.sort(ml.Spikes(np.tile(np.hanning(32), (count, 1)), RATE), method)
    assert len(sorting) == count
    assert np.unique(sorting.labels).tolist() == labels


def test_short_cutouts_are_still_sorted(method):
    rows = np.random.default_rng(0).normal(size=(400, 8)) + np.repeat([-20, -60], 200)[:, None]
    labels = ml.sort(ml.Spikes(rows, RATE), method).labels
    assert ml.metrics.label_accuracy(np.repeat([0, 1], 200), labels) > 0.95
