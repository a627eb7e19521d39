"""When simulated neurons fire."""

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive

REFRACTORY_MS = 3.0
_EDGE_S = 0.005  # keeps every spike whole
_MEAN_BURST = 4  # spikes
_BURST_INTERVAL_S = 0.003  # mean, on top of the refractory period
_RECOVERY_S = 0.01
_FATIGUE = 0.3
_OVERLAP_S = 0.001
_APART_S = 0.004

Seed = int | np.random.Generator


def spike_train(
    duration: float,
    rate_hz: float = 10.0,
    *,
    firing: str = "poisson",
    refractory_ms: float = REFRACTORY_MS,
    seed: Seed = 0,
) -> Array:
    """Return the spike times of one neuron in seconds, ascending, shape (n_spikes,).

    Parameters
    ----------
    duration : float
        In seconds. The first and last 5 ms stay empty, so that no spike is cut off.
    rate_hz : float
        The mean rate; 0 is a silent neuron.
    firing : {"poisson", "bursts"}
        Exponential intervals, or bursts of 4 spikes on average, some 6 ms apart.
    refractory_ms : float
        No interval is shorter.
    seed : int or numpy.random.Generator
    """
    check_choice("firing", firing, ("poisson", "bursts"))
    check_positive("duration", duration, "seconds")
    if rate_hz == 0:
        return np.empty(0)
    refractory = refractory_ms / 1000
    in_burst = 1 - 1 / _MEAN_BURST if firing == "bursts" else 0.0
    busy = refractory + in_burst * _BURST_INTERVAL_S
    pause = (1 / check_positive("rate_hz", rate_hz, "Hz") - busy) / (1 - in_burst)
    if pause <= 0:
        raise ValueError(
            f"A neuron that rests {refractory_ms:g} ms after each spike cannot fire at "
            f"{rate_hz:g} Hz. Keep rate_hz below {1 / busy:.0f}."
        )
    rng = np.random.default_rng(seed)
    n = int(2 * rate_hz * duration) + 100
    means = np.where(rng.random(n) < in_burst, _BURST_INTERVAL_S, pause)
    times = _EDGE_S + np.cumsum(refractory + rng.exponential(means))
    return times[times < duration - _EDGE_S]


def burst_sizes(times: Array) -> Array:
    """Return each spike's size, shape (n_spikes,): below 1 soon after the spike before it."""
    return 1 - _FATIGUE * np.exp(-np.diff(times, prepend=-np.inf) / _RECOVERY_S)


def without_overlaps(trains: list[Array], neighbours: Array) -> list[Array]:
    """Drop each spike within 4 ms of one of an earlier neuron among its `neighbours`, (n, n)."""
    kept: list[Array] = []
    for neuron, times in enumerate(trains):
        others = _pooled(kept, neighbours[neuron])
        crowded = np.searchsorted(others, times + _APART_S) > np.searchsorted(
            others, times - _APART_S
        )
        kept.append(times[~crowded])
    return kept


def with_overlaps(
    trains: list[Array], neighbours: Array, share: float, rng: np.random.Generator
) -> list[Array]:
    """Move spikes so that about `share` of all lie within 1 ms of a neighbour's."""
    trains = without_overlaps(trains, neighbours)
    owners = np.repeat(np.arange(len(trains)), [len(times) for times in trains])
    waiting = [list(rng.permutation(len(times))) for times in trains]
    for mover in rng.permutation(owners)[: round(share * len(owners) / 2)]:
        hosts = [n for n in np.flatnonzero(neighbours[mover]) if n != mover and waiting[n]]
        if hosts and waiting[mover]:
            host = rng.choice(hosts)
            moved, met = waiting[mover].pop(), waiting[host].pop()
            trains[mover][moved] = trains[host][met] + rng.uniform(-_OVERLAP_S, _OVERLAP_S)
    return [rested(times) for times in trains]


def rested(times: Array) -> Array:
    """Return the times in order, without those within the refractory period of the one before."""
    times = np.sort(times)
    return times[np.diff(times, prepend=-np.inf) >= REFRACTORY_MS / 1000]


def _pooled(trains: list[Array], chosen: Array) -> Array:
    parts = [times for times, is_chosen in zip(trains, chosen, strict=False) if is_chosen]
    return np.sort(np.concatenate([[], *parts]))
