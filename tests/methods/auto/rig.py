"""Small recordings made spike by spike, and a way to switch a rule of "auto" off."""

from contextlib import contextmanager

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto import tuning

RATE = 20_000
OFF = 1e9  # as a limit that nothing reaches


def spike(width_ms=0.16, after=0.3, before=0.0, delay_ms=0.5):
    """Return a trough of -1 with lobes after and before it, as a function of time in ms."""

    def bell(t, centre, width):
        return np.exp(-0.5 * ((t - centre) / width) ** 2)

    return lambda t: (
        after * bell(t, delay_ms, 1.5 * width_ms)
        + before * bell(t, -2.5 * width_ms, width_ms)
        - bell(t, 0, width_ms)
    )


SHARP, WIDE = spike(), spike(0.27, 0.5, delay_ms=0.8)


class Scene:
    """White noise of 6 µV, to which neurons and other things are added."""

    def __init__(self, seconds, n_channels=1, seed=0):
        self.rng, self.seconds, self.truth = np.random.default_rng(seed), seconds, {}
        self.traces = self.rng.normal(0, 6, (round(seconds * RATE), n_channels))

    def train(self, count, start=0.02, stop=None):
        """Return so many random times in seconds, at least 4 ms apart."""
        stop = (self.seconds - 0.04 if stop is None else stop) - 0.004 * count
        return np.sort(self.rng.uniform(start, stop, count)) + 0.004 * np.arange(count)

    def add(self, times, heights, shape=SHARP, sizes=1.0):
        """Add spikes of `heights` µV on the channels, or one row of those for each spike."""
        heights = np.reshape(sizes, (-1, 1)) * np.ones((len(times), 1)) * heights
        for time, row in zip(times, heights, strict=True):
            samples = round(time * RATE) + np.arange(-150, 150)
            self.traces[samples] += np.outer(shape((samples / RATE - time) * 1000), row)
        return self

    def neuron(self, times, heights, shape=SHARP, sizes=1.0):
        """Add spikes that should be found as one unit; `times` may be their number."""
        times = self.train(times) if np.isscalar(times) else times
        self.truth[len(self.truth)] = times
        return self.add(times, heights, shape, sizes)

    def recording(self, layout=None, **facts):
        return ml.Recording(self.traces, RATE, layout, **facts)

    def cutouts(self, times):
        """Return cut-outs of the filtered traces around times."""
        filtered = ml.preprocess.bandpass(self.traces, sampling_rate=RATE)
        return ml.Spikes(ml.detect.cut_out(filtered, times * RATE, RATE), RATE, times)

    def is_sorted(self, data=None, floor=0.9, **options):
        """Return whether "auto" gives one unit for each neuron, each as accurate as `floor`."""
        return is_right(
            sort(self.recording() if data is None else data, **options), self.truth, floor
        )


def sort(data, **options):
    return ml.sort(data, n_jobs=1, progress=False, **options)


def is_right(sorting, truth, floor=0.9):
    if len(sorting.unit_ids) != len(truth):
        return False
    return not truth or ml.compare(sorting, truth, tolerance_ms=1).table["accuracy"].min() >= floor


@contextmanager
def tuned(**numbers):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in numbers.items():
            patch.setattr(tuning, name, value)
        yield


def assert_needs(is_right, **switched_off):
    """Check that something is right, and would not be with these numbers of `tuning`."""
    assert is_right(), "wrong with the rule"
    with tuned(**switched_off):
        assert not is_right(), "right without the rule"
