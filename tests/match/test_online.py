import numpy as np
import pytest

import mea_lab as ml
from mea_lab.match import OnlineMatcher
from tests.match.rigs import accuracy, rig, sort


def stream(matcher, blocks):
    found = [*map(matcher.push, blocks), matcher.flush()]
    return ml.Sorting(*map(np.concatenate, zip(*found, strict=True)))


@pytest.mark.parametrize("noise", [0.1, 0.25])
def test_blocks_of_any_size_agree_with_the_offline_result(noise):
    _, templates, recording, _ = rig(noise=noise)
    edges = np.sort(np.random.default_rng(0).integers(recording.n_samples, size=500))
    blocks = np.split(recording.traces() + 3000, np.r_[0, 1, edges])  # an empty one, and an offset
    online = stream(OnlineMatcher(templates, recording), blocks)
    assert accuracy(online, sort(recording, templates)) >= 0.99


def test_every_spike_is_reported_within_the_stated_latency():
    _, templates, recording, truth = rig()
    matcher, delays = OnlineMatcher(templates, recording, latency_ms=3), []
    for stop in range(10, 10_001, 10):
        times, _ = matcher.push(recording.traces(stop - 10, stop))
        delays += list(stop / 10 - 1000 * times)
    assert len(delays) >= 0.95 * np.sum(truth.times < 0.99)
    assert max(delays) <= 3 + 1 + 0.5 + 0.2


def test_a_bad_block_is_refused_and_the_stream_goes_on():
    _, templates, recording, _ = rig()
    matcher, traces = OnlineMatcher(templates, recording), recording.traces(0, 4000)
    clean = stream(matcher, [traces])
    first = matcher.push(traces[:2000])
    with pytest.raises(ValueError, match="NaN"):
        matcher.push(traces[2000:] * np.nan)
    with pytest.raises(ValueError, match=r"give \(n_samples, 60\)"):
        matcher.push(traces.T)
    rest = stream(matcher, [traces[2000:]])
    assert len(clean) > 10
    assert np.array_equal(np.r_[first[1], rest.labels], clean.labels)


def test_a_latency_that_cuts_events_short_is_refused():
    with pytest.raises(ValueError, match="at least twice the event window"):
        OnlineMatcher(rig().templates, rig().recording, latency_ms=0.5)
