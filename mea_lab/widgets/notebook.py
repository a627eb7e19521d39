"""Living in a notebook: loading the page, sending changes, and letting go of old outputs."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.embed.util import OutputDocumentFor
from bokeh.models import LayoutDOM
from IPython import get_ipython
from IPython.display import display
from panel.io.notebook import push, render_model

# Panel and jupyter_bokeh send each change that came from Python straight back, where a late one
# would pass for input and undo a newer gesture. Panel also waits 50 ms before it sends a gesture.
# This mends both, for the outputs that hold a model with our tag.
_TUNE_LINK = """
(function tune(tries) {
  const documents = window.Bokeh?.require("document").Document.prototype
  if (!documents) return tries && setTimeout(tune, 50, tries - 1)
  if (documents.tuned_by_mea_lab) return
  documents.tuned_by_mea_lab = true
  const pass_on = documents._trigger_on_change
  documents._trigger_on_change = function (event) {
    if (this.is_ours ||= [...this.all_models].some(model => model.tags.includes("mea_lab"))) {
      if ((event.events ?? [event]).every(each => each.sync === false)) return
      this.roots().find(root => root.debounce > 5)?.setv({debounce: 5}, {silent: true})
    }
    pass_on.call(this, event)
  }
})(1200)
"""


@dataclass
class _Output:
    """What one run of a cell has shown."""

    count: int
    releases: list[Callable[[], None]] = field(default_factory=list)
    loaded_page: bool = False


_outputs: dict[str, _Output] = {}  # by cell id
_batching: set[Document] = set()
_page_loaded = False


def setup() -> None:
    """Prepare a notebook for figures and widgets; it needs no network.

    Afterwards a Bokeh figure that ends a cell draws itself. The components call this themselves.
    """
    global _page_loaded
    shell = get_ipython()
    if shell is None:
        return
    pn.extension(inline="google.colab" not in sys.modules)
    display({"application/javascript": _TUNE_LINK}, raw=True)
    shell.display_formatter.mimebundle_formatter.for_type(LayoutDOM, _still_figure)
    _page_loaded = True
    if output := _present_output():
        output.loaded_page = True


def showing(release: Callable[[], None]) -> None:
    """Make the page ready for a view, and call `release` when its cell is run again."""
    if not _page_loaded:
        setup()
    if output := _present_output():
        output.releases.append(release)


def forget_result(shown: object) -> None:
    """Take an object out of IPython's cache of results, which would keep its data alive."""
    shell = get_ipython()
    cache = shell.user_ns.get("_oh", {})
    counts = [count for count, result in cache.items() if result is shown]
    for count in counts:
        del cache[count]
    for name in ["_", "__", "___", *(f"_{count}" for count in counts)]:
        for names in (shell.user_ns, shell.user_ns_hidden, vars(shell.displayhook)):
            if names.get(name) is shown:
                names[name] = ""


@contextmanager
def batched(document: Document | None) -> Iterator[None]:
    """Send all that changes inside to the browser at once, so that it draws once."""
    if document is None or document in _batching:
        yield
        return
    was_held = document.callbacks.hold_value
    if not was_held:
        document.hold("combine")
    _batching.add(document)
    try:
        yield
    finally:
        _batching.discard(document)
        if comm := _comm_of(document):
            push(document, comm, binary=False)  # as binary, each array costs two more messages
        if not was_held:
            document.unhold()


@contextmanager
def at_once(document: Document | None) -> Iterator[None]:
    """Send what changes inside to the browser before the work that follows."""
    if document is None:
        yield
    elif comm := _comm_of(document):
        with batched(document):
            yield
        push(document, comm, binary=False)
    elif document.session_context:
        with pn.io.immediate_dispatch(document):
            yield
    else:  # in an ipywidgets box, where each change that is not held back goes out
        held = document.callbacks.hold_value
        document.unhold()
        yield
        if held:
            document.hold(held)


def _comm_of(document: Document) -> Any:
    return next((comm for *_, its, comm in pn.state._views.values() if its is document), None)


def _still_figure(figure: LayoutDOM) -> tuple[dict[str, str], dict[str, Any]]:
    with OutputDocumentFor([figure], always_new=True):
        return render_model(figure, resources="inline")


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
    getattr(get_ipython().history_manager, "outputs", {}).pop(output.count, None)
    gc.collect()  # figures refer to one another, so only this frees their arrays
