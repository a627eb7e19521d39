import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core import chunks
from mea_lab.detect import electrode_peaks as scan


@pytest.mark.parametrize("detector", ["amplitude", "neo", "packets"])
def test_a_trace_too_long_to_hold_gives_the_same_peaks(monkeypatch, detector):
    recording = ml.simulate.electrode(duration=3)[0]
    settings = ml.detect.Detection(detector=detector)
    held = scan.Scan(recording, "0", settings)
    samples, heights = held.peaks(settings)
    spikes = samples[heights > settings.threshold]
    expected = ml.detect_spikes(recording, detector=detector).times * recording.sampling_rate
    np.testing.assert_allclose(spikes, expected, atol=1)

    monkeypatch.setattr(scan, "_MOST_SAMPLES_HELD", 0)
    monkeypatch.setattr(chunks, "_CHUNK_VALUES", 7001)
    lazy = scan.Scan(recording, "0", settings)
    samples, heights = lazy.peaks(settings)
    np.testing.assert_array_equal(samples[heights > settings.threshold], spikes)
    np.testing.assert_allclose(lazy.cut_outs(spikes), held.cut_outs(spikes), atol=0.01)
    np.testing.assert_allclose(
        scan.voltages_at(lazy.trace, spikes), scan.voltages_at(held.trace, spikes), atol=0.01
    )
