"""The units with their tags."""

from functools import partial

from bokeh import models

from ...core.curation import TAGS
from ...plots.style import unit_color
from .. import controls
from ..linked import LinkedView
from ..prompts import SCRIPTS


class UnitList(LinkedView):
    """A button for each unit; the picked ones can be tagged."""

    def _build(self) -> models.LayoutDOM:
        files = [SCRIPTS / "chips.js", SCRIPTS / "chips.css"]
        inputs = {"toggle": self._pick, "pick": self._pick, "tag": self._tag}
        self._list = self._part("units", files, inputs, height="auto")
        tags = [
            self._button(tag.capitalize(), partial(self._tag, tag), f"Tag as {tag}.")
            for tag in TAGS
        ]
        self._draw_on(self.state, ["sorting", "units"], self._draw)
        return controls.column(self._list.box, controls.row(*tags))

    def _pick(self, unit: int, add: bool = False) -> None:
        self.state.pick([*self.state.units, unit] if add else [unit])

    def _tag(self, tag: str) -> None:
        sorting = self._result
        if not self.state.units:
            raise ValueError("Click a unit in the table first.")
        for unit in self.state.units:
            sorting = sorting.tag(unit, tag)
        self.state.sorting = sorting

    def _draw(self) -> None:
        tags = self._result.tags
        units = [(u, f"{u} {tags.get(u, '')}", unit_color(u)) for u in self._result.unit_ids]
        self._list.show(units=units, picked=self.state.units)
