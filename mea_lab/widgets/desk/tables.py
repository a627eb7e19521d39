"""The desk's two lists as text: all units, and those similar to the picked one."""

import math
from typing import Any, NamedTuple

import pandas as pd

from ...metrics.evidence.similar import Pair
from ...metrics.trains import REFRACTORY_MS
from ...plots.style import unit_color
from .focus import Focus
from .order import Order

_ALWAYS_FIT = 6  # columns, in a list of middling width
_SHORT = f"<{REFRACTORY_MS:g} ms"


class Column(NamedTuple):
    """A column, which gives way sooner the higher its `rank` is, as the desk narrows."""

    field: str
    title: str
    form: str
    rank: int
    help: str


_UNITS = (
    Column("unit", "unit", "{}", 0, "The unit's number, which is never given out twice."),
    Column("electrode", "at", "{}", 1, "The electrode on which it is largest."),
    Column("count", "spikes", "{:,}", 1, "Its spikes."),
    Column("rate_hz", "Hz", "{:.1f}", 2, "Spikes a second."),
    Column("snr", "SNR", "{:.1f}", 2, "The height of its mean spike in noise levels."),
    Column("refractory_violations", _SHORT, "{:.1%}", 2, "Intervals too short for one neuron."),
    Column("isolation", "d′", "{:.1f}", 2, "Isolation: above 4, it hardly touches another unit."),
    Column("trough_to_peak_ms", "t–p ms", "{:.2f}", 3, "From the mean spike's trough to its peak."),
    Column("half_width_ms", "w½ ms", "{:.2f}", 3, "The mean spike's width at half its height."),
    Column("verdict", "verdict", "{}", 0, "What the figures say of it. This orders by doubt."),
    Column("tag", "tag", "{}", 0, "What you say of it."),
)
_SIMILAR = (
    Column("unit", "unit", "{}", 0, "Click a unit, or press Space, to compare and merge with it."),
    Column("electrode", "at", "{}", 2, "The electrode on which it is largest."),
    Column("distance", "µm", "{:.0f}", 2, "How far its electrode is from the picked unit's."),
    Column("likeness", "alike", "{:.2f}", 0, "How alike the mean waveforms are, from 0 to 1."),
    Column("separation", "d′", "{:.1f}", 1, "How far apart the clouds are. Halves of one give 2."),
    Column("gap", "gap", "{}", 2, "Pairs too close for one neuron: seen / expected of two."),
    Column("added", _SHORT, "+{:,}", 1, "The intervals too short for a neuron that a merge adds."),
    Column("finding", "finding", "{}", 0, "What the evidence comes to."),
)
NO_SIMILAR = {"columns": [], "cells": [], "units": [], "colours": [], "caption": ""}


def unit_list(table: pd.DataFrame, order: Order) -> dict[str, Any]:
    """Return the unit table in its order, with each verdict's reason as the row's help."""
    rows = {name: its.tolist() for name, its in table.loc[order.units].reset_index().items()}
    return _listed(_UNITS, rows) | {
        "help": rows["reason"],
        "orderedBy": order.column if order.is_exact(table) else None,
        "caption": f"{(table['tag'] != '').sum():,} of {len(table):,} tagged",
    }


def similar_list(focus: Focus, table: pd.DataFrame) -> dict[str, Any]:
    """Return the units most like the leading one, with the evidence for merging."""
    lead = focus.picked[0]
    distances = focus.evidence.distances_um(lead, list(focus.similar))
    rows = [
        {"unit": unit, "electrode": table["electrode"][unit], "distance": far, **_evidence(pair)}
        for (unit, pair), far in zip(focus.similar.items(), distances, strict=True)
    ]
    fields = {column.field: [row.get(column.field) for row in rows] for column in _SIMILAR}
    return _listed(_SIMILAR, fields) | {"caption": f"to unit {lead}" + ": none" * (not rows)}


def _evidence(pair: Pair) -> dict[str, Any]:
    row = {
        "likeness": pair.likeness or None,
        "separation": pair.separation,
        "finding": pair.finding,
    }
    if pair.gap is None or pair.violations is None:
        return row
    first, second, both = pair.violations
    return row | {"gap": f"{pair.gap.seen}/{pair.gap.expected:.0f}", "added": both - first - second}


def _listed(columns: tuple[Column, ...], fields: dict[Any, list[Any]]) -> dict[str, Any]:
    texts = {column: [_text(column, each) for each in fields[column.field]] for column in columns}
    units = fields["unit"]
    kept = [column for column in columns if any(texts[column]) or column.field == "tag"]
    last_rank = 1 if len(kept) <= _ALWAYS_FIT else 3
    return {
        "columns": [c._replace(rank=min(c.rank, last_rank))._asdict() for c in kept if units],
        "cells": [texts[column] for column in kept],
        "units": units,
        "colours": [unit_color(unit) for unit in units],
    }


def _text(column: Column, value: Any) -> str:
    is_unknown = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_unknown else column.form.format(value)
