"""The tables with which `pursue` matches templates quickly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...core.arrays import Array
from ...core.chunks import to_samples
from ...detect.alignment import shifted
from ...detect.grouping import padded_table
from .unit_waveform import MAX_PARTS, UnitWaveform, factors

PAIR_STEP = 2  # positions between those that the search for a pair tries
_GRID_HZ = 100_000  # templates are placed to 10 µs, whatever the sampling rate
_MOMENTS_HZ = (
    25_000  # moments a second that noise lets us tell apart, each of which may hold a spike
)
_REACH_MS = 0.15  # how far a spike's peak may lie from the peak that noise made of it
_PAIR_REACH_MS = 0.4  # ... and from the peak of two spikes that overlap
_PARTNER_MS = 2.0  # spikes closer than this are fitted as a pair
PAIR_REFRACTORY_MS = 1.5  # a pair is never one unit twice within this
_ANCHOR_SHARE = 0.5  # of a template's height; a lobe this large may be the peak that was seen
_TOUCHING, _SIMILAR = 0.1, 0.5  # cosines of two footprints: spikes disturb, or mimic, each other
_RIVALS = (
    5  # similar units that are tried in a spike's place, where many electrodes tell them apart
)
_TAIL_SHARE = 0.0005  # of a template's energy, which its filter leaves out at each end to save time


class Bank(NamedTuple):
    """Templates as arrays. Lengths are in samples, or where marked in `single_fits` positions."""

    shapes: Array  # (n_units, n_phases, n_parts, n_samples); a phase is a delay between samples
    footprints: Array  # (n_units, n_parts, width): how much of each part an electrode gets
    filters: Array  # the matched filter of each shape, in the same two factors
    filter_footprints: Array
    supports: (
        Array  # (n_units, 2): the first sample of the filter that is not 0, and how many follow
    )
    n_parts: Array  # (n_units,)
    energies: Array  # (n_units, n_phases): a shape's squared length after whitening
    channels: Array  # (n_units, width)
    widths: Array  # (n_units,)
    peaks: Array  # (n_units,): the signed value at `peak_index` on the strongest electrode
    stiffness: Array  # (n_units,): 1 / spread²
    costs: Array  # (n_units,): -2 log of the chance that a given moment holds a spike
    variances: Array  # (n_units,): of the noise that its whitening is made for
    anchors: Array  # (n, 2): the unit and sample of each large lobe, by channel and sign
    first_anchor: Array  # (2 * n_channels + 1,): where each channel's troughs and peaks begin
    shared: Array  # (n_units, n_units): how much two units lie on the same electrodes, 0 to 1
    similar: Array  # (n_units, n_units): whether one could be mistaken for the other
    overlaps: Array  # (n_pairs, n_lags): the second's filter on the first's shape
    pair_row: Array  # (n_units, n_units): the row of `overlaps`; row 0 is for no overlap
    peak_index: int
    reach: int
    pair_reach: int
    partner_reach: int  # positions
    refractory: int  # positions

    def only(self, wanted: Array) -> "Bank":
        """Return a bank that matches only the units that a mask chooses."""
        is_kept = wanted[self.anchors[:, 0]]
        return self._replace(
            anchors=self.anchors[is_kept],
            first_anchor=np.append(0, is_kept.cumsum())[self.first_anchor],
            similar=_similar(self.shared * wanted, self.widths),
        )


def make_bank(
    templates: Sequence[UnitWaveform],
    sampling_rate: float,
    n_channels: int,
    refractory_ms: float = PAIR_REFRACTORY_MS,
) -> Bank:
    """Tabulate at least one template, all of one length and with one peak index."""
    n_phases = PAIR_STEP * max(1, round(_GRID_HZ / sampling_rate / PAIR_STEP))
    channels = padded_table([template.channels.tolist() for template in templates])
    widths = (channels >= 0).sum(axis=1)
    n_units, length, n_parts = (
        len(widths),
        len(templates[0].waveform),
        np.minimum(widths, MAX_PARTS),
    )
    courses = np.zeros((n_units, n_parts.max(), length), np.float32)
    footprints, filter_footprints = np.zeros((2, *courses.shape[:2], widths.max()), np.float32)
    sizes = np.zeros((n_units, n_channels), np.float32)
    for unit, template in enumerate(templates):
        parts, width = n_parts[unit], widths[unit]
        courses[unit, :parts], footprints[unit, :parts, :width] = factors(template.waveform)
        sizes[unit, template.channels] = np.linalg.norm(template.waveform, axis=0)
    delays = np.tile(-np.arange(n_phases) / n_phases, n_units)
    shapes = shifted(np.repeat(courses.transpose(0, 2, 1), n_phases, 0), delays).transpose(0, 2, 1)
    shapes = np.ascontiguousarray(shapes).reshape(n_units, n_phases, -1, length)
    filters = np.zeros_like(shapes)
    for unit, template in enumerate(templates):
        filters[unit], filter_footprints[unit, :, : widths[unit]] = template.noise.matched_filters(
            shapes[unit], footprints[unit, :, : widths[unit]]
        )
    mixing = filter_footprints @ footprints.transpose(0, 2, 1)
    so_far = (mixing @ shapes[:, 0] * filters[:, 0]).sum(axis=1).cumsum(axis=1)
    is_used = np.abs(so_far / so_far[:, -1:] - 0.5) <= 0.5 - _TAIL_SHARE
    is_used[widths <= MAX_PARTS] = True  # few electrodes need all of it to tell overlaps apart
    starts, stops = is_used.argmax(axis=1), length - is_used[:, ::-1].argmax(axis=1)
    stops = np.minimum(stops + 2, length)
    samples = np.arange(length)
    filters *= ((samples >= starts[:, None]) & (samples < stops[:, None]))[:, None, None]
    sizes /= np.linalg.norm(sizes, axis=1, keepdims=True)
    shared = sizes @ sizes.T
    pair_reach = max(2, to_samples(_PAIR_REACH_MS, sampling_rate))
    # At any rate, the table of overlaps must reach as far as the search for a hidden partner.
    partner_reach = max(2 * pair_reach, to_samples(_PARTNER_MS, sampling_rate))
    rates = np.array([template.rate_hz for template in templates])
    factored = shapes, footprints, filters, filter_footprints
    return Bank(
        *factored,
        np.c_[starts, stops - starts],
        n_parts,
        (mixing[:, None] @ shapes * filters).sum(axis=(2, 3)),
        channels,
        widths,
        np.array([template.waveform[template.peak_index, 0] for template in templates], np.float32),
        np.array([template.spread**-2 for template in templates], np.float32),
        (2 * np.log(_MOMENTS_HZ / rates)).astype(np.float32),
        np.array([max(1, template.noise.variance) for template in templates], np.float32),
        *_anchors(templates, n_channels),
        shared * (shared >= _TOUCHING),
        _similar(shared, widths),
        *_overlaps(*factored, channels, shared > 0, partner_reach + 2 * pair_reach + 2),
        templates[0].peak_index,
        max(1, to_samples(_REACH_MS, sampling_rate)),
        pair_reach,
        partner_reach * n_phases,
        to_samples(refractory_ms, sampling_rate) * n_phases,
    )


def _similar(shared: Array, widths: Array) -> Array:
    last_rival = np.sort(shared, axis=1)[:, -min(1 + _RIVALS, len(shared))]
    return shared >= np.maximum(_SIMILAR, last_rival * (widths > MAX_PARTS))[:, None]


def _anchors(templates: Sequence[UnitWaveform], n_channels: int) -> tuple[Array, Array]:
    rows = []
    for unit, template in enumerate(templates):
        signed = np.stack([-template.waveform, template.waveform])
        sides, columns = np.nonzero(signed.max(axis=1) >= _ANCHOR_SHARE * template.height)
        keys, samples = 2 * template.channels[columns] + sides, signed[sides, :, columns].argmax(1)
        rows.append(np.column_stack([keys, np.full(len(keys), unit), samples]))
    table = np.concatenate(rows)
    table = table[np.argsort(table[:, 0], kind="stable")]
    return table[:, 1:].copy(), np.searchsorted(table[:, 0], np.arange(2 * n_channels + 1))


def _overlaps(
    shapes: Array,
    footprints: Array,
    filters: Array,
    filter_footprints: Array,
    channels: Array,
    touching: Array,
    reach: int,
) -> tuple[Array, Array]:
    """Cross-correlate, through the FFT, the units that share an electrode, at ±`reach` samples."""
    n_units, n_phases, n_parts, length = shapes.shape
    size = fft.next_fast_len(length + reach, real=True)
    shape_spectra = fft.rfft(shapes[:, 0], size)
    filter_spectra = fft.rfft(filters[:, ::PAIR_STEP], size).conj()
    pair_row = (touching.cumsum(dtype=np.int32).reshape(touching.shape) * touching).astype(np.int32)
    table = np.zeros((pair_row.max() + 1, 2 * reach * n_phases // PAIR_STEP), np.float32)
    on_channel = np.zeros((channels.max() + 2, n_parts), np.float32)  # the last row is padding
    for unit in range(n_units):
        others = np.flatnonzero(touching[unit])
        on_channel[:] = 0
        on_channel[channels[unit]] = footprints[unit].T
        mixed = filter_footprints[others] @ on_channel[channels[others]] @ shape_spectra[unit]
        lagged = fft.irfft((mixed[:, None] * filter_spectra[others]).sum(axis=2), size)
        lagged = lagged[:, :, np.arange(-reach, reach)].transpose(0, 2, 1)
        table[pair_row[unit, others]] = lagged.reshape(len(others), -1)
    return table, pair_row
