"""What is not signal in a recording, as every method meets it."""

import warnings

import numpy as np
import pytest
from scipy import signal

import mea_lab as ml
from mea_lab.core.timeline import observed_s, stretches
from mea_lab.detect import Detection
from mea_lab.detect.extraction import extract
from mea_lab.detect.preparation import prepare
from mea_lab.methods.sessions import joined

RATE, SECONDS = 20_000, 10
NOISE = 4.4  # what the default band leaves of 6 µV of white noise
TIMES = np.arange(0.0313, SECONDS - 0.1, 0.0737)
ROW = ml.Layout.grid(1, 4)


def at(start_s, stop_s):
    return slice(round(start_s * RATE), round(stop_s * RATE))


def spike(width_ms=0.15):
    ms = np.arange(-150, 150) * 1000 / RATE
    return 0.3 * np.exp(-(((ms / width_ms - 3.5) / 2) ** 2)) - np.exp(-0.5 * (ms / width_ms) ** 2)


def add(traces, times, sizes, shape=None):
    shape = spike() if shape is None else shape
    for first in np.round(np.asarray(times) * RATE).astype(int) - len(shape) // 2:
        traces[first : first + len(shape)] += np.outer(shape, sizes)
    return traces


def scene(n_channels=4, noise=6, seed=0):
    """Each channel has a neuron of 120 µV, which fires 1.7 ms after that of the one before."""
    traces = np.random.default_rng(seed).normal(0, noise, (SECONDS * RATE, n_channels))
    for channel, sizes in enumerate(120 * np.eye(n_channels)):
        add(traces, TIMES + 0.0017 * channel, sizes)
    return traces


def detect(data, layout=ROW, **options):
    recording = data if isinstance(data, ml.Recording) else ml.Recording(data, RATE, layout)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        prepared = prepare(recording, Detection(**{"threshold": 5.5, "n_jobs": 1} | options))
    assert [str(each.message) for each in caught] == [
        note for note in prepared.notes if not note.startswith("Without positions")
    ]
    return extract(prepared), " ".join(prepared.notes)


def lost_s(spikes, channel):
    return SECONDS - observed_s(
        spikes.start_time, spikes.start_time + SECONDS, spikes.bad_stretches, channel
    )


def assert_only_true_spikes_and_all_that_were_observed(spikes, channels=range(4)):
    for channel in channels:
        table = spikes.bad_stretches[np.isin(spikes.bad_stretches["channel"], [-1, channel])]
        true = spikes.start_time + TIMES + 0.0017 * channel
        near = (true[:, None] > table["start_s"] - 0.0025) & (
            true[:, None] < table["stop_s"] + 0.0025
        )
        score = ml.metrics.score_detection(spikes.times[spikes._electrodes == channel], true)
        assert score.false_positives == 0
        assert not np.any(score.missed & ~near.any(axis=1))
        assert spikes.noise_levels[channel] == pytest.approx(NOISE, rel=0.1)


@pytest.mark.parametrize("step", [0, 1, 8], ids=["float", "integer", "coarse"])
def test_a_clean_recording_gets_no_note(step):
    traces = scene() + 300 * np.sin(2 * np.pi * 50 / RATE * np.arange(SECONDS * RATE))[:, None]
    spikes, notes = detect(np.round(traces / step) * step if step else traces)
    assert (notes, len(spikes.bad_stretches), spikes.events) == ("", 0, {})


def padded(piece):
    return 0


def held(piece):
    return piece[0]


def bridged(piece):
    return np.linspace(piece[0], piece[-1] + 500, len(piece))


def saturated(piece):
    return np.linspace(piece[0], 3e5, len(piece)).clip(max=4000)


def missing(piece):
    return np.nan


@pytest.mark.parametrize("channels", [[2], [0, 1, 2, 3]], ids=["one", "all"])
@pytest.mark.parametrize("spoil", [padded, held, bridged, saturated, missing])
def test_what_is_no_signal_is_recorded_and_costs_only_its_own_time(spoil, channels):
    traces = scene() + 900
    traces[at(2, 8), channels] = spoil(traces[at(2, 8), channels])
    traces[at(8, 10), channels] -= 200  # the baseline need not come back
    spikes, notes = detect(traces, fill_gaps=True)
    assert_only_true_spikes_and_all_that_were_observed(spikes)
    expected = [6 * (channel in channels) for channel in range(4)]
    assert [lost_s(spikes, channel) for channel in range(4)] == pytest.approx(expected, abs=0.02)
    assert ("all channels" if len(channels) == 4 else "channel '2'") in notes
    assert ("saturated" in spikes.bad_stretches["reason"]) == (spoil is saturated)
    assert not spikes.events


def test_a_recorder_may_blank_most_of_every_cycle():
    traces = np.round(scene())
    traces[np.arange(len(traces)) % 400 < 240] = 0
    spikes, notes = detect(traces)
    assert spikes.noise_levels == pytest.approx([NOISE] * 4, rel=0.1)
    assert np.sum(spikes.bad_stretches["channel"] == -1) == 500
    assert "blanked by the recorder" in notes


@pytest.mark.parametrize("channel", [-1, 1])
def test_a_recording_s_own_pauses_may_hold_nan_and_need_no_note(channel):
    traces, start = scene(), 1.7e9
    columns = slice(None) if channel < 0 else channel
    traces[at(3, 9), columns] = np.nan
    traces[at(9, 10), columns] += 5000
    own = stretches([(start + 3, start + 9)], "pause", channel)
    spikes, notes = detect(ml.Recording(traces, RATE, ROW, start_time=start, bad_stretches=own))
    assert_only_true_spikes_and_all_that_were_observed(spikes)
    assert notes == ""
    np.testing.assert_array_equal(spikes.bad_stretches, own)


@pytest.mark.parametrize("detector", ["amplitude", "neo", "packets"])
def test_blanking_most_of_a_recording_leaves_the_threshold(detector):
    whole = detect(scene(), detector=detector)[0].times
    kept = whole[(whole < 1.005) | (whole > 9.01)]
    by_option = detect(scene(), detector=detector, blank=[(1.01, 9)])[0]
    by_hand = ml.preprocess.blank(ml.Recording(scene(), RATE, ROW), [(1.01, 9)])
    for spikes in (by_option, detect(by_hand, detector=detector)[0]):
        np.testing.assert_allclose(spikes.times, kept, atol=1e-4)
        assert lost_s(spikes, 0) == pytest.approx(8, abs=0.01)


def test_a_noisy_stretch_is_left_out_and_a_milder_one_raises_the_threshold():
    traces, rng = scene(), np.random.default_rng(1)
    traces[at(2, 3), 0] += rng.normal(0, 80, RATE)
    traces[at(6, 10), 1] += rng.normal(0, 10, 4 * RATE)
    spikes, notes = detect(traces)
    assert_only_true_spikes_and_all_that_were_observed(spikes)
    assert [lost_s(spikes, channel) for channel in (0, 1)] == pytest.approx([1.15, 0], abs=0.15)
    assert "channel '0'" in notes
    assert "noise of channel '1' rises to" in notes


@pytest.mark.parametrize("hz", [1500, 4000, 5000])
def test_a_whistle_is_noise_whatever_its_pitch(hz):
    traces = scene()
    traces[at(3, 5), 1] += 100 * np.sin(2 * np.pi * hz * np.arange(2 * RATE) / RATE)
    spikes = detect(traces)[0]
    assert_only_true_spikes_and_all_that_were_observed(spikes)
    assert lost_s(spikes, 1) == pytest.approx(2.2, abs=0.25)


def test_brief_bursts_of_noise_are_left_out_and_bursts_of_spikes_are_not():
    traces, rng = scene(), np.random.default_rng(1)
    starts = np.arange(0.5, 9.5, 0.5)
    for start in starts:
        traces[at(start, start + 0.03), 0] += rng.normal(0, 40, 600)
    assert_only_true_spikes_and_all_that_were_observed(spikes := detect(traces)[0])
    assert lost_s(spikes, 0) == pytest.approx(len(starts) * 0.04, rel=0.1)
    bursts = add(scene(), np.add.outer(starts, np.arange(0, 0.3, 0.004)).ravel(), [0, 300, 0, 0])
    assert detect(bursts)[1] == ""


def test_a_time_that_is_much_quieter_than_the_rest_is_remarked():
    traces = scene()
    traces[at(2, 10)] += np.random.default_rng(1).normal(0, 15, (8 * RATE, 4))
    longer = np.r_[traces, traces[at(2, 10)], traces[at(2, 10)]]
    # That is 6 µV over 16.2, and 2 % more as the usual level is that of the quieter blocks.
    assert "falls to 0.38 times its usual level, first near 0 s" in detect(longer)[1]


@pytest.mark.parametrize(("gain", "is_lost"), [(1, True), (0.3, False)])
def test_quiet_time_is_a_lost_contact_only_on_a_channel_that_was_like_the_others(gain, is_lost):
    traces = scene() * [gain, 1, 1, 1]
    traces[at(3, 6), 0] *= 0.3
    assert lost_s(detect(traces)[0], 0) == pytest.approx(3 * is_lost, abs=0.2)


def test_noise_that_the_median_removes_costs_nothing():
    traces = scene(8)
    traces[at(2, 5)] += np.random.default_rng(1).normal(0, 60, (3 * RATE, 1))
    spikes, notes = detect(traces, ml.Layout.grid(2, 4), reference="median", threshold=9)
    assert (notes, len(spikes)) == ("", 8 * len(TIMES))


@pytest.mark.parametrize("filter", ["butterworth", None])
def test_sessions_may_differ_in_offset_and_noise(filter):
    parts = [ml.Recording(traces, RATE, ROW) for traces in (scene() + 500, scene(noise=11) - 3000)]
    spikes, notes = detect(joined(parts), filter=filter, threshold=5.8)
    assert len(spikes) == 2 * 4 * len(TIMES)
    assert "The noise of channels '0', '1', '2', '3' rises" in notes
    assert not len(spikes.bad_stretches)


@pytest.mark.parametrize("filter", ["butterworth", None])
def test_sessions_that_differ_so_are_sorted_together(filter):
    pair = scene(1) + 500, scene(1, noise=11, seed=1) - 3000
    with pytest.warns(ml.DataWarning, match=r"noise of channel '0' rises to 1\.[89]"):
        sorting = ml.sort(
            [ml.Recording(traces, RATE) for traces in pair],
            "pca",
            filter=filter,
            n_units=1,
            threshold=5.5,
        )
    assert [len(sorting.in_session(k)) for k in (0, 1)] == [len(TIMES)] * 2


def test_a_filtered_trace_may_have_an_offset():
    traces = ml.preprocess.bandpass(scene(), sampling_rate=RATE) + 32768
    assert_only_true_spikes_and_all_that_were_observed(detect(traces, filter=None)[0])


def light(length_ms):
    return signal.lfilter([0.3], [1, -0.7], np.r_[np.ones(length_ms * RATE // 1000), np.zeros(40)])


ARTEFACTS = {
    "light step": 150 * light(200),
    "light flash": -300 * light(10),
    "square": np.repeat([3000, -3000], 4),
    "with a tail": 5000 * np.exp(-np.arange(600) / 60),
    "saturating": (4e4 * np.exp(-np.arange(600) / 30)).clip(max=3000),
}


@pytest.mark.parametrize(
    "layout", [ROW, ml.Layout.tetrode(), None], ids=["array", "tetrode", "one"]
)
@pytest.mark.parametrize("kind", ARTEFACTS)
def test_stimuli_are_events_and_make_no_spikes(kind, layout):
    traces, onsets = scene(4 if layout else 1), np.arange(0.25, 9.5, 0.5)
    for first in np.round(onsets * RATE).astype(int):
        part = traces[first : first + len(ARTEFACTS[kind])]
        part += ARTEFACTS[kind][:, None] * np.linspace(1, 0.7, traces.shape[1])
        part[:] = part.clip(max=2000 if kind == "saturating" else None)
    spikes, notes = detect(traces, layout, grouping="separate")
    assert_only_true_spikes_and_all_that_were_observed(spikes, range(traces.shape[1]))
    np.testing.assert_allclose(spikes.events["pulses"], onsets, atol=0.0005)
    assert "Blanked 19 pulses" in notes
    assert lost_s(spikes, 0) < 19 * 0.03


def test_a_train_of_pulses_leaves_the_noise_level():
    traces = add(scene(), np.arange(0.05, 9.95, 0.02), [1] * 4, ARTEFACTS["square"])
    assert_only_true_spikes_and_all_that_were_observed(detect(traces)[0])


def test_a_step_is_found_from_the_size_at_which_it_would_make_a_spike():
    traces, onsets = scene(), np.arange(0.25, 9.5, 0.5)
    for onset in onsets:
        traces[at(onset, onset + 0.1)] += [40, 45, 50, 55]
    score = ml.metrics.score_detection(detect(traces)[0].events["pulses"], onsets)
    assert (score.false_positives, score.misses) == (0, 1)  # spikes hide the step at 4.75 s


def test_one_small_step_may_be_chance():
    traces = scene()
    traces[at(3, 3.005), 1] += 55
    assert detect(traces)[1] == ""


def test_light_on_one_electrode_costs_only_that_one():
    traces = scene()
    traces[at(3, 5), 1] += 400
    spikes, notes = detect(traces)
    assert_only_true_spikes_and_all_that_were_observed(spikes)
    assert spikes.bad_stretches["channel"].tolist() == [1, 1]
    assert "channel '1'" in notes
    assert not len(detect(traces, blank=None)[0].bad_stretches)


@pytest.mark.parametrize("width_ms", [0.1, 0.3, 1.0])
@pytest.mark.parametrize("sizes", [[5000], [1200, 1000, 900, 850], [-2000] * 4])
def test_large_spikes_are_no_stimuli(sizes, width_ms):
    traces = np.random.default_rng(0).normal(0, 6, (SECONDS * RATE, len(sizes)))
    recording = ml.Recording(add(traces, TIMES, sizes, spike(width_ms)), RATE)
    assert not len(ml.preprocess.survey(recording).bad_stretches)


def test_spikes_on_the_flanks_of_slow_waves_are_no_steps():
    rng, traces = np.random.default_rng(0), scene(1)
    for time in TIMES[::3]:
        width = rng.integers(20, 100) * RATE // 1000
        first = max(0, round(time * RATE - rng.uniform(0, 1) * width))
        traces[first : first + width, 0] -= rng.uniform(100, 600) * np.hanning(width)
    assert not len(ml.preprocess.survey(ml.Recording(traces, RATE)).bad_stretches)


def test_each_well_is_blanked_referenced_and_linked_alone():
    traces, wells = scene(8), list("AAAABBBB")
    onsets = np.arange(0.25, 9.5, 0.5)
    add(traces, onsets, [1] * 4 + [0] * 4, ARTEFACTS["square"])
    add(traces, onsets + 0.1, [0] * 4 + [60] * 4)  # pick-up, which the median of well B removes
    recording = ml.Recording(traces, RATE, wells=wells)
    spikes, notes = detect(recording, reference="median", threshold=9, grouping="bundle")
    assert spikes.groups == ((0, 1, 2, 3), (4, 5, 6, 7))
    assert set(spikes.bad_stretches["channel"]) == {0, 1, 2, 3}
    assert "19 pulses in well A" in notes
    assert np.sum(spikes.group_index == 1) == 4 * len(TIMES)
    near = ml.Recording(traces, RATE, np.c_[np.arange(8), np.zeros(8)], wells=wells)
    assert detect(near)[0].groups == spikes.groups
    with pytest.raises(ValueError, match="wells A, B"):
        detect(recording, grouping=[[3, 4]])


def test_the_median_is_not_put_on_an_electrode_that_lacks_it():
    traces = scene(6)
    traces[:, 5] = np.random.default_rng(1).normal(0, 6, len(traces))
    add(traces, TIMES + 0.03, [90] * 5 + [0])
    spikes, notes = detect(traces, ml.Layout.grid(2, 3), reference="median", threshold=9)
    assert np.bincount(spikes._electrodes, minlength=6).tolist() == [len(TIMES)] * 5 + [0]
    assert "channel '5'" in notes


@pytest.mark.parametrize("own_noise", [0, 2])
def test_a_shorted_electrode_is_left_out(own_noise):
    traces = scene()
    traces[:, 3] = traces[:, 1] + np.random.default_rng(1).normal(0, own_noise, len(traces))
    spikes, notes = detect(traces)
    assert spikes.groups == ((0,), (1,), (2,))
    assert "'3' carries the same signal as '1'" in notes


def test_noise_that_all_electrodes_share_is_no_short():
    assert detect(scene() + np.random.default_rng(1).normal(0, 30, (SECONDS * RATE, 1)))[1] == ""


def test_a_crackling_electrode_is_left_out_while_it_crackles():
    traces, rng = scene(), np.random.default_rng(1)
    traces[:, 0] = 100 * rng.standard_t(3, len(traces))
    traces[rng.integers(4 * RATE, 6 * RATE, 100), 1] += rng.normal(0, 300, 100)
    spikes, notes = detect(traces)
    assert spikes.groups == ((1,), (2,), (3,))
    assert_only_true_spikes_and_all_that_were_observed(spikes, [1, 2, 3])
    assert lost_s(spikes, 1) == pytest.approx(2.2, abs=0.2)
    assert "Channel '0' is crackling" in notes
    assert "channel '1'" in notes


def test_any_chunks_give_the_same_spikes_around_bad_stretches():
    traces = add(scene(), np.arange(0.05, 9.95, 0.11), [1] * 4, ARTEFACTS["square"])
    traces[at(1, 1.5), 2] = 0
    with pytest.warns(ml.DataWarning):
        prepared = prepare(ml.Recording(traces[: 2 * RATE], RATE, ROW), Detection())
    whole, chunked = extract(prepared, chunk_s=10), extract(prepared, chunk_s=0.013)
    np.testing.assert_allclose(chunked.times, whole.times, atol=1e-9)
    np.testing.assert_allclose(chunked.waveforms, whole.waveforms, atol=0.05)


@pytest.mark.parametrize("options", [{}, {"filter": None}, {"reference": "median"}], ids=str)
@pytest.mark.parametrize("channels", [None, np.array([1, 4, 6])], ids=str)
def test_noise_levels_are_the_filtered_samples_over_their_own_noise(options, channels):
    samples = np.random.default_rng(0).normal(size=(40_000, 8)) * np.linspace(5, 9, 8)
    recording = ml.Recording(samples, 20_000, ml.Layout.grid(2, 4, 200))
    ready = prepare(recording, Detection(blank=[0.5], exclude=[4], progress=False, **options))
    expected = ready.filtered.traces(0, 15_000) / np.where(ready.noise > 0, ready.noise, np.inf)
    scaled = ready.in_noise_levels((-10, 15_000), channels)
    assert not scaled[:10].any()
    assert not scaled[10_010].any()
    chosen = slice(None) if channels is None else channels
    np.testing.assert_allclose(scaled[10:], expected[:, chosen], atol=1e-4)
