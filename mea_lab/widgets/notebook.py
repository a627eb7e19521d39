"""Living in a notebook: loading the page for Panel, and letting go of old outputs."""

import gc
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import panel as pn
from bokeh.models import LayoutDOM
from IPython import get_ipython
from IPython.display import display

from .link.channels import KernelChannel
from .link.private_parts import figure_as_output, forget_output

# A saved notebook keeps this, and the widget's script hides it for as long as the widget exists.
_NOTE = """<div data-mea-lab-note="{address}" style="animation: mea-lab-wait 2s step-end">
<style>@keyframes mea-lab-wait {{ from {{ opacity: 0 }} }}</style>
<b>This view has no kernel behind it.</b> Run the notebook's cells again to get it back,
unless one is still running. If that fails, reload the page in your browser. Edits are kept on disk:
the new view offers to restore them, and ml.recover() returns them.</div>"""


@dataclass
class _Output:
    """What one run of a cell has shown."""

    count: int
    releases: list[Callable[[], None]] = field(default_factory=list)
    loaded_page: bool = False


_outputs: dict[str, _Output] = {}  # by cell id
_page_loaded = False


def setup() -> None:
    """Prepare a notebook for figures and widgets; it needs no network.

    Afterwards a Bokeh figure that ends a cell draws itself. The components call this themselves.
    """
    global _page_loaded
    if get_ipython() is None:
        return
    pn.extension(inline="google.colab" not in sys.modules)
    _draw_figures()
    _page_loaded = True
    if output := _present_output():
        output.loaded_page = True


def load_page() -> None:
    """Give the page the scripts of Panel and Bokeh, unless it has them."""
    if not _page_loaded:
        setup()


def is_showing_cells() -> bool:
    """Return whether this runs for a notebook, and not in a script or for a served app."""
    is_served = getattr(pn.state.curdoc, "session_context", None) is not None
    return hasattr(get_ipython(), "kernel") and not is_served


def hosted(widget: KernelChannel, *, with_note: bool) -> KernelChannel:
    """Return a widget that ends when its cell is run again; the note outlives its kernel."""
    showing(widget.let_go)
    if with_note and is_showing_cells():
        _draw_figures()
        display({"text/html": _NOTE.format(address=widget.address)}, raw=True)
    return widget


def showing(release: Callable[[], None]) -> None:
    """Call `release` when the present cell is run again."""
    if output := _present_output():
        output.releases.append(release)


def _draw_figures() -> None:
    get_ipython().display_formatter.mimebundle_formatter.for_type(LayoutDOM, _still_figure)


def _still_figure(figure: LayoutDOM) -> tuple[dict[str, str], dict[str, Any]]:
    load_page()
    return figure_as_output(figure)


def _present_output() -> _Output | None:
    shell = get_ipython()
    cell = (getattr(shell, "parent_header", None) or {}).get("metadata", {}).get("cellId")
    if cell is None:
        return None
    shell.events.register("pre_run_cell", _release_cell)
    return _outputs.setdefault(cell, _Output(shell.displayhook.prompt_count))


def _release_cell(run: Any) -> None:
    global _page_loaded
    output = _outputs.pop(run.cell_id, None)
    if output is None:
        return
    # The scripts went with the old output, and a page that is opened again will need them.
    _page_loaded &= not output.loaded_page
    while output.releases:
        output.releases.pop()()
    forget_output(output.count)
    gc.collect()  # figures refer to one another, so only this frees their arrays
