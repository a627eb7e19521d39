"""The present result against the truth."""

from bokeh import models

from ...plots.confusion import confusion_matrix
from ...plots.style import unit_color
from .. import controls
from ..linked import LinkedView
from .tables import Column, data_table

_COLUMNS = (
    Column("true_unit", "true", 36, "The true unit.", "0"),
    Column("found", "found", 40, "The found unit that stands for it."),
    Column("count", "spikes", 46, "Its true spikes.", "0,0"),
    Column("misses", "missed", 48, "True spikes that the found unit lacks.", "0,0"),
    Column("false_positives", "false", 40, "Spikes of the found unit that are not its.", "0,0"),
    Column("accuracy", "accuracy", 58, "Hits over hits, misses and false positives.", "0.000"),
    Column("precision", "precision", 58, "The share of found spikes that are right.", "0.000"),
    Column("recall", "recall", 46, "The share of true spikes that were found.", "0.000"),
)


class ScorePage(LinkedView):
    """The score of each true unit, and the confusion matrix."""

    _wants_whole_width = True

    def _build(self) -> models.LayoutDOM:
        self._headline = controls.Text(name="score", colour=controls.INK)
        self._table = data_table(_COLUMNS, name="score table", width=400, height=470)
        self._matrix = controls.column()
        self._draw_on(self.state, ["sorting"], self._draw)
        return controls.column(self._headline, controls.figures(self._table, self._matrix))

    def _draw(self) -> None:
        if (comparison := self.state.readings.of_units.comparison) is None:
            raise ValueError("The truth has no unit to score against.")
        self._headline.text = f"Against the truth: {comparison._summary()}."
        table = comparison.table.reset_index()
        table["found"] = [str(unit) if unit >= 0 else "none" for unit in table["found_unit"]]
        dots = {"dot": ["●"] * len(table), "colour": list(map(unit_color, table["found_unit"]))}
        self._table.source.data = {c.field: table[c.field].tolist() for c in _COLUMNS} | dots
        self._matrix.children = [
            confusion_matrix(comparison.confusion, height=470, name="confusion")
        ]
