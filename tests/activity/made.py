"""Sortings whose activity is known."""

import numpy as np

import mea_lab as ml


def of(*trains, duration=100.0, **facts):
    """Return a Sorting with one unit, on an electrode of its own, for each train."""
    labels = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    facts.setdefault("channel_names", [f"e{k}" for k in range(len(trains))])
    times = np.concatenate([[], *trains])
    return ml.Sorting(times, labels, duration=duration, electrodes=labels, **facts)


def run(start, n_spikes, step=0.01):
    return start + step * np.arange(n_spikes)


def steady(rate_hz, rng, duration=100.0):
    return np.sort(rng.uniform(0, duration, rng.poisson(rate_hz * duration)))


def bursting(starts, rng, n_units=8, background_hz=0.3, length=0.3):
    """Return trains that all fire 12 spikes after each start."""
    return [
        np.sort(
            np.r_[
                (np.c_[starts] + rng.uniform(0, length, (len(starts), 12))).ravel(),
                steady(background_hz, rng),
            ]
        )
        for _ in range(n_units)
    ]


def spans(table):
    return table[["start_s", "stop_s"]].to_numpy().round(6).tolist()
