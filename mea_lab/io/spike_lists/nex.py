"""The neurons of a NeuroExplorer .nex file, with neo's description of its headers."""

from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ..limits import check_channel_count, check_spike_count
from ..tables.text import decoded
from .listed import Listed, labels_by_count, named_trains

_NEURON, _EVENT, _INTERVAL, _WAVEFORM, _MARKER = 0, 1, 2, 3, 6
_HEADER_BYTES = 544
_WHOLE_FILE = ("AllFile", "StartStop")  # variables that NeuroExplorer adds by itself
_TRUNCATED = "It is shorter than its header says, so it is truncated. Copy it again."


def read(path: Path) -> Listed:
    """Read a unit for each neuron, or without any for each waveform variable."""
    from neo.rawio.neuroexplorerrawio import EntityHeader, GlobalHeader

    header = _stored(path, np.dtype(GlobalHeader), 1, 0)[0]
    check_channel_count(header["nvar"])
    variables = _stored(path, np.dtype(EntityHeader), header["nvar"], _HEADER_BYTES)
    kinds, rate = variables["type"], float(header["freq"])
    units = variables[kinds == (_NEURON if _NEURON in kinds else _WAVEFORM)]
    if not len(units) or not 0 < rate < np.inf:
        raise ValueError("It holds no spike times. Open its signals with ml.read(path).")
    markers = variables[np.isin(kinds, (_EVENT, _INTERVAL, _MARKER))]
    check_spike_count(np.abs(np.r_[units["n"], markers["n"]]).sum(dtype=int))

    def seconds(variable: np.void) -> Array:
        return _stored(path, np.dtype("<i4"), variable["n"], variable["offset"]) / rate

    times = np.concatenate([seconds(unit) for unit in units])
    labels = labels_by_count(units["n"], len(times))
    found = named_trains(times, labels, [_name(unit) for unit in units], "NeuroExplorer")
    found.sampling_rate = rate
    found.start_s, found.stop_s = header["tbeg"] / rate, header["tend"] / rate
    found.events = {
        _name(each): seconds(each)
        for each in markers
        if each["n"] and _name(each) not in _WHOLE_FILE
    }
    return found


def _stored(path: Path, dtype: np.dtype, count: int, offset: int) -> Array:
    if count < 0 or int(offset) + int(count) * dtype.itemsize > path.stat().st_size:
        raise ValueError(_TRUNCATED)
    return np.fromfile(path, dtype, int(count), offset=int(offset))


def _name(variable: np.void) -> str:
    return decoded(variable["name"].partition(b"\0")[0]).strip()
