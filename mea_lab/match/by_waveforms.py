"""Sorting by whole calibrated waveforms, with which Goh compares eigenmatrices."""

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from .as_sorting import cut_around, sorting_of
from .eigenmatrix.detector import Detector, within_span
from .eigenmatrix.retuning import adapt
from .eigenmatrix.steps import over_chunks
from .eigenmatrix.templates import Templates
from .pursuit.subtraction import match_waveforms

_PURSUIT_MARGIN_MS = 10.0  # overlaps can chain


@remembered
def sort_by_waveforms(
    recording: Recording, templates: Templates, *, threshold: float | str = "auto", **options: Any
) -> Sorting:
    """Sort by subtracting each neuron's whole waveform, at any shift, as Segev and others did.

    This is the matching that "auto" ends with, here on calibrated waveforms. It uses the shape of a
    spike, which an eigenmatrix drops. Label i is neuron i.

    Parameters
    ----------
    recording : Recording
    templates : Templates
        Their ``waveforms`` are matched.
    threshold, **options
        As for ``mea_lab.sort(..., "eigenmatrix")``; only peaks beyond the threshold are looked at.
    """
    if "pooling_um" in options:
        raise ValueError("Whole waveforms are matched on unpooled traces. Leave pooling_um out.")
    detector, templates = adapt(recording, templates, pooling_um=0, threshold=threshold, **options)
    if not np.isclose(templates.sampling_rate, recording.sampling_rate, rtol=1e-3):
        raise ValueError(
            f"The waveforms have {templates.sampling_rate:g} Hz and the recording "
            f'{recording.sampling_rate:g} Hz. Calibrate at that rate, or use "eigenmatrix".'
        )
    found = over_chunks(detector, partial(_pursue_chunk, detector, templates), "Matching")
    given = options | {"templates": templates, "threshold": threshold}
    return sorting_of(detector.prepared, *found)._replace(method="full waveforms", settings=given)


def _pursue_chunk(detector: Detector, templates: Templates, span: Span) -> tuple[Array, ...]:
    prepared, rate = detector.prepared, detector.sampling_rate
    first, traces = detector.read(span, _PURSUIT_MARGIN_MS + max(prepared.settings.window_ms))
    answered = np.flatnonzero(templates._heights() > 0)
    samples, units, _ = match_waveforms(
        traces,
        templates.waveforms[answered],
        rate,
        peak_index=templates.peak_index,
        noise=np.where(detector.noise > 0, detector.noise, np.inf),
        threshold=prepared.settings.threshold,
    )
    neurons = answered[units]
    samples = samples + templates._peak_ms[neurons] * rate / 1000
    channels = templates.amplitudes.argmax(axis=1)[neurons]
    kept = within_span(first + samples, span) & ~prepared.is_blanked(first + samples, channels)
    samples, neurons, channels = samples[kept], neurons[kept], channels[kept]
    waveforms = cut_around(prepared, traces, samples, channels)
    return first + samples, templates.unit_ids[neurons], channels, waveforms
