"""Every use of what another library does not promise to keep, with the reason.

pyproject.toml has a ceiling for each: bokeh<3.10, panel<1.10 and ipython<10. Run the browser tests
before raising one.
"""

from collections.abc import Iterable
from typing import Any

from bokeh.core.has_props import Local
from bokeh.document import Document
from bokeh.embed.util import OutputDocumentFor
from bokeh.protocol import Protocol
from IPython import get_ipython

# BokehJS exports no Document, and only that can take changes from a channel of our own. An event's
# values, which it would send to a Bokeh server, are marked as protected. It has no option for the
# time after which a resting button becomes a "press", which is then neither a click nor a drag.
BOKEH_JS = """
const documentClass = Bokeh => Bokeh.require("document").Document
const valuesOfEvent = ({event_values: {model, ...values}}) => values
function withoutPress(Bokeh) {  // for the present event only, as other figures share this Bokeh
  const {UIGestures} = Bokeh.require("core/ui_gestures"), usual = UIGestures.press_threshold
  const never = (UIGestures.press_threshold = 2 ** 31 - 1)
  if (usual != never) setTimeout(() => { UIGestures.press_threshold = usual })
}
"""


def patch_for(document: Document, changes: Iterable[Any]) -> dict[str, Any]:
    """Return a document's changes as BokehJS applies them; only Bokeh's server is meant to."""
    known = document.models.synced_references  # the others go out whole, or not at all
    kept = [change for change in changes if change.model in known]
    return {"patch": Protocol().create("PATCH-DOC", kept).content} if kept else {}


class DrawnAsRow(Local):
    """Lets a subclass of Bokeh's Row be a plain Row in the browser, which needs no extension."""

    def __init_subclass__(cls) -> None:
        cls.__qualified_model__ = "Row"
        super().__init_subclass__()


def document_of(figure: Any) -> Any:
    """Return a figure as BokehJS reads it. The public way would write arrays as text."""
    with OutputDocumentFor([figure], always_new=True) as document:
        return document.to_json().content


def forget_result(shown: object) -> None:
    """Take an object out of IPython's caches of results, which would keep its data alive.

    IPython's own way, ``%xdel``, would also delete the user's variables that name it.
    """
    shell = get_ipython()
    cache = shell.user_ns.get("_oh", {})
    counts = [count for count, result in cache.items() if result is shown]
    for count in counts:
        del cache[count]
    for name in ["_", "__", "___", *(f"_{count}" for count in counts)]:
        for names in (shell.user_ns, shell.user_ns_hidden, vars(shell.displayhook)):
            if names.get(name) is shown:
                names[name] = ""
