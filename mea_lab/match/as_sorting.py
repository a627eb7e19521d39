"""From matched spikes to a Sorting with cut-outs, like that of any other method."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.curation import UNASSIGNED
from ..core.display import counted
from ..core.sorting import Sorting
from ..detect.alignment import interpolate, window_samples
from ..detect.grouping import neighbourhoods, padded_table
from ..detect.preparation import Prepared


def cut_around(prepared: Prepared, traces: Array, samples: Array, channels: Array) -> Array:
    """Cut spikes at fractional `samples` of `traces`, from their `channels` and the neighbours."""
    groups, group_of = neighbourhoods(prepared.linked)
    before, length = window_samples(prepared.settings.window_ms, prepared.filtered.sampling_rate)
    return interpolate(traces, samples - before, padded_table(groups)[group_of[channels]], length)


def sorting_of(
    prepared: Prepared,
    samples: Array,
    labels: Array,
    channels: Array,
    waveforms: Array,
    *,
    notes: Sequence[str] = (),
) -> Sorting:
    """Return the spikes of a recording in order of time, with a hint if few found a neuron."""
    groups, group_of = neighbourhoods(prepared.linked)
    order = np.argsort(samples, kind="stable")
    order = order[(samples[order] >= 0) & (samples[order] <= prepared.filtered.n_samples - 1)]
    spikes = prepared.as_spikes(waveforms[order], samples[order], groups, group_of[channels[order]])
    notes = [*prepared.notes, *notes]
    n_matched = int(np.sum(labels != UNASSIGNED))
    if not len(labels):
        notes.append("No spike crossed the threshold. Look at the trace, or try a lower one.")
    elif 2 * n_matched < len(labels):
        notes.append(
            f"Only {n_matched:,} of {counted(len(labels), 'event')} matched a neuron. The others "
            "are noise, or from neurons that have no template or have changed since."
        )
    return Sorting(spikes.times, labels[order], spikes=spikes, notes=notes)
