"""Showing a figure or a view in a cell: first its picture, and then the live thing.

In JupyterLab the live thing is no output at all. Its widget puts it into an empty place, so that
the saved notebook has neither scripts nor widgets that could go missing.
"""

import re
import secrets
import sys
from collections import deque
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import LayoutDOM
from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

from ...core.display import is_watched
from ...metrics.comparison import Comparison
from ..link.channels import FigureChannel, KernelChannel, Widget
from . import cells
from .pictures import Subject, ViewPicture, leave_picture, marked

_MOST_LOOSE = 50
_NOT_KEPT = r"(?s)<style.*?</style>|</?(thead|tbody|p)>"

_loose: deque[FigureChannel] = deque()  # of no known cell, so nothing tells when they have gone
_has_panel = False


def setup() -> None:
    """Prepare a notebook for figures and widgets; it needs no network.

    Afterwards a Bokeh figure that ends a cell draws itself, and leaves a picture in the saved
    notebook. The components call this themselves.
    """
    if cells.is_showing_cells():
        formatters = get_ipython().display_formatter
        formatters.ipython_display_formatter.for_type(LayoutDOM, _show_figure)
        formatters.mimebundle_formatter.for_type(pn.viewable.Viewable, _panel_output)
        html = formatters.formatters["text/html"]
        for kind in (pd.DataFrame, Comparison):
            if kind not in html:
                html.for_type(kind, _plain_table)


def show(subject: Subject) -> None:
    """Put a view into the present cell."""
    if is_watched():
        _show_live(hosted(subject))
    else:
        setup()
        ViewPicture(subject, secrets.token_hex(8), None)


def hosted(subject: Subject) -> KernelChannel:
    """Leave a view's picture, and return its widget, which ends when the cell is run again."""
    setup()
    widget = KernelChannel(subject.card.link, with_preview=is_watched())
    cells.showing(widget.let_go)
    if cells.is_showing_cells() and not cells.is_answering_widget():
        ViewPicture(subject, widget.address, widget if is_watched() else None)
    return widget


def address_for_panel(subject: Subject) -> str:
    """Return that of the widget which carries a view in a layout of Panel's, or "" for none."""
    if not cells.is_showing_cells():
        return ""
    _load_panel()
    return hosted(subject).address if cells.is_jupyterlab() or not is_watched() else ""


def _load_panel() -> None:
    """Give the page the scripts that a layout of Panel's needs. They add 3 MB to the notebook."""
    global _has_panel
    in_colab = "google.colab" in sys.modules
    if in_colab or not _has_panel:  # there each cell is a page of its own
        with capture_output(stdout=False, stderr=False) as captured:
            pn.extension(inline=not in_colab)
        for output in captured.outputs:
            if script := output.data.get("application/javascript"):  # it has each script twice
                output.data = {"application/javascript": script, "text/plain": ""}
            output.display()
        _has_panel = True
        cells.showing(_lose_panel)


def _lose_panel() -> None:
    global _has_panel
    _has_panel = False


def _panel_output(layout: pn.viewable.Viewable) -> Any:
    _load_panel()
    return layout._repr_mimebundle_()


def _plain_table(table: Any) -> str | None:
    """Return pandas' HTML without the tags that a sanitised export would print as text."""
    html = re.sub(_NOT_KEPT, "", table._repr_html_() or "")
    return re.sub(r"<th\b([^>]*)>(.*?)</th>", r"<td\1><b>\2</b></td>", html) or None


def _show_figure(figure: LayoutDOM) -> None:
    if not is_watched():
        return leave_picture(figure, None)
    widget = FigureChannel(figure)
    if not cells.showing(widget.let_go):
        _loose.append(widget)
        if len(_loose) > _MOST_LOOSE:
            _loose.popleft().let_go()
    if not cells.is_answering_widget():
        leave_picture(figure, widget.address)
    _show_live(widget)


def _show_live(widget: Widget) -> None:
    if cells.is_jupyterlab():
        bundle, metadata = {"text/html": marked("place", widget.address)}, dict[str, Any]()
    else:
        bundle, metadata = widget._repr_mimebundle_() or ({}, {})
    display(bundle | {"text/plain": ""}, metadata=metadata, raw=True)
