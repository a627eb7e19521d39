"""Templates from sorted units, for a lab that cannot stimulate single cells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.alignment import window_samples
from ...detect.peaks import SIGNS
from ...detect.preparation import prepare
from ...preprocess.noise import noise_level
from .detector import CHAPTER, FILTER_OPTIONS, POLARITY_OF, Detector, chapter_settings
from .mean_spikes import WINDOW_MS, Response, response_at, response_of_cutouts, snapshots_at


def unit_template_fields(
    sorting: Sorting, recording: Recording | None, options: dict[str, Any]
) -> dict[str, Any]:
    """Return the constructor arguments of `Templates.from_sorting`."""
    if not isinstance(sorting, Sorting):
        raise TypeError(f"from_sorting takes a Sorting first, not {type(sorting).__name__}.")
    units = [unit for unit in sorting.unit_ids if sorting.tags.get(unit) != "noise"]
    if not units:
        raise ValueError("The sorting has no unit, other than noise, to make a template of.")
    if recording is not None:
        return _from_recording(sorting, units, recording, options) | {"unit_ids": units}
    if sorting.spikes is None or options:
        cause = "This sorting holds no cut-outs" if not options else "Options need the traces"
        raise ValueError(f"{cause}: use Templates.from_sorting(sorting, recording).")
    return _from_cutouts(sorting, units, sorting.spikes) | {"unit_ids": units}


def measured_fields(responses: Sequence[Response], detector: Detector) -> dict[str, Any]:
    """Return the constructor arguments of Templates whose responses `detector` measured."""
    recording, settings = detector.prepared.filtered, detector.prepared.settings
    return _common_fields(responses, recording, detector.sign) | {
        "noise_levels": detector.noise,
        "peak_index": window_samples(WINDOW_MS, recording.sampling_rate)[0],
        "pooling_um": detector.pooling_um,
        "filtering": {name: getattr(settings, name) for name in FILTER_OPTIONS},
    }


def _from_recording(
    sorting: Sorting, units: list[int], recording: Recording, options: dict[str, Any]
) -> dict[str, Any]:
    if not sorting.has_times:
        raise ValueError("This sorting has no spike times. Leave the recording out.")
    trains = [(sorting.train(u) - recording.start_time) * recording.sampling_rate for u in units]
    trains = [samples[(samples >= 0) & (samples < recording.n_samples)] for samples in trains]
    if not any(map(len, trains)):
        raise ValueError(
            f"No spike of the sorting lies in the recording's {recording.duration:g} s from "
            f"{recording.start_time:g} s on. Give the recording that was sorted."
        )
    settings = chapter_settings(recording, options)
    detector = Detector.of(prepare(recording, settings), sign=SIGNS.get(settings.polarity, -1))
    if settings.polarity == "auto":
        means = [snapshots_at(detector, each[:20]).mean(axis=0) for each in trains if len(each)]
        detector = replace(detector, sign=_sign_of_most(means))
    homes = [_home(sorting, unit, recording) for unit in units]
    responses = [response_at(detector, *own) for own in zip(trains, homes, strict=True)]
    return measured_fields(responses, detector)


def _home(sorting: Sorting, unit: int, recording: Recording) -> int | None:
    """Return the recording's channel on which most of a unit's spikes were seen, if it is known."""
    if sorting.electrodes is None:
        return None
    name = sorting.channel_names[np.bincount(sorting.electrodes[sorting.labels == unit]).argmax()]
    return recording.channel_names.index(name) if name in recording.channel_names else None


def _from_cutouts(sorting: Sorting, units: list[int], spikes: Spikes) -> dict[str, Any]:
    members = [np.flatnonzero(sorting.labels == unit) for unit in units]
    sign = _sign_of_most([spikes.waveforms[rows[:50]].mean(axis=0) for rows in members])
    noise = _noise_of(spikes)
    limits = CHAPTER.threshold * noise
    responses = [response_of_cutouts(spikes, rows, limits, sign) for rows in members]
    # Matching takes the filter of its templates, whatever its own settings say.
    settings = sorting.settings.get("templates", {}).get("filtering") or sorting.settings
    return _common_fields(responses, spikes, sign) | {
        "noise_levels": noise,
        "peak_index": spikes.peak_index,
        "filtering": {name: settings[name] for name in FILTER_OPTIONS if name in settings},
    }


def _common_fields(
    responses: Sequence[Response], data: Recording | Spikes, sign: int
) -> dict[str, Any]:
    names = ("sampling_rate", "channel_names", "positions", "voltage_unit", "wells")
    return {name: getattr(data, name) for name in names} | {
        "waveforms": [response.waveform for response in responses],
        "answered": [response.answered for response in responses],
        "polarity": POLARITY_OF[sign],
    }


def _sign_of_most(means: Sequence[Array]) -> int:
    """Return the sign of the larger lobe; a unit's vote weighs as much as its lobes differ."""
    votes = [(mean.max() + mean.min()) / np.ptp(mean) for mean in means if np.ptp(mean) > 0]
    return 1 if sum(votes) > 0 else -1


def _noise_of(spikes: Spikes) -> Array:
    """Return the noise levels that are known, or else those of the cut-outs' first samples."""
    if spikes.noise_levels is not None:
        return spikes.noise_levels
    noise = np.zeros(len(spikes.channel_names))
    for group in np.unique(spikes.group_index):
        channels = list(spikes.groups[group])
        starts = spikes.waveforms[spikes.group_index == group, 0, : len(channels)]
        noise[channels] = noise_level(starts)
    return np.where(noise > 0, noise, 1e-3 * np.abs(spikes.waveforms).max())
