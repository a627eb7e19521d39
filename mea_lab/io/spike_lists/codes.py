"""What a list names as a unit though it is no neuron: unsorted spikes, markers and settings."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ...core.display import counted, shortened
from .listed import Listed

_UNSORTED = re.compile(
    r"(?i:(?:.*[ _])?(?:unsorted|unclassified|unassigned|invalid|invalidated|noise|art[ei]facts?))"
    r"|(?:(?i:sig|spk|elec|chan|ch)_?\d+|[A-P]\d{1,2}_\d\d) ?U(?:_wf)?|(?i:sig|spk)_?\d+i(?:_wf)?"
)
_MARKER = re.compile(
    r"(?i)(?:events?|evt|kbd|keyboard|markers?|trig(?:ger)?s?|stim(?:ulus|uli)?|ttl|strobed)"
    r"[ _]?(?:\d*|times?|on|off|onsets?|offsets?)|r?start|r?stop"
)
_OF_RECORDER = re.compile(r"(_ch\d+)?_neuron\d")
_SETTING = re.compile(r"_neuron\d+thresh.*")  # Spike Recorder's thresholds


def set_aside_what_is_no_neuron(found: Listed) -> None:
    """Leave unsorted spikes unassigned, make markers events, and drop settings."""
    names = found.settings.get("unit_names", [])
    if not names and found.labels.max(initial=0) > 0:  # units that keep their numbers
        is_code = np.isin(found.labels, [*map(int, found.unsorted_codes)])
        found.labels = _unassigned(found, is_code, found.unsorted_codes)
    # Spike Recorder's markers have any name, and its neurons begin with an underscore.
    is_recorder = found.method == "Spike Recorder" or any(map(_OF_RECORDER.match, names))
    roles = np.array(
        [_role(name, found, is_recorder) for name in names] + ["neuron"]
    )  # the last is for -1
    if found.method == "Spike Recorder" and "neuron" not in roles[:-1]:
        raise ValueError(
            "It holds Spike Recorder's markers and no spikes. Open the .wav beside it with "
            "ml.read(path), which takes the markers as events."
        )
    if "neuron" not in roles[:-1] or np.all(roles == "neuron"):
        return
    of_spike, units = roles[found.labels], {r: np.flatnonzero(roles == r) for r in set(roles)}
    unsorted = [names[at] for at in units.get("unsorted", ())]
    found.labels = _unassigned(found, of_spike == "unsorted", unsorted)
    if events := {names[at]: found.times[found.labels == at] for at in units.get("marker", ())}:
        found.events = {**found.events, **events}
        found.notes.append(f"{shortened(map(repr, events))} are markers, and were kept as events.")
    kept = np.isin(of_spike, ("neuron", "unsorted"))
    ids = np.where(roles == "neuron", np.cumsum(roles == "neuron") - 1, UNASSIGNED)
    ids[-1] = UNASSIGNED
    found.settings["unit_names"] = [names[at] for at in units["neuron"][:-1]]
    found.tags = {int(ids[unit]): tag for unit, tag in found.tags.items() if ids[unit] >= 0}
    found.times, found.labels = found.times[kept], ids[found.labels[kept]]
    if found.session_index is not None:
        found.session_index = found.session_index[kept]
    if found.electrodes is not None:  # a marker had an electrode of its own, under its name
        gone = {
            name for name, role in zip(names, roles, strict=False) if role in ("marker", "setting")
        }
        is_real = np.array([name not in gone for name in found.channel_names])
        is_real[found.electrodes[kept]] = True
        found.electrodes = (np.cumsum(is_real) - 1)[found.electrodes[kept]]
        found.channel_names = [*compress(found.channel_names, is_real)]
        found.wells = found.wells and [*compress(found.wells, is_real)]
        found.positions = None if found.positions is None else found.positions[is_real]


def _unassigned(found: Listed, is_unsorted: Array, names: Sequence[str]) -> Array:
    if not is_unsorted.any():
        return found.labels
    found.assumptions.append(
        f"The units {shortened(map(repr, names))} were taken for the codes of unsorted or invalid "
        f"spikes. That leaves {counted(is_unsorted.sum(), 'spike')} unassigned."
    )
    return np.where(is_unsorted, UNASSIGNED, found.labels)


def _role(name: str, found: Listed, is_recorder: bool) -> str:
    if _SETTING.fullmatch(name):
        return "setting"
    if _MARKER.fullmatch(name) or (is_recorder and "neuron" not in name):
        return "marker"
    is_code = name.rpartition(" ")[2] in found.unsorted_codes
    return "unsorted" if is_code or _UNSORTED.fullmatch(name) else "neuron"
