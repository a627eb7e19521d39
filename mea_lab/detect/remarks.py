"""What to tell the user about a recording's faults: where, the likely cause, and what was done."""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array
from ..core.display import counted, shortened
from ..core.recording import Recording
from ..core.timeline import ALL_CHANNELS, united
from ..preprocess.changing_noise import NoiseChanges
from ..preprocess.faults import Survey
from ..preprocess.reference import MedianReference
from ..preprocess.stretches import in_seconds

_FAULTS = {
    "mostly constant": "mostly zero or constant",
    "crackling": "crackling, as a loose contact or a bubble does",
    "noisy": "far noisier than the others, as a damaged or dry electrode is",
    "clicking": "prone to clicks of one sample, which are no spikes but may form a unit",
}
_CAUSES = {
    "gap": "the samples are missing",
    "flat": "the trace is flat, as when it is padded, disconnected or blanked by the recorder",
    "saturated": "the amplifier is at its limit",
    "noisy": "the noise is several times its usual level, as from movement or interference",
    "crackling": "the electrode crackles, as a loose contact or a bubble does",
    "artefact": "the voltage jumps as no spike does, as from light or a stimulus nearby",
}
_NOTABLE_CHANGE = 1.5


def on_channels(found: Survey) -> list[str]:
    """Name the faulty channels, one sentence for each kind of fault."""
    remarks = []
    for fault in dict.fromkeys(found.faults.values()):
        names = [name for name, its_fault in found.faults.items() if its_fault == fault]
        subject = "Channel {} is" if len(names) == 1 else "Channels {} are"
        listed = ", ".join(map(repr, names))
        outcome = "left out" if names[0] in found.unusable else "sorted all the same"
        remarks.append(f"{subject.format(listed)} {_FAULTS.get(fault, fault)}, and {outcome}.")
    return remarks


def on_pulses(recording: Recording, onsets: Array, table: Array) -> list[str]:
    """Say how many stimulus pulses were blanked, and on a plate in which wells."""
    if not len(onsets):
        return []
    channels, where = np.unique(table["channel"][table["reason"] == "pulse"]), ""
    if recording.wells and ALL_CHANNELS not in channels:
        where = f" in well {shortened(dict.fromkeys(recording.wells[c] for c in channels))}"
    return [
        f"Blanked {counted(len(onsets), 'pulse')}{where} that no neuron could make, as from a "
        f"stimulus or a light, the first at {recording._true_time(onsets[0]):.3f} s; blank=None "
        "keeps them."
    ]


def on_stretches(recording: Recording, table: Array) -> list[str]:
    """Describe the bad stretches that were found, one sentence for each reason."""
    remarks = []
    for reason, cause in _CAUSES.items():
        if len(own := table[table["reason"] == reason]):
            spans = united(np.c_[own["start_s"], own["stop_s"]])
            remarks.append(
                f"Left out {np.diff(spans).sum():.3g} s of {_named(recording, own['channel'])}, "
                f"first at {recording._true_time(spans[0, 0]):.3f} s, where {cause}."
            )
    return remarks


def on_noise_changes(recording: Recording, changes: NoiseChanges, is_live: Array) -> list[str]:
    """Say where the noise differs from its usual level for seconds on end."""
    lasting, remarks = changes.lasting(), []
    for is_changed, verb, farthest, outcome in (
        (lasting > _NOTABLE_CHANGE, "rises", np.max, "rises with it"),
        (lasting < 1 / _NOTABLE_CHANGE, "falls", np.min, "stays at that of the noisier time"),
    ):
        blocks, channels = np.nonzero(is_changed & is_live)
        if len(blocks):
            first = recording._true_time(float(in_seconds(recording, blocks[0] * changes.block)))
            remarks.append(
                f"The noise of {_named(recording, channels)} {verb} to "
                f"{farthest(lasting[blocks, channels]):.2g} times its usual level, first near "
                f"{first:.0f} s. The threshold {outcome}, so small spikes may be missed."
            )
    return remarks


def on_shorts(recording: Recording, pairs: Iterable[tuple[int, int]]) -> list[str]:
    """Name the channels that copy another."""
    names = recording.channel_names
    return [
        f"Channel {names[copy]!r} carries the same signal as {names[first]!r}, as when two "
        "electrodes are shorted, and is left out so that no neuron counts twice."
        for first, copy in pairs
    ]


def on_reference(recording: Recording, reference: MedianReference) -> list[str]:
    """Name the channels that the median is not subtracted from."""
    alone = np.setdiff1d(np.flatnonzero(reference.is_used), np.concatenate(reference.wells))
    causes = (
        (
            np.flatnonzero(reference.is_spared),
            "what the others share is absent there, as on the reference electrode",
        ),
        (alone, "a well needs three working electrodes for that"),
    )
    return [
        f"No median was subtracted from {_named(recording, channels)}: {cause}."
        for channels, cause in causes
        if len(channels)
    ]


def _named(recording: Recording, channels: Array) -> str:
    if ALL_CHANNELS in channels:
        return "all channels" if recording.n_channels > 1 else "the trace"
    names = [repr(recording.channel_names[channel]) for channel in np.unique(channels)]
    return f"channel{'s' * (len(names) > 1)} {shortened(names)}"
