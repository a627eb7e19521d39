import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import Detection
from mea_lab.detect.extraction import extract
from mea_lab.detect.preparation import prepare


@pytest.mark.parametrize("detector", ["amplitude", "neo"])
def test_chunk_edges_lose_and_double_no_spike(detector):
    recording, truth = ml.simulate.array(ml.Layout.tetrode(), duration=2, rate_hz=40)
    prepared = prepare(recording, Detection(detector=detector))
    whole, chunked = extract(prepared, chunk_s=10), extract(prepared, chunk_s=0.0071)
    assert len(whole) > 0.7 * len(truth)
    np.testing.assert_allclose(chunked.times, whole.times, atol=1e-9)
    np.testing.assert_allclose(chunked.waveforms, whole.waveforms, atol=0.01)


def test_times_are_at_the_peaks_on_the_recording_s_clock():
    recording, truth = ml.simulate.electrode(1, duration=3, noise=0.03)
    spikes = ml.detect_spikes(ml.Recording(recording.traces(), 24_000, start_time=100))
    np.testing.assert_allclose(spikes.times - 100, truth.times, atol=1e-4)
    assert np.all(spikes.waveforms.argmin(axis=1) == spikes.peak_index)


@pytest.mark.parametrize(
    ("n_channels", "options", "groups"),
    [
        (4, {}, ((0, 1, 2, 3),)),
        (5, {}, ((0,), (1,), (2,), (3,), (4,))),
        (2, {"grouping": "separate"}, ((0,), (1,))),
        (5, {"grouping": "bundle", "exclude": ["1"]}, ((0, 2, 3, 4),)),
        (3, {"grouping": [["0", 2]]}, ((0, 2), (1,))),
    ],
)
def test_grouping_without_positions(n_channels, options, groups):
    noise = np.random.default_rng(0).normal(size=(5000, n_channels))
    assert ml.detect_spikes(ml.Recording(noise, 20_000), **options).groups == groups
