"""On a recording: learn templates on a sample of it, then match all of it in chunks."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Array
from ...core.chunks import Span, sample_spans
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...detect.peaks import Peaks
from ...detect.preparation import Prepared, prepare
from ...detect.settings import Detection
from ...detect.threshold import unsigned_peaks
from ...match.pursuit.bank import UnitWaveform
from .learning import TemplateLearner
from .matching import match_recording
from .sharing import sharing_electrodes

_SAMPLE_VALUES = 100_000_000  # 400 MB, if every electrode were learnt from at the same moment
_SAMPLE_S = (30.0, 300.0)
_PIECE_S = 2.0
_BATCH_CHANNELS = 16  # filtered together, which fills the processor's vector registers


def sort_traces(recording: Recording, detection: Detection, n_units: int | None) -> Sorting:
    """Find which electrodes share neurons, learn their templates, and match them."""
    prepared = prepare(recording, detection)
    if prepared.may_link and not prepared.linked.all():
        prepared = replace(prepared, linked=prepared.linked | _shared(prepared))
    task = partial(_learn, prepared, n_units)
    learnt = detection._run(task, _batches(prepared.linked), "Learning")
    return match_recording(prepared, [template for batch in learnt for template in batch])


def _shared(prepared: Prepared) -> Array:
    """Return the electrodes that peak together in 12 s of the recording."""
    recording = prepared.filtered
    spans = sample_spans(recording, 12, 1.0)
    pieces = prepared.settings._run(partial(_peaks, prepared), spans, "Grouping")
    samples, channels, _ = map(np.concatenate, zip(*pieces, strict=True))
    return sharing_electrodes(samples / recording.sampling_rate, channels, recording.n_channels)


def _peaks(prepared: Prepared, span: Span) -> Peaks:
    recording = prepared.filtered
    apart = np.eye(recording.n_channels, dtype=bool)
    peaks = unsigned_peaks(
        recording._view(*span), recording.sampling_rate, prepared.noise, apart, prepared.settings
    )
    peaks = peaks._replace(samples=peaks.samples + span[0])
    return peaks.select(~prepared.is_blanked(peaks.samples))


def _batches(linked: Array) -> list[Array]:
    """Pack the electrodes in use into batches, keeping together those that share neurons."""
    count, component = connected_components(linked)
    batches: list[list[int]] = []
    for index in range(count):
        channels = np.flatnonzero((component == index) & linked.diagonal()).tolist()
        if not batches or len(batches[-1]) + len(channels) > _BATCH_CHANNELS:
            batches.append([])
        batches[-1] += channels
    return [np.array(sorted(batch)) for batch in batches if batch]


def _learn(prepared: Prepared, n_units: int | None, channels: Array) -> list[UnitWaveform]:
    recording, rate = prepared.filtered, prepared.filtered.sampling_rate
    seconds = np.clip(_SAMPLE_VALUES / recording.n_channels / rate, *_SAMPLE_S)
    spans = sample_spans(recording, int(seconds / _PIECE_S), _PIECE_S)
    sample = np.empty((sum(stop - start for start, stop in spans), len(channels)), np.float32)
    filled = 0
    for span in spans:
        prepared.in_noise_levels(span, channels, out=sample[filled : filled + span[1] - span[0]])
        filled += span[1] - span[0]
    linked = prepared.linked[np.ix_(channels, channels)]
    templates = TemplateLearner(sample, rate, linked, prepared.settings, n_units).learn()
    return [replace(template, channels=channels[template.channels]) for template in templates]
