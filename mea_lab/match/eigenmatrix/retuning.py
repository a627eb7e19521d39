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
from ...preprocess.filters import default_band
from .detector import (
    FAINT_HEIGHT,
    LOW_THRESHOLD,
    POLARITY_OF,
    Detector,
    chapter_band,
    chapter_settings,
    check_is_recording,
    in_noise_levels,
)
from .pooling import CLEARANCE, choose_radius, pooling_radii
from .template_checks import electrode_mismatch, is_named
from .templates import Templates, as_templates

_OTHER_GAIN = 10.0  # noise levels that differ by this factor suggest another unit of voltage
_HIGHEST = 0.45  # of a lower sampling rate: a band that reaches beyond it is narrowed
_HEADROOM = 2.5  # the upper threshold leaves room for an overlap of the largest spikes


def adapt(
    recording: Recording,
    templates: Templates | None,
    *,
    pooling_um: float | str = "auto",
    threshold: float | str = "auto",
    upper_threshold: float | str | None = "auto",
    **options: Any,
) -> tuple[Detector, Templates]:
    """Return a detector that measures as the calibration did, and the templates as it sees them.

    `options` are those of `Detection`. Whatever is given holds; what is left out or "auto" is
    decided here, and told in the detector's notes.
    """
    check_is_recording(recording)
    templates = on_electrodes_of(recording, templates)
    calibrated = calibrated_filter(templates, recording.sampling_rate)
    limits = {"threshold": threshold, "upper_threshold": upper_threshold}
    settings = chapter_settings(recording, calibrated | options | limits)
    if settings.polarity == "auto":
        settings = replace(settings, polarity=templates.polarity)
    known = {name: calibrated[name] for name in templates.filtering}
    notes = _compare_filters(settings, known, chapter_settings(recording, {}))
    if recording.positions is None and templates.positions is not None:
        recording = recording.with_layout(templates.positions)
        notes.append("The recording has no positions, so those of the templates were assumed.")
    if recording.wells is None and templates.wells is not None:
        recording = recording._replace(wells=templates.wells)
        notes.append("The recording has no wells, so those of the templates were assumed.")
    prepared = prepare(recording, settings)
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
    if upper_threshold == "auto" and ceiling > (settings.upper_threshold or np.inf):
        changes["upper_threshold"] = ceiling
        notes.append(f"The upper threshold was raised to {ceiling:.0f}, for the largest template.")
    prepared = replace(
        prepared, settings=replace(prepared.settings, **changes), notes=prepared.notes + notes
    )
    detector = replace(detector, prepared=prepared)
    return detector, seen_by(detector, templates)


def calibrated_filter(templates: Templates, sampling_rate: float) -> dict[str, Any]:
    """Return the filter options of the calibration, with a band that fits this sampling rate."""
    options = {"band_hz": chapter_band(sampling_rate)} | templates.filtering
    if options["band_hz"] is not None:
        low, high = options["band_hz"]
        is_too_high = templates.sampling_rate > sampling_rate and high > _HIGHEST * sampling_rate
        options["band_hz"] = low, default_band(sampling_rate)[1] if is_too_high else high
    return options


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
            wells=templates.wells and [templates.wells[channel] for channel in order],
        )
    if mismatch := electrode_mismatch(templates, recording):
        raise ValueError(
            f"The templates do not fit this recording's layout: {mismatch} in the recording. "
            "Calibrate on the array that was recorded, or mend its layout with with_layout."
        )
    if recording.wells is not None:
        templates = templates._replace(wells=recording.wells)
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


def _compare_filters(
    settings: Detection, calibrated: dict[str, Any], chapter: Detection
) -> list[str]:
    """Warn where the filter is not the calibration's, and note where that is not the chapter's."""
    notes, taken = [], []
    for name, theirs in plain(calibrated).items():
        used = plain(getattr(settings, name))
        if used != theirs:
            notes.append(f"The templates were made with {name}={theirs!r}, not {used!r}.")
            warn(f"{notes[-1]} Amplitudes will not agree; leave {name} out to use theirs.")
        elif used != plain(getattr(chapter, name)):
            taken.append(f"{name}={used!r}")
    if taken:
        notes.append(f"Filtered as the templates were: {', '.join(taken)}.")
    return notes


def _check_gain(detector: Detector, templates: Templates) -> None:
    both = (detector.noise > 0) & (templates.noise_levels > 0)
    ratio = np.median(detector.noise[both] / templates.noise_levels[both]) if both.any() else 1
    if not 1 / _OTHER_GAIN < ratio < _OTHER_GAIN:
        warn(
            f"The recording's noise is {ratio:.3g} times the calibration's. If their gains or "
            "units differ, no template will fit: scale the traces alike, or calibrate again."
        )
