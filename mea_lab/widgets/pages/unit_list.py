"""The units with their quality figures and tags."""

from functools import partial

from bokeh import models

from ...core.curation import TAGS
from ...plots.style import unit_color
from .. import controls
from ..grid_picker import FEW_ELECTRODES
from ..linked import LinkedView
from .tables import Column, data_table

WIDTH = 350
_COLUMNS = (
    Column("unit", "unit", 30, "The unit's number, which is never given out twice.", "0"),
    Column("electrode", "at", 32, "The electrode where it is largest."),
    Column("count", "spikes", 46, "Its spikes.", "0,0"),
    Column("rate_hz", "Hz", 34, "Spikes a second.", "0.0"),
    Column("snr", "SNR", 34, "The height of its mean spike in noise levels.", "0.0"),
    Column("refractory_violations", "<2 ms", 46, "Intervals too short for one neuron.", "0.0%"),
    Column("isolation", "d′", 32, "Isolation: above 4, it hardly touches another unit.", "0.0"),
    Column("tag", "tag", 58, "Your verdict."),
)
_TAG_HELP = {
    "good": "one neuron, well isolated",
    "multi-unit": "spikes of several neurons",
    "noise": "no neuron at all",
}


class UnitList(LinkedView):
    """A table of all units, in which the picked ones are marked and can be tagged."""

    def _build(self) -> models.LayoutDOM:
        n_channels = len(self.state.channel_names)  # the grid above takes the rest
        height = 170 if n_channels > FEW_ELECTRODES else 250 if n_channels > 1 else 470
        self._table = data_table(_COLUMNS, name="unit table", width=WIDTH - 8, height=height)
        source = self._table.source
        self._show_picked = self._wire(source.selected, "indices", self._rows, self._pick)
        self._tags = [
            self._button(
                tag.capitalize(),
                partial(self._tag, tag),
                f"Tag the picked units as {_TAG_HELP[tag]}. A second click clears the tag.",
                name=f"tag {tag}",
            )
            for tag in TAGS
        ]
        # In this order, or the browser would trim the old selection and report that as a click.
        self._draw_on(self.state, ["sorting", "units"], self._draw_picked)
        self._draw_on(self.state, ["sorting"], self._draw)
        label = controls.Text("Tag as", width=40, margin=(8, 2, 8, 6))
        return controls.column(self._table, controls.row(label, *self._tags))

    def _rows(self) -> list[int]:
        units = self.state._of_units.table.index
        return [units.get_loc(unit) for unit in self.state.units if unit in units]

    def _pick(self, rows: list[int]) -> None:
        self.state._pick_units(self.state._of_units.table.index[list(rows)].tolist())

    def _tag(self, tag: str) -> None:
        sorting, units = self._result, self.state.units
        if not units:
            raise ValueError("Click a unit in the table first.")
        is_set = all(sorting.tags.get(unit) == tag for unit in units)
        for unit in units:
            sorting = sorting.tag(unit, None if is_set else tag)
        self.state.sorting = sorting

    def _draw(self) -> None:
        table = self.state._of_units.table.reset_index()
        columns = {column.field: table[column.field].tolist() for column in _COLUMNS}
        dots = {"dot": ["●"] * len(table), "colour": [unit_color(unit) for unit in table["unit"]]}
        self._table.source.data = columns | dots

    def _draw_picked(self) -> None:
        self._show_picked()
        for button in self._tags:
            controls.dim(button, not self.state.units)
