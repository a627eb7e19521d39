"""What a reader found in a file. `ml.read` completes it with what the user knows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, seal
from ..core.sources import TraceSource
from .limits import check_loadable

UV_PER_V = 1e6
_MICROVOLTS = {
    "v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "microvolt": 1.0, "nv": 1e-3,
    "pv": 1e-6,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What traces and cut-outs have in common; None is what the file does not say.

    Attributes
    ----------
    sampling_rate : float
        In Hz.
    rate_tolerance : float
        The share by which a rate that was worked out from rounded times may be off.
    gain_uv, offset : float or ndarray of shape (n_channels,)
        µV = (stored value - offset) * gain_uv.
    names : sequence of str
    wells : sequence of str
        The well of each channel, on a plate.
    positions : ndarray, shape (n_channels, 2)
        In µm, where the file gives them.
    places : ndarray, shape (n_channels, 2)
        In µm within the well, where the reader worked them out with the user's `pitch_um`.
    pitch_um : float
        Of a standard array, unless the user knows better.
    is_mea : bool
        Whether names such as "23" or "B7" are known to be places on a standard array.
    array : str
        What the file calls its array. If that is no standard one, the user is told that it got
        no positions.
    start_time : float
        In seconds.
    pauses : ndarray
        A table of bad stretches, in which nothing was recorded.
    events : mapping of str to array_like
        Times in seconds of the file's own stimuli, triggers and markers.
    files : sequence of Path
        What was read besides the path that the user gave.
    """

    sampling_rate: float | None = None
    rate_tolerance: float = 1e-6
    gain_uv: float | Array | None = None
    offset: float | Array | None = None
    names: Sequence[str] | None = None
    wells: Sequence[str] | None = None
    positions: Array | None = None
    places: Array | None = None
    pitch_um: float = 200.0
    is_mea: bool = False
    array: str = ""
    start_time: float = 0.0
    pauses: Array | None = None
    events: Mapping[str, ArrayLike] = field(default_factory=dict)
    files: Sequence[Path] = ()


@dataclass(frozen=True)
class Traces(Contents):
    """Continuous samples, as they are stored."""

    source: TraceSource


@dataclass(frozen=True)
class Cutouts(Contents):
    """Waveforms, shape (n_spikes, n_samples, width), and the arguments of `Spikes` for them."""

    waveforms: Array
    times: Array | None = None
    groups: Sequence[Sequence[int]] | None = None
    group_index: Array | None = None
    duration: float | None = None
    peak_index: int | None = None


def microvolts_per(unit: str) -> float | None:
    """Return how many µV one `unit` is, or None if it is no unit of voltage."""
    return _MICROVOLTS.get(plain_unit(unit).replace("volts", "volt"))


def plain_unit(unit: str) -> str:
    """Return a unit in lower case, with "u" for either of Unicode's two micro signs."""
    return unit.strip().casefold().replace("μ", "u")


def by_electrode(electrodes: Mapping[str, tuple[Array, Array]]) -> dict[str, Any]:
    """Return `merged_cutouts`, `groups` and `names` from each electrode's waveforms and times.

    The wires of a tetrode "TT1" are "TT1.1" to "TT1.4". Silent ones get names and no group.
    """
    active = [each for each in electrodes.values() if len(each[1])]
    if not active:
        raise ValueError("It holds no cut-outs: no spike was detected. Try another part of it.")
    groups = []
    names: list[str] = []
    for name, (waveforms, times) in electrodes.items():
        width = waveforms.shape[2]
        if len(times):
            groups.append(range(len(names), len(names) + width))
        names += [name] if width == 1 else [f"{name}.{wire + 1}" for wire in range(width)]
    return merged_cutouts(*zip(*active, strict=True)) | {"groups": groups, "names": names}


def merged_cutouts(waveforms: Sequence[Array], times: Sequence[Array]) -> dict[str, Any]:
    """Return `waveforms`, `times` and `group_index` of several groups, in the order of time.

    Each group has waveforms of shape (n_spikes, n_samples, width), and a time for each.
    """
    lengths = sorted({group.shape[1] for group in waveforms})
    if len(lengths) > 1:
        raise ValueError(
            f"Its cut-outs differ in length ({lengths} samples). Export electrodes with the same "
            "window together."
        )
    all_times = np.concatenate(times)
    group_index = np.repeat(np.arange(len(times)), [len(group) for group in times])
    order = np.argsort(all_times, kind="stable")
    shape = (len(order), lengths[0], max(group.shape[2] for group in waveforms))
    check_loadable(shape, 4)
    merged, places = np.zeros(shape, np.float32), np.argsort(order)
    edges = np.cumsum([len(group) for group in times])[:-1]
    for rows, group in zip(np.split(places, edges), waveforms, strict=True):
        merged[rows, :, : group.shape[2]] = group
    return {"waveforms": seal(merged), "times": all_times[order], "group_index": group_index[order]}
