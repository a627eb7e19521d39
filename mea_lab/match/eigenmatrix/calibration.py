"""Goh's template generator: stimulate each neuron in turn, and see which electrodes answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binom

from ...core.arrays import Array
from ...core.checks import check_positive, warn
from ...core.chunks import chunk_spans
from ...core.display import counted
from ...core.origin import remembered
from ...core.parallel import with_progress
from ...core.recording import Recording
from ...detect.peaks import SIGNS
from ...detect.preparation import Prepared, prepare
from .detector import FAINT_HEIGHT, LOW_THRESHOLD, Detector, chapter_settings
from .mean_spikes import response_at
from .pooling import CLEARANCE, choose_radius, pooling_radii
from .template_checks import describe_faults, electrode_mismatch
from .templates import SHARE, Templates, checked_share
from .unit_templates import measured_fields

_EARLY_MS = 2.0  # a peak may come this long before the time that was noted for its stimulus
_LOCKED_MS = 4.0  # answers are those peaks that crowd into a stretch this long
_JITTER_MS = 5.0  # and an answer may be this far from the usual latency
_CHANCE = 1e-6  # of so large a crowd among spontaneous spikes, for each electrode and stretch


class _Answers(NamedTuple):
    """When one neuron's evoked spikes peak, their median height in noise levels, and where."""

    detector: Detector
    samples: Array
    height: float
    channel: int | None = None


@remembered
def calibrate(
    recordings: Sequence[Recording],
    stimulus_times: Sequence[ArrayLike],
    *,
    share: float = SHARE,
    max_latency_ms: float = 30.0,
    pooling_um: float | str = "auto",
    threshold: float | str = "auto",
    **options: Any,
) -> Templates:
    """Make eigenmatrix templates from recordings in which one neuron at a time was stimulated.

    Parameters
    ----------
    recordings : list of Recording
        One for each neuron, not filtered. One long recording may be listed several times.
    stimulus_times : list of array_like
        For each neuron, the seconds of its stimuli on its recording's clock.
    share : float
        An electrode enters a template if it answers more than this share of the stimuli.
    max_latency_ms : float
        How long after a stimulus its spike may come. The latency itself is found from the data.
    pooling_um : float or "auto"
        The radius over which neighbouring electrodes are averaged. "auto" is 0, as in the chapter,
        unless a neuron is too faint for the threshold and pooling helps.
    threshold : float or "auto"
        In noise levels. "auto" is the chapter's 5, or 4 if a neuron is still faint after pooling.
    **options
        Those of `mea_lab.detect.Detection`, by default the chapter's without the upper threshold.
        ``blank="stimuli"`` bridges an artefact at every stimulus.

    Returns
    -------
    Templates
        Template i is neuron i.

    Warns
    -----
    DataWarning
        Of a neuron that never answered, whose template stays blank; of one that is too faint for
        the threshold; and of two that cannot be told apart.
    """
    checked_share(share)
    check_positive("max_latency_ms", max_latency_ms, "ms")
    stimuli = _checked_stimuli(recordings, stimulus_times)
    options |= {"threshold": threshold}
    prepared = [_prepare(*pair, options) for pair in zip(recordings, stimuli, strict=True)]
    answers = _clearest_answers(prepared, stimuli, max_latency_ms, pooling_um)
    if threshold == "auto" and _heights(answers).min() < FAINT_HEIGHT:
        lower = [
            replace(p, settings=replace(p.settings, threshold=LOW_THRESHOLD)) for p in prepared
        ]
        again = _clearest_answers(lower, stimuli, max_latency_ms, pooling_um)
        if np.any((_heights(again) > 0) & (_heights(answers) < FAINT_HEIGHT)):
            answers = again
    if not any(each.height for each in answers):
        raise ValueError(
            f"No neuron answered its stimuli (neurons 0 to {len(answers) - 1} were tried): no "
            f"electrode crossed the threshold reliably within {max_latency_ms:g} ms. Check the "
            "stimulus times and the order of the lists, or change threshold or max_latency_ms."
        )
    responses = []
    for (detector, samples, _, channel), times in zip(answers, stimuli, strict=True):
        response = response_at(detector, samples, channel)
        responses.append(response._replace(answered=response.answered * len(samples) / len(times)))
    noise = np.median([each.detector.noise for each in answers], axis=0)
    fields = measured_fields(responses, replace(answers[0].detector, noise=noise))
    templates = Templates(**fields, share=share)
    for message in describe_faults(templates, answers[0].detector.prepared.settings.threshold):
        warn(message)
    return templates


def _clearest_answers(
    prepared: list[Prepared], stimuli: list[Array], max_latency_ms: float, pooling_um: Any
) -> list[_Answers]:
    """Try each polarity, and pool ever more widely until every neuron stands clear."""
    settings = prepared[0].settings
    signs = (-1, 1) if settings.polarity == "auto" else (SIGNS[settings.polarity],)
    radii = pooling_radii(prepared[0].filtered.positions) if pooling_um == "auto" else [pooling_um]
    tried: dict[float, list[_Answers]] = {}
    for radius in radii:
        by_sign: dict[int, list[_Answers]] = {sign: [] for sign in signs}
        for i in with_progress(range(len(prepared)), "Calibrating", shown=settings.progress):
            detector = Detector.of(prepared[i], radius, sign=-1)
            for sign in signs:
                by_sign[sign].append(
                    _find(replace(detector, sign=sign), stimuli[i], max_latency_ms)
                )
        tried[radius] = max(by_sign.values(), key=lambda found: np.log1p(_heights(found)).sum())
        if _heights(tried[radius]).min() >= settings.threshold + CLEARANCE:
            break
    alive = np.any([_heights(found) > 0 for found in tried.values()], axis=0)
    faintest = {r: _heights(found)[alive].min(initial=np.inf) for r, found in tried.items()}
    return tried[choose_radius(faintest, settings.threshold)]


def _heights(answers: list[_Answers]) -> Array:
    return np.array([each.height for each in answers])


def _find(detector: Detector, stimuli: Array, max_latency_ms: float) -> _Answers:
    """Find the electrode whose peaks follow the stimuli best, and its peak after each."""
    recording = detector.prepared.filtered
    per_ms = recording.sampling_rate / 1000
    onsets = (stimuli - recording.start_time) * recording.sampling_rate - _EARLY_MS * per_ms
    longest = (_EARLY_MS + max_latency_ms) * per_ms
    spans = [
        s for s in chunk_spans(recording) if np.any((onsets < s[1]) & (onsets + longest > s[0]))
    ]
    chunks = zip(*map(detector.peaks_in, spans), strict=True)
    samples, channels, heights = (np.concatenate(part) for part in chunks)
    trials = np.searchsorted(onsets, samples, "right") - 1
    delays = np.where(trials >= 0, samples - onsets[trials], np.inf)
    n_stretches = sum(stop - start for start, stop in spans) / (_LOCKED_MS * per_ms)

    best, best_weight = _Answers(detector, np.empty(0), 0.0), 0.0
    for channel in np.unique(channels[delays < longest]):
        own = np.flatnonzero((channels == channel) & (delays < longest))
        crowd = own[_densest(delays[own], heights[own], _LOCKED_MS * per_ms)]
        n_locked = len(np.unique(trials[crowd]))
        by_chance = min(1, (np.sum(channels == channel) - len(crowd) + 1) / n_stretches)
        weight = heights[crowd].sum()
        if weight > best_weight and binom.sf(n_locked - 1, len(stimuli), by_chance) < _CHANCE:
            off = np.abs(delays[own] - np.median(delays[crowd]))
            near = own[np.argsort(off)][np.sort(off) <= _JITTER_MS * per_ms]
            near = near[heights[near] > 0.5 * np.median(heights[crowd])]
            one_each = near[np.unique(trials[near], return_index=True)[1]]
            height = float(np.median(heights[one_each]))
            best, best_weight = _Answers(detector, samples[one_each], height, channel), weight
    return best


def _densest(delays: Array, heights: Array, length: float) -> Array:
    """Return the indices of the peaks in the stretch of `length` that holds the most height."""
    order = np.argsort(delays)
    stops = np.searchsorted(delays[order], delays[order] + length)
    total = np.concatenate([[0], np.cumsum(heights[order])])
    start = np.argmax(total[stops] - total[:-1])
    return order[start : stops[start]]


def _prepare(recording: Recording, stimuli: Array, options: dict[str, Any]) -> Prepared:
    # What follows every stimulus is wanted however large it is.
    options = {"upper_threshold": None} | options
    if isinstance(options.get("blank"), str) and options["blank"] == "stimuli":
        options["blank"] = stimuli
    return prepare(recording, chapter_settings(recording, options))


def _checked_stimuli(
    recordings: Sequence[Recording], stimulus_times: Sequence[ArrayLike]
) -> list[Array]:
    if not (np.iterable(recordings) and all(isinstance(each, Recording) for each in recordings)):
        raise TypeError(
            "calibrate takes a list of Recordings, one for each neuron. If one recording holds "
            "all the stimuli, pass [recording] * len(stimulus_times)."
        )
    stimuli = [np.asarray(times, float) for times in stimulus_times]
    if len(stimuli) != len(recordings) or not stimuli or any(t.ndim != 1 for t in stimuli):
        raise ValueError(
            f"stimulus_times must hold one list of seconds for each recording. Got "
            f"{counted(len(recordings), 'recording')} and {counted(len(stimuli), 'item')}."
        )
    first = recordings[0]
    for neuron, (recording, times) in enumerate(zip(recordings, stimuli, strict=True)):
        mismatch = electrode_mismatch(recording, first)
        if not mismatch and recording.sampling_rate != first.sampling_rate:
            mismatch = f"{recording.sampling_rate:g} Hz against {first.sampling_rate:g} Hz"
        if mismatch:
            raise ValueError(
                f"The recording of neuron {neuron} is unlike that of neuron 0: {mismatch}. "
                "Calibrate all neurons on one array, with the same settings."
            )
        start, stop = recording.start_time, recording.start_time + recording.duration
        if not len(times) or not np.all((times >= start) & (times <= stop)):
            given = f"run from {times.min():g} to {times.max():g}" if len(times) else "are missing"
            raise ValueError(
                f"The stimulus times of neuron {neuron} {given}, and its recording runs from "
                f"{start:g} to {stop:g} s. Give seconds on the recording's clock."
            )
    return [np.unique(times) for times in stimuli]
