"""Joining what a file says with what the user says, and objecting where they disagree."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array, seal
from ..core.checks import check_positive, warn
from ..core.layout import Layout
from ..core.recording import Recording
from ..core.spikes import Spikes
from .choices import refuse_unused
from .contents import Contents, Cutouts, Traces
from .limits import check_channel_count
from .plates import axion_places, on_plate, wells_in_names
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
    files: Sequence[Path] = (),
) -> Recording | Spikes:
    """Return the Recording or Spikes of a file's contents and the options of `ml.read`."""
    n_found = _count_channels(found)
    check_channel_count(n_found)
    if n_channels not in (None, n_found):
        raise ValueError(f"It has {n_found} channels, not n_channels={n_channels}. Leave that out.")
    gain = _settled("gain_uv", found.gain_uv, gain_uv)
    zero = _settled("offset", found.offset, offset)
    wells = found.wells or wells_in_names(found.names or [])
    positions = _positions(found, wells, pitch_um)
    shared: dict[str, Any] = {
        "sampling_rate": settled_rate(found, sampling_rate),
        "channel_names": _names(found.names, wells),
        "positions": on_plate(positions, wells) if wells and positions is not None else positions,
        "wells": wells,
        "bad_stretches": found.pauses,
        "events": {kind: times for kind, times in found.events.items() if np.size(times)},
        "start_time": found.start_time,
        "voltage_unit": "a.u." if gain is None else "µV",
        "name": name,
        "files": list(dict.fromkeys(map(str, files))),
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
        peak_index=found.peak_index,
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


def _names(names: Sequence[str] | None, wells: Sequence[str] | None) -> list[str] | None:
    """Give channels without a name their number, and tell apart those that share one."""
    if names is None:
        return None
    names = [name or str(index) for index, name in enumerate(names)]
    if wells and len(set(wells)) > 1:
        pairs = zip(wells, names, strict=True)
        names = [name if name.startswith(f"{well}_") else f"{well}_{name}" for well, name in pairs]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({index})" for index, name in enumerate(names)]


def _positions(
    found: Contents, wells: Sequence[str] | None, pitch_um: float | None
) -> Array | None:
    """Return the place of each channel within its well, or say aloud that the array is unknown."""
    if found.positions is not None or found.names is None:
        has = "no electrode labels" if found.positions is None else "positions of its own"
        refuse_unused(f"It has {has}", pitch_um=pitch_um)
        return found.positions
    if found.places is not None:
        return found.places
    if wells_in_names(found.names):
        places = None if found.array else axion_places(found.names, pitch_um=pitch_um)
        if places is None:
            _note_unknown(found.array or "this plate", "Pass pitch_um if they form a square grid.")
        return places
    labels = list(dict.fromkeys(found.names))  # each well repeats them
    rows = [labels.index(name) for name in found.names] if wells else slice(None)
    labels = labels if wells else _names(found.names, None) or []
    if pitch_um is not None:
        return Layout.from_names(labels, pitch_um).positions[rows]
    looks_standard = len(labels) >= _NEARLY_WHOLE_ARRAY or ("Ref" in labels and len(labels) > 1)
    if found.is_mea or (looks_standard and not found.array):
        with suppress(ValueError):  # another kind of array
            return Layout.from_names(labels, found.pitch_um).positions[rows]
    if (found.is_mea or found.array) and len(labels) > 1:
        _note_unknown(found.array or "its array", "Give them with recording.with_layout(...).")
    return None


def _note_unknown(array: str, remedy: str) -> None:
    warn(
        f"The layout of {array} is not known, so the electrodes have no positions and none is "
        f"taken for another's neighbour. {remedy}"
    )
