"""From a recording of any length to cut-outs, chunk by chunk."""

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, chunk_spans
from ..core.origin import remembered
from ..core.parallel import each_result
from ..core.recording import Recording
from ..core.spikes import Spikes
from ..core.spool import Spool
from .alignment import REACH, interpolate, refine_peaks, window_samples
from .grouping import neighbourhoods, padded_table
from .picker import Picker
from .preparation import Prepared, prepare
from .settings import Detection


@remembered
def detect_spikes(recording: Recording, **options: Any) -> Spikes:
    """Filter a recording, find its spikes and cut them out, aligned between samples.

    Parameters
    ----------
    recording : Recording
        Of any length; it is read in chunks.
    **options
        Those of `mea_lab.detect.Detection`, such as ``threshold=5`` or ``polarity="positive"``.

    Returns
    -------
    Spikes
        In order of time. Each is cut from the electrode where it is largest and its neighbours.
    """
    return extract(prepare(recording, Detection(**options)))


def extract(prepared: Prepared, chunk_s: float | None = None) -> Spikes:
    """Detect and cut out the spikes of a prepared recording."""
    groups, group_of = neighbourhoods(prepared.linked)
    cut_from = padded_table(groups or [(0,)])[group_of]
    task = partial(_extract_chunk, Picker.of(prepared), cut_from)
    settings, recording = prepared.settings, prepared.filtered
    length = window_samples(settings.window_ms, recording.sampling_rate)[1]
    cutouts, places = Spool((length, cut_from.shape[1])), []
    spans = chunk_spans(recording, chunk_s)
    for waveforms, *place in each_result(
        task, spans, "Detecting", n_jobs=settings.n_jobs, progress=settings.progress
    ):
        cutouts.append(waveforms)
        places.append(place)
    samples, channels = map(np.concatenate, zip(*places, strict=True))
    return prepared.as_spikes(cutouts.array(), samples, groups, group_of[channels])


def _extract_chunk(picker: Picker, cut_from: Array, span: Span) -> tuple[Array, Array, Array]:
    prepared = picker.prepared
    before, length = window_samples(prepared.settings.window_ms, prepared.filtered.sampling_rate)
    first, traces = picker.read(span, length + REACH)
    peaks = picker.peaks(traces, first, span)
    refined = refine_peaks(traces, peaks.samples, peaks.channels)
    peaks, refined = peaks.select(order := np.argsort(refined, kind="stable")), refined[order]
    waveforms = interpolate(traces, refined - before, cut_from[peaks.channels], length)
    return waveforms, first + refined, peaks.channels
