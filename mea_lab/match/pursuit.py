"""Matching pursuit: explaining a trace as a sum of templates, overlaps included.

Placing a template of amplitude a lowers the squared whitened residual by 2·a·c − a²·E, where c is
its matched filter's output and E its energy. Its *gain* is that, less a price for an amplitude
away from 1 and one for the spike itself, which is higher for a unit that seldom fires. Peaks are
explained from the largest down; then spikes that overlap, or fit badly, are fitted again in pairs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..detect.peaks import local_extremes
from ..features.whitening import Whitening
from .bank import Bank, Template, make_bank
from .pursuit_loops import PAIR_STEP, explain_peaks, find_partners, revisit

_SWEEPS = 3


class Matches(NamedTuple):
    """Spikes in order of time.

    Attributes
    ----------
    samples : ndarray, shape (n,)
        Of each peak, between samples.
    units : ndarray of int, shape (n,)
    amplitudes : ndarray, shape (n,)
        As a share of the template's.
    """

    samples: Array
    units: Array
    amplitudes: Array

    def select(self, chosen: Array) -> "Matches":
        """Return the spikes chosen by a mask or indices."""
        return Matches(self.samples[chosen], self.units[chosen], self.amplitudes[chosen])


def match_waveforms(
    traces: ArrayLike,
    waveforms: ArrayLike,
    sampling_rate: float,
    *,
    peak_index: int,
    noise: ArrayLike,
    threshold: float = 4.5,
    spread: float = 0.1,
) -> Matches:
    """Find given waveforms in traces by subtracting them one after another, with shifts.

    Parameters
    ----------
    traces : array_like, shape (n_samples, n_channels)
        Filtered as the waveforms were.
    waveforms : array_like, shape (n_units, n_window, n_channels)
    sampling_rate : float
        In Hz.
    peak_index : int
        The sample of the waveforms that is reported as a spike's time.
    noise : float or array_like of shape (n_channels,)
        Noise levels in the unit of the traces; the noise is taken as white.
    threshold : float
        In noise levels; only peaks beyond it are looked at.
    spread : float
        Standard deviation of a spike's amplitude as a share of its waveform's.
    """
    levels = np.asarray(noise, np.float32)
    scaled = np.asarray(waveforms, np.float32) / levels
    templates = []
    for waveform in scaled:
        heights = np.abs(waveform).max(axis=0)
        channels = np.argsort(-heights)[: max(1, np.sum(heights > 0.5))]
        white = Whitening(np.eye(1), np.eye(len(channels)))
        templates.append(
            Template(waveform[:, channels], channels, peak_index, white, spread, rate_hz=10.0)
        )
    bank = make_bank(templates, sampling_rate, scaled.shape[2])
    margin = needed_margin(bank)
    residual = np.pad(np.asarray(traces, np.float32) / levels, ((margin, margin), (0, 0)))
    found = pursue(residual, bank, threshold)
    return found._replace(samples=found.samples - margin)


def needed_margin(bank: Bank) -> int:
    """Return how many samples from a trace's end a peak must lie to be matched."""
    return bank.shapes.shape[3] + 3 * bank.pair_reach + 8


def pursue(residual: Array, bank: Bank, threshold: float) -> Matches:
    """Subtract templates from float32 (n_samples, n_channels), in noise levels, in place."""
    n_units, n_phases, _, length = bank.shapes.shape
    n_channels = residual.shape[1]
    has_unit = (bank.anchors >= 0).any(axis=(1, 2)).astype(np.float32)
    n_steps = 2 * (bank.pair_reach * n_phases // PAIR_STEP) + 1
    work = np.zeros((2, length + 4 * bank.pair_reach + 2 * n_phases + 8), np.float32)
    scores, near = np.zeros((2, n_units, n_steps), np.float32), np.zeros((2, n_units), bool)
    spikes = _free_slots(0)
    settled = np.empty(0, int)
    for _ in range(_SWEEPS):
        peaks = local_extremes(residual, has_unit, threshold, np.zeros(n_channels, int))
        peaks = peaks.select(np.argsort(-np.abs(peaks.heights), kind="stable"))
        new = _free_slots(len(peaks.samples))
        explain_peaks(residual, bank, peaks.samples, peaks.channels, float(threshold), *new, work)
        spikes = _in_order(_joined(spikes, new))

        keys = spikes[1] * n_units + spikes[0]
        changed = np.setxor1d(keys, settled) // n_units
        if not len(changed):
            break
        settled = keys
        reach = length * n_phases // 2
        firsts = np.flatnonzero(
            np.searchsorted(changed, spikes[1] + reach)
            > np.searchsorted(changed, spikes[1] - reach)
        )
        partners = np.full(len(keys), -1)
        find_partners(bank, spikes[0], spikes[1], partners)
        mutual = (
            (partners[firsts] >= 0)
            & (partners[firsts] < firsts)
            & (partners[partners[firsts]] == firsts)
        )
        firsts = firsts[~mutual]
        seconds = np.where(
            partners[firsts] < 0, len(keys) + np.arange(len(firsts)), partners[firsts]
        )
        spikes = _joined(spikes, _free_slots(len(firsts)))
        revisit(residual, bank, firsts, seconds, *spikes, work, scores, near)
    units, positions, amplitudes = _in_order(spikes)
    return Matches(positions / n_phases + bank.peak_index, units, amplitudes)


_Slots = tuple[Array, Array, Array]


def _free_slots(count: int) -> _Slots:
    return np.full(count, -1), np.zeros(count, int), np.zeros(count)


def _joined(first: _Slots, second: _Slots) -> _Slots:
    units, positions, amplitudes = map(np.concatenate, zip(first, second, strict=True))
    return units, positions, amplitudes


def _in_order(spikes: _Slots) -> _Slots:
    units, positions, amplitudes = spikes
    used = np.flatnonzero(units >= 0)
    used = used[np.argsort(positions[used], kind="stable")]
    return units[used], positions[used], amplitudes[used]
