"""Fitting templates and detector to the recording that is to be sorted."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...core.checks import warn
from ...core.recording import Recording
from ...core.saving.storage import plain
from ...detect.preparation import Prepared, prepare
from ...detect.settings import Detection
from .detector import (
    CHAPTER,
    FAINT_HEIGHT,
    LOW_THRESHOLD,
    POLARITY_OF,
    Detector,
    checked_settings,
    in_noise_levels,
)
from .pooling import CLEARANCE, choose_radius, pooling_radii
from .template_checks import electrode_mismatch, is_named
from .templates import Templates, as_templates

_OTHER_GAIN = 10.0  # noise levels that differ by this factor suggest another unit of voltage
_HEADROOM = 2.5  # the upper threshold leaves room for an overlap of the largest spikes


def adapt(
    recording: Recording,
    templates: Templates | None,
    settings: Detection,
    pooling_um: Any,
    threshold: Any,
) -> tuple[Detector, Templates]:
    """Return a detector that measures as the calibration did, and the templates as it sees them.

    `pooling_um` and `threshold` are numbers or "auto". What was decided is in the detector's notes.
    """
    templates = on_electrodes_of(recording, templates)
    if threshold != "auto":
        settings = replace(settings, threshold=threshold)
    settings, notes = _as_calibrated(settings, templates)
    if recording.positions is None and templates.positions is not None:
        recording = recording.with_layout(templates.positions)
        notes.append("The recording has no positions, so those of the templates were assumed.")
    prepared = prepare(recording, checked_settings(settings, recording.sampling_rate))
    if not prepared.noise.any():
        raise ValueError("Every electrode is flat, clipped or excluded: there is nothing to match.")

    detector, seen = _pool_enough(prepared, templates, pooling_um)
    if detector.pooling_um:
        notes.append(f"Electrodes were pooled over {detector.pooling_um:g} µm, for faint spikes.")
    changes: dict[str, Any] = {}
    if threshold == "auto" and _faintest(seen) < FAINT_HEIGHT:
        changes["threshold"] = LOW_THRESHOLD
        notes.append(f"The threshold was lowered to {LOW_THRESHOLD:g}, for the faintest template.")
    ceiling = _HEADROOM * float(seen._heights().max())
    if ceiling > (settings.upper_threshold or np.inf) == CHAPTER.upper_threshold:
        changes["upper_threshold"] = ceiling
        notes.append(f"The upper threshold was raised to {ceiling:.0f}, for the largest template.")
    prepared = replace(
        prepared, settings=replace(prepared.settings, **changes), notes=prepared.notes + notes
    )
    detector = replace(detector, prepared=prepared)
    return detector, seen_by(detector, templates)


def seen_by(detector: Detector, templates: Templates) -> Templates:
    """Return the templates under a detector's noise, polarity and pooling.

    Where the last two are not the calibration's, an electrode's share of answers is the chance that
    its mean peak, with Gaussian noise on top, crosses the threshold.
    """
    polarity = POLARITY_OF[detector.sign]
    seen = templates._replace(
        noise_levels=detector.noise, polarity=polarity, pooling_um=detector.pooling_um
    )
    if (polarity, detector.pooling_um) == (templates.polarity, templates.pooling_um):
        return seen
    heights = in_noise_levels(seen._measured[..., 0], detector.noise)
    return seen._replace(answered=ndtr(heights - detector.prepared.settings.threshold))


def on_electrodes_of(recording: Recording, templates: Templates | None) -> Templates:
    """Return the templates on the recording's channels, or say what does not fit.

    The recording may hold the templates' electrodes in another order, or only some of them.
    """
    templates = as_templates(templates)
    names = recording.channel_names
    if set(names) <= set(templates.channel_names) and is_named(recording):
        order = [templates.channel_names.index(name) for name in names]
        templates = templates._replace(
            waveforms=templates.waveforms[:, :, order],
            answered=templates.answered[:, order],
            noise_levels=templates.noise_levels[order],
            channel_names=names,
            positions=None if templates.positions is None else templates.positions[order],
        )
    if mismatch := electrode_mismatch(templates, recording):
        raise ValueError(
            f"The templates do not fit this recording's layout: {mismatch} in the recording. "
            "Calibrate on the array that was recorded, or mend its layout with with_layout."
        )
    if templates.positions is None:
        return templates._replace(positions=recording.positions)
    return templates


def _pool_enough(
    prepared: Prepared, templates: Templates, pooling_um: Any
) -> tuple[Detector, Templates]:
    calibrated, threshold = templates.pooling_um, prepared.settings.threshold
    wider = [radius for radius in pooling_radii(templates.positions) if radius > calibrated]
    tried, faintest = {}, {}
    for radius in [calibrated, *wider] if pooling_um == "auto" else [pooling_um]:
        detector = Detector.of(prepared, radius)
        if radius == calibrated:
            _check_gain(detector, templates)
        tried[radius] = detector, seen_by(detector, templates)
        faintest[radius] = _faintest(tried[radius][1])
        if faintest[radius] >= threshold + CLEARANCE:
            break
    return tried[choose_radius(faintest, threshold)]


def _faintest(templates: Templates) -> float:
    heights = templates._heights()
    return float(heights[heights > 0].min(initial=np.inf))


def _as_calibrated(settings: Detection, templates: Templates) -> tuple[Detection, list[str]]:
    """Take the calibration's filter and polarity, where the settings are still the defaults."""
    taken: dict[str, Any] = {"polarity": templates.polarity} if settings.polarity == "auto" else {}
    notes = []
    for name, calibrated in templates.filtering.items():
        given = plain(getattr(settings, name))
        if given == calibrated:
            continue
        if given == plain(getattr(CHAPTER, name)):
            taken[name] = calibrated
        else:
            notes.append(f"The templates were made with {name}={calibrated!r}, not {given!r}.")
            warn(f"{notes[-1]} Amplitudes will not agree; leave {name} out to use theirs.")
    if used := [f"{name}={taken[name]!r}" for name in templates.filtering if name in taken]:
        notes.append(f"Filtered as the templates were: {', '.join(used)}.")
    return replace(settings, **taken), notes


def _check_gain(detector: Detector, templates: Templates) -> None:
    both = (detector.noise > 0) & (templates.noise_levels > 0)
    ratio = np.median(detector.noise[both] / templates.noise_levels[both]) if both.any() else 1
    if not 1 / _OTHER_GAIN < ratio < _OTHER_GAIN:
        warn(
            f"The recording's noise is {ratio:.3g} times the calibration's. If their gains or "
            "units differ, no template will fit: scale the traces alike, or calibrate again."
        )
