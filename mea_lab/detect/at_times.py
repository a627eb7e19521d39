"""Cut-outs at the times that another sorter found."""

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array, seal
from ..core.chunks import chunk_spans, to_samples
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.display import counted
from ..core.layout import same_well
from ..core.parallel import each_result, with_progress
from ..core.recording import Recording
from ..core.spikes import Spikes
from ..core.spool import Spool, take
from ..preprocess.blanking import fill_gaps
from ..preprocess.filters import bandpass
from ..preprocess.noise import noise_level
from ..preprocess.passing_over import silenced
from .alignment import REACH, interpolate, refine_peaks, window_samples
from .grouping import link_electrodes, neighbourhoods, padded_table
from .settings import Detection

_N_AVERAGED = 40  # spikes of each unit, to find its electrodes
_VISIBLE, _SURE = 2.0, 5.0  # a mean shows a spike above this many noise levels and standard errors
_CLEAR = 5.0  # noise levels; a smaller spike would be aligned on peaks of the noise
_JITTER_MS = 0.12  # by which sorters miss a peak; left in, it would look like several shapes
_WIDTHS = 4, 12  # the fewest and the most electrodes of a cut-out
_BYTES = 2_000_000_000  # cut-outs get fewer electrodes where they would exceed this
_MOST_OUTSIDE = 0.01  # of the spikes; sorters pad a recording's ends, and find a few there
_GAP_VALUES = 300_000  # filtering so many between two spikes costs as much as a read of its own

# Where to cut: the channel is -1 for wherever it is largest, and the sign 0 for no alignment.
_AIM = np.dtype([("sample", "f8"), ("channel", "i4"), ("sign", "i1")])


def cut_at(
    recording: Recording,
    times: Array,
    labels: Array,
    electrodes: Array | None,
    start_time: float,
    duration: float,
) -> tuple[Spikes, list[str]]:
    """Return a filtered cut-out for each time, and any doubts that the recording fits the times.

    `electrodes` gives each spike's channel in the recording, where the sorter stated it. The
    cut-outs get the `start_time` and `duration` of what was sorted.
    """
    samples = (times - recording.start_time) * recording.sampling_rate
    doubts = _check_inside(recording, times, samples)
    traces, noise = _Filtered(recording), noise_level(bandpass(fill_gaps(recording)))
    units, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = _means(traces, np.where(noise > 0, noise, 1), samples, index, len(units))
    sizes = np.maximum(means.max(axis=1), -means.min(axis=1))
    least = np.maximum(_VISIBLE, _SURE / np.sqrt(counts.clip(max=_N_AVERAGED)))
    is_visible = (sizes > least[:, None] * noise) & (units != UNASSIGNED)[:, None]
    homes = _homes(recording, sizes, is_visible, index, electrodes)
    shows = is_visible[np.arange(len(units)), homes]
    judged = shows[(counts >= MIN_SPIKES) & (units != UNASSIGNED)]
    if 2 * judged.sum() < len(judged):
        doubts.append(
            f"Only {judged.sum()} of {counted(len(judged), 'unit')} show a spike in this recording "
            "at their times. Check that it is the one that was sorted, and its clock and channels."
        )

    width = int(np.clip(_BYTES // max(1, 4 * len(times) * traces.length), *_WIDTHS))
    groups, group_of = _groups(recording, sizes * shows[:, None], is_visible, homes, width)
    lags, signs = _peaks(means[np.arange(len(units)), :, homes], traces.before)
    is_clear = shows & (sizes[np.arange(len(units)), homes] > _CLEAR * noise[homes])
    aims = np.empty(len(times), _AIM)
    aims["sample"], aims["sign"] = samples + (lags * shows)[index], (signs * is_clear)[index]
    stated = -1 if electrodes is None else electrodes
    aims["channel"] = np.where(labels == UNASSIGNED, stated, homes[index])
    waveforms, channels = _cut(traces, samples, aims, padded_table(groups)[group_of])
    facts: dict[str, Any] = recording._facts()
    facts |= {"start_time": start_time, "duration": duration, "times": times}
    facts |= {"groups": groups, "group_index": group_of[channels], "noise_levels": noise}
    return Spikes(waveforms, peak_index=traces.before, **facts), doubts


class _Filtered:
    """Reads what lies around spikes, and as little as possible of what lies between them."""

    def __init__(self, recording: Recording) -> None:
        self._plain, self._filled = (
            silenced(bandpass(each)) for each in (recording, fill_gaps(recording))
        )
        self.n_channels, self.chunk = recording.n_channels, chunk_spans(recording)[0][1]
        self.before, self.length = window_samples(Detection().window_ms, recording.sampling_rate)
        self.jitter = max(1, to_samples(_JITTER_MS, recording.sampling_rate))

    def batches(self, samples: Array, rows: Array) -> list[Array]:
        """Return `rows` in order of time, in runs that are each read at once."""
        rows = rows[np.argsort(samples[rows], kind="stable")]
        is_far = np.diff(samples[rows]) > _GAP_VALUES / self.n_channels
        is_next = np.diff(samples[rows] // self.chunk) > 0
        return np.split(rows, 1 + np.flatnonzero(is_far | is_next)) if len(rows) else []

    def around(self, samples: Array) -> tuple[Array, Array]:
        """Return the traces around some samples, and where in them each cut-out starts."""
        starts, margin = samples - self.before, REACH + self.jitter + 2
        first = int(np.clip(starts.min() - margin, 0, self._plain.n_samples - 1))
        span = first, max(first + 1, int(starts.max()) + self.length + margin)
        traces = self._plain.traces(*span)
        if not np.isfinite(traces.sum()):  # looking for gaps first would double the time
            traces = self._filled.traces(*span)
        return traces, starts - first


def _check_inside(recording: Recording, times: Array, samples: Array) -> list[str]:
    n_outside = np.count_nonzero((samples < -1) | (samples > recording.n_samples))
    if not n_outside:
        return []
    start = recording.start_time
    text = (
        f"{n_outside:,} of {counted(len(times), 'spike')} lie outside the recording: they run from "
        f"{times.min():g} to {times.max():g} s, and it from {start:g} to "
        f"{start + recording.duration:g} s."
    )
    if n_outside > max(1, _MOST_OUTSIDE * len(times)):
        raise ValueError(
            f"{text} Give the recording that was sorted, on the same clock, or take a part with "
            "sorting.between(start_s, stop_s)."
        )
    return [f"{text} Their cut-outs are flat."]


def _means(traces: _Filtered, noise: Array, samples: Array, index: Array, n_units: int) -> Array:
    """Return the mean of some spikes of each unit, (n_units, n_samples, n_channels).

    It is taken on a nearly logarithmic scale, where one overlap with a large spike counts little.
    """
    # All units choose from the same scattered chunks, so that few chunks are read.
    order = np.lexsort(((samples // traces.chunk * (5**0.5 - 1) / 2) % 1, index))
    ranks = np.arange(len(order)) - np.searchsorted(index[order], np.arange(n_units))[index[order]]
    chosen = order[ranks < _N_AVERAGED]
    sums = np.zeros((n_units, traces.length, traces.n_channels), np.float32)
    for rows in with_progress(traces.batches(samples, chosen), "Finding the units' electrodes"):
        read, starts = traces.around(samples[rows])
        for unit, start in zip(index[rows], np.round(starts).astype(int), strict=True):
            if 0 <= start <= len(read) - traces.length:
                sums[unit] += np.arcsinh(read[start : start + traces.length] / noise)
    sums /= np.bincount(index[chosen], minlength=n_units)[:, None, None]
    return np.multiply(np.sinh(sums, out=sums), noise, out=sums)


def _homes(
    recording: Recording, sizes: Array, is_visible: Array, index: Array, electrodes: Array | None
) -> Array:
    """Return each unit's channel: the stated one, unless its spike shows only elsewhere."""
    seen = sizes * is_visible
    if electrodes is None:
        return np.where(seen.any(axis=1, keepdims=True), seen, sizes).argmax(axis=1)
    votes = np.bincount(index * sizes.shape[1] + electrodes, minlength=sizes.size)
    stated = votes.reshape(sizes.shape).argmax(axis=1)
    seen *= same_well(recording.wells, recording.n_channels)[stated]
    stays = is_visible[np.arange(len(stated)), stated] | ~seen.any(axis=1)
    return np.where(stays, stated, seen.argmax(axis=1))


def _groups(
    recording: Recording, sizes: Array, is_visible: Array, homes: Array, width: int
) -> tuple[list[tuple[int, ...]], Array]:
    """Give each channel those of its neighbours on which its units are largest, as a group.

    A channel on which one of them shows counts as a neighbour, as positions may be unknown.
    """
    linked, n_channels = link_electrodes(recording, "auto")[0], recording.n_channels
    shares = sizes / sizes.max(axis=1, keepdims=True).clip(np.finfo("f4").tiny)
    worth = np.diag(np.full(n_channels, 2, "f4"))
    np.maximum.at(worth, homes, shares)
    np.logical_or.at(linked, homes, is_visible & (shares > 0.25))
    linked &= same_well(recording.wells, n_channels)
    for neighbours, own in zip(linked, worth, strict=True):
        found = np.flatnonzero(neighbours)
        neighbours[found[np.argsort(-own[found], kind="stable")[width:]]] = False
    return neighbourhoods(linked)


def _peaks(means: Array, before: int) -> tuple[Array, Array]:
    """Return the lag and sign of each mean's peak: the lobe at its times, or else the largest."""
    at_time, largest = means[:, before], means[np.arange(len(means)), np.abs(means).argmax(axis=1)]
    signs = np.sign(np.where(np.abs(at_time) > np.abs(largest) / 2, at_time, largest))
    return (means * signs[:, None]).argmax(axis=1) - before, signs


def _cut(traces: _Filtered, samples: Array, aims: Array, table: Array) -> tuple[Array, Array]:
    """Return each spike's cut-out, on the row of `table` for its channel, and that channel."""
    batches = traces.batches(samples, np.arange(len(samples)))
    cutouts, channels = Spool((traces.length, table.shape[1])), np.empty(len(samples), int)
    results = each_result(
        partial(_cut_batch, traces, table), [aims[rows] for rows in batches], "Cutting out"
    )
    for index, (waveforms, own) in enumerate(results):
        cutouts.append(waveforms)
        channels[batches[index]] = own
    if np.all(np.diff(samples) >= 0):
        return cutouts.array(), channels
    return seal(take(cutouts.array(), np.argsort(np.concatenate(batches)))), channels


def _cut_batch(traces: _Filtered, table: Array, aims: Array) -> tuple[Array, Array]:
    (read, starts), channels = traces.around(aims["sample"]), aims["channel"].astype(int)
    lags = np.arange(-traces.jitter, traces.jitter + 1)
    near = (np.round(starts + traces.before).astype(int)[:, None] + lags).clip(0, len(read) - 1)
    channels[channels < 0] = np.abs(read[near[channels < 0, traces.jitter]]).argmax(axis=1)
    heights = read[near, channels[:, None]] * aims["sign"][:, None]
    rows = np.flatnonzero(heights.max(axis=1) > 0)
    peaks = refine_peaks(read, near[rows, heights[rows].argmax(axis=1)], channels[rows])
    starts[rows] = peaks - traces.before
    return interpolate(read, starts, table[channels], traces.length), channels
