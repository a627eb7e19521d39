import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import find_spikes, packet_trace
from mea_lab.detect.extraction import extract
from mea_lab.detect.preparation import prepare
from mea_lab.features import packet_table


@pytest.mark.parametrize("shift", range(4))
def test_the_trace_holds_block_2_0_of_every_shifted_tree(shift):
    signal = np.random.default_rng(0).normal(size=256)
    block = packet_table(np.roll(signal, -shift), n_levels=2)[2, :64]
    centres = 4 * np.arange(50) + 18 + shift  # packet (2,0,0) peaks at sample 18
    assert 2 * packet_trace(signal, 12_000)[centres] == pytest.approx(block[:50], abs=1e-3)


@pytest.mark.parametrize("rate", [5000, 12_000, 30_000])
def test_it_passes_the_same_band_at_any_rate(rate):
    waves = np.sin(2 * np.pi * np.arange(rate)[:, None] / rate * [500, 1500, 2400])
    gains = packet_trace(waves, rate).std(axis=0) / waves.std(axis=0)
    assert gains == pytest.approx([1, np.sqrt(0.5), 0], abs=0.07)


@pytest.mark.parametrize("rate", [12_000, 25_000])
@pytest.mark.parametrize(("gap_ms", "n_found"), [(0.3, 1), (0.6, 2), (1.0, 2)])
def test_spikes_over_half_a_millisecond_apart_are_two(rate, gap_ms, n_found):
    ms = np.arange(rate // 10) * 1000 / rate
    trace = -100 * np.exp(-(((ms - 50) / 0.2) ** 2)) - 80 * np.exp(
        -(((ms - 50 - gap_ms) / 0.2) ** 2)
    )
    found = find_spikes(trace, rate, noise=5, detector="packets", dead_time_ms=0.5)
    assert ms[found] == pytest.approx([50, 50 + gap_ms][:n_found], abs=0.1)


def test_chunk_edges_change_nothing():
    recording, truth = ml.simulate.electrode(duration=3)
    prepared = prepare(recording, ml.detect.Detection(detector="packets", progress=False))
    whole, pieces = extract(prepared), extract(prepared, chunk_s=0.05)
    assert pieces.times == pytest.approx(whole.times, abs=1e-5)
    assert ml.metrics.score_detection(whole.times, truth.times).hits > 0.9 * len(truth)
