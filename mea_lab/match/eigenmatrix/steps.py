"""The modules of Goh's toolbox, one call each: detect peaks, make event matrices, match them.

``mea_lab.sort(recording, "eigenmatrix", templates=...)`` does the same in a single pass.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.chunks import Span, chunk_spans
from ...core.display import counted
from ...core.parallel import run_tasks
from ...core.recording import Recording
from ...detect.alignment import cut_out, window_samples
from ...detect.preparation import prepare
from .detector import Detector, chapter_settings, within_span
from .events import EVENT_WINDOW_MS, Events, check_event_options, events_in
from .matcher import EventMatches, Matcher
from .retuning import adapt, on_electrodes_of, seen_by
from .templates import Templates


@dataclass(frozen=True, repr=False)
class Detections:
    """Threshold crossings in order of time: one spike makes one on each electrode that it reaches.

    Attributes
    ----------
    times : ndarray, shape (n,)
        Seconds at each peak.
    channels : ndarray of int, shape (n,)
    amplitudes : ndarray, shape (n,)
        Of the highest sample, positive whatever the polarity.
    detector : Detector
        What found them; its ``noise`` has each electrode's noise level.
    """

    times: Array
    channels: Array
    amplitudes: Array
    detector: Detector

    @property
    def filtered(self) -> Recording:
        """The filtered recording, computed on demand."""
        return self.detector.prepared.filtered

    def snapshots(self, chosen: ArrayLike | slice = slice(None)) -> Array:
        """Return all electrodes' filtered traces around detections: (n, n_samples, n_channels).

        `chosen` holds indices, a mask or a slice. The window is the option ``window_ms``.
        """
        rate, window_ms = self.filtered.sampling_rate, self.detector.prepared.settings.window_ms
        samples = (np.atleast_1d(self.times[chosen]) - self.filtered.start_time) * rate  # type: ignore[index]
        shape = (len(samples), window_samples(window_ms, rate)[1], self.filtered.n_channels)
        snapshots = np.zeros(shape, np.float32)
        for span in chunk_spans(self.filtered):
            if (inside := within_span(samples, span)).any():
                first, traces = self.detector.read(span, max(window_ms))
                snapshots[inside] = cut_out(traces, samples[inside] - first, rate, window_ms)
        return snapshots

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        electrodes = counted(len(np.unique(self.channels)), "electrode")
        return f"<Detections: {counted(len(self), 'peak')} on {electrodes}>"


def detect_peaks(
    recording: Recording,
    templates: Templates | None = None,
    *,
    pooling_um: float | str = "auto",
    threshold: float | str = "auto",
    **options: Any,
) -> Detections:
    """Filter a recording and find the peaks beyond a threshold on each electrode.

    Parameters
    ----------
    recording : Recording
    templates : Templates, optional
        Those that will be matched, so that filter, polarity and pooling suit them.
    pooling_um, threshold : float or "auto"
        As for `mea_lab.calibrate`; without templates, "auto" is the chapter's 0 and 5.
    **options
        Those of `mea_lab.detect.Detection`. The defaults are the chapter's: an elliptic filter of
        order 2 from 300 to 3000 Hz, thresholds of 5 and 50 noise levels, a dead time of 1.5 ms.
    """
    options |= {"threshold": threshold}
    if templates is None:
        settings = chapter_settings(recording, options)
        radius: Any = 0.0 if pooling_um == "auto" else pooling_um
        detector = Detector.of(prepare(recording, settings), radius)
    else:
        detector = adapt(recording, templates, pooling_um=pooling_um, **options)[0]
    samples, channels, heights = over_chunks(detector, detector.peaks_in, "Detecting")
    times = recording.start_time + samples / recording.sampling_rate
    return Detections(times, channels, heights * detector.noise[channels], detector)


def event_matrices(
    detections: Detections, event_window_ms: float = EVENT_WINDOW_MS, *, silent: str = "measured"
) -> Events:
    """Group detections into events, each an amplitude and a lag for every electrode.

    Parameters
    ----------
    detections : Detections
        From `detect_peaks`.
    event_window_ms : float
        Peaks this near a higher one belong to its event.
    silent : {"measured", "zero"}
        An electrode that detected nothing gets its highest point within the window of the
        snapshot, or, as in the chapter, zeros.
    """
    check_event_options(event_window_ms, silent)
    detector, recording = detections.detector, detections.filtered
    task = partial(_events_of_chunk, detector, event_window_ms, silent)
    samples, matrices, detected = over_chunks(detector, task, "Making events")
    times = recording.start_time + samples / recording.sampling_rate
    return Events(times, matrices, detected, event_window_ms, silent, detector)


def match_events(
    events: Events,
    templates: Templates,
    *,
    matching: str = "pulses",
    pulse_ms: float | None = None,
    keep_residuals: bool = False,
) -> EventMatches:
    """Take the best template away from each event, again and again, until the blank one wins.

    Parameters
    ----------
    events : Events
        From `event_matrices`.
    templates : Templates
    matching : {"pulses", "plain"}
        "plain" is the chapter's loop, which subtracts amplitudes. "pulses" also uses the lags and
        the spikes of earlier events, and can take a choice back.
    pulse_ms : float, optional
        Peaks add as pulses, whose width also weighs lags against amplitudes. By default they have
        the shape of the neuron's spike; a number makes them Gaussians of that standard deviation.
    keep_residuals : bool
        Whether to keep what is left of each event after every step, and its error.
    """
    detector = events.detector
    templates = seen_by(detector, on_electrodes_of(detector.prepared.filtered, templates))
    matcher = Matcher(templates, detector, events.window_ms, events.silent, pulse_ms, matching)
    matches = matcher.match(events.times, events.matrices)
    if not keep_residuals:
        return matches
    residuals, errors = matcher.steps(events.times, events.matrices, matches)
    return replace(matches, residuals=residuals, errors=errors)


def over_chunks(detector: Detector, task: Any, description: str) -> list[Array]:
    """Run a task on the span of every chunk, and join each of the arrays that it returns."""
    settings, spans = detector.prepared.settings, chunk_spans(detector.prepared.filtered)
    chunks = run_tasks(task, spans, description, n_jobs=settings.n_jobs, progress=settings.progress)
    return [np.concatenate(part) for part in zip(*chunks, strict=True)]


def _events_of_chunk(detector: Detector, window_ms: float, silent: str, span: Span) -> list[Array]:
    first, traces = detector.read(span, 4 * window_ms)
    samples, matrices, detected = events_in(traces, detector, window_ms, silent, first)
    inside = within_span(first + samples, span)
    return [first + samples[inside], matrices[inside], detected[inside]]
