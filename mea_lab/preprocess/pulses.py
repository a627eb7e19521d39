"""Deciding which jumps are stimulus pulses, which one electrode's artefacts, and which spikes."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.curation import MIN_SPIKES
from ..core.recording import Recording
from ..core.timeline import ALL_CHANNELS, stretches
from .electrodes import channels_by_well, lie_apart
from .jumps import JUMP_MS, LARGE_SPREADS, Jumps
from .stretches import in_seconds, joined

_LARGE_UV = 1000.0
_CLEAR_STEP_SPREADS = 12.0  # spikes mimic a smaller step now and then, so those must recur
_HUGE_UV = 10_000.0  # beyond any spike that is recorded outside a cell
_NEARLY_ALL = 0.8
_FEWEST_CRACKS, _RARER_SIGN, _CRACKLE_GAP_S = 20, 0.25, 2.0


class Pulses(NamedTuple):
    """What `find_pulses` gives.

    Attributes
    ----------
    spans : ndarray, shape (n, 2)
        The first and last second of each pulse that a well shares, in order.
    stretches : ndarray
        The table of what to leave out: "pulse" for their edges, and "artefact" for such jumps on
        single electrodes.
    """

    spans: Array
    stretches: Array


def find_pulses(recording: Recording, jumps: Jumps, spreads: Array) -> Pulses:
    """Return the artefacts among jumps, which come in order of time; each well is judged alone.

    `spreads` is NaN for the channels that have no say.
    """
    in_uv, sizes = recording.voltage_unit == "µV", np.abs(jumps.heights)
    is_large = sizes > np.maximum(LARGE_SPREADS * spreads[jumps.channels], _LARGE_UV * in_uv)
    is_large &= in_uv or recording.n_channels > 1
    is_clear = sizes > _CLEAR_STEP_SPREADS * spreads[jumps.channels]
    recurs = np.bincount(jumps.channels, jumps.is_step)[jumps.channels] >= MIN_SPIKES
    is_no_spike = (jumps.is_step & (is_clear | recurs)) | (
        is_large & (jumps.is_square | (sizes > _HUGE_UV) & in_uv)
    )
    lag = max(1, to_samples(JUMP_MS, recording.sampling_rate))
    tables, spans, wells = [], [], channels_by_well(recording)
    for well in wells:
        live = well[np.isfinite(spreads[well])]
        rows = np.flatnonzero(np.isin(jumps.channels, live))
        ballots = [(is_no_spike, len(live) / 2)]
        if lie_apart(recording.positions, live):
            ballots += [(is_large, _NEARLY_ALL * len(live))]
            ballots += [(jumps.is_square, max(3, _NEARLY_ALL * len(live)))]
        own = jumps.select(rows)
        edges, groups = _shared(own, [(kind[rows], needed) for kind, needed in ballots], lag)
        spans.append(_whole_pulses(own, edges, groups))
        channels = [ALL_CHANNELS] if len(wells) == 1 else well
        tables += [stretches(in_seconds(recording, edges), "pulse", each) for each in channels]
        tables += _single_electrodes(recording, own, is_no_spike[rows], edges, groups, lag)
    return Pulses(in_seconds(recording, joined(np.concatenate(spans), 0)), np.concatenate(tables))


def _shared(
    jumps: Jumps, ballots: list[tuple[Array, float]], lag: int
) -> tuple[Array, list[slice]]:
    """Return the (start, stop) and the jumps of each moment when enough of a kind coincide."""
    ends = np.searchsorted(jumps.starts, jumps.starts + lag, "right")
    is_carried = np.zeros(len(ends), bool)
    for is_kind, needed in ballots:
        total = np.r_[0, np.cumsum(is_kind)]
        is_carried |= is_kind & (total[ends] - total[:-1] >= needed)
    groups: list[slice] = []
    for index in np.flatnonzero(is_carried).tolist():
        if not groups or index >= groups[-1].stop:
            groups.append(slice(index, ends[index]))
    edges = [
        np.sort([jumps.starts[group], jumps.stops[group]])[:, (group.stop - group.start - 1) // 2]
        for group in groups
    ]
    return np.array(edges, int).reshape(-1, 2), groups


def _whole_pulses(jumps: Jumps, edges: Array, groups: list[slice]) -> Array:
    """Join each step to the step back that ends it, as when a light goes on and off.

    The first step tells which way is on.
    """
    pulses: list[list[int]] = []
    first_step, is_on = np.zeros(jumps.channels.max(initial=0) + 1), False
    for (start, stop), group in zip(edges.tolist(), groups, strict=True):
        channels, heights = jumps.channels[group], jumps.heights[group]
        is_step = jumps.is_step[group].mean() >= 0.5
        if is_step and not first_step.any():
            first_step[channels] = heights
        if not is_step or first_step[channels] @ heights >= 0:
            pulses.append([start, stop])
            is_on = is_step
        elif is_on:
            pulses[-1][1], is_on = stop, False
    return np.array(pulses, int).reshape(-1, 2)


def _single_electrodes(
    recording: Recording,
    jumps: Jumps,
    is_no_spike: Array,
    edges: Array,
    groups: list[slice],
    lag: int,
) -> list[Array]:
    """Return the artefacts of single electrodes, and the tails that outlast the well's pulse."""
    is_lone = is_no_spike & np.isfinite(jumps.heights)  # a saturation has its own row
    lingers = np.zeros_like(is_lone)
    for stop, group in zip(edges[:, 1], groups, strict=True):
        is_lone[group], lingers[group] = False, jumps.stops[group] > stop + 4 * lag
    spans = in_seconds(recording, np.c_[jumps.starts, jumps.stops])
    return [
        stretches(spans[chosen], reason, jumps.channels[chosen])
        for chosen, reason in ((is_lone, "artefact"), (lingers, "pulse"))
    ]


def find_crackling(recording: Recording, jumps: Jumps, is_noisy: Array) -> Array:
    """Return the table of stretches in which an electrode keeps jumping both ways.

    A neuron's spikes all point one way. The jumps must also be too brief for spikes, unless the
    electrode is far noisier than the others.
    """
    cracks = jumps.select(jumps.is_click | is_noisy[jumps.channels])
    tables, gap = [stretches([], "")], round(_CRACKLE_GAP_S * recording.sampling_rate)
    for channel in np.flatnonzero(np.bincount(cracks.channels) >= _FEWEST_CRACKS):
        own = cracks.select(cracks.channels == channel)
        spans = joined(np.c_[own.starts, own.stops], gap)
        bout = np.searchsorted(spans[:, 0], own.starts, "right") - 1
        counts, upwards = np.bincount(bout), np.bincount(bout, own.heights > 0)
        is_both = np.minimum(upwards, counts - upwards) >= _RARER_SIGN * counts
        is_crackle = is_both & (counts >= _FEWEST_CRACKS)
        # Smaller cracks go on before the first that was seen, and after the last.
        pause = np.diff(spans) / counts[:, None] * np.array([-5, 5])
        spans = np.clip(spans + pause, 0, recording.n_samples).round()
        tables.append(stretches(in_seconds(recording, spans[is_crackle]), "crackling", channel))
    return np.concatenate(tables)
