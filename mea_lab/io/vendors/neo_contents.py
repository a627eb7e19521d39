"""Traces and cut-outs from any of neo's readers."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.display import counted
from ..choices import choose, refuse_unused
from ..contents import Cutouts, Traces, merged_cutouts, microvolts_per
from ..limits import check_loadable
from ..paths import rejection_explained
from .neo_source import NeoSource, Opener

_SLOWEST_FOR_SPIKES_HZ = 5000
_IN_A_WELL = re.compile(r"([A-H]\d{1,2})_\d\d")  # as Axion names its electrodes: "B3_21"


def read_with_neo(
    opener: Opener,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
    unit: str = "",
) -> Traces | Cutouts:
    """Return the continuous signal, or the cut-outs if no signal is fast enough to hold spikes.

    `unit` is that of the gains where neo names none.
    """
    reader = opener.open()
    part = _choose_segment(reader, segment)
    streams = _streams(reader)
    has_cutouts = bool(np.any(reader.header["spike_channels"]["wf_sampling_rate"] > 0))
    if cutouts is None:
        fastest = max((channels["sampling_rate"][0] for channels in streams.values()), default=0)
        cutouts = has_cutouts and stream is None and fastest < _SLOWEST_FOR_SPIKES_HZ
    if not (has_cutouts if cutouts else streams):
        remedy = "Leave out cutouts and stream." if has_cutouts or streams else "Export them too."
        raise ValueError(f"It holds no {'cut-outs' if cutouts else 'continuous signals'}. {remedy}")
    if cutouts:
        refuse_unused("Its cut-outs belong to no stream", stream=stream)
        return _read_cutouts(reader, part, well, unit)

    index = _choose_stream(reader, streams, stream)
    chosen = _in_well(streams[index]["name"].tolist(), well)
    channels = streams[index][chosen]
    gain = _in_microvolts(channels["gain"], channels["units"], unit)
    return Traces(
        NeoSource(opener, part, index, chosen),
        sampling_rate=float(channels["sampling_rate"][0]),
        gain_uv=gain,
        offset=None if gain is None else -channels["offset"] / channels["gain"],
        names=channels["name"].tolist(),
        start_time=float(reader.get_signal_t_start(*part, index)),
    )


def _choose_segment(reader: Any, segment: int | None) -> tuple[int, int]:
    """Return neo's block and segment, which are counted straight through here."""
    blocks = range(reader.block_count())
    parts = [(block, index) for block in blocks for index in range(reader.segment_count(block))]
    described = {
        number: f"{reader.segment_t_start(*part):g} to {reader.segment_t_stop(*part):g} s"
        for number, part in enumerate(parts)
    }
    return parts[choose("segment", described, segment)]


def _streams(reader: Any) -> dict[int, Array]:
    channels = reader.header["signal_channels"]
    ids = reader.header["signal_streams"]["id"]
    streams = {index: channels[channels["stream_id"] == each] for index, each in enumerate(ids)}
    return {index: its_channels for index, its_channels in streams.items() if len(its_channels)}


def _choose_stream(reader: Any, streams: dict[int, Array], stream: int | str | None) -> int:
    """Prefer the fastest, of those the ones in µV, and of those the unfiltered one."""
    names = reader.header["signal_streams"]["name"]
    described, merits = {}, {}
    for index, channels in streams.items():
        rate, size = channels["sampling_rate"][0], counted(len(channels), "channel")
        described[index] = f"{names[index]}, {size} at {rate:g} Hz"
        is_raw = bool(re.search(r"raw|wideband", names[index], re.IGNORECASE))
        merits[index] = (rate, microvolts_per(channels["units"][0]) == 1, is_raw)
    best = [index for index, merit in merits.items() if merit == max(merits.values())]
    return choose("stream", described, stream, best)


def _in_well(names: list[str], well: int | str | None) -> Array:
    wells = [match[1] if (match := _IN_A_WELL.fullmatch(name)) else "" for name in names]
    if not all(wells):
        refuse_unused("It names no wells", well=well)
        return np.arange(len(names))
    described = {each: counted(wells.count(each), "electrode") for each in dict.fromkeys(wells)}
    return np.flatnonzero(np.array(wells) == choose("well", described, well))


def _in_microvolts(gains: Array, units: Array, default_unit: str) -> Array | None:
    factors = [microvolts_per(unit or default_unit) for unit in units]
    is_known = None not in factors and np.all(np.isfinite(gains) & (gains != 0))
    return gains * np.array(factors) if is_known else None


def _read_cutouts(reader: Any, part: tuple[int, int], well: int | str | None, unit: str) -> Cutouts:
    """Pool the units that the recorder sorted on each electrode or tetrode."""
    units = reader.header["spike_channels"]
    by_electrode = defaultdict(list)
    for index in np.flatnonzero(units["wf_sampling_rate"] > 0).tolist():
        if reader.spike_count(*part, index):
            name = re.sub(r"#.*|((?<=\d)[a-zU])?_wf$", "", units["name"][index])
            by_electrode[name or units["id"][index].partition("#")[0]].append(index)
    electrodes = list(by_electrode)
    if not electrodes:
        raise ValueError("It holds no cut-outs: no spike was detected. Try another segment.")
    electrodes = [electrodes[index] for index in _in_well(electrodes, well)]
    used = [index for electrode in electrodes for index in by_electrode[electrode]]
    rates = np.unique(units["wf_sampling_rate"][used])
    if len(rates) > 1:
        raise ValueError(f"Its cut-outs have several rates ({rates} Hz). Export them apart.")
    has_gain = _in_microvolts(units["wf_gain"][used], units["wf_units"][used], unit) is not None

    groups, waveforms, times = [], [], []
    names: list[str] = []
    for electrode in electrodes:
        pieces = [
            _read_unit(reader, part, index, unit if has_gain else None)
            for index in by_electrode[electrode]
        ]
        # neo lists a Neuralynx tetrode's spikes once for each wire.
        its_times, first = np.unique(
            np.concatenate([each for _, each in pieces]), return_index=True
        )
        times.append(its_times)
        waveforms.append(np.concatenate([each for each, _ in pieces])[first])
        check_loadable([sum(each.size for each in waveforms)], 4)
        width = waveforms[-1].shape[2]
        groups.append(range(len(names), len(names) + width))
        names += [electrode] if width == 1 else [f"{electrode}.{wire + 1}" for wire in range(width)]
    start_time = float(reader.segment_t_start(*part))
    return Cutouts(
        **merged_cutouts(waveforms, times),
        groups=groups,
        names=names,
        sampling_rate=float(rates[0]),
        gain_uv=1.0 if has_gain else None,
        offset=0.0 if has_gain else None,
        start_time=start_time,
        duration=float(reader.segment_t_stop(*part)) - start_time,
    )


def _read_unit(
    reader: Any, part: tuple[int, int], index: int, unit: str | None
) -> tuple[Array, Array]:
    """Return waveforms (n_spikes, n_samples, width), in µV unless `unit` is None, and seconds."""
    with rejection_explained("neo"):
        stored = reader.get_spike_raw_waveforms(*part, index, None, None)
        stamps = reader.get_spike_timestamps(*part, index, None, None)
    if stored is None or not stored.size:
        raise ValueError("It has the times of spikes without their waveforms. Export those too.")
    waveforms = np.array(stored.transpose(0, 2, 1), np.float32)
    if unit is not None:
        scale = reader.header["spike_channels"][index]
        waveforms = waveforms * np.float32(scale["wf_gain"]) + np.float32(scale["wf_offset"])
        waveforms *= microvolts_per(scale["wf_units"] or unit) or 1
    return waveforms, np.asarray(reader.rescale_spike_timestamp(stamps, "float64"))
