"""Full-waveform templates, and the tables with which `pursuit` matches them quickly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.chunks import to_samples
from ...detect.alignment import shifted
from ...detect.grouping import padded_table
from ...features.whitening import Whitening

PAIR_STEP = 2  # positions between those that the search for a pair tries
_GRID_HZ = 100_000  # templates are placed to 10 µs, whatever the sampling rate
_REACH_MS = 0.15  # how far a spike's peak may lie from the peak that noise made of it
_PAIR_REACH_MS = 0.4  # ... and from the peak of two spikes that overlap
_PARTNER_MS = 2.0  # spikes closer than this are fitted as a pair


@dataclass(frozen=True)
class UnitWaveform:
    """What the spikes of one unit look like.

    Attributes
    ----------
    waveform : ndarray, shape (n_samples, width)
        In noise levels, strongest electrode first.
    channels : ndarray of int, shape (width,)
    peak_index : int
        The sample that is reported as a spike's time.
    noise : Whitening
        Of those electrodes.
    spread : float
        Standard deviation of a spike's amplitude as a share of the template's.
    rate_hz : float
        How often the unit fires.
    n_averaged : int
        The number of spikes in the waveform.
    """

    waveform: Array
    channels: Array
    peak_index: int
    noise: Whitening
    spread: float
    rate_hz: float
    n_averaged: int = 1


class Bank(NamedTuple):
    """Templates as arrays. Lengths are in samples, or where marked in `pursuit_loops` positions."""

    shapes: Array  # (n_units, n_phases, width, n_samples); a phase is a delay between samples
    filters: Array  # the matched filter of each shape
    energies: Array  # (n_units, n_phases): a shape's squared length after whitening
    channels: Array  # (n_units, width)
    widths: Array  # (n_units,)
    stiffness: Array  # (n_units,): 1 / spread²
    costs: Array  # (n_units,): -2 log of the chance that a given moment holds a spike
    anchors: Array  # (n_channels, 2, n_units): sample of a large trough and peak there, or -1
    shared: Array  # (n_units, n_units): how much two units lie on the same electrodes, 0 to 1
    similar: Array  # (n_units, n_units): whether one could be mistaken for the other
    overlaps: Array  # (n_units, n_units, n_lags): the second's filter on the first's shape
    peak_index: int
    reach: int
    pair_reach: int
    partner_reach: int  # positions
    refractory: int  # positions


def make_bank(
    templates: Sequence[UnitWaveform],
    sampling_rate: float,
    n_channels: int,
    refractory_ms: float = 1.5,
) -> Bank:
    """Tabulate at least one template, all of one length and with one peak index."""
    n_phases = PAIR_STEP * max(1, round(_GRID_HZ / sampling_rate / PAIR_STEP))
    channels = padded_table([template.channels.tolist() for template in templates])
    n_units, length = len(templates), len(templates[0].waveform)
    shapes, filters = np.zeros((2, n_units, n_phases, channels.shape[1], length), np.float32)
    anchors = np.full((n_channels, 2, n_units), -1)
    footprints = np.zeros((n_units, n_channels))
    for unit, template in enumerate(templates):
        waveform, width = template.waveform, len(template.channels)
        delayed = shifted(np.repeat(waveform[None], n_phases, 0), -np.arange(n_phases) / n_phases)
        shapes[unit, :, :width] = delayed.transpose(0, 2, 1)
        filters[unit, :, :width] = template.noise.matched_filters(delayed).transpose(0, 2, 1)
        for side, signed in enumerate((-waveform, waveform)):
            large = signed.max(axis=0) >= 0.5 * np.abs(waveform).max()
            anchors[template.channels[large], side, unit] = signed.argmax(axis=0)[large]
        footprints[unit, template.channels] = np.linalg.norm(waveform, axis=0)
    footprints /= np.linalg.norm(footprints, axis=1, keepdims=True)
    shared = footprints @ footprints.T
    shared[shared < 0.1] = 0
    pair_reach = max(2, to_samples(_PAIR_REACH_MS, sampling_rate))
    partner_reach = to_samples(_PARTNER_MS, sampling_rate)
    rates = np.array([template.rate_hz for template in templates])
    return Bank(
        shapes,
        filters,
        (shapes * filters).sum(axis=(2, 3)),
        channels,
        (channels >= 0).sum(axis=1),
        np.array([template.spread**-2 for template in templates], np.float32),
        (2 * np.log(_GRID_HZ / 4 / rates)).astype(np.float32),
        anchors,
        shared,
        shared > 0.5,
        _overlaps(shapes, filters, channels, partner_reach + 2 * pair_reach + 2),
        templates[0].peak_index,
        max(1, to_samples(_REACH_MS, sampling_rate)),
        pair_reach,
        partner_reach * n_phases,
        to_samples(refractory_ms, sampling_rate) * n_phases,
    )


def _overlaps(shapes: Array, filters: Array, channels: Array, reach: int) -> Array:
    """Cross-correlate, through the FFT, the units that share an electrode, at ±`reach` samples."""
    n_units, n_phases, _, length = shapes.shape
    size = 1 << (length + reach).bit_length()
    shape_spectra = np.fft.rfft(shapes[:, 0], size)
    filter_spectra = np.fft.rfft(filters[:, ::PAIR_STEP], size).conj()
    n_lags = 2 * reach * n_phases // PAIR_STEP
    table = np.zeros((n_units, n_units, n_lags), np.float32)
    on_channel = np.zeros((channels.max() + 2, size // 2 + 1), np.complex64)  # the last is padding
    for unit in range(n_units):
        on_channel[:] = 0
        on_channel[channels[unit]] = shape_spectra[unit]
        others = np.flatnonzero(np.isin(channels, channels[unit][channels[unit] >= 0]).any(axis=1))
        products = (on_channel[channels[others], None].swapaxes(1, 2) * filter_spectra[others]).sum(
            axis=2
        )
        lagged = np.fft.irfft(products, size)[:, :, np.arange(-reach, reach)]
        table[unit, others] = lagged.transpose(0, 2, 1).reshape(len(others), n_lags)
    return table
