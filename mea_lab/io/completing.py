"""Joining what a file says with what the user says, and objecting where they disagree."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.arrays import Array, seal
from ..core.checks import check_positive
from ..core.layout import Layout
from ..core.recording import Recording
from ..core.spikes import Spikes
from .choices import refuse_unused
from .contents import Contents, Cutouts, Traces
from .limits import check_channel_count
from .sources import ScaledSource

_NEARLY_WHOLE_ARRAY = 50  # so many valid labels are no coincidence


def completed(
    found: Traces | Cutouts,
    name: str,
    *,
    sampling_rate: float | None = None,
    n_channels: int | None = None,
    gain_uv: float | None = None,
    offset: float | None = None,
    pitch_um: float | None = None,
) -> Recording | Spikes:
    """Return the Recording or Spikes of a file's contents and the options of `ml.read`."""
    n_found = _count_channels(found)
    check_channel_count(n_found)
    if n_channels not in (None, n_found):
        raise ValueError(f"It has {n_found} channels, not n_channels={n_channels}. Leave that out.")
    gain = _settled("gain_uv", found.gain_uv, gain_uv)
    zero = _settled("offset", found.offset, offset)
    names = None if found.names is None else _distinct(found.names)
    shared: dict[str, Any] = {
        "sampling_rate": settled_rate(found, sampling_rate),
        "channel_names": names,
        "positions": _positions(found, names, pitch_um),
        "start_time": found.start_time,
        "voltage_unit": "a.u." if gain is None else "µV",
        "name": name,
    }
    is_scaled = gain is not None or zero is not None
    gain, zero = 1.0 if gain is None else gain, 0.0 if zero is None else zero
    if isinstance(found, Traces):
        return Recording(
            ScaledSource(found.source, gain, zero) if is_scaled else found.source, **shared
        )
    waveforms = found.waveforms
    if np.any(gain != 1) or np.any(zero):
        waveforms = seal(
            ((waveforms - np.float32(zero)) * np.float32(gain)).astype(np.float32, copy=False)
        )
    return Spikes(
        waveforms,
        times=found.times,
        groups=found.groups,
        group_index=found.group_index,
        duration=found.duration,
        **shared,
    )


def settled_rate(found: Contents, given: float | None) -> float:
    """Return the sampling rate in Hz, which the file or the user must give; if both, the same."""
    stored = found.sampling_rate
    if stored is not None and not 0 < stored < np.inf:
        stored = None
    if given is None:
        if stored is None:
            raise ValueError(
                "It does not give its sampling rate. Pass it in Hz, as in "
                "ml.read(path, sampling_rate=25000)."
            )
        return stored
    given = check_positive("sampling_rate", given, "Hz")
    if stored is not None and abs(given - stored) > found.rate_tolerance * stored:
        raise ValueError(
            f"It gives a sampling rate of {stored:.9g} Hz, not sampling_rate={given:.9g}. Leave "
            "that out."
        )
    return given


def _settled(option: str, stored: float | Array | None, given: float | None) -> Any:
    if stored is None or given is None:
        return given if stored is None else stored
    if not np.allclose(stored, given, rtol=1e-6, atol=0):
        values = " to ".join(f"{value:g}" for value in np.unique([np.min(stored), np.max(stored)]))
        raise ValueError(f"It gives {option} as {values}, not {option}={given:g}. Leave that out.")
    return stored


def _count_channels(found: Traces | Cutouts) -> int:
    if isinstance(found, Traces):
        return found.source.shape[1]
    return found.waveforms.shape[2] if found.names is None else len(found.names)


def _distinct(names: Sequence[str]) -> list[str]:
    """Give channels without a name their number, and tell apart those that share one."""
    names = [name or str(index) for index, name in enumerate(names)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({index})" for index, name in enumerate(names)]


def _positions(found: Contents, names: list[str] | None, pitch_um: float | None) -> Array | None:
    pitch = found.pitch_um if pitch_um is None else check_positive("pitch_um", pitch_um, "µm")
    if found.grid is not None:
        return found.grid * pitch
    if found.positions is not None or names is None:
        has = "no electrode labels" if found.positions is None else "positions of its own"
        refuse_unused(f"It has {has}", pitch_um=pitch_um)
        return found.positions
    if pitch_um is not None:
        return Layout.from_names(names, pitch).positions
    if found.is_mea or len(names) >= _NEARLY_WHOLE_ARRAY or ("Ref" in names and len(names) > 1):
        with suppress(ValueError):  # another kind of array
            return Layout.from_names(names, pitch).positions
    return None
