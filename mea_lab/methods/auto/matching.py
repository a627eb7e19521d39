"""Matching learnt templates to a whole recording, and deciding which of them are units."""

from functools import partial

import numpy as np

from ...cluster.shapes import MIN_SPIKES
from ...core.arrays import Array
from ...core.chunks import Span, chunk_spans, to_samples, widened
from ...core.curation import UNASSIGNED
from ...core.parallel import run_tasks
from ...core.sorting import Sorting
from ...detect.alignment import interpolate, refine_peaks, window_samples
from ...detect.grouping import neighbourhoods, padded_table
from ...detect.peaks import SIGNS, local_extremes, one_per_spike
from ...detect.preparation import Prepared
from ...detect.sharing import coinciding
from ...match.bank import Bank, Template, make_bank
from ...match.learning import TEMPLATE_MS
from ...match.pursuit import Matches, needed_margin, pursue
from ..groupwise import no_unit_hint

_NOISE_EXCESS = 1.0
_REFRACTORY_MS = 0.8


def match_recording(prepared: Prepared, templates: list[Template]) -> Sorting:
    """Return every event of the recording, labelled with its unit or as unassigned."""
    recording, settings = prepared.filtered, prepared.settings
    rate = recording.sampling_rate
    templates = sorted(templates, key=lambda t: (t.channels[0], -np.abs(t.waveform).max()))
    peak_index = window_samples(TEMPLATE_MS, rate)[0]
    bank = make_bank(templates, recording.n_channels, peak_index, rate) if templates else None
    groups, group_of = neighbourhoods(prepared.linked)
    task = partial(_match_chunk, prepared, bank, padded_table(groups or [(0,)])[group_of])
    chunks = run_tasks(
        task, chunk_spans(recording), "Matching", n_jobs=settings.n_jobs, progress=settings.progress
    )
    waveforms, samples, channels, matched = map(np.concatenate, zip(*chunks, strict=True))

    is_unit = np.zeros(0, bool) if bank is None else _are_units(prepared, bank, samples, matched)
    labels = np.append(np.where(is_unit, np.cumsum(is_unit) - 1, UNASSIGNED), UNASSIGNED)[matched]
    models: dict[int, dict[int, Template]] = {}
    for label, index in enumerate(np.flatnonzero(is_unit)):
        models.setdefault(int(group_of[templates[index].channels[0]]), {})[label] = templates[index]
    notes = prepared.notes + ([] if is_unit.any() else [no_unit_hint(len(labels), settings)])
    spikes = prepared.as_spikes(waveforms, samples, groups, group_of[channels])
    return Sorting(spikes.times, labels, spikes=spikes, notes=notes, models=models)


def _match_chunk(
    prepared: Prepared, bank: Bank | None, cut_from: Array, span: Span
) -> tuple[Array, Array, Array, Array]:
    """Return the cut-outs, samples, channels and templates (-1 for none) of a chunk's events."""
    settings, rate = prepared.settings, prepared.filtered.sampling_rate
    before, length = window_samples(settings.window_ms, rate)
    margin = length + (to_samples(10, rate) if bank is None else 3 * needed_margin(bank))
    first = span[0] - margin
    traces = prepared.in_noise_levels((first, span[1] + margin))
    residual = traces.copy()
    samples, channels, units = np.empty(0), np.empty(0, int), np.empty(0, int)
    if bank is not None:
        found = pursue(residual, bank, settings.threshold)
        samples, channels = found.samples, bank.channels[found.units, 0]
        units = np.where(_are_sound(found, bank, residual, rate), found.units, UNASSIGNED)
    left_samples, left_channels = _unexplained(prepared, residual, samples, channels)
    samples, channels = np.r_[samples, left_samples], np.r_[channels, left_channels]
    units = np.r_[units, np.full(len(left_samples), UNASSIGNED)]

    at = first + np.round(samples).astype(int)
    heights = np.abs(traces[at - first, channels])
    wanted = (at >= span[0]) & (at < span[1]) & ~prepared.is_blanked(at)
    kept = np.flatnonzero(wanted & (heights <= (settings.upper_threshold or np.inf)))
    kept = kept[np.argsort(samples[kept], kind="stable")]
    columns = cut_from[channels[kept]]
    waveforms = interpolate(traces, samples[kept] - before, columns, length)
    waveforms *= prepared.noise[columns][:, None]
    return waveforms, first + samples[kept], channels[kept], units[kept]


def _are_sound(found: Matches, bank: Bank, residual: Array, rate: float) -> Array:
    """Return which matches are neither far from their template's size nor a second of one spike."""
    errors = np.abs(found.amplitudes - 1)
    order = np.lexsort((found.samples, found.units))
    repeated = (np.diff(found.units[order]) == 0) & (
        np.diff(found.samples[order]) < _REFRACTORY_MS * rate / 1000
    )
    sound = np.ones(len(order), bool)
    sound[order[1:][repeated]] = False
    return sound


def _unexplained(
    prepared: Prepared, residual: Array, samples: Array, channels: Array
) -> tuple[Array, Array]:
    """Return the peaks left in the residual, but for the remains of matched spikes."""
    settings, rate = prepared.settings, prepared.filtered.sampling_rate
    signs = np.full(len(prepared.noise), SIGNS.get(settings.polarity, 0))
    left = local_extremes(residual, np.ones(len(signs)), settings.threshold, signs)
    left = one_per_spike(left, prepared.linked, settings.dead_time_ms, rate)
    dead = settings.dead_time_ms * rate / 1000
    starts, stops = np.searchsorted(samples, [left.samples - dead, left.samples + dead])
    is_new = [
        not prepared.linked[channel, channels[start:stop]].any()
        for channel, start, stop in zip(left.channels, starts, stops, strict=True)
    ]
    left = left.select(np.array(is_new, bool))
    return refine_peaks(residual, left.samples, left.channels), left.channels


def _are_units(prepared: Prepared, bank: Bank, samples: Array, matched: Array) -> Array:
    """Return which templates are neither noise, nor too rare, nor the echo of a larger unit."""
    recording, settings = prepared.filtered, prepared.settings
    energies, used = bank.energies[:, 0], matched >= 0
    counts = np.bincount(matched[used], minlength=len(energies))
    is_unit = (counts >= MIN_SPIKES) & (energies > (settings.threshold + _NOISE_EXCESS) ** 2)
    excess, _ = coinciding(samples[used] / recording.sampling_rate, matched[used], len(energies))
    is_echo = (excess > 0.5 * counts[:, None]) & (energies[:, None] < energies) & is_unit
    if recording.positions is None or settings.grouping != "auto":
        homes = bank.channels[:, 0]
        is_echo &= prepared.linked[np.ix_(homes, homes)]
    return is_unit & ~is_echo.any(axis=1)
