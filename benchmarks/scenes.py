"""Recordings with ground truth from SpikeInterface's generator.

mea_lab's own simulator shares assumptions with its sorters; these scenes do not. Their noise is
white and their shapes are fixed, so they are kinder than real recordings.
"""

from typing import Any

import numpy as np
import probeinterface
import spikeinterface.core as si
from spikeinterface.core.generate import generate_templates

RATE = 25_000.0
NOISE_UV = 5.0
SCENES = ("single", "tetrode", "mea60", "mea60_bursts", "dense32")
_PHASES = 4  # spikes fall between samples


def scene(name: str, seed: int, duration: float = 60.0) -> tuple[Any, Any]:
    """Return a recording, held in memory as float32 µV, and its true sorting."""
    rng = np.random.default_rng(seed)
    electrodes, neurons = _places(name, rng)
    templates = generate_templates(
        electrodes, neurons, RATE, 1.0, 3.0, upsample_factor=_PHASES, seed=seed
    )
    heights = NOISE_UV * np.exp(rng.uniform(np.log(6), np.log(30), len(neurons)))
    templates *= (heights / np.abs(templates).max(axis=(1, 2, 3)))[:, None, None, None]

    trains = {unit: _train(duration, name.endswith("bursts"), rng) for unit in range(len(neurons))}
    truth = si.NumpySorting.from_unit_dict([trains], RATE)
    phases = rng.integers(0, _PHASES, truth.to_spike_vector().size)
    noise = NOISE_UV * rng.standard_normal((int(duration * RATE), len(electrodes)), np.float32)
    injected = si.InjectTemplatesRecording(
        truth,
        templates,
        nbefore=25,
        parent_recording=si.NumpyRecording([noise], RATE),
        upsample_vector=phases,
    )
    recording = si.NumpyRecording([injected.get_traces().astype(np.float32)], RATE)
    recording.set_channel_gains(1.0)
    recording.set_channel_offsets(0.0)
    probe = probeinterface.Probe(ndim=2)
    probe.set_contacts(electrodes, shapes="circle", shape_params={"radius": 6})
    probe.set_device_channel_indices(np.arange(len(electrodes)))
    return recording.set_probe(probe) or recording, truth


def shapes_on_one_electrode(count: int, heights: tuple[float, float], seed: int) -> np.ndarray:
    """Return (count, 100) shapes in µV, with peaks between two heights in noise levels."""
    rng = np.random.default_rng(seed)
    neurons = rng.uniform([-25, -25, 5], [25, 25, 30], (count, 3))
    shapes = generate_templates(np.zeros((1, 2)), neurons, RATE, 1.0, 3.0, seed=seed)[:, :, 0]
    peaks = NOISE_UV * np.exp(rng.uniform(*np.log(heights), count))
    return (shapes * (peaks / np.abs(shapes).max(axis=1))[:, None]).astype(np.float32)


def _places(name: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the electrodes, (n, 2), and the neurons, (n, 3), in µm."""
    if name == "single":
        electrodes, homes = np.zeros((1, 2)), np.zeros((3, 2))
    elif name == "tetrode":
        electrodes, homes = 25.0 * np.array(list(np.ndindex(2, 2))), np.full((8, 2), 12.5)
    elif name == "dense32":
        electrodes = 25.0 * np.array(list(np.ndindex(4, 8)))
        homes = electrodes[rng.integers(0, 32, 30)]
    else:
        electrodes = 200.0 * np.array([xy for xy in np.ndindex(8, 8) if not set(xy) <= {0, 7}])
        homes = np.repeat(electrodes, rng.choice(4, 60, p=[0.35, 0.3, 0.2, 0.15]), axis=0)
    places = homes + rng.uniform(-25, 25, homes.shape)
    return electrodes, np.column_stack([places, rng.uniform(5, 30, len(places))])


def _train(duration: float, bursts: bool, rng: np.random.Generator) -> np.ndarray:
    rate_hz = rng.uniform(2, 15)
    times = rng.uniform(0.01, duration - 0.01, rng.poisson(rate_hz * duration))
    if bursts:  # four spikes in five move into bursts of the whole culture
        moved = rng.random(times.size) < 0.8
        delays = np.minimum(rng.gamma(2, 0.06, moved.sum()), 0.9)
        times[moved] = rng.choice(np.arange(1.0, duration - 1, 3.0), moved.sum()) + delays
    times.sort()
    return (times[np.diff(times, prepend=-1) > 0.003] * RATE).astype(np.int64)
