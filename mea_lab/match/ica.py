"""Sorting by independent components, with which Goh compares eigenmatrices."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..core.arrays import Array
from ..core.chunks import Span
from ..core.display import counted
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..detect.alignment import refine_peaks
from ..detect.preparation import prepare
from ..detect.threshold import find_spikes
from ..preprocess.noise import noise_level
from .as_sorting import cut_around, sorting_of
from .eigenmatrix.detector import POLARITY_OF, Detector, chapter_settings, within_span
from .eigenmatrix.steps import over_chunks

_ICA_PIECES, _ICA_PIECE_S = 50, 0.2


@remembered
def sort_by_ica(recording: Recording, n_units: int, **options: Any) -> Sorting:
    """Unmix the electrodes into independent sources with FastICA, and detect spikes in each.

    It needs no calibration, so its labels are in no particular order. It assumes that a spike
    reaches all electrodes at once. ``models[0]`` of the result is the fitted FastICA.

    Parameters
    ----------
    recording : Recording
        Up to 10 s of it, evenly spread, are used for the fit.
    n_units : int
        At most the number of electrodes.
    **options
        Those of `mea_lab.detect.Detection`, by default the chapter's. The threshold applies to
        the sources, and the upper one is not used.
    """
    settings = chapter_settings(recording, options)
    if len(set(recording.wells or ())) > 1:
        raise ValueError(
            "ICA would mix the electrodes of several wells. Sort one well at a time, with "
            "ml.read(path, well=...) or recording.select_channels(...)."
        )
    detector = Detector.of(prepare(recording, settings))
    n_live = int(np.sum(detector.noise > 0))
    if not (isinstance(n_units, int | np.integer) and 1 <= n_units <= n_live):
        raise ValueError(
            f"ICA finds at most one source for each electrode, and there are "
            f"{counted(n_live, 'electrode')} in use. Give n_units from 1 to that, not {n_units!r}."
        )
    sample = np.concatenate([*detector.pieces(_ICA_PIECES, _ICA_PIECE_S)])
    ica = FastICA(n_units, whiten_solver="eigh", random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # told in a note instead
        warnings.filterwarnings("ignore", "There are some small singular values")  # dead channels
        ica.fit(sample)
    # A source has no sign of its own: turn each so that it is like its largest electrode.
    homes = np.abs(ica.mixing_).argmax(axis=0)
    unmixing = ica.components_.T * np.sign(ica.mixing_[homes, np.arange(n_units)])
    floors = [_floor(detector, source) for source in (sample @ unmixing).T]
    task = partial(_unmix_chunk, detector, unmixing, floors, homes)
    notes = ["FastICA did not converge: try fewer units."] if ica.n_iter_ >= ica.max_iter else []
    sorting = sorting_of(detector.prepared, *over_chunks(detector, task, "Unmixing"), notes=notes)
    return sorting._replace(method="ICA", settings=options | {"n_units": n_units}, models={0: ica})


def _unmix_chunk(
    detector: Detector, unmixing: Array, floors: list[float], homes: Array, span: Span
) -> tuple[Array, ...]:
    prepared = detector.prepared
    first, traces = detector.read(span, max(prepared.settings.window_ms))
    trains = []
    for source, floor, home in zip((traces @ unmixing).T, floors, homes, strict=True):
        peaks = _peaks_beyond(detector, source, floor)
        is_blanked = prepared.is_blanked(first + peaks, np.full(len(peaks), home))
        peaks = peaks[within_span(first + peaks, span) & ~is_blanked]
        trains.append(refine_peaks(source, peaks))
    samples = np.concatenate(trains)
    labels = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    waveforms = cut_around(prepared, traces, samples, homes[labels])
    return first + samples, labels, homes[labels], waveforms


def _floor(detector: Detector, source: Array) -> float:
    """Return a source's threshold, raised to half its large spikes: other neurons leak into it."""
    floor = float(detector.prepared.settings.threshold * noise_level(source))
    heights = np.abs(source[_peaks_beyond(detector, source, floor)])
    return max(floor, float(np.quantile(heights, 0.9)) / 2) if len(heights) else floor


def _peaks_beyond(detector: Detector, source: Array, floor: float) -> Array:
    return find_spikes(
        source,
        detector.sampling_rate,
        floor,
        polarity=POLARITY_OF[detector.sign],
        dead_time_ms=detector.prepared.settings.dead_time_ms,
        noise=1,
    )
