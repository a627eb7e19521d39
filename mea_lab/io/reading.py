"""`ml.read`: from any file to a Recording or Spikes."""

import inspect
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..core.checks import check_choice, check_positive
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.saving.files import PathLike
from ..core.spikes import Spikes
from .completing import completed
from .formats import FORMATS, Format, find_format
from .paths import existing_path, problems_named
from .plates import in_chosen_well

_WELLS_BY_NAME = ("text", "nwb")  # whose readers open everything, and leave `well` to `read`


@remembered
def read(
    path: PathLike,
    *,
    sampling_rate: float | None = None,
    n_channels: int | None = None,
    dtype: DTypeLike | None = None,
    header_bytes: int | None = None,
    gain_uv: float | None = None,
    offset: float | None = None,
    pitch_um: float | None = None,
    cutouts: bool | None = None,
    stream: int | str | None = None,
    segment: int | None = None,
    well: int | str | None = None,
    variable: str | None = None,
    transpose: bool = False,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
    format: str | None = None,
) -> Recording | Spikes:
    """Open a recording, finding its format from the content and then from the suffix.

    The file is never changed, and traces stay in it until they are needed. Options supply what a
    file cannot say. One that contradicts the file, or that its format does not use, is an error.
    docs/formats.md describes each format.

    Parameters
    ----------
    path : str or Path
        A file, or the folder of an Open Ephys, Intan or Neuralynx recording.
    sampling_rate : float, optional
        In Hz. It is never guessed.
    n_channels : int, optional
        Of raw binary, whose channels are interleaved.
    dtype : str or dtype, optional
        Of raw binary, such as "int16", or ">i2" for big-endian.
    header_bytes : int, optional
        To skip at the start of raw binary.
    gain_uv, offset : float, optional
        µV = (stored value - offset) * gain_uv, so `gain_uv=1e6` reads volts. Where neither the
        file nor the caller gives a gain, the result's `voltage_unit` is "a.u.".
    pitch_um : float, optional
        Between electrodes whose names are places on a grid. By default that of the array which
        the file names, or 200 for the labels of a 60MEA or 120MEA.
    cutouts : bool, optional
        True asks for cut-outs and False for traces. By default, traces if the file has any.
    stream : int or str, optional
        The number or name of one of several signals. The error lists them when one is needed.
    segment : int, optional
        One of several recordings in a file, or stretches between pauses, counted from 0. Without
        it a pause is kept: its samples are NaN, and it is listed in `bad_stretches`.
    well : int or str, optional
        One well of a plate, such as "B6". By default all are opened.
    variable : str, optional
        The array to read from a MATLAB, .npz or plain HDF5 file.
    transpose : bool
        Whether an array is stored as channels × samples.
    time_unit : {"s", "ms", "us", "none"}, optional
        Of the first column of a text file; "none" says that it is a channel.
    decimal : {".", ","}, optional
        The decimal mark of a text file.
    encoding : str, optional
        Of a text file that is neither Unicode nor Windows-1252, such as "cp1251".
    allow_truncated : bool
        Whether to read what is left of a file that was cut short.
    format : str, optional
        Overrules the search, as in "raw" or "text".

    Returns
    -------
    Recording or Spikes
        Spikes where the file holds only cut-outs, or `cutouts` is true.

    Examples
    --------
    >>> ml.read("culture.h5")  # doctest: +SKIP
    >>> ml.read("x.raw", sampling_rate=15000, n_channels=4, dtype="int16")  # doctest: +SKIP
    """
    path = existing_path(path)
    _check_numbers(n_channels, header_bytes, gain_uv, offset)
    if pitch_um is not None:
        check_positive("pitch_um", pitch_um, "µm")
    options = {
        "dtype": dtype, "header_bytes": header_bytes or None, "cutouts": cutouts, "stream": stream,
        "segment": segment, "well": well, "variable": variable, "transpose": transpose or None,
        "time_unit": time_unit, "decimal": decimal, "encoding": encoding,
        "allow_truncated": allow_truncated or None,
    }  # fmt: skip
    given = {name: value for name, value in options.items() if value is not None}
    with problems_named(path):
        if format is None:
            format = find_format(path, has_dtype=dtype is not None)
        check_choice("format", format, FORMATS)
        general = {"sampling_rate": sampling_rate, "n_channels": n_channels, "pitch_um": pitch_um}
        if format in _WELLS_BY_NAME:
            given.pop("well", None)
        found = FORMATS[format].read(path, **_options_for(FORMATS[format], given, general))
        data = completed(
            found,
            path.name,
            sampling_rate=sampling_rate,
            n_channels=n_channels,
            gain_uv=gain_uv,
            offset=offset,
            pitch_um=pitch_um,
            files=[path, *found.files],
        )
        return _one_well(data, well) if format in _WELLS_BY_NAME and well is not None else data


def _one_well(data: Recording | Spikes, well: int | str) -> Recording | Spikes:
    chosen = in_chosen_well(data.wells, len(data.channel_names), well)
    return data.select_channels(chosen) if isinstance(data, Recording) else data  # of one group


def _options_for(format: Format, given: dict[str, Any], general: dict[str, Any]) -> dict[str, Any]:
    """Return a reader's options: all those `given`, and the `general` ones that it asks for."""
    used = inspect.signature(format.read).parameters
    if "cutouts" not in used and given.get("cutouts") is False:  # it has only traces anyway
        del given["cutouts"]
    unused = [name for name in given if name not in used]
    if unused:
        raise ValueError(
            f"Its format is {format.title}, which has no use for {' or '.join(unused)}. Leave "
            "that out, or name another format with format=."
        )
    return given | {name: value for name, value in general.items() if name in used}


def _check_numbers(n_channels: Any, header_bytes: Any, gain_uv: Any, offset: Any) -> None:
    for name, count, least in (("n_channels", n_channels, 1), ("header_bytes", header_bytes, 0)):
        if count is not None and not (isinstance(count, Integral) and int(count) >= least):
            raise ValueError(f"{name} must be a whole number from {least} up, not {count!r}.")
    for name, number in (("gain_uv", gain_uv), ("offset", offset)):
        if number is not None and not (isinstance(number, Real) and np.isfinite(float(number))):
            raise ValueError(f"{name} must be a number, not {number!r}.")
    if gain_uv == 0:
        raise ValueError("gain_uv must not be 0: it is the µV that one stored unit stands for.")
