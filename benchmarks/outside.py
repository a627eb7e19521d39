"""Accuracy on scenes that SpikeInterface's generators make: ``python -m benchmarks.outside``.

We choose the probe, the counts, the motion and the bursts. Shapes, sizes, places and noise are the
generators' defaults. Only the chosen sorters and scenes are run; other cells stay as they are.
"""

import gc
import sys
import time
from typing import Any, NamedTuple

import numpy as np
import spikeinterface.full as si
from probeinterface import generate_multi_columns_probe

import mea_lab as ml

from .peers import run
from .sorters import parser_for, seeds_for, update

CLEAR_HEIGHT = 5.0  # noise levels; a lower neuron hardly passes any threshold
WHOLE = 0.9  # share of a unit that must be one neuron's, and of that neuron that it must hold
MOTIONS = {  # µm from end to end, and how the tissue moves
    "np32": (0, {}),
    "np32_rigid": (20, {"drift_mode": "zigzag"}),
    "np32_nonrigid": (40, {"drift_mode": "zigzag", "non_rigid_gradient": 0.5}),
    "np32_bumps": (20, {"drift_mode": "bump", "bump_interval_s": (20, 40)}),
}
SCENES = ("tetrode", "probe32", *MOTIONS, "hdmea")


class Scene(NamedTuple):
    """A recording in memory, the true sorting, and which of its neurons are clear of the noise."""

    recording: Any
    truth: Any
    is_clear: np.ndarray


def scene(name: str, seed: int) -> Scene:
    """Return one of `SCENES`."""
    if name in ("tetrode", "probe32"):
        n_channels, n_units = (4, 10) if name == "tetrode" else (32, 30)
        lazy, truth = si.generate_ground_truth_recording(
            [60.0], num_channels=n_channels, num_units=n_units, seed=seed
        )
        shapes, at_rest = lazy.templates, lazy
    else:
        (um, motion), seconds = MOTIONS.get(name, (0, {})), 60.0 if name == "hdmea" else 120.0
        if name == "hdmea":
            probe = generate_multi_columns_probe(8, 8, 17.5, 17.5)
            neurons = {"sorting": _in_bursts(60, seconds, seed)}
        else:
            probe = generate_multi_columns_probe(4, 8, 16, 40, [20, 0, 20, 0])
            neurons = {"num_units": 40}
        probe.set_device_channel_indices(np.arange(probe.get_contact_count()))
        reach = np.array([0, max(um, 2) / 2])
        way = {"drift_start_um": reach, "drift_stop_um": -reach}
        at_rest, moving, truth, known = si.generate_drifting_recording(
            duration=seconds,
            probe=probe,
            generate_displacement_vector_kwargs=way
            | {"motion_list": [{"period_s": seconds} | motion]},
            extra_outputs=True,
            seed=seed,
            **neurons,
        )
        shapes, lazy = known["templates"].templates_array, moving if um else at_rest
    rate = lazy.sampling_frequency
    noise = at_rest._kwargs["parent_recording"].get_traces(end_frame=int(rate))
    levels = ml.preprocess.bandpass(noise, sampling_rate=rate).std(axis=0)
    padded = np.pad(shapes, ((0, 0), (200, 200), (0, 0)))
    heights = [
        np.abs(ml.preprocess.bandpass(each, sampling_rate=rate) / levels).max() for each in padded
    ]
    return Scene(
        lazy.save(format="memory", sharedmem=False), truth, np.greater(heights, CLEAR_HEIGHT)
    )


def _in_bursts(n_units: int, seconds: float, seed: int, rate: float = 20_000.0) -> Any:
    """Return trains of 2 to 8 Hz, with four spikes in five in bursts of 0.1 s every 2 to 4 s."""
    rng = np.random.default_rng(seed)
    onsets = rng.uniform(2, 4, int(seconds)).cumsum()
    trains = {}
    for unit in range(n_units):
        times = rng.uniform(0.01, seconds, int(rng.uniform(2, 8) * seconds))
        lags = rng.exponential([0.02, 0.08], (len(times), 2)).sum(axis=1)
        bursting = rng.choice(onsets[onsets < seconds - 1], len(times)) + lags
        times = np.sort(np.where(rng.random(len(times)) < 0.8, bursting, times))
        for index in range(1, len(times)):
            times[index] = max(times[index], times[index - 1] + 0.004)
        trains[unit] = (rate * times[times < seconds - 0.01]).astype(int)
    return si.NumpySorting.from_unit_dict([trains], rate)


def measured(sorter: str, name: str, made: Scene) -> list[float]:
    """Return the accuracy, the extra units, processor seconds, and the good and whole units."""
    start, own = time.process_time(), None
    if sorter == "mea_lab":
        own = ml.sort(ml.Recording.from_spikeinterface(made.recording), n_jobs=1, progress=False)
        found = own.to_spikeinterface()
    else:
        found = run(sorter, made.recording, corrects_motion=MOTIONS.get(name, (0,))[0] > 0)[0]
    seconds = time.process_time() - start
    result = si.compare_sorter_to_ground_truth(made.truth, found, exhaustive_gt=True)
    accuracy = result.get_performance()["accuracy"].to_numpy(float)
    row = [accuracy[made.is_clear].mean(), found.get_num_units() - np.sum(accuracy > 0), seconds]
    if own is None:
        return row
    hits, is_good = result.match_event_count.to_numpy(), ml.unit_table(own)["verdict"] == "good"
    sizes = result.event_counts1.to_numpy()[hits.argmax(axis=0)], result.event_counts2.to_numpy()
    return [*row, is_good.sum(), np.sum(is_good & (hits.max(axis=0) >= WHOLE * np.maximum(*sizes)))]


def main() -> None:
    """Fill the table scene by scene."""
    given = parser_for(__doc__, SCENES).parse_args()
    seeds, suffix = seeds_for(1, given)
    ml.sort(ml.simulate.array(ml.Layout.grid(2, 4, 25), 8)[0], progress=False)  # which compiles
    for name in given.scenes:
        rows: dict[str, list[list[float]]] = {sorter: [] for sorter in given.sorters}
        for seed in seeds:
            gc.unfreeze()  # or the last scene would stay in memory
            made = scene(name, seed)
            for sorter, own in rows.items():
                own.append(measured(sorter, name, made))
                print(name, seed, sorter, np.round(own[-1], 3), file=sys.stderr, flush=True)
        cells = {}
        for sorter, own in rows.items():
            accuracy, extra, seconds = np.mean(own, axis=0)[:3]
            cells[sorter + suffix] = {name: f"{accuracy:.3f}, +{extra:.2g}, {seconds:.0f} s"}
            if sorter == "mea_lab":
                good, whole = np.sum(own, axis=0)[3:]
                cells[f"whole among its good units{suffix}"] = {name: f"{whole:.0f} of {good:.0f}"}
        update("outside", list(SCENES), cells, write=given.write)


if __name__ == "__main__":
    main()
