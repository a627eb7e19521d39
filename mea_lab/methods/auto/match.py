"""Matching the templates to a whole recording, chunk by chunk."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.chunks import Span, chunk_spans, to_samples
from ...core.parallel import each_result
from ...core.spikes import Spikes
from ...core.spool import Spool
from ...detect.alignment import interpolate, refine_peaks, window_samples
from ...detect.grouping import neighbourhoods, padded_table
from ...detect.peaks import Peaks
from ...detect.preparation import Prepared
from . import tuning
from .epochs import Epoch
from .neighbourhoods import is_everywhere, witnesses
from .residual import Surroundings, are_repeats, matched_peaks, unexplained_peaks
from .template import Library, Template

# `template` is -1 where none fits, and `everywhere` says that distant electrodes show the peak.
MATCH = np.dtype([("sample", "f8"), ("channel", "i4"), ("template", "i4"), ("everywhere", "?")])


def match_recording(
    prepared: Prepared, epochs: list[Epoch], templates: list[dict[int, Template]]
) -> tuple[Spikes, Array]:
    """Return the cut-outs of every event, and a row of MATCH for each."""
    recording, settings = prepared.filtered, prepared.settings
    groups, group_of = neighbourhoods(prepared.linked)
    cut_from, watching = padded_table(groups or [(0,)])[group_of], witnesses(prepared)
    length = window_samples(settings.window_ms, recording.sampling_rate)[1]
    waveforms, rows = Spool((length, cut_from.shape[1])), []
    library = Library([], epochs[0], recording.sampling_rate, len(group_of))
    longest, chunks = 1 + chunk_spans(recording)[0][1], []
    for epoch, own in zip(epochs, templates, strict=True):
        library = replace(library, templates=[*own.values()], epoch=epoch)
        matcher = _Matcher(prepared, library, np.array([*own, -1]), cut_from, watching)
        chunks += [(span, matcher) for span in library.chunks(longest)]
    chunks.sort(key=lambda chunk: chunk[0])
    for cut, matches in each_result(
        _match, chunks, "Matching", n_jobs=settings.n_jobs, progress=settings.progress
    ):
        waveforms.append(cut)
        rows.append(matches)
    matches = np.concatenate(rows)
    del rows
    group_index = group_of[matches["channel"]]
    return prepared.as_spikes(waveforms.array(), matches["sample"], groups, group_index), matches


def _match(chunk: tuple[Span, "_Matcher"]) -> tuple[Array, Array]:
    return chunk[1].match(chunk[0])


@dataclass(frozen=True)
class _Matcher:
    prepared: Prepared
    library: Library
    numbers: Array  # of the library's templates, and then -1
    cut_from: Array
    witnesses: Array

    def match(self, span: Span) -> tuple[Array, Array]:
        """Return the cut-outs and the MATCH rows of a chunk's events."""
        prepared, settings, rate = self.prepared, self.prepared.settings, self.library.sampling_rate
        before, length = window_samples(settings.window_ms, rate)
        margin = length + to_samples(tuning.MARGIN_MS, rate)
        first = span[0] - margin
        traces = prepared.in_noise_levels((first, span[1] + margin))
        samples, channels, units = self._events(traces.copy(), first, span[0])

        nearest = np.round(samples).astype(int)
        wanted = (nearest >= margin) & (first + nearest < span[1])
        wanted &= np.abs(traces[nearest, channels]) <= (settings.upper_threshold or np.inf)
        kept = np.flatnonzero(wanted)[
            np.lexsort((units[wanted], channels[wanted], samples[wanted]))
        ]
        matches = np.empty(len(kept), MATCH)
        matches["sample"], matches["channel"] = first + samples[kept], channels[kept]
        matches["template"] = self.numbers[units[kept]]
        matches["everywhere"] = is_everywhere(traces, nearest[kept], channels[kept], self.witnesses)
        columns = self.cut_from[channels[kept]]
        waveforms = interpolate(traces, samples[kept] - before, columns, length)
        waveforms *= prepared.noise[columns][:, None]
        return waveforms, matches

    def _events(self, residual: Array, first: int, moment: int) -> tuple[Array, Array, Array]:
        """Return the samples, channels and templates (-1 for none) of what the trace holds."""
        prepared, settings, rate = self.prepared, self.prepared.settings, self.library.sampling_rate
        samples, channels, units, peaks = np.empty(0), np.empty(0, int), np.empty(0, int), None
        around = Surroundings(prepared, residual, first, np.arange(residual.shape[1]))
        if self.library.templates:
            bank = self.library.bank(moment)
            found = around.subtract(bank)
            found = found.select(~are_repeats(found, rate))
            peaks = matched_peaks(found, bank)
            kept = around.are_clear(found, bank)
            fits = _fit_well(peaks, residual, around.rise(peaks), rate)
            fits &= found.amplitudes >= tuning.BURST_SMALLEST
            samples, channels = found.samples[kept], peaks.channels[kept]
            units = np.where(fits, found.units, -1)[kept]
        left = around.clear_peaks(
            unexplained_peaks(residual, rate, prepared.linked, settings, peaks)
        )
        return (
            np.append(samples, refine_peaks(residual, left.samples, left.channels)),
            np.append(channels, left.channels),
            np.append(units, np.full(len(left.samples), -1)),
        )


def _fit_well(peaks: Peaks, residual: Array, rise: Array, rate: float) -> Array:
    """Return which matches leave little of their own height, or no more than noise does."""
    reach = to_samples(tuning.CORE_MS, rate)
    around = peaks.samples[:, None] + np.arange(-reach, reach + 1)
    left = np.abs(residual[around, peaks.channels[:, None]]).max(axis=1)
    return left < np.maximum(tuning.LEFT_SHARE * np.abs(peaks.heights), tuning.LEFT_HEIGHT * rise)
