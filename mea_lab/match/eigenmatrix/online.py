"""Matching block by block as samples arrive, for closed-loop experiments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import sosfilt, sosfilt_zi

from ...core.arrays import Array
from ...core.checks import check_positive
from ...core.chunks import to_samples
from ...core.recording import Recording
from ...preprocess.filters import design_bandpass
from .detector import within_span
from .events import EVENT_WINDOW_MS, events_in
from .matcher import Matcher
from .retuning import adapt
from .templates import Templates


class OnlineMatcher:
    """Eigenmatrix matching of a stream: `push` samples in, and get the new spikes back.

    The filter runs forwards without end, and backwards over the last few ms. An event is matched
    by the first `push` whose samples reach `latency_ms` past its peak, and is never revised.
    Nothing is blanked; the upper threshold drops artefacts.

    Parameters
    ----------
    templates : Templates
    baseline : Recording
        A second or two from the same amplifier, such as a calibration recording. It gives the
        sampling rate, the order of the channels and the noise levels.
    latency_ms : float
        The shorter it is, the less the backward filter has settled, and the more spikes may differ
        from those that `mea_lab.sort` finds.
    event_window_ms, matching, pulse_ms, silent, pooling_um, threshold, **options
        As for ``mea_lab.sort(..., "eigenmatrix")``.
    """

    _state: Array | None  # of the forward filter
    _recent: Array  # the latest samples, filtered forwards
    _first: int  # the first of them
    _done: int  # events before this sample have been matched

    def __init__(
        self,
        templates: Templates,
        baseline: Recording,
        *,
        latency_ms: float = 5.0,
        event_window_ms: float = EVENT_WINDOW_MS,
        matching: str = "pulses",
        pulse_ms: float | None = None,
        silent: str = "measured",
        pooling_um: float | str = "auto",
        threshold: float | str = "auto",
        **options: Any,
    ) -> None:
        options |= {"pooling_um": pooling_um, "threshold": threshold}
        self._detector, seen = adapt(baseline, templates, **options)
        self._matcher = Matcher(seen, self._detector, event_window_ms, silent, pulse_ms, matching)
        self.latency_ms = check_positive("latency_ms", latency_ms, "ms")
        if latency_ms < 2 * event_window_ms:
            raise ValueError(
                f"A latency of {latency_ms:g} ms would cut events short. Allow at least twice the "
                f"event window, {2 * event_window_ms:g} ms."
            )
        settings, rate = self._detector.prepared.settings, baseline.sampling_rate
        self._sections = (
            np.array([[1.0, 0, 0, 1, 0, 0]])
            if settings.filter is None
            else design_bandpass(rate, settings.band_hz, settings.filter, settings.filter_order)
        )
        self._wait = to_samples(latency_ms, rate)
        self._history = to_samples(self._detector.reach_ms + 4 * event_window_ms, rate)
        self._live = self._detector.prepared.noise > 0
        self._restart()
        # Compiles the loops now rather than in the middle of the experiment.
        self.push(baseline.traces(0, 2 * self._wait) * 0)
        self._restart()

    def push(self, samples: ArrayLike) -> tuple[Array, Array]:
        """Take the next samples, unfiltered, shape (n, n_channels), and return the new spikes.

        Returns
        -------
        times : ndarray, shape (n_spikes,)
            Seconds since the first sample that was pushed.
        labels : ndarray of int, shape (n_spikes,)
        """
        block = self._checked(samples)
        if len(block):
            if self._state is None:  # as if the first value had always been there
                self._state = sosfilt_zi(self._sections)[:, :, None] * block[0]
            forward, self._state = sosfilt(self._sections, block, axis=0, zi=self._state)
            self._recent = np.concatenate([self._recent, forward])
        return self._match_until(self._first + len(self._recent) - self._wait)

    def flush(self) -> tuple[Array, Array]:
        """End the stream and return its last spikes; the next `push` begins a new one at 0 s."""
        spikes = self._match_until(self._first + len(self._recent))
        self._restart()
        return spikes

    def _restart(self) -> None:
        self._state = None
        self._recent = np.empty((0, len(self._live)))
        self._first = self._done = 0
        self._fired = self._matcher.nothing_fired()

    def _match_until(self, stop: int) -> tuple[Array, Array]:
        if stop <= self._done:
            return np.empty(0), np.empty(0, int)
        detector, matcher = self._detector, self._matcher
        traces = sosfilt(self._sections, self._recent[::-1], axis=0)[::-1].astype(np.float32)
        if detector.prepared.reference is not None:
            detector.prepared.reference.subtract(traces)
        centres, matrices, _ = events_in(traces, detector, matcher.window_ms, matcher.silent)
        is_due = within_span(self._first + centres, (self._done, stop))
        seconds = (self._first + centres[is_due]) / detector.sampling_rate
        matches = matcher.match(seconds, matrices[is_due], self._fired)
        first = max(0, stop - self._history)
        self._recent, self._first, self._done = self._recent[first - self._first :], first, stop
        order = np.argsort(matches.times)
        return matches.times[order], matches.labels[order]

    def _checked(self, samples: ArrayLike) -> Array:
        block, n_channels = np.asarray(samples, float), len(self._live)
        block = block[:, None] if block.ndim == n_channels == 1 else block
        if block.ndim != 2 or block.shape[1] != n_channels:
            raise ValueError(f"The block has shape {block.shape}; give (n_samples, {n_channels}).")
        block = np.where(self._live, block, 0)
        if not np.isfinite(block).all():
            raise ValueError(
                "The block holds NaN or infinity, and was not taken. Fill the gap and push again."
            )
        return block

    def __repr__(self) -> str:
        return f"<OnlineMatcher: {self._matcher.templates!r}, latency {self.latency_ms:g} ms>"
