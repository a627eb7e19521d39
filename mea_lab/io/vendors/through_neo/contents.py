"""Traces and cut-outs from any of neo's readers."""

import re
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.checks import warn
from ....core.interop.pauses import Part, cutout_clock, on_one_clock
from ....core.interop.runs import Runs
from ....core.sources import JoinedSource
from ...choices import choose, describe_channels, describe_spans, wants_cutouts
from ...contents import Cutouts, Traces, by_electrode, microvolts_per
from ...limits import check_loadable
from ...paths import rejection_explained
from ...plates import in_chosen_well, wells_in_names
from .source import NeoSource, Opener, Segment

_JITTER_S = 0.001


def read_with_neo(
    opener: Opener,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
) -> Traces | Cutouts:
    """Return the continuous signal, or the cut-outs if no signal is fast enough to hold spikes."""
    reader = opener.open()
    segments = _choose_segments(reader, segment)
    every = map(reader.channels_of, range(len(reader.header["signal_streams"])))
    streams = {
        index: channels
        for index, channels in enumerate(every)
        if len(channels) and any(reader.get_signal_size(*each, index) for each in segments)
    }
    rates = [channels["sampling_rate"][0] for channels in streams.values()]
    has_cutouts = bool(np.any(reader.header["spike_channels"]["wf_sampling_rate"] > 0))
    if wants_cutouts(cutouts, stream, rates, has_cutouts):
        return Cutouts(**_cutouts(reader, segments, well), events=_events(reader, segments))
    chosen = {index: streams[index] for index in _choose_streams(reader, streams, stream)}
    return Traces(**_traces(opener, segments, chosen, well), events=_events(reader, segments))


def _choose_segments(reader: Any, segment: int | None) -> list[Segment]:
    """Return the one asked for, or all where they follow each other on one clock."""
    blocks = range(reader.block_count())
    every = [(block, index) for block in blocks for index in range(reader.segment_count(block))]
    spans = np.array([[reader.segment_t_start(*at), reader.segment_t_stop(*at)] for at in every])
    do_follow = np.all(spans[1:, 0] > spans[:-1, 1] - _JITTER_S)
    if segment is None and reader.segments_are_pauses and do_follow:
        return every
    return [every[choose("segment", describe_spans(spans), segment)]]


def _choose_streams(reader: Any, streams: dict[int, Array], stream: int | str | None) -> list[int]:
    """Prefer the fastest, of those the voltages, best in µV, and of those the unfiltered."""
    names = reader.header["signal_streams"]["name"]
    described, merits = {}, {}
    for index, channels in streams.items():
        rate, unit = channels["sampling_rate"][0], microvolts_per(channels["units"][0])
        described[index] = f"{names[index]}, {describe_channels([*channels['name']], rate)}"
        is_raw = bool(re.search(r"raw|wideband|^WB\d", names[index], re.IGNORECASE))
        merits[index] = (rate, unit is not None, unit == 1, is_raw)
    best = [index for index, merit in merits.items() if merit == max(merits.values())]
    if stream is None and reader.streams_are_electrodes:
        return sorted(best, key=lambda index: int(streams[index]["id"][0]))
    named = [index for index, channels in streams.items() if stream in channels["name"].tolist()]
    if len(named) == 1 and not str(stream).isdecimal():
        return named
    return [choose("stream", described, stream, best)]


def _traces(
    opener: Opener, segments: list[Segment], streams: dict[int, Array], well: int | str | None
) -> dict[str, Any]:
    channels = np.concatenate(list(streams.values()))
    is_chosen = np.zeros(len(channels), bool)
    is_chosen[in_chosen_well(wells_in_names(channels["name"].tolist()), len(channels), well)] = True
    channels, rate = channels[is_chosen], float(channels["sampling_rate"][0])
    edges = np.cumsum([len(own) for own in streams.values()])[:-1]
    parts = [
        part
        for stream, is_own in zip(streams, np.split(is_chosen, edges), strict=True)
        if is_own.any()
        for part in _parts(opener, segments, stream, np.flatnonzero(is_own), rate)
    ]
    gain = _in_microvolts(channels["gain"], channels["units"], opener.open().unit)
    return on_one_clock(parts, rate) | {
        "sampling_rate": rate,
        "gain_uv": gain,
        "offset": None if gain is None else -channels["offset"] / channels["gain"],
        "names": channels["name"].tolist(),
    }


def _parts(
    opener: Opener, segments: list[Segment], stream: int, chosen: Array, rate: float
) -> list[Part]:
    """Return channels of a stream through all the segments, together where their runs agree."""
    reader = opener.open()
    segments = [each for each in segments if reader.get_signal_size(*each, stream)]
    sizes = [int(reader.get_signal_size(*each, stream)) for each in segments]
    firsts = np.cumsum([0, *sizes[:-1]]).tolist()
    with rejection_explained("neo"):
        found = [reader.runs(each, stream, reader.channels_of(stream)[chosen]) for each in segments]
    by_channel = []
    for own in zip(*found, strict=True):
        moved = [
            runs._replace(firsts=runs.firsts + at) for runs, at in zip(own, firsts, strict=True)
        ]
        by_channel.append(Runs(*map(np.concatenate, zip(*moved, strict=True))).joined(rate))
    if len(by_channel) == 1:
        by_channel *= len(chosen)

    parts: list[Part] = []
    for _, alike in groupby(range(len(chosen)), lambda at: np.array(by_channel[at]).tobytes()):
        places = list(alike)
        pieces = [NeoSource(opener, each, stream, chosen[places]) for each in segments]
        source = pieces[0] if len(pieces) == 1 else JoinedSource(pieces, firsts)
        parts.append((source, by_channel[places[0]]))
    return parts


def _in_microvolts(gains: Array, units: Array, default_unit: str) -> Array | None:
    factors = [microvolts_per(unit or default_unit) for unit in units]
    is_known = None not in factors and np.all(np.isfinite(gains) & (gains != 0))
    return gains * np.array(factors) if is_known else None


def _events(reader: Any, segments: list[Segment]) -> dict[str, Array]:
    events = defaultdict(list)
    try:
        for segment in segments:
            for kind, times in reader.events(segment):
                events[kind].append(times)
    except Exception as error:  # neo raises all kinds, and the voltages are of use without
        warn(f"neo failed on the file's events ({error!r}), so they were left out.")
        return {}
    return {kind: np.concatenate(times) for kind, times in events.items()}


def _cutouts(reader: Any, segments: list[Segment], well: int | str | None) -> dict[str, Any]:
    """Pool the units that the recorder sorted on each electrode or tetrode."""
    units = reader.header["spike_channels"]
    units_of: dict[str, list[int]] = {name: [] for name in reader.electrodes()}
    for index in np.flatnonzero(units["wf_sampling_rate"] > 0).tolist():
        name = re.sub(r"#.*|((?<=\d)[a-zU])?_wf$", "", units["name"][index])
        units_of.setdefault(name or units["id"][index].partition("#")[0], []).append(index)
    names = list(units_of)
    names = [names[index] for index in in_chosen_well(wells_in_names(names), len(names), well)]
    pieces = {
        name: [
            (at, unit)
            for unit in units_of[name]
            for at in segments
            if reader.spike_count(*at, unit)
        ]
        for name in names
    }
    used = [unit for own in pieces.values() for _, unit in own]
    rates = np.unique(units["wf_sampling_rate"][used])
    if len(rates) > 1:
        raise ValueError(f"Its cut-outs have several rates ({rates} Hz). Export them apart.")
    gains = _in_microvolts(units["wf_gain"][used], units["wf_units"][used], reader.unit)

    electrodes, n_values = {}, 0
    for name, own in pieces.items():
        stored = [_read_unit(reader, at, unit, gains is not None) for at, unit in own]
        stored = stored or [(np.empty((0, 1, 1)), np.empty(0))]
        waveforms, times = map(np.concatenate, zip(*stored, strict=True))
        times, first = np.unique(times, return_index=True)  # a spike may be listed in two units
        electrodes[name] = (waveforms[first], times)
        n_values += waveforms.size
        check_loadable([n_values], 4)
    found = by_electrode(electrodes)
    spans = np.concatenate([reader.recorded_spans(each) for each in segments])
    scale = {} if gains is None else {"gain_uv": 1.0, "offset": 0.0}
    return found | cutout_clock(found["times"], spans) | scale | {"sampling_rate": float(rates[0])}


def _read_unit(reader: Any, segment: Segment, unit: int, has_gain: bool) -> tuple[Array, Array]:
    """Return waveforms (n_spikes, n_samples, width), in µV if `has_gain`, and seconds."""
    with rejection_explained("neo"):
        stored = reader.get_spike_raw_waveforms(*segment, unit, None, None)
        stamps = reader.get_spike_timestamps(*segment, unit, None, None)
    if stored is None or not stored.size:
        raise ValueError("It has the times of spikes without their waveforms. Export those too.")
    waveforms = np.array(stored.transpose(0, 2, 1), np.float32)
    if has_gain:
        scale = reader.header["spike_channels"][unit]
        waveforms = waveforms * np.float32(scale["wf_gain"]) + np.float32(scale["wf_offset"])
        waveforms *= microvolts_per(scale["wf_units"] or reader.unit) or 1
    return waveforms, np.asarray(reader.rescale_spike_timestamp(stamps, "float64"))
