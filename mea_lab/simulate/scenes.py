"""Ready-made simulations: one electrode, an array, or cut-outs alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, seal
from ..core.checks import check_positive
from ..core.layout import Layout
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.alignment import cut_out, window_samples
from .model import REFERENCE_UV, SystemModel, checked_layout, neuron_distances, one_each
from .shapes import LIBRARY_SIZE, spike_shapes
from .trains import spike_train, with_overlaps, without_overlaps

_FROM_ELECTRODE_UM = (5.0, 20.0)
_HEIGHT_UM = 10.0
_AMPLITUDES_UV = (80.0, 160.0)
_AUDIBLE = 0.1  # of a neuron's largest peak


def electrode(
    n_units: int = 3,
    *,
    duration: float = 30.0,
    sampling_rate: float = 24_000.0,
    noise: float = 0.1,
    shapes: str = "distinct",
    amplitudes: ArrayLike = REFERENCE_UV,
    background: str = "white",
    firing: str = "poisson",
    rate_hz: ArrayLike = 10.0,
    overlaps: bool | float = True,
    drift: float = 0.0,
    seed: int = 0,
) -> tuple[Recording, Sorting]:
    """Simulate one electrode.

    Parameters
    ----------
    n_units : int
        Neurons; 0 gives noise alone.
    duration : float
        In seconds.
    sampling_rate : float
        In Hz.
    noise : float
        Standard deviation of the background before any filter, as a share of 100 µV.
    shapes : {"distinct", "similar"}
        See `spike_shapes`.
    amplitudes : float or array_like of shape (n_units,)
        Depth of the troughs in µV. By default all are alike, so only shape tells them apart.
    background : {"white", "spikes"}
        Gaussian noise, or the sum of many distant spikes, which no filter removes.
    firing : {"poisson", "bursts"}
        Both with a refractory period of 3 ms. Spikes shrink within a burst.
    rate_hz : float or array_like of shape (n_units,)
        Mean firing rates.
    overlaps : bool or float
        True leaves overlaps to chance, and False drops spikes until those of different neurons
        are 4 ms apart. A share such as 0.2 puts that many within 1 ms of another neuron's.
    drift : float
        The share by which spikes have grown at the end; -0.3 shrinks them by 30 %.
    seed : int

    Returns
    -------
    recording : Recording
        Not filtered.
    truth : Sorting
        Times are at the troughs.
    """
    n, rng = _checked_count(n_units), np.random.default_rng(seed)
    model = SystemModel(
        np.zeros((n, 2)), Layout([[0, 0]]), shapes=spike_shapes(n, shapes), amplitudes=amplitudes
    )
    return model.record(
        duration,
        spike_times=_trains(model, duration, rate_hz, firing, overlaps, rng),
        sampling_rate=sampling_rate,
        noise=noise,
        background=background,
        fatigue=firing == "bursts",
        drift=drift,
        seed=rng,
    )


def array(
    layout: Layout | None = None,
    n_units: int | Sequence[int] | None = None,
    *,
    duration: float = 10.0,
    sampling_rate: float = 20_000.0,
    noise: float = 0.1,
    shapes: str = "distinct",
    amplitudes: ArrayLike | None = None,
    background: str = "white",
    firing: str = "poisson",
    rate_hz: ArrayLike = 10.0,
    overlaps: bool | float = True,
    drift: float = 0.0,
    decay_um: float = 30.0,
    seed: int = 0,
) -> tuple[Recording, Sorting]:
    """Simulate an array or a tetrode, with neurons 5 to 20 µm beside its electrodes.

    Parameters
    ----------
    layout : Layout, optional
        The 60MEA by default.
    n_units : int or list of int, optional
        Neurons in all, which fall on electrodes by chance, so that some get several and some
        none; or the number on each electrode. By default 2 for every 3 electrodes, at least 4.
    duration, sampling_rate, noise, shapes, background, firing, rate_hz, overlaps, drift, seed
        As for `electrode`. Only neurons that share an electrode count as overlapping.
    amplitudes : float or array_like of shape (n_units,), optional
        Depth of the troughs in µV on the nearest electrode; by default drawn from 80 to 160.
    decay_um : float
        A spike falls to 1/e over this distance. With the default it reaches all of a tetrode,
        but no second electrode of a 200 µm grid.

    Returns
    -------
    recording : Recording
        Not filtered, and held in memory: 4 bytes for each sample of each electrode.
    truth : Sorting
        Its `settings` list the neurons' "positions", nearest "electrodes" and "amplitudes".
    """
    layout, rng = checked_layout(layout), np.random.default_rng(seed)
    homes = _home_electrodes(n_units, len(layout), rng)
    n = len(homes)
    offsets = rng.uniform(*_FROM_ELECTRODE_UM, n) * np.exp(2j * np.pi * rng.random(n))
    positions = np.column_stack([offsets.real, offsets.imag, np.full(n, _HEIGHT_UM)])
    positions[:, : layout.positions.shape[1]] += layout.positions[homes]
    peaks = rng.uniform(*_AMPLITUDES_UV, n) if amplitudes is None else amplitudes
    nearest = neuron_distances(positions, layout).min(axis=1)
    model = SystemModel(
        positions,
        layout,
        # Taken in turn, so that the neurons of one electrode differ.
        shapes=spike_shapes(kind=shapes)[np.arange(n) % LIBRARY_SIZE],
        amplitudes=one_each("amplitudes", peaks, n)
        * np.exp(nearest / check_positive("decay_um", decay_um, "µm")),
        decay_um=decay_um,
    )
    return model.record(
        duration,
        spike_times=_trains(model, duration, rate_hz, firing, overlaps, rng),
        sampling_rate=sampling_rate,
        noise=noise,
        background=background,
        fatigue=firing == "bursts",
        drift=drift,
        seed=rng,
    )


def cutouts(
    n_units: int = 3,
    *,
    n_spikes: int = 900,
    window_ms: tuple[float, float] = (1.0, 2.0),
    rate_hz: ArrayLike = 20.0,
    overlaps: bool | float = False,
    **options: Any,
) -> tuple[Spikes, Sorting]:
    """Simulate one electrode and cut out its spikes, unfiltered, at their true times.

    Parameters
    ----------
    n_spikes : int
        Cut-outs in all, shared among the neurons as their rates are.
    window_ms : (float, float)
        Length before and after the trough.
    n_units, rate_hz, overlaps, **options
        Those of `electrode` but `duration`, such as ``noise`` or ``seed``.

    Returns
    -------
    spikes : Spikes
    truth : Sorting
        One label for each cut-out, in their order.
    """
    total_hz = one_each("rate_hz", rate_hz, _checked_count(n_units)).sum()
    n_spikes = int(check_positive("n_spikes", n_spikes))
    duration = 1.25 * n_spikes / check_positive("The sum of the units' rates", total_hz, "Hz") + 0.1
    while True:
        recording, truth = electrode(
            n_units, duration=duration, rate_hz=rate_hz, overlaps=overlaps, **options
        )
        if len(truth) >= n_spikes:
            break
        duration *= 1.5
    sampling_rate = recording.sampling_rate
    times, labels = truth.times[:n_spikes], truth.labels[:n_spikes]
    spikes = Spikes(
        seal(cut_out(recording.traces(), times * sampling_rate, sampling_rate, window_ms)),
        sampling_rate,
        times,
        peak_index=window_samples(window_ms, sampling_rate)[0],
        duration=times[-1] + window_ms[1] / 1000,
        name=recording.name,
    )
    return spikes, Sorting(times, labels, spikes=spikes, method=truth.method)


def _trains(
    model: SystemModel,
    duration: float,
    rate_hz: ArrayLike,
    firing: str,
    overlaps: bool | float,
    rng: np.random.Generator,
) -> list[Array]:
    rates = one_each("rate_hz", rate_hz, len(model))
    trains = [spike_train(duration, rate, firing=firing, seed=rng) for rate in rates]
    if overlaps is True:
        return trains
    if not 0 <= overlaps <= 1:
        raise ValueError(f"overlaps must be True, False or a share from 0 to 1, not {overlaps!r}.")
    audible = model.gains >= _AUDIBLE * model.gains.max(axis=1, keepdims=True)
    neighbours = audible @ audible.T
    if not overlaps:
        return without_overlaps(trains, neighbours)
    return with_overlaps(trains, neighbours, overlaps, rng)


def _home_electrodes(
    n_units: int | Sequence[int] | None, n_channels: int, rng: np.random.Generator
) -> Array:
    if n_units is None:
        n_units = max(4, 2 * n_channels // 3)
    if not np.iterable(n_units):
        return np.sort(rng.integers(n_channels, size=_checked_count(n_units)))
    counts = [_checked_count(count) for count in n_units]
    if len(counts) != n_channels:
        raise ValueError(
            f"n_units lists {len(counts)} counts for {n_channels} electrodes; give one for each, "
            "or one number for the whole array."
        )
    return np.repeat(np.arange(n_channels), counts)


def _checked_count(n_units: object) -> int:
    if not isinstance(n_units, int | np.integer) or n_units < 0:
        raise ValueError(f"n_units must be a whole number of 0 or more, not {n_units!r}.")
    return int(n_units)
