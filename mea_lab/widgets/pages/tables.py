"""Compact tables whose cells are always text."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

from bokeh import models
from bokeh.models.dom import HTML

_CSS = """
.slick-cell, .slick-column-name { font-size: 11px; }
.slick-header-columns .slick-column-name { display: block; width: 100%; text-align: center; }
.slick-header-column.ui-state-default {
  padding: 4px 0; background: var(--ml-wash); color: var(--ml-faint); border-right: none;
}
.slick-cell { padding: 0 3px; line-height: 19px; border: none; }
.slick-cell.active { border: none; outline: none; }
.slick-row.ui-widget-content, .slick-row.odd { background: var(--ml-paper); color: var(--ml-ink); }
.slick-sort-indicator { width: 0; margin: 0; }
"""


class Column(NamedTuple):
    """A field of a table's source, and how it is shown; without `digits` it is text."""

    field: str
    title: str
    width: int
    help_text: str
    digits: str | None = None


def data_table(columns: Sequence[Column], **options: Any) -> models.DataTable:
    """Return an empty table, whose first column is a dot in the row's "colour"."""
    dot = models.StringFormatter(text_color={"field": "colour"})
    shown = [models.TableColumn(field="dot", title="", width=16, formatter=dot, sortable=False)]
    for field, title, width, help_text, digits in columns:
        look = models.StringFormatter(text_align="center")
        if digits:
            look = models.NumberFormatter(format=digits, text_align="center", nan_format="–")
        heading = _heading(title, help_text)
        shown.append(models.TableColumn(field=field, title=heading, width=width, formatter=look))
    fields = ["dot", "colour", *(column.field for column in columns)]
    table = models.DataTable(
        source=models.ColumnDataSource({field: [] for field in fields}),
        columns=shown,
        index_position=None,
        reorderable=False,
        selectable=False,
        row_height=20,
        margin=(2, 4),
        stylesheets=[models.InlineStyleSheet(css=_CSS)],
        **options,
    )
    # Bokeh draws the rows again only if their number has changed.
    redraw = models.CustomJS(args={"rows": table.view}, code="rows.change.emit()")
    table.source.js_on_change("data", redraw)
    return table


def _heading(title: str, help_text: str) -> HTML | str:
    """Return a column's title with its help. From Bokeh 3.10 on, a plain string is not HTML."""
    markup = f'<span title="{escape(help_text)}">{escape(title)}</span>'
    takes_html = models.TableColumn.lookup("title").property.is_valid(HTML(markup))
    return HTML(markup) if takes_html else markup
