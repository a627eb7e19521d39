"""One electrode's peaks, found once, so that any threshold can be tried in a millisecond.

Only a larger peak can explain a peak away. So the spikes at a threshold are those of a lower
threshold that are high enough.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, seal
from ..core.chunks import chunk_spans, to_samples, widened
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.sources import ArraySource, Channels, TraceSource
from .alignment import window_samples
from .energy import neo_envelope
from .packets import packet_trace
from .peaks import Peaks
from .picker import Picker, watched_noise
from .polarity import choose_signs
from .preparation import prepare
from .settings import Detection

LOWEST_THRESHOLD = 2.0  # noise levels; below it nearly every wiggle is a peak
_MOST_SAMPLES_HELD = 8_000_000  # 32 MB; a longer trace is filtered again where it is read
_SPIKES_AVERAGED = 30
_ALONE = np.ones((1, 1), bool)


class Scan:
    """The filtered trace of one electrode, and its peaks.

    Parameters
    ----------
    recording : Recording
    electrode : str
    settings : Detection
        Its thresholds, polarity, dead time and detector are not used here, but given to `peaks`.

    Attributes
    ----------
    trace : Recording
        Filtered, with one channel.
    """

    def __init__(self, recording: Recording, electrode: str, settings: Detection) -> None:
        if settings.reference is None:
            recording = _held(recording.select_channels(electrode))  # it is read several times
            settings = replace(settings, exclude=())
        prepared = prepare(recording, replace(settings, grouping="separate", progress=False))
        prepared = prepared.on(recording.channel_indices(electrode)[0])
        self.trace = _held(prepared.filtered)
        self._prepared = replace(prepared, filtered=self.trace)
        self._noise = {"amplitude": prepared.noise}
        self._peaks: dict[tuple[str, int, float], Peaks] = {}
        self._evidence: dict[float, Peaks] = {}

    def watched(self, detector: str) -> Recording:
        """Return what the detector "neo" or "packets" compares with its threshold."""
        return _held(self.trace._replace(traces=_WatchedSource(self.trace, detector)))

    def noise_level(self, detector: str) -> float:
        """Return what a threshold of this detector multiplies; 0 on a dead electrode."""
        if detector not in self._noise:
            self._noise[detector] = watched_noise(self._prepared, detector)
        return float(self._noise[detector][0])

    def sign(self, settings: Detection) -> int:
        """Return -1, 1, or 0 for both; "auto" is decided by the peaks beyond the threshold."""

        def evidence() -> Peaks:
            if (dead_time_ms := settings.dead_time_ms) not in self._evidence:
                self._evidence = {
                    dead_time_ms: self._picker("amplitude", 0, dead_time_ms).evidence()
                }
            return self._evidence[dead_time_ms]

        return int(choose_signs(settings, _ALONE, evidence)[0])

    def peaks(self, settings: Detection) -> tuple[Array, Array]:
        """Return the samples of all candidates, and their heights over the noise around them."""
        found = self._found(settings.detector, self.sign(settings), settings.dead_time_ms)
        return found.samples, np.abs(found.heights) / self._prepared.noise_rise(*found[:2])

    def cut_outs(self, samples: Array) -> Array:
        """Return the trace around each sample, shape (n, n_window); NaN beyond its ends."""
        return _windows(self.trace, samples, self._prepared.settings.window_ms)[:, :, 0]

    def _found(self, detector: str, sign: int, dead_time_ms: float) -> Peaks:
        if (key := (detector, sign, dead_time_ms)) not in self._peaks:
            found = self._picker(*key).peaks_over(chunk_spans(self.trace), "Detecting")
            self._peaks = dict([*list(self._peaks.items())[-3:], (key, found)])
        return self._peaks[key]

    def _picker(self, detector: str, sign: int, dead_time_ms: float) -> Picker:
        settings = Detection(
            threshold=LOWEST_THRESHOLD,
            detector=detector,
            dead_time_ms=dead_time_ms,
            n_jobs=1,
            progress=False,
        )
        noise = np.array([self.noise_level(detector)], np.float32)
        return Picker(replace(self._prepared, settings=settings), noise, np.array([sign]), _ALONE)


def voltages_at(trace: Recording, samples: Array) -> Array:
    """Return the value of a one-channel recording at each sample, shape (n,)."""
    if isinstance(trace._source, ArraySource):
        return trace._source.samples[samples, 0]
    return np.array([trace.traces(at, at + 1)[0, 0] for at in samples.tolist()], np.float32)


def unit_heights(filtered: Recording, sorting: Sorting) -> Array:
    """Return the size of each unit's mean spike on each channel, shape (n_units, n_channels)."""
    heights = np.zeros((len(sorting.unit_ids), filtered.n_channels))
    for row, unit in zip(heights, sorting.unit_ids, strict=True):
        samples = np.round((sorting.train(unit) - filtered.start_time) * filtered.sampling_rate)
        samples = samples[(samples >= 0) & (samples < filtered.n_samples)][:_SPIKES_AVERAGED]
        if len(samples):
            windows = np.nan_to_num(_windows(filtered, samples.astype(int), (0.3, 0.3)))
            row[:] = np.abs(windows.mean(axis=0)).max(axis=0)
    return heights


def _windows(recording: Recording, samples: Array, window_ms: tuple[float, float]) -> Array:
    before, length = window_samples(window_ms, recording.sampling_rate)
    windows = np.full((len(samples), length, recording.n_channels), np.nan, np.float32)
    for window, start in zip(windows, (samples - before).tolist(), strict=True):
        piece = recording.traces(max(0, start), start + length)
        window[max(0, -start) :][: len(piece)] = piece
    return windows


def _held(recording: Recording) -> Recording:
    if recording.n_samples > _MOST_SAMPLES_HELD:
        return recording
    pieces = [recording._view(*span) for span in chunk_spans(recording)]
    return recording._replace(traces=seal(np.concatenate(pieces, dtype=np.float32)))


class _WatchedSource(TraceSource):
    def __init__(self, trace: Recording, detector: str) -> None:
        self.trace, self.shape = trace, (trace.n_samples, 1)
        self.transform = {"neo": neo_envelope, "packets": packet_trace}[detector]

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        rate = self.trace.sampling_rate
        first, last = widened((start, stop), to_samples(2.0, rate), self.shape[0])
        return self.transform(self.trace.traces(first, last), rate)[start - first : stop - first]
