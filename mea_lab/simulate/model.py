"""The test platform of Goh's "Spike Sorting" (section 5.3.2): neurons above electrodes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, Unchangeable, frozen, seal
from ..core.checks import check_positive
from ..core.display import counted
from ..core.layout import Layout
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from .background import background_noise
from .shapes import LIBRARY_SIZE, SHAPE_RATE, Shape, spike_shapes
from .trains import Seed, burst_sizes, spike_train

REFERENCE_UV = 100.0  # noise levels are shares of this
_FAINTEST = 1e-3  # of a neuron's largest gain; fainter electrodes are skipped
_BATCH_VALUES = 500_000


class SystemModel(Unchangeable):
    """Neurons on an array, and what each electrode hears of each.

    At a distance r a spike is exp(-r / α) as large (Eq. 5.4) and comes β r later (Eq. 5.5).

    Parameters
    ----------
    positions : array_like, shape (n_neurons, 2) or (n_neurons, 3)
        Of the neurons in µm; a third column is the height above the electrodes.
    layout : Layout, optional
        The 60MEA by default.
    shapes : array_like, shape (n_neurons, n_samples), optional
        One waveform a neuron, in any scale. By default those of `spike_shapes`, in turn.
    shape_rate : float
        The sampling rate of `shapes` in Hz.
    amplitudes : float or array_like of shape (n_neurons,)
        Peak size in µV at a distance of 0.
    decay_um : float
        α.
    lag_s_per_um : float
        β; the default is a speed of 2 m/s.

    Attributes
    ----------
    gains : ndarray, shape (n_neurons, n_channels)
        Peak size in µV on each electrode.
    lags_ms : ndarray, shape (n_neurons, n_channels)
        Counted from the nearest electrode, so that a spike's time is that of its largest peak.
    """

    @remembered
    def __init__(
        self,
        positions: ArrayLike,
        layout: Layout | None = None,
        *,
        shapes: ArrayLike | None = None,
        shape_rate: float = SHAPE_RATE,
        amplitudes: ArrayLike = REFERENCE_UV,
        decay_um: float = 500.0,
        lag_s_per_um: float = 0.5e-6,
    ) -> None:
        self.layout = checked_layout(layout)
        self.positions = _checked_neurons(positions)
        n = len(self.positions)
        rows = spike_shapes()[np.arange(n) % LIBRARY_SIZE] if shapes is None else np.asarray(shapes)
        if rows.ndim != 2 or len(rows) != n:
            raise ValueError(
                f"shapes has shape {rows.shape}; give one row for each of {n} neurons."
            )
        self._shapes = [Shape(row, check_positive("shape_rate", shape_rate, "Hz")) for row in rows]
        distances = neuron_distances(self.positions, self.layout)
        decay = np.exp(-distances / check_positive("decay_um", decay_um, "µm"))
        self.gains = seal(one_each("amplitudes", amplitudes, n)[:, None] * decay)
        self.lags_ms = seal(1000 * lag_s_per_um * (distances - distances.min(1, keepdims=True)))

    @remembered
    def record(
        self,
        duration: float = 10.0,
        *,
        spike_times: Sequence[ArrayLike] | None = None,
        rate_hz: ArrayLike = 10.0,
        sampling_rate: float = 10_000.0,
        noise: float = 0.1,
        background: str = "white",
        fatigue: bool = False,
        drift: float = 0.0,
        seed: Seed = 0,
    ) -> tuple[Recording, Sorting]:
        """Return a simulated recording and its truth, in which label i is neuron i.

        Parameters
        ----------
        duration : float
            In seconds.
        spike_times : list of array_like, optional
            Seconds of each neuron's spikes, as finely as you like. By default Poisson trains.
        rate_hz : float or array_like of shape (n_neurons,)
            Of those Poisson trains.
        sampling_rate : float
            In Hz.
        noise : float
            Standard deviation of the background, as a share of 100 µV.
        background : {"white", "spikes"}
            Gaussian noise, or the sum of many distant spikes.
        fatigue : bool
            Whether a spike soon after another is smaller, by up to a fifth, as in a burst.
        drift : float
            The share by which spikes have grown at the end; -0.3 shrinks them by 30 %.
        seed : int or numpy.random.Generator
        """
        rng = np.random.default_rng(seed)
        rate = check_positive("sampling_rate", sampling_rate, "Hz")
        n_samples = round(check_positive("duration", duration, "seconds") * rate)
        if not 0 <= noise < np.inf:
            raise ValueError(f"noise must be 0 or more, such as 0.1 for 10 µV, not {noise!r}.")
        if not -1 <= drift < np.inf:
            raise ValueError(f"drift must be a share of -1 or more, such as -0.3, not {drift!r}.")
        if spike_times is None:
            rates = one_each("rate_hz", rate_hz, len(self))
            spike_times = [spike_train(duration, each, seed=rng) for each in rates]
        trains = _checked_trains(spike_times, len(self), duration)

        traces = background_noise(background, n_samples, rate, self.layout.distances(), rng)
        traces *= np.float32(noise * REFERENCE_UV)
        for neuron, times in enumerate(trains):
            sizes = (1 + drift * times / duration) * (burst_sizes(times) if fatigue else 1)
            self._add_spikes(traces, rate, neuron, times, sizes)
        recording = Recording(seal(traces), rate, self.layout, name="simulated")
        return recording, self._truth(trains, recording)

    @remembered
    def stimulate(
        self,
        duration: float = 3.0,
        *,
        stimulus_hz: float = 10.0,
        latency_ms: float = 0.0,
        jitter_ms: float = 0.0,
        reliability: ArrayLike = 1.0,
        spontaneous_hz: float = 0.0,
        sampling_rate: float = 10_000.0,
        noise: float = 0.1,
        background: str = "white",
        seed: Seed = 0,
    ) -> tuple[list[Recording], list[Array]]:
        """Stimulate each neuron in turn, and return the two lists that `mea_lab.calibrate` takes.

        Parameters
        ----------
        duration : float
            Seconds for each neuron.
        stimulus_hz : float
            Stimuli a second.
        latency_ms, jitter_ms : float
            Mean and standard deviation of the time from a stimulus to the spike's peak.
        reliability : float or array_like of shape (n_neurons,)
            The chance that a stimulus is answered.
        spontaneous_hz : float
            The rate at which the other neurons fire meanwhile.
        sampling_rate, noise, background, seed
            As for `record`.

        Returns
        -------
        recordings : list of Recording
        stimulus_times : list of ndarray
            In seconds. Both have one entry a neuron.
        """
        rng = np.random.default_rng(seed)
        period = 1 / check_positive("stimulus_hz", stimulus_hz, "Hz")
        stimuli = np.arange(period / 2, check_positive("duration", duration, "seconds"), period)
        recordings = []
        for neuron, chance in enumerate(one_each("reliability", reliability, len(self))):
            trains = [spike_train(duration, spontaneous_hz, seed=rng) for _ in range(len(self))]
            answers = stimuli + rng.normal(latency_ms, jitter_ms, len(stimuli)) / 1000
            is_given = (rng.random(len(stimuli)) < chance) & (answers >= 0) & (answers < duration)
            trains[neuron] = answers[is_given]
            recording, _ = self.record(
                duration,
                spike_times=trains,
                sampling_rate=sampling_rate,
                noise=noise,
                background=background,
                seed=rng,
            )
            recordings.append(recording)
        return recordings, [stimuli.copy() for _ in recordings]

    def _add_spikes(
        self, traces: Array, rate: float, neuron: int, times: Array, sizes: Array
    ) -> None:
        shape, gains = self._shapes[neuron], self.gains[neuron]
        heard = np.flatnonzero(gains >= _FAINTEST * gains.max())[:, None]
        window = np.arange(int(shape.length_s * rate) + 2)
        batch = max(1, _BATCH_VALUES // (len(heard) * len(window)))
        for first in range(0, len(times), batch):
            chosen = np.s_[first : first + batch, None, None]
            peaks = times[chosen] + self.lags_ms[neuron, heard] / 1000
            samples = np.floor((peaks - shape.before_s) * rate).astype(np.int64) + window
            values = shape.at(samples / rate - peaks)
            values *= (sizes[chosen] * gains[heard]).astype(np.float32)
            inside = (samples >= 0) & (samples < len(traces))
            places = samples * traces.shape[1] + heard
            np.add.at(traces.reshape(-1), places[inside], values[inside])

    def _truth(self, trains: list[Array], recording: Recording) -> Sorting:
        times = np.concatenate([[], *trains])
        labels = np.repeat(np.arange(len(self)), [len(train) for train in trains])
        order = np.argsort(times, kind="stable")
        neurons = {
            "positions": self.positions,
            "electrodes": [self.layout.names[channel] for channel in self.gains.argmax(axis=1)],
            "amplitudes": self.gains.max(axis=1),
        }
        return Sorting(
            times[order],
            labels[order],
            recording.sampling_rate,
            duration=recording.duration,
            method="simulated truth",
            settings=neurons,
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        electrodes = counted(len(self.layout), "electrode")
        return f"<SystemModel: {counted(len(self), 'simulated neuron')} on {electrodes}>"


@remembered
def smiley() -> SystemModel:
    """Return 8 neurons on the 60MEA that draw two eyes and a mouth, after Goh's Figure 5.32."""
    eyes = [(410, 220), (990, 220)]
    mouth = [(180, 790), (380, 1010), (590, 1180), (810, 1180), (1020, 1010), (1220, 790)]
    return SystemModel(eyes + mouth)


def checked_layout(layout: Layout | ArrayLike | None) -> Layout:
    """Return the Layout itself, one at the positions given, or the 60MEA for None."""
    if layout is None:
        return Layout.mea60()
    return layout if isinstance(layout, Layout) else Layout(layout)


def neuron_distances(positions: Array, layout: Layout) -> Array:
    """Return the distances in µm, shape (n_neurons, n_channels); a missing height is 0."""
    neurons, electrodes = (
        np.pad(places, [(0, 0), (0, 3 - places.shape[1])])
        for places in (positions, layout.positions)
    )
    return np.linalg.norm(neurons[:, None] - electrodes, axis=2)


def one_each(name: str, values: ArrayLike, n_neurons: int) -> Array:
    """Return one number of 0 or more for each neuron, from one for all or one each."""
    array = np.asarray(values, float)
    if array.shape not in ((), (n_neurons,)) or not np.all((array >= 0) & (array < np.inf)):
        raise ValueError(
            f"{name} must be a number of 0 or more, or one for each of the {n_neurons} neurons, "
            f"not {values!r}."
        )
    return np.broadcast_to(array, n_neurons)


def _checked_neurons(positions: ArrayLike) -> Array:
    array = frozen(positions, float)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not np.isfinite(array).all():
        raise ValueError(
            f"positions has shape {array.shape}; give one row of finite x and y in µm a neuron."
        )
    return array


def _checked_trains(spike_times: Sequence[ArrayLike], n: int, duration: float) -> list[Array]:
    trains = [np.asarray(times, float) for times in spike_times]
    if len(trains) != n or any(times.ndim != 1 for times in trains):
        raise ValueError(f"spike_times must hold one list of seconds for each of {n} neurons.")
    for neuron, times in enumerate(trains):
        if not np.all((times >= 0) & (times <= duration)):
            raise ValueError(
                f"Neuron {neuron} has spike times outside 0 to {duration:g} s. Give them in "
                "seconds, or lengthen duration."
            )
    return [np.sort(times) for times in trains]
