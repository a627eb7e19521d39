"""What the HTML report says of bursts and synchrony."""

import warnings
from html import escape

import pandas as pd
from bokeh.models import LayoutDOM

from ..activity.summaries import MEASURES, summary
from ..core.checks import DataWarning
from ..core.sorting import Sorting
from ..plots.activity.report import report_figures


def activity(sorting: Sorting) -> tuple[str, list[LayoutDOM]]:
    """Return the summary with any warnings as HTML, and the figures. The sorting needs times."""
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        table, figures = summary(sorting), report_figures(sorting)
    said = dict.fromkeys(str(note.message) for note in caught or [] if note.category is DataWarning)
    notes = "".join(f'<p class="note">{escape(text)}</p>' for text in said)
    return f'<div class="wide">{_table(table)}</div>{notes}', figures


def _table(table: pd.DataFrame) -> str:
    """Return a row a well and session; if there is just one, a row a measure."""
    names = {"observed_s": "time observed (s)"} | MEASURES
    texts = table.map(_text).rename(columns=names)
    texts = texts.loc[:, (texts != "").any()]
    look = {"classes": "units", "border": 0, "justify": "right"}
    return (
        texts.T.to_html(header=False, **look)
        if len(texts) == 1
        else texts.to_html(index=False, **look)
    )


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
