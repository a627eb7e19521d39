"""Wavelet packets: where they lie in time and frequency, their shapes, and spikes built of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh.models import FixedTicker, HoverTool, LinearColorMapper
from bokeh.transform import transform

from ...core.arrays import Array
from ...core.spikes import Spikes
from ...features.packet_bases import basis_packets
from ...features.packet_tree import Packet, packet_shapes
from ..style import (
    ACCENT,
    GREY,
    PALETTE,
    Figure,
    add_color_bar,
    add_legend,
    fading,
    figure,
    say_empty,
)

if TYPE_CHECKING:
    from ...features.wavelet_packets import WaveletPackets

_TIME = "time from the peak (ms)"
_HIGHEST_KHZ = 6.0  # filtered spikes have nothing above


def packet_tiling(
    features: WaveletPackets, spikes: Spikes, *, title: str = "", **options: Any
) -> Figure:
    """Draw a basis as tiles in time and frequency, and outline the packets chosen from it.

    Parameters
    ----------
    features : WaveletPackets
        Fitted, such as ``sorting.models[0]["features"]``.
    spikes : Spikes
        Of one group. A tile's colour is its share of the energy of their mean.
    title : str
    **options
        Those of `figure`.
    """
    if not len(spikes):
        return say_empty(figure(title, **options))
    packets = basis_packets(features.basis_, features.tree_size_) or features.packets_
    mean, axis = spikes.waveforms.mean(axis=0), spikes.time_axis_ms
    energies = np.square(features.waveforms_of(packets) @ mean).sum(axis=1)
    tiles = _tiles(features, packets) | {"share": 100 * energies / (np.square(mean).sum() or 1)}
    chosen = _tiles(features, features.packets_)
    top = min(features.tree_rate_ / 2000, max(_HIGHEST_KHZ, chosen["top"].max()))
    margin = 500 / spikes.sampling_rate
    view: dict[str, Any] = {"x_range": (axis[0] - margin, axis[-1] + margin), "y_range": (0, top)}
    plot = figure(title, _TIME, "frequency (kHz)", **view | options)
    mapper = LinearColorMapper(palette=fading(PALETTE[0]), low=0)
    mapper.high = float(tiles["share"].max()) or 1
    fill = transform("share", mapper)
    drawn = plot.quad(source=tiles, fill_color=fill, line_color=GREY, line_width=0.5)
    plot.quad(source=chosen, fill_color=None, line_color=ACCENT, line_width=2)
    tips = [("", "@name"), ("energy", "@share{0.0} %")]
    plot.add_tools(HoverTool(renderers=[drawn], tooltips=tips))
    plot.grid.visible = False
    add_color_bar(plot, mapper, "share of the energy (%)")
    return plot


def packet_waveforms(features: WaveletPackets, *, title: str = "", **options: Any) -> Figure:
    """Draw the packets of a fitted `WaveletPackets` one below the other, the best first.

    `options` are those of `figure`.
    """
    shapes = features.components_
    axis = (np.arange(shapes.shape[1]) - features.peak_index_) * 1000 / features.sampling_rate
    plot = figure(title, _TIME, "packet", **{"height": 340} | options)
    rows = [-row for row in range(len(shapes))]
    curves = 0.7 * shapes / np.abs(shapes).max() + np.array(rows)[:, None]
    plot.multi_line(
        [axis.tolist()] * len(shapes), curves.tolist(), color=PALETTE[0], line_width=1.5
    )
    names = {row: str(tuple(packet)) for row, packet in zip(rows, features.packets_, strict=True)}
    plot.yaxis.update(ticker=FixedTicker(ticks=rows), major_label_overrides=names)
    return plot


def packet_reconstruction(
    features: WaveletPackets, spikes: Spikes, index: int = 0, *, title: str = "", **options: Any
) -> Figure:
    """Draw one cut-out, on its largest electrode, and what the chosen packets keep of it.

    Parameters
    ----------
    features : WaveletPackets
        Fitted.
    spikes : Spikes
        Of one group.
    index : int
        Which of them to draw.
    title : str
    **options
        Those of `figure`.
    """
    plot = figure(title, _TIME, f"voltage ({spikes.voltage_unit})", **options)
    if not len(spikes):
        return say_empty(plot)
    spike = spikes.select(index)
    rebuilt = features.inverse_transform(features.transform(spike.as_matrix()))
    recorded, rebuilt = spike.waveforms[0].T, rebuilt.reshape(-1, spike.n_samples)
    channel, axis = np.abs(recorded).max(axis=1).argmax(), spike.time_axis_ms
    cut_out = plot.line(axis, recorded[channel], color=GREY, line_width=2)
    kept = plot.line(axis, rebuilt[channel], color=PALETTE[0], line_width=2.5)
    add_legend(plot, [("cut-out", [cut_out]), ("rebuilt", [kept])])
    return plot


def _tiles(features: WaveletPackets, packets: list[Packet]) -> dict[str, Any]:
    """Return the edges of the packets' tiles, in ms from the peak and in kHz."""
    size, khz = features.tree_size_, features.tree_rate_ / 1000
    level, band, _ = np.transpose(packets)
    width, centres = 2.0**level, _centres(packet_shapes(packets, size, features.wavelet_))
    centres = np.where(width < size, centres - size // 2, 0)
    return {
        "name": [str(packet) for packet in packets],
        "left": (centres - width / 2) / khz,
        "right": (centres + width / 2) / khz,
        "bottom": band / width * khz / 2,
        "top": (band + 1) / width * khz / 2,
    }


def _centres(shapes: Array) -> Array:
    """Return the sample around which each waveform's energy lies, as time wraps around."""
    size = shapes.shape[1]
    turns = np.angle(np.square(shapes) @ np.exp(2j * np.pi * np.arange(size) / size)) / (2 * np.pi)
    return turns % 1 * size
