"""Ready-made simulations: one electrode, or an array."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.layout import Layout
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from .experiments import MovingModel, Stimulation, while_active
from .model import REFERENCE_UV, SystemModel, checked_layout, neuron_distances, one_each
from .shapes import LIBRARY_SIZE, spike_shapes
from .trains import spike_train, with_overlaps, without_overlaps

_FROM_ELECTRODE_UM = (5.0, 20.0)
_HEIGHT_UM = 10.0
_AMPLITUDES_UV = (80.0, 160.0)
_AUDIBLE = 0.1  # of a neuron's largest peak


@remembered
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
    active_s: ArrayLike | None = None,
    stimulus_hz: float = 0.0,
    latency_ms: ArrayLike = 10.0,
    artefact_uv: float = 2000.0,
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
    active_s : (float, float), or one such pair for each neuron, optional
        The seconds between which a neuron fires at all; by default throughout.
    stimulus_hz : float
        Electrical pulses a second. Each neuron answers four in five, with a jitter of 0.3 ms. Their
        times are the `events` "stimuli" of the recording and of the truth.
    latency_ms : float or array_like of shape (n_units,)
        From a pulse to a neuron's answer.
    artefact_uv : float
        The size of the pulse on every electrode.
    seed : int

    Returns
    -------
    recording : Recording
        Not filtered.
    truth : Sorting
        Times are at the troughs.
    """
    n, rng = checked_count(n_units), np.random.default_rng(seed)
    model = SystemModel(
        np.zeros((n, 2)), Layout([[0, 0]]), shapes=spike_shapes(n, shapes), amplitudes=amplitudes
    )
    stimulation = Stimulation(duration, stimulus_hz, latency_ms, artefact_uv)
    trains = _trains(model, stimulation, rate_hz, firing, overlaps, active_s, rng)
    return _record(model, stimulation, trains, sampling_rate, noise, background, firing, drift, rng)


@remembered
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
    active_s: ArrayLike | None = None,
    stimulus_hz: float = 0.0,
    latency_ms: ArrayLike = 10.0,
    artefact_uv: float = 2000.0,
    decay_um: float = 30.0,
    drift_um: float = 0.0,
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
    active_s, stimulus_hz, latency_ms, artefact_uv
        As for `electrode` too.
    amplitudes : float or array_like of shape (n_units,), optional
        Depth of the troughs in µV on the nearest electrode; by default drawn from 80 to 160.
    decay_um : float
        A spike falls to 1/e over this distance. With the default it reaches all of a tetrode,
        but no second electrode of a 200 µm grid.
    drift_um : float
        How far all neurons move along x, steadily from start to end. Their positions and amplitudes
        are those at half time.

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
    build: Any = partial(MovingModel, drift_um=drift_um) if drift_um else SystemModel
    model = build(
        positions,
        layout=layout,
        # Taken in turn, so that the neurons of one electrode differ.
        shapes=spike_shapes(kind=shapes)[np.arange(n) % LIBRARY_SIZE],
        amplitudes=one_each("amplitudes", peaks, n)
        * np.exp(nearest / check_positive("decay_um", decay_um, "µm")),
        decay_um=decay_um,
    )
    stimulation = Stimulation(duration, stimulus_hz, latency_ms, artefact_uv)
    trains = _trains(model, stimulation, rate_hz, firing, overlaps, active_s, rng)
    return _record(model, stimulation, trains, sampling_rate, noise, background, firing, drift, rng)


def _record(
    model: SystemModel,
    stimulation: Stimulation,
    trains: list[Array],
    sampling_rate: float,
    noise: float,
    background: str,
    firing: str,
    drift: float,
    rng: np.random.Generator,
) -> tuple[Recording, Sorting]:
    recording, truth = model.record(
        stimulation.duration,
        spike_times=trains,
        sampling_rate=sampling_rate,
        noise=noise,
        background=background,
        fatigue=firing == "bursts",
        drift=drift,
        seed=rng,
    )
    return stimulation.with_artefacts(recording, truth)


def _trains(
    model: SystemModel,
    stimulation: Stimulation,
    rate_hz: ArrayLike,
    firing: str,
    overlaps: bool | float,
    active_s: ArrayLike | None,
    rng: np.random.Generator,
) -> list[Array]:
    rates = one_each("rate_hz", rate_hz, len(model))
    trains = [spike_train(stimulation.duration, rate, firing=firing, seed=rng) for rate in rates]
    trains = while_active(stimulation.with_answers(trains, rng), active_s)
    if overlaps is True:
        return trains
    if not 0 <= overlaps <= 1:
        raise ValueError(f"overlaps must be True, False or a share from 0 to 1, not {overlaps!r}.")
    audible = model.gains >= _AUDIBLE * model.gains.max(axis=1, keepdims=True)
    neighbours = audible @ audible.T
    if not overlaps:
        return without_overlaps(trains, neighbours)
    return while_active(with_overlaps(trains, neighbours, overlaps, rng), active_s)


def _home_electrodes(
    n_units: int | Sequence[int] | None, n_channels: int, rng: np.random.Generator
) -> Array:
    if n_units is None:
        n_units = max(4, 2 * n_channels // 3)
    if not np.iterable(n_units):
        return np.sort(rng.integers(n_channels, size=checked_count(n_units)))
    counts = [checked_count(count) for count in n_units]
    if len(counts) != n_channels:
        raise ValueError(
            f"n_units lists {len(counts)} counts for {n_channels} electrodes; give one for each, "
            "or one number for the whole array."
        )
    return np.repeat(np.arange(n_channels), counts)


def checked_count(n_units: object) -> int:
    """Return a number of neurons, or raise a ValueError."""
    if not isinstance(n_units, int | np.integer) or n_units < 0:
        raise ValueError(f"n_units must be a whole number of 0 or more, not {n_units!r}.")
    return int(n_units)
