"""Goh, "Spike Sorting": match calibrated templates of amplitude and lag to events on an array."""

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span
from ..core.curation import UNASSIGNED
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.peaks import SIDE_LOBE_MS
from ..detect.settings import Detection
from ..match.as_sorting import cut_around, sorting_of
from ..match.eigenmatrix.detector import CHAPTER, in_noise_levels, within_span
from ..match.eigenmatrix.events import EVENT_WINDOW_MS, events_in
from ..match.eigenmatrix.matcher import Matcher
from ..match.eigenmatrix.retuning import adapt, calibrated_filter
from ..match.eigenmatrix.steps import over_chunks
from ..match.eigenmatrix.template_checks import describe_faults
from ..match.eigenmatrix.templates import Templates, as_templates

DETECTION = CHAPTER
_FITTED = ("threshold", "upper_threshold")


def detection_defaults(recording: Recording, options: dict[str, Any]) -> dict[str, Any]:
    """Return the filter of the calibration, which holds unless another is given."""
    return calibrated_filter(as_templates(options.get("templates")), recording.sampling_rate)


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    templates: Templates | None = None,
    event_window_ms: float = EVENT_WINDOW_MS,
    matching: str = "pulses",
    pulse_ms: float | None = None,
    silent: str = "measured",
    pooling_um: float | str = "auto",
    threshold: float | str = "auto",
    upper_threshold: float | str | None = "auto",
) -> Sorting:
    """Sort by eigenmatrix templates; call it as ``ml.sort(data, "eigenmatrix", templates=...)``.

    Label i is neuron i, and -1 an event that no template explains. ``models[0]`` of the result
    holds the templates as they were matched.

    Parameters
    ----------
    templates : Templates
        From `mea_lab.calibrate` or `mea_lab.Templates.from_sorting`; or the path of saved ones, or
        ``settings["templates"]`` of an earlier result.
    event_window_ms : float
        Peaks this near a higher one belong to its event.
    matching : {"pulses", "plain"}
        "plain" is the chapter's loop, which subtracts amplitudes. "pulses" also uses the lags and
        the spikes of earlier events, and can take a choice back.
    pulse_ms : float, optional
        Peaks add as pulses, whose width also weighs lags against amplitudes. By default they have
        the shape of the neuron's spike; a number makes them Gaussians of that standard deviation.
    silent : {"measured", "zero"}
        What counts for an electrode that detected nothing: the faint peak there, or, as in the
        chapter, zero.
    pooling_um : float or "auto"
        The radius over which neighbouring electrodes are averaged; the chapter has 0. "auto" is
        that of the templates, or more if this recording is noisier.
    threshold : float or "auto"
        In noise levels. "auto" is the chapter's 5, or 4 if a template is still faint after pooling.
    upper_threshold : float, "auto" or None
        In noise levels; larger events are dropped. "auto" is the chapter's 50, or 2.5 times the
        largest template if that is more.
    """
    if not isinstance(data, Recording):
        raise TypeError(
            "The eigenmatrix method compares all electrodes at one moment, so it needs the "
            'recording, not cut-outs. Sort the recording, or use another method such as "auto".'
        )
    options = vars(detection).copy()
    options.update(pooling_um=pooling_um, threshold=threshold, upper_threshold=upper_threshold)
    detector, templates = adapt(data, templates, **options)
    matcher = Matcher(templates, detector, event_window_ms, silent, pulse_ms, matching)
    found = over_chunks(detector, partial(_sort_chunk, matcher), "Matching")
    used = {name: getattr(detector.prepared.settings, name) for name in _FITTED}
    used |= {"polarity": templates.polarity, "pooling_um": detector.pooling_um}
    sorting = sorting_of(
        detector.prepared, *found, notes=describe_faults(templates, used["threshold"])
    )
    return sorting._replace(models={0: templates}, settings=used)


def _sort_chunk(matcher: Matcher, span: Span) -> tuple[Array, Array, Array, Array]:
    """Return the samples, labels, largest electrodes and cut-outs of one chunk's spikes."""
    detector, window_ms = matcher.detector, matcher.window_ms
    rate = detector.sampling_rate
    first, traces = detector.read(span, 4 * window_ms + max(detector.prepared.settings.window_ms))
    centres, matrices, _ = events_in(traces, detector, window_ms, matcher.silent, first)
    matches = matcher.match(centres / rate, matrices)

    is_own = within_span(first + centres, span)
    matched = is_own[matches.event_index]
    homes = matcher.templates.amplitudes.argmax(axis=1)[matcher.neurons(matches.labels)]
    # Side lobes and far electrodes of a matched spike make events too, but are no spikes.
    wells, strays = matcher.wells_of(matrices), is_own.copy()
    for well in np.unique(wells):
        spikes = matches.times[wells[matches.event_index] == well]
        strays &= (wells != well) | _far_from(centres / rate, spikes, SIDE_LOBE_MS / 1000)
    stray_homes = in_noise_levels(matrices[strays, :, 0], detector.noise).argmax(axis=1)

    samples = np.concatenate([matches.times[matched] * rate, centres[strays]])
    labels = np.concatenate([matches.labels[matched], np.full(strays.sum(), UNASSIGNED)])
    channels = np.concatenate([homes[matched], stray_homes])
    return (
        first + samples,
        labels,
        channels,
        cut_around(detector.prepared, traces, samples, channels),
    )


def _far_from(times: Array, others: Array, reach: float) -> Array:
    others = np.sort(others)
    return np.searchsorted(others, times - reach) == np.searchsorted(others, times + reach)
