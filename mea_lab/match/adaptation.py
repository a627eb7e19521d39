"""Fitting templates and detector to the recording that is to be sorted."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..core.messages import warn
from ..core.recording import Recording
from ..core.storage import plain
from ..detect.peaks import SIGNS
from ..detect.preparation import prepare
from ..detect.settings import Detection
from .detector import CHAPTER, Detector, checked_settings, in_noise_levels
from .pooling import CLEARANCE, choose_radius, pooling_radii
from .template_checks import describe_faults, electrode_mismatch
from .templates import Templates

_OTHER_GAIN = 10.0  # noise levels that differ by this factor suggest another unit of voltage
_HEADROOM = 2.5  # the upper threshold leaves room for an overlap of the largest spikes


def adapt(
    recording: Recording, templates: Templates, settings: Detection, pooling_um: Any = "auto"
) -> tuple[Detector, Templates, list[str]]:
    """Return a detector that measures as the calibration did, the templates it sees, and notes."""
    templates = on_electrodes_of(recording, templates)
    if recording.positions is None and templates.positions is not None:
        recording = recording.with_layout(templates.positions)
    settings, notes = _as_calibrated(settings, templates)
    prepared = prepare(recording, checked_settings(settings, recording.sampling_rate))
    if not prepared.noise.any():
        raise ValueError(
            "Every electrode is flat, clipped or excluded, so there is nothing to match."
        )

    detector = Detector.of(prepared, templates.pooling_um)
    _check_gain(detector, templates)
    wider = [
        radius for radius in pooling_radii(recording.positions) if radius > templates.pooling_um
    ]
    tried, faintest = {}, {}
    for radius in [templates.pooling_um, *wider] if pooling_um == "auto" else [pooling_um]:
        detector = detector if radius == detector.pooling_um else Detector.of(prepared, radius)
        tried[radius] = detector, seen_by(detector, templates)
        heights = tried[radius][1]._heights()
        faintest[radius] = heights[heights > 0].min(initial=np.inf)
        if faintest[radius] >= settings.threshold + CLEARANCE:
            break
    detector, templates = tried[choose_radius(faintest, settings.threshold)]

    if detector.pooling_um:
        notes.append(
            f"Electrodes were pooled over {detector.pooling_um:g} µm, so that faint spikes reach "
            "the threshold; pooling_um=0 turns that off."
        )
    ceiling = _HEADROOM * float(templates._heights().max())
    if settings.upper_threshold == CHAPTER.upper_threshold and ceiling > settings.upper_threshold:  # type: ignore[operator]
        raised = replace(prepared.settings, upper_threshold=ceiling)
        detector = replace(detector, prepared=replace(prepared, settings=raised))
        notes.append(f"The upper threshold was raised to {ceiling:.0f} for the largest template.")
    return (
        detector,
        templates,
        prepared.notes + notes + describe_faults(templates, settings.threshold),
    )


def seen_by(detector: Detector, templates: Templates) -> Templates:
    """Return the templates under a detector's noise, polarity and pooling.

    Where the last two are not the calibration's, an electrode's share of answers is the chance that
    its mean peak, with Gaussian noise on top, crosses the threshold.
    """
    polarity = "negative" if detector.sign == SIGNS["negative"] else "positive"
    seen = templates._replace(
        noise_levels=detector.noise, polarity=polarity, pooling_um=detector.pooling_um
    )
    if (polarity, detector.pooling_um) == (templates.polarity, templates.pooling_um):
        return seen
    heights = in_noise_levels(seen._measured[..., 0], detector.noise)
    return seen._replace(answered=ndtr(heights - detector.prepared.settings.threshold))


def on_electrodes_of(recording: Recording, templates: Templates) -> Templates:
    """Return the templates in the recording's order of channels, or say what does not fit."""
    if not isinstance(templates, Templates):
        raise TypeError(
            f"Matching needs Templates, not {type(templates).__name__}. Pass templates= from "
            "ml.calibrate(recordings, stimulus_times), ml.Templates.from_sorting(sorting, "
            "recording) or ml.Templates.load(path)."
        )
    if set(recording.channel_names) <= set(templates.channel_names) and (
        templates.channel_names != tuple(map(str, range(len(templates.channel_names))))
    ):
        order = [templates.channel_names.index(name) for name in recording.channel_names]
        templates = templates._replace(
            waveforms=templates.waveforms[:, :, order],
            answered=templates.answered[:, order],
            noise_levels=templates.noise_levels[order],
            channel_names=recording.channel_names,
            positions=None if templates.positions is None else templates.positions[order],
        )
    if mismatch := electrode_mismatch(templates, recording):
        raise ValueError(
            f"The templates do not fit this recording's layout: {mismatch} in the recording. "
            "Calibrate on the array that was recorded, or mend its layout with with_layout."
        )
    return (
        templates._replace(positions=recording.positions)
        if templates.positions is None
        else templates
    )


def _as_calibrated(settings: Detection, templates: Templates) -> tuple[Detection, list[str]]:
    """Take the calibration's filter and polarity, where the settings are still the defaults."""
    taken = {"polarity": templates.polarity} if settings.polarity == "auto" else {}
    default = checked_settings(CHAPTER, templates.sampling_rate)
    notes = []
    for name, calibrated in templates.filtering.items():
        given = plain(getattr(settings, name))
        if given not in (calibrated, plain(getattr(CHAPTER, name))):
            notes.append(f"The templates were made with {name}={calibrated!r}, not {given!r}.")
            warn(f"{notes[-1]} Amplitudes will not agree; leave {name} out to use theirs.")
        elif calibrated not in (given, plain(getattr(default, name))):
            taken[name] = calibrated
            notes.append(f"Used {name}={calibrated!r}, as the templates did.")
    return replace(settings, **taken), notes


def _check_gain(detector: Detector, templates: Templates) -> None:
    both = (detector.noise > 0) & (templates.noise_levels > 0)
    ratio = np.median(detector.noise[both] / templates.noise_levels[both]) if both.any() else 1
    if not 1 / _OTHER_GAIN < ratio < _OTHER_GAIN:
        warn(
            f"The recording's noise is {ratio:.3g} times the calibration's. If their gains or units "
            "differ, no template will fit: scale the traces alike, or calibrate again."
        )
