"""Matching learnt templates to a whole recording, and deciding which of them are units."""

from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.chunks import Span, chunk_spans, to_samples
from ...core.curation import MIN_SPIKES, UNASSIGNED
from ...core.sorting import Sorting
from ...detect.alignment import interpolate, window_samples
from ...detect.grouping import neighbourhoods, padded_table
from ...detect.peaks import Peaks
from ...detect.preparation import Prepared
from ...match.pursuit.bank import Bank, UnitWaveform, make_bank
from ...match.pursuit.subtraction import PlacedSpikes, pursue
from ..groupwise import no_unit_hint
from .learning import is_noise
from .leftovers import matched_peaks, unexplained_peaks
from .sharing import coinciding

_MARGIN_MS = 20.0  # holds the chain of overlapping spikes that can reach into a chunk
_SAME_SPIKE_MS = 0.8
_CORE_MS = 0.4


def match_recording(prepared: Prepared, templates: list[UnitWaveform]) -> Sorting:
    """Return every event of the recording, labelled with its unit or as unassigned."""
    recording, settings = prepared.filtered, prepared.settings
    templates = sorted(templates, key=lambda t: (t.channels[0], -np.abs(t.waveform).max()))
    bank = (
        make_bank(templates, recording.sampling_rate, recording.n_channels) if templates else None
    )
    groups, group_of = neighbourhoods(prepared.linked)
    task = partial(_match_chunk, prepared, bank, padded_table(groups or [(0,)])[group_of])
    chunks = settings._run(task, chunk_spans(recording), "Matching")
    waveforms, samples, channels, matched = map(np.concatenate, zip(*chunks, strict=True))

    units = np.empty(0, int) if bank is None else _units(prepared, bank, samples, matched)
    label_of = np.full(len(templates) + 1, UNASSIGNED)  # the last is for index -1
    label_of[units] = np.arange(len(units))
    models: dict[int, dict[int, UnitWaveform]] = {}
    for label, index in enumerate(units):
        models.setdefault(int(group_of[templates[index].channels[0]]), {})[label] = templates[index]
    notes = prepared.notes + ([] if len(units) else [no_unit_hint(len(samples), settings)])
    spikes = prepared.as_spikes(waveforms, samples, groups, group_of[channels])
    return Sorting(spikes.times, label_of[matched], spikes=spikes, notes=notes, models=models)


def _match_chunk(
    prepared: Prepared, bank: Bank | None, cut_from: Array, span: Span
) -> tuple[Array, Array, Array, Array]:
    """Return the cut-outs, samples, channels and templates (-1 for none) of a chunk's events."""
    settings, rate = prepared.settings, prepared.filtered.sampling_rate
    before, length = window_samples(settings.window_ms, rate)
    margin = length + to_samples(_MARGIN_MS, rate)
    first = span[0] - margin
    traces = prepared.in_noise_levels((first, span[1] + margin))
    residual = traces.copy()
    samples, channels, matched, peaks = np.empty(0), np.empty(0, int), np.empty(0, int), None
    if bank is not None:
        found = pursue(residual, bank, settings.threshold)
        found = found.select(~_are_repeats(found, rate))
        peaks = matched_peaks(found, bank)
        samples, channels = found.samples, peaks.channels
        matched = np.where(_fit_well(peaks, residual, rate), found.units, -1)
    left = unexplained_peaks(residual, rate, prepared.linked, settings, peaks)
    samples, channels = np.append(samples, left[0]), np.append(channels, left[1])
    matched = np.append(matched, np.full(len(left[0]), -1))

    nearest = np.round(samples).astype(int)
    wanted = (
        (nearest >= margin) & (first + nearest < span[1]) & ~prepared.is_blanked(first + nearest)
    )
    wanted &= np.abs(traces[nearest, channels]) <= (settings.upper_threshold or np.inf)
    kept = np.flatnonzero(wanted)[np.lexsort((matched[wanted], channels[wanted], samples[wanted]))]
    columns = cut_from[channels[kept]]
    waveforms = interpolate(traces, samples[kept] - before, columns, length)
    waveforms *= prepared.noise[columns][:, None]
    return waveforms, first + samples[kept], channels[kept], matched[kept]


def _are_repeats(found: PlacedSpikes, rate: float) -> Array:
    """Return which matches are a template's second on one spike, as on one too large for it."""
    order = np.lexsort((found.samples, found.units))
    is_close = np.diff(found.samples[order]) < _SAME_SPIKE_MS * rate / 1000
    repeats = np.zeros(len(order), bool)
    repeats[order[1:]] = is_close & (np.diff(found.units[order]) == 0)
    return repeats


def _fit_well(peaks: Peaks, residual: Array, rate: float) -> Array:
    """Return which matches leave less than half their own height, or no more than noise does."""
    reach = to_samples(_CORE_MS, rate)
    around = peaks.samples[:, None] + np.arange(-reach, reach + 1)
    left = np.abs(residual[around, peaks.channels[:, None]]).max(axis=1)
    return left < np.maximum(np.abs(peaks.heights) / 2, 5.0)


def _units(prepared: Prepared, bank: Bank, samples: Array, matched: Array) -> Array:
    """Return the templates that are not noise, too rare, or the echo of a larger unit."""
    recording, settings = prepared.filtered, prepared.settings
    energies, used = bank.energies[:, 0], matched >= 0
    counts = np.bincount(matched[used], minlength=len(energies))
    heights = np.abs(bank.shapes[:, 0, 0]).max(axis=1)
    is_unit = (counts >= MIN_SPIKES) & ~is_noise(heights, energies, settings)
    excess, _ = coinciding(samples[used] / recording.sampling_rate, matched[used], len(energies))
    is_echo = (excess > counts[:, None] / 2) & (energies[:, None] < energies) & is_unit
    if not prepared.may_link:
        is_echo &= prepared.linked[np.ix_(bank.channels[:, 0], bank.channels[:, 0])]
    return np.flatnonzero(is_unit & ~is_echo.any(axis=1))
