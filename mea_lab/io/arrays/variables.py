"""Finding the recording among named arrays, as MATLAB, NumPy and plain HDF5 files hold them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, seal
from ...core.checks import check_choice, warn
from ...core.display import shortened
from ...core.sources import ArraySource, TraceSource
from ..contents import Cutouts, Traces
from ..limits import check_loadable
from ..plausibility import begins_with_times, looks_like_cutouts, looks_like_trains
from ..sources import Hdf5Source, check_decompressible

_TRACE_NAMES = ("data", "traces")
_CUTOUT_NAMES = ("spikes", "waveforms")
_RATE_NAMES = ("sr", "fs", "samplingrate", "samplerate", "samplingfrequency", "srate", "sfreq")
_LONGEST_CUTOUT = 512  # samples


@dataclass(frozen=True)
class Variable:
    """An array of numbers that has not been read yet.

    Attributes
    ----------
    shape : tuple of int
    load : callable
        Returns the array.
    open : callable, optional
        Returns a source over a vector or matrix, given whether its rows are the channels.
    """

    shape: tuple[int, ...]
    load: Callable[[], Array]
    open: Callable[[bool], TraceSource] | None = None

    @classmethod
    def of(cls, array: Array) -> "Variable":
        """Wrap an array that is in memory already."""
        return cls(array.shape, lambda: array)

    @classmethod
    def in_hdf5(cls, dataset: Any, *, transposed: bool = False) -> "Variable":
        """Wrap a data set of an open HDF5 file, or its transpose."""

        def load() -> Array:
            check_loadable(dataset.shape, dataset.dtype.itemsize)
            check_decompressible(dataset)
            array = np.asarray(dataset[()])
            return array.T if transposed else array

        def open_source(channels_first: bool) -> TraceSource:
            return Hdf5Source(dataset, channels_first=channels_first != transposed)

        return cls(dataset.shape[:: -1 if transposed else 1], load, open_source)

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    def source(self, channels_first: bool) -> TraceSource:
        """Return a source over a vector or matrix, which stays in the file where it can."""
        if self.open is not None:
            return self.open(channels_first)
        array = seal(self.load())
        return ArraySource(
            array[:, None] if array.ndim == 1 else array.T if channels_first else array
        )


def interpret(
    variables: Mapping[str, Variable], variable: str | None, transpose: bool, cutouts: bool | None
) -> Traces | Cutouts:
    """Return the traces or cut-outs among `variables`, with the rate and times stored by them."""
    name = _choose(variables, cutouts) if variable is None else variable
    check_choice("variable", name, variables)
    if cutouts is None and _plain(name) in _CUTOUT_NAMES and len(variables[name].shape) > 1:
        cutouts = True
    found = interpret_array(variables[name], transpose, cutouts)
    beside = _beside(name, variables)
    found = replace(found, sampling_rate=stored_rate(beside))
    if isinstance(found, Traces):
        return found
    waveforms = _by_channel(found.waveforms, beside)
    return replace(found, waveforms=waveforms, times=_times(beside, len(waveforms)))


def interpret_array(array: Variable, transpose: bool, cutouts: bool | None) -> Traces | Cutouts:
    """Return an array as traces, (n_samples, n_channels), or as cut-outs, one a row."""
    shape = array.shape[::-1] if transpose else array.shape
    if not 1 <= len(shape) <= (2 if cutouts is False else 3) or not array.size:
        raise ValueError(
            f"Its array has shape {shape}. Save traces as (n_samples, n_channels), or cut-outs "
            "as (n_spikes, n_samples) or (n_spikes, n_samples, n_channels)."
        )
    if cutouts or len(shape) == 3:
        check_loadable(shape, 4)
        waveforms = array.load().T if transpose else array.load()
        if len(shape) == 1:
            raise ValueError("It holds one vector, which is a trace. Leave out cutouts=True.")
        if len(shape) == 2 and begins_with_times(waveforms):
            warn("The first of its cut-outs only rises, so it is their time axis. It was left out.")
            waveforms = waveforms[1:]
        if len(shape) == 2 and begins_with_times(waveforms.T):
            warn("Its first column only rises, so it holds times. It was left out.")
            waveforms = waveforms[:, 1:]
        return Cutouts(waveforms.reshape(*waveforms.shape[:2], -1))
    is_vector = len(shape) == 1 or 1 in shape  # a row or a column: MATLAB has no other vectors
    if not is_vector and shape[1] > shape[0]:
        remedy = "Leave out" if transpose else "Pass"
        raise ValueError(
            f"Its array has {shape[0]:,} rows and {shape[1]:,} columns, so it is probably "
            f"channels × samples. {remedy} transpose=True, or pass cutouts=True if each "
            "row is a spike."
        )
    source = array.source(len(shape) == 2 and array.shape[0] == 1 if is_vector else transpose)
    if cutouts is not None or source.shape[1] > _LONGEST_CUTOUT:
        return Traces(source)
    first = source.read(0, min(source.shape[0], 500), slice(None))
    if looks_like_trains(first.T):
        warn(
            "Its values only ever rise, so they seem to be spike times and no voltages. Open those "
            "with ml.io.read_sorting(path), or pass cutouts=False if they are traces."
        )
    elif begins_with_times(first.T):
        warn(
            "Its first channel only rises, so it seems to be a column of times. Leave it out with "
            "recording.select_channels(...), or pass cutouts=False if it is a channel."
        )
    elif looks_like_cutouts(first):
        warn(
            f"The {shape[0]:,} rows look like one spike each, and were read as cut-outs. Pass "
            "cutouts=True to confirm it, or cutouts=False if the columns are channels."
        )
        return interpret_array(array, transpose, True)
    return Traces(source)


def stored_rate(variables: Mapping[str, Variable]) -> float | None:
    """Return the sampling rate in Hz that is stored under one of its usual names, if any."""
    rates = {}
    for name, variable in variables.items():
        if variable.size == 1 and _plain(name) in (*_RATE_NAMES, "samplinginterval"):
            value = float(variable.load().item())
            is_interval = last_part(name) == "samplingInterval"  # in ms, in Wave_clus's data
            if is_interval or _plain(name) in _RATE_NAMES:
                rates[name] = round(1000 / value, 6) if is_interval and value else value
    # A rate that stands by itself overrules one among settings, as it does in Wave_clus.
    depth = min(map(_depth, rates), default=0)
    nearest = {name: rate for name, rate in rates.items() if _depth(name) == depth}
    if len(set(nearest.values())) > 1:
        listed = shortened(f"{name}: {rate:g} Hz" for name, rate in nearest.items())
        warn(f"The file gives several sampling rates ({listed}), so none of them is used.")
        return None
    return next(iter(nearest.values()), None)


def _choose(variables: Mapping[str, Variable], cutouts: bool | None) -> str:
    arrays = {name: variable for name, variable in variables.items() if variable.size > 1}
    usual = {True: _CUTOUT_NAMES, False: _TRACE_NAMES, None: _TRACE_NAMES + _CUTOUT_NAMES}
    for wanted in usual[cutouts]:
        named = [name for name in arrays if _plain(name) == wanted]
        if len(named) == 1:
            return named[0]
    if not arrays:
        raise ValueError("It holds no array of real numbers. Save the traces as a plain matrix.")
    if "cluster_class" in arrays:
        raise ValueError(
            "It holds a Wave_clus result and no cut-outs: use ml.io.read_sorting(path)."
        )
    largest = max(variable.size for variable in arrays.values())
    large = [name for name, variable in arrays.items() if variable.size > largest / 1000]
    if len(large) > 1:
        listed = shortened(f"{name!r} {arrays[name].shape}" for name in large)
        raise ValueError(
            f"It holds several arrays: {listed}. Choose one, as in variable={large[0]!r}."
        )
    return large[0]


def _beside(name: str, variables: Mapping[str, Variable]) -> Mapping[str, Variable]:
    """Return the variables in the same struct or group as `name` if a rate is there, else all."""
    parent = name.removesuffix(last_part(name))
    siblings = {other: each for other, each in variables.items() if other.startswith(parent)}
    return siblings if _any_named(siblings, _RATE_NAMES) else variables


def _any_named(names: Iterable[str], wanted: Iterable[str]) -> bool:
    return not {_plain(name) for name in names}.isdisjoint(wanted)


def _by_channel(waveforms: Array, variables: Mapping[str, Variable]) -> Array:
    """Part the channels that Wave_clus lays end to end in a row, if its `par` accounts for them."""
    settings = [variables.get(f"par.{name}") for name in ("channels", "w_pre", "w_post")]
    numbers = [each.load().item() for each in settings if each is not None and each.size == 1]
    if len(numbers) == 3 and np.isfinite(numbers).all():
        n_channels, before, after = map(int, numbers)
        if n_channels > 1 and waveforms.shape[1:] == (n_channels * (before + after), 1):
            return waveforms.reshape(len(waveforms), n_channels, -1).swapaxes(1, 2)
    return waveforms


def _times(variables: Mapping[str, Variable], n_spikes: int) -> Array | None:
    """Return the seconds of each cut-out; Wave_clus's two variables are in ms."""
    by_name = {last_part(name): variable for name, variable in variables.items()}
    if "cluster_class" in by_name and by_name["cluster_class"].shape == (n_spikes, 2):
        return by_name["cluster_class"].load()[:, 1] / 1000
    for name, per_second in (("index", 1000), ("times", 1)):
        if name in by_name:
            if by_name[name].size != n_spikes:
                raise ValueError(
                    f"Its {name!r} has {by_name[name].size:,} times for {n_spikes:,} cut-outs. "
                    "If each column is a spike, pass transpose=True."
                )
            return by_name[name].load().ravel().astype(np.float64) / per_second
    return None


def last_part(name: str) -> str:
    """Return a variable's name without those of the structs or groups that hold it."""
    return name.replace("/", ".").rpartition(".")[2]


def _depth(name: str) -> int:
    return name.count(".") + name.count("/")


def _plain(name: str) -> str:
    return last_part(name).lower().replace("_", "").replace(" ", "")
