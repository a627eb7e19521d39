"""Matching pursuit: explaining a trace as a sum of templates, overlaps included.

Placing a template of amplitude a lowers the squared whitened residual by 2·a·c − a²·E, where c is
its matched filter's output and E its energy. Its *gain* is that, less a price for an amplitude
away from 1 and one for the spike itself, which is higher for a unit that seldom fires, and where
the noise is loud. Peaks are explained from the largest down; then spikes that overlap, or fit
badly, are fitted again in pairs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...detect.peaks import Peaks, local_extremes
from ...features.whitening import Whitening
from .bank import PAIR_STEP, Bank, make_bank
from .pair_fits import find_partners, revisit
from .single_fits import explain_peaks
from .unit_waveform import UnitWaveform

_SWEEPS = 3  # a subtraction can uncover a spike, and that one another
LOWEST_PEAK = 0.7  # share of the threshold that a peak needs in noise that has risen
_FAINTEST = 0.5  # noise levels; an electrode that shows less of a given waveform is left out
_RATE_HZ = 10.0  # a usual rate, taken for every given waveform


class PlacedSpikes(NamedTuple):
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

    def select(self, chosen: Array) -> "PlacedSpikes":
        """Return the spikes chosen by a mask or indices."""
        return PlacedSpikes(self.samples[chosen], self.units[chosen], self.amplitudes[chosen])


class _Slots(NamedTuple):
    """Spikes as the compiled loops keep them; unit -1 is a free slot."""

    units: Array
    positions: Array
    amplitudes: Array
    variances: Array

    @classmethod
    def free(cls, count: int) -> "_Slots":
        return cls(np.full(count, -1), np.zeros(count, int), np.zeros(count), np.ones(count))

    def joined(self, other: "_Slots") -> "_Slots":
        return _Slots(*map(np.concatenate, zip(self, other, strict=True)))

    def in_order(self) -> "_Slots":
        used = np.flatnonzero(self.units >= 0)
        used = used[np.argsort(self.positions[used], kind="stable")]
        return _Slots(*(values[used] for values in self))


def match_waveforms(
    traces: ArrayLike,
    waveforms: ArrayLike,
    sampling_rate: float,
    *,
    peak_index: int,
    noise: ArrayLike,
    threshold: float = 4.5,
    spread: float = 0.1,
) -> PlacedSpikes:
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
        channels = np.argsort(-heights)[: max(1, np.sum(heights > _FAINTEST))]
        white = Whitening(np.eye(1), np.eye(len(channels)))
        templates.append(
            UnitWaveform(waveform[:, channels], channels, peak_index, white, spread, _RATE_HZ)
        )
    bank = make_bank(templates, sampling_rate, scaled.shape[2])
    margin = needed_margin(bank)
    residual = np.pad(np.asarray(traces, np.float32) / levels, ((margin, margin), (0, 0)))
    found = pursue(residual, bank, threshold)
    return found._replace(samples=found.samples - margin)


def needed_margin(bank: Bank) -> int:
    """Return how many samples from a trace's end a peak must lie to be matched."""
    return bank.shapes.shape[3] + 3 * bank.pair_reach + 8


def pursue(
    residual: Array, bank: Bank, threshold: float, rise: Callable[[Peaks], Array] | None = None
) -> PlacedSpikes:
    """Subtract templates from float32 (n_samples, n_channels), in noise levels, in place.

    `rise` gives the level of the noise around peaks of the residual as it then is; by default 1.
    """
    n_units, n_phases, n_parts, length = bank.shapes.shape
    n_channels = residual.shape[1]
    has_unit = (np.diff(bank.first_anchor[::2]) > 0).astype(np.float32)
    n_steps = 2 * (bank.pair_reach * n_phases // PAIR_STEP) + 1
    width, longest = bank.channels.shape[1], length + 4 * bank.pair_reach + 2 * n_phases + 8
    work = np.zeros((2 + n_parts + width, max(width, longest, n_units)), np.float32)
    scores = np.zeros((2, n_units, n_steps), np.float32)
    spikes, settled = _Slots.free(0), np.empty(0, int)
    for _ in range(_SWEEPS):
        peaks = local_extremes(residual, has_unit, threshold, np.zeros(n_channels, int))
        levels = np.ones(len(peaks.samples)) if rise is None else rise(peaks).astype(float)
        tried = np.argsort(-np.abs(peaks.heights), kind="stable")
        tried = tried[np.abs(peaks.heights[tried]) > LOWEST_PEAK * threshold * levels[tried]]
        peaks = peaks.select(tried)
        new = _Slots.free(len(tried))._replace(variances=levels[tried] ** 2)
        explain_peaks(residual, bank, peaks.samples, peaks.channels, float(threshold), *new, work)
        spikes = spikes.joined(new).in_order()

        present = spikes.positions * n_units + spikes.units
        changed, settled = np.setxor1d(present, settled, assume_unique=True), present
        if not len(changed):
            break
        firsts, seconds = _pairs_near(*np.divmod(changed, n_units), spikes, bank)
        spikes = spikes.joined(_Slots.free(len(firsts)))
        revisit(residual, bank, firsts, seconds, *spikes, work, scores)
    spikes = spikes.in_order()
    return PlacedSpikes(
        spikes.positions / n_phases + bank.peak_index, spikes.units, spikes.amplitudes
    )


def _pairs_near(positions: Array, units: Array, spikes: _Slots, bank: Bank) -> tuple[Array, Array]:
    """Return the spikes that overlap the given, each with its partner or a slot past the end."""
    own = np.arange(len(spikes.units))
    reach = bank.partner_reach * np.array([[-1], [1]])
    near, changed = pairs_in_ranges(*np.searchsorted(positions, spikes.positions + reach))
    is_touched = np.zeros(len(own), bool)
    is_touched[near[bank.shared[spikes.units[near], units[changed]] > 0]] = True
    partners = np.full(len(own), -1)
    find_partners(bank, spikes.units, spikes.positions, partners, np.zeros(len(own)))
    is_second_of_two = (partners >= 0) & (partners < own) & (partners[partners] == own)
    firsts = np.flatnonzero(is_touched & ~is_second_of_two)
    return firsts, np.where(
        partners[firsts] < 0, len(own) + np.arange(len(firsts)), partners[firsts]
    )


def pairs_in_ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return every (i, j) with starts[i] <= j < stops[i], as two arrays."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - counts.cumsum())[owners]
