"""The table of units that stands beside the explorer's pages."""

from bokeh import models

from ..desk.tables import unit_list
from ..desk.unit_view import UnitView, page_files


class UnitList(UnitView):
    """All units with their figures, to pick and to tag."""

    def _build(self) -> models.LayoutDOM:
        files = page_files("beside.js")
        self._list = self._part("units", files, self._table_inputs(), height=None)
        for key, action in self._table_keys().items():
            self._on_key(key, action)
        self._draw_on(self.state, ["sorting"], self._draw_rows)
        self._draw_on(self._order, ["n_changes"], self._draw_rows, now=False)
        self._draw_on(self.state, ["sorting", "units"], lambda: self._list.show(**self._picks()))
        return self._list.box

    def _draw_rows(self) -> None:
        self._list.show(units=unit_list(self._table, self._order))
