"""The desk's pictures as Bokeh figures, for a notebook that is run without a browser."""

from collections.abc import Mapping
from typing import Any

from bokeh.models import LayoutDOM

from ....plots.charts import side_by_side
from ....plots.drawings.sheet import drawn

_ROWS = (
    (260, {"waveforms": "Waveforms", "scatter": "Scatter"}),
    (160, {"correlograms": "Correlograms", "history": "Amplitude over time"}),
    (150, {"trace": "Trace"}),
)


def figures(shown: Mapping[str, Any]) -> LayoutDOM:
    """Return the drawings among the desk's data, laid out as on the desk."""
    rows = []
    for height, titles in _ROWS:
        row = []
        for name in filter(shown.get, titles):
            drawing = shown[name]
            units = [f"{unit['name']} ({unit['count']:,})" for unit in drawing.get("units", ())]
            title = drawing.get("title", titles[name]) + " of " * bool(units) + ", ".join(units)
            row.append(drawn(drawing, title, height=height))
        rows.append(side_by_side(*row))
    return side_by_side(*rows, columns=1)
