"""Joining what a file says with what the user says, and objecting where they disagree."""

from collections import Counter
from collections.abc import Sequence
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
    if wells and positions is not None and found.positions is None:
        positions = on_plate(positions, wells)
    rate = settled_rate(found, sampling_rate)
    shared: dict[str, Any] = {
        "sampling_rate": rate,
        "channel_names": None if found.names is None else _names(found.names, wells),
        "positions": positions,
        "wells": wells,
        "bad_stretches": found.pauses,
        "events": _events(found, rate),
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


def _names(names: Sequence[str], wells: Sequence[str] | None) -> list[str]:
    """Give channels without a name their number, and tell apart those that share one."""
    names = [name or str(index) for index, name in enumerate(names)]
    if wells and len(set(wells)) > 1:
        pairs = zip(wells, names, strict=True)
        names = [name if name.startswith(f"{well}_") else f"{well}_{name}" for well, name in pairs]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({index})" for index, name in enumerate(names)]


def _events(found: Traces | Cutouts, rate: float) -> dict[str, Array]:
    """Return those within the traces: a session's file of events may cover other files too."""
    events = {kind: np.asarray(times, float) for kind, times in found.events.items()}
    duration = found.source.shape[0] / rate if isinstance(found, Traces) else found.duration
    if duration is not None:
        start, stop = found.start_time - 1 / rate, found.start_time + duration
        events = {kind: times[(times > start) & (times <= stop)] for kind, times in events.items()}
    return {kind: times for kind, times in events.items() if len(times)}


def _positions(
    found: Contents, wells: Sequence[str] | None, pitch_um: float | None
) -> Array | None:
    """Return the file's positions, or else places in the well; say so if the array is unknown."""
    if found.positions is not None or found.names is None:
        has = "no electrode labels" if found.positions is None else "positions of its own"
        refuse_unused(f"It has {has}", pitch_um=pitch_um)
        return found.positions
    places, is_axion = found.places, wells_in_names(found.names) is not None
    if places is None and is_axion and not found.array:
        places = axion_places(found.names, pitch_um=pitch_um)
    elif places is None and not is_axion:
        places = _by_label(found, found.names, bool(wells), pitch_um)
    if places is None and (found.is_mea or found.array or is_axion) and len(found.names) > 1:
        warn(
            f"The layout of {found.array or 'its array'} is not known, so the electrodes have no "
            "positions. Pass pitch_um if their names are places on a square grid, or give the "
            "places with recording.with_layout(...)."
        )
    return places


def _by_label(
    found: Contents, names: Sequence[str], is_plate: bool, pitch_um: float | None
) -> Array | None:
    labels = list(dict.fromkeys(names))
    if len(labels) < len(names) and not is_plate:  # on a plate, each well repeats them
        names = labels = _names(names, None)
    looks_standard = len(labels) >= _NEARLY_WHOLE_ARRAY or ("Ref" in labels and len(labels) > 1)
    if pitch_um is None and not found.is_mea and (found.array or not looks_standard):
        return None
    try:
        layout = Layout.from_names(labels, found.pitch_um if pitch_um is None else pitch_um)
    except ValueError:
        if pitch_um is None:  # another kind of array
            return None
        raise
    return layout.positions[[labels.index(name) for name in names]]
