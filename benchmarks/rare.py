"""Rare and late neurons in ten minutes of 60 electrodes: ``python -m benchmarks.rare``."""

import argparse

import numpy as np

import mea_lab as ml
from mea_lab.core.sources import Channels, TraceSource

from .page import publish, table
from .scenes import NOISE_UV, RATE, shapes_on_one_electrode

N_CHANNELS, SECONDS, N_SPIKES, LATE_S = 60, 600, 40, 20.0
_NOISE_SAMPLES = 1_000_003  # each electrode reads one stretch of noise from a place of its own
_BEFORE = 25  # samples of a shape before its peak


class Planted(TraceSource):
    """White noise with spikes in it, computed on demand, so that nothing is written to disk."""

    def __init__(self, neurons: list[tuple[int, np.ndarray, np.ndarray]], seed: int) -> None:
        self.shape, self.neurons = (round(SECONDS * RATE), N_CHANNELS), neurons
        rng = np.random.default_rng(seed)
        self.noise = NOISE_UV * rng.standard_normal(self.shape[0] + _NOISE_SAMPLES, np.float32)
        self.offsets = rng.permutation(N_CHANNELS) * (_NOISE_SAMPLES // N_CHANNELS)

    def read(self, start: int, stop: int, channels: Channels) -> np.ndarray:
        """Return the samples in µV."""
        traces = np.array([self.noise[start + at : stop + at] for at in self.offsets])
        for channel, peaks, shape in self.neurons:
            near = peaks[slice(*peaks.searchsorted([start - len(shape), stop + len(shape)]))]
            places = near[:, None] + np.arange(len(shape)) - _BEFORE - start
            inside = (places >= 0) & (places < stop - start)
            np.add.at(traces[channel], places[inside], np.broadcast_to(shape, places.shape)[inside])
        return np.ascontiguousarray(traces[channels].T)


def n_found(seed: int, frequent_hz: float) -> tuple[int, int, int]:
    """Return the rare and the late neurons found with an accuracy of 0.8, and the extra units."""
    rng, neurons = np.random.default_rng(seed), []
    shapes = shapes_on_one_electrode(2 * N_CHANNELS, (8, 30), seed)

    def peaks(count: int, start: float, length: float) -> np.ndarray:
        times = np.sort(rng.uniform(start, start + length - 0.003 * count, count))
        return np.round((times + 0.003 * np.arange(count)) * RATE).astype(int)

    for channel in range(N_CHANNELS):
        span = (rng.uniform(1, SECONDS - LATE_S - 1), LATE_S) if channel % 2 else (1, SECONDS - 2)
        neurons.append((channel, peaks(N_SPIKES, *span), shapes[channel]))
    for channel in range(N_CHANNELS if frequent_hz else 0):
        train = peaks(round(frequent_hz * SECONDS), 1, SECONDS - 2)
        neurons.append((channel, train, shapes[N_CHANNELS + channel]))
    sorting = ml.sort(ml.Recording(Planted(neurons, seed), RATE, ml.Layout.mea60()), progress=False)
    truth = {unit: train / RATE for unit, (_, train, _) in enumerate(neurons)}
    accuracy = ml.compare(sorting, truth).table["accuracy"].to_numpy()
    found, extra = accuracy[:N_CHANNELS] >= 0.8, len(sorting.unit_ids) - np.sum(accuracy > 0)
    return int(found[::2].sum()), int(found[1::2].sum()), int(extra)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    write = parser.parse_args().write
    rows = [[name, *n_found(100, hz)] for name, hz in (("nothing", 0), ("a neuron at 2 Hz", 2))]
    header = ["Also on each electrode", "Rare, found of 30", "Late, found of 30", "Extra units"]
    publish("benchmarks.md", "rare", table(header, rows), write=write)
