"""Detection on one electrode, with every setting live."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import param
from bokeh import models

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.spikes import Spikes
from ..core.timeline import good_spans, observed_s
from ..detect.electrode_peaks import LOWEST_THRESHOLD, Scan, unit_heights
from ..detect.extraction import detect_spikes
from ..detect.peaks import SIGNS
from ..detect.settings import DETECTORS, POLARITIES, Detection
from ..metrics.scores import score_detection
from ..preprocess.filters import bandpass
from .linked import LinkedView

LIVE = ("threshold", "upper_threshold", "polarity", "dead_time_ms", "detector")
SETTINGS = (*LIVE, "band_hz")
_EXPECTED_SHARE = 0.5  # of its largest size: a true unit this large here should be detected here
_AUDIBLE = 1.5  # noise levels: a true unit this large here explains a detection here


class Found(NamedTuple):
    """The spikes between the thresholds; with truth, which are false, and the true ones missed."""

    samples: Array
    is_false: Array
    missed_s: Array


class ThresholdSlider(LinkedView):
    """One electrode's trace, with thresholds to move and the spikes that they find.

    Parameters
    ----------
    data : Recording or State
    truth : Sorting, optional
        For live counts of misses and false positives.
    electrode : str, optional
        By default the first, or the one that linked views show.
    threshold, upper_threshold, polarity, dead_time_ms, band_hz, detector
        As in `mea_lab.detect.Detection`; `threshold` is at least 2 noise levels.
    window : (float, float), optional
        The stretch in sight, in seconds; all by default. Spikes are counted over all of it.
    """

    electrode: Any = param.String(None, doc="The electrode whose trace is shown.")
    threshold = param.Number(
        Detection.threshold, bounds=(LOWEST_THRESHOLD, None), softbounds=(None, 12), step=0.1,
        label="Threshold", doc="A peak must pass this many noise levels to count as a spike.",
    )  # fmt: skip
    upper_threshold = param.Number(
        None, bounds=(LOWEST_THRESHOLD, None), step=0.5, label="Upper",
        doc="Peaks beyond this many noise levels are dropped as artefacts. Empty for no limit.",
    )  # fmt: skip
    polarity: Any = param.Selector(
        objects=list(POLARITIES), doc="Which way spikes point; auto finds that from the data."
    )
    dead_time_ms = param.Number(
        Detection.dead_time_ms, bounds=(0.05, None), step=0.25, label="Dead (ms)",
        doc="The dead time: of two peaks this close, only the larger is a spike.",
    )  # fmt: skip
    band_hz = param.NumericTuple(None, length=2, doc="The band that the filter passes, in Hz.")
    detector: Any = param.Selector(
        objects=list(DETECTORS),
        doc="What meets the threshold: the voltage, the root of its nonlinear energy, or a packet.",
    )
    window = param.NumericTuple(None, length=2, doc="The stretch in sight, in seconds.")

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        given = {name: params.pop(name) for name in SETTINGS if name in params}
        super().__init__(data, truth, **params)
        if self.state.recording is None:
            raise TypeError("A ThresholdSlider needs a Recording: cut-outs have no trace.")
        if self.state.truth is not None and not self.state.truth.has_times:
            raise ValueError("Misses are counted by time. Give a truth that has spike times.")
        self._recording = _without_long_pauses(self.state.recording)
        self._scanned: tuple[str, Scan] | None = None
        self._last_found: tuple[Scan, str, Found] | None = None
        self._true_heights: Array | None = None
        self._take_settings()
        self._follow(["method", "options"], self._take_settings)
        self.param.watch(self._give_settings, list(SETTINGS))
        self.param.update({k: tuple(v) if np.ndim(v) else v for k, v in given.items()})
        if self.electrode is None:
            self.state.go_to(self.state.channel_names[0])

    @property
    def options(self) -> dict[str, Any]:
        """The settings, for ``ml.sort(recording, **slider.options)``.

        They include what linked views have set for detection, such as `exclude`.
        """
        state = self.state
        linked = {k: v for k, v in state.options.items() if k in vars(Detection())}
        linked |= {"exclude": list(state.excluded)} if state.excluded else {}
        return linked | {name: getattr(self, name) for name in SETTINGS}

    @property
    def times(self) -> Array:
        """The spikes found on this electrode, in seconds, shape (n_spikes,)."""
        return self._seconds(self._found.samples)

    @property
    def spikes(self) -> Spikes:
        """Their cut-outs."""
        sign = self._scan.sign(self._detection)
        polarity = next(name for name, its in SIGNS.items() if its == sign)
        settings = replace(self._detection, polarity=polarity, grouping="separate", exclude=())
        recording = self._recording
        if settings.reference is None:
            return detect_spikes(recording.select_channels(self.electrode), **asdict(settings))
        spikes = detect_spikes(recording, **asdict(settings))
        return spikes.in_group(
            spikes.groups.index(tuple(recording.channel_indices(self.electrode)))
        )

    @property
    def misses(self) -> Array | None:
        """The times of this electrode's true spikes that were not found; None without truth."""
        return None if self.state.truth is None else self._found.missed_s

    @property
    def false_positives(self) -> Array | None:
        """The times of detections that are no true spike; None without truth."""
        return None if self.state.truth is None else self.times[self._found.is_false]

    def _build(self) -> models.LayoutDOM:
        from .figures.threshold_figures import ThresholdFigures

        self._figures = ThresholdFigures(self)
        return self._figures.layout

    def _take_settings(self) -> None:
        present = self.state.readings.detection
        settings = {name: getattr(present, name) for name in SETTINGS}
        settings["band_hz"] = settings["band_hz"] and tuple(settings["band_hz"])
        settings["threshold"] = max(settings["threshold"], LOWEST_THRESHOLD)
        self._taken = settings
        self.param.update(settings)

    def _give_settings(self, *events: Any) -> None:
        changes = {
            event.name: event.new for event in events if event.new != self._taken[event.name]
        }
        try:
            replace(self.state.readings.detection, **changes)
            if changes.get("band_hz"):
                bandpass(self._recording, changes["band_hz"])
        except ValueError:
            self._take_settings()
            raise
        self.state.options = self.state.options | changes

    @property
    def _detection(self) -> Detection:
        return replace(self.state.readings.detection, **self.options)

    @property
    def _scan(self) -> Scan:
        fixed = dict(vars(self._detection))
        fixed["exclude"] = fixed["exclude"] if fixed["reference"] else ()
        key = repr([self.electrode, *(fixed[name] for name in fixed if name not in LIVE)])
        if self._scanned is None or self._scanned[0] != key:
            self._scanned = self._last_found = None
            self._scanned = key, Scan(self._recording, self.electrode, self._detection)
        return self._scanned[1]

    @property
    def _found(self) -> Found:
        scan, key = self._scan, repr([getattr(self, name) for name in LIVE])
        if self._last_found is None or self._last_found[:2] != (scan, key):
            samples, heights = scan.peaks(self._detection)
            samples = samples[
                (heights > self.threshold) & (heights <= (self.upper_threshold or np.inf))
            ]
            times, (expected, audible) = self._seconds(samples), self._true_times()
            is_false = score_detection(times, audible).spurious & (self.state.truth is not None)
            missed = expected[score_detection(times, expected).missed]
            self._last_found = scan, key, Found(samples, is_false, missed)
        return self._last_found[2]

    def _true_times(self) -> tuple[Array, Array]:
        """Return the true spikes that should be detected here, and those that might be."""
        truth, recording = self.state.truth, self._recording
        if truth is None:
            return np.empty(0), np.empty(0)
        seconds = truth.times - recording.start_time
        in_range = (seconds >= 0) & (seconds < recording.duration)
        expected = audible = truth.unit_ids
        if recording.n_channels > 1:
            if self._true_heights is None:
                self._true_heights = unit_heights(bandpass(recording), truth)
            here = self._true_heights[:, recording.channel_indices(self.electrode)[0]]
            is_expected = here >= _EXPECTED_SHARE * self._true_heights.max(axis=1, initial=0)
            is_audible = is_expected | (here > _AUDIBLE * self._scan.noise_level("amplitude"))
            expected, audible = expected[is_expected], audible[is_audible]
        return (
            np.sort(truth.times[in_range & np.isin(truth.labels, expected)]),
            truth.times[in_range & np.isin(truth.labels, audible)],
        )

    @property
    def _observed_s(self) -> float:
        """The time in which this electrode could have shown spikes."""
        trace = self._scan.trace
        stop = trace.start_time + trace.duration
        return observed_s(trace.start_time, stop, trace.bad_stretches, 0) or np.nan

    def _seconds(self, samples: Array) -> Array:
        return self._recording.start_time + samples / self._recording.sampling_rate


def _without_long_pauses(recording: Recording) -> Recording:
    """Return the longest unbroken stretch of a recording that is mostly pause, or else all."""
    table, start = recording.bad_stretches, recording.start_time
    spans = good_spans(start, start + recording.duration, table[table["reason"] == "pause"])
    lengths = np.diff(spans)
    is_sparse = 0 < lengths.sum() < recording.duration / 2
    return recording.between(*spans[lengths.argmax()]) if is_sparse else recording
