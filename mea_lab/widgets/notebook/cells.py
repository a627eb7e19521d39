"""What kind of notebook is asking, and letting go of a cell's old output."""

import gc
from collections.abc import Callable
from typing import Any

import panel as pn
from IPython import get_ipython

from ...core.display import kernel_request

_releases: dict[str, list[Callable[[], None]]] = {}  # by cell id


def is_showing_cells() -> bool:
    """Return whether this runs for a notebook, and not in a script or for a served app."""
    is_served = getattr(pn.state.curdoc, "session_context", None) is not None
    return hasattr(get_ipython(), "kernel") and not is_served


def is_jupyterlab() -> bool:
    """Return whether a cell of JupyterLab or Notebook 7 is running."""
    return "deletedCells" in kernel_request("metadata")


def is_answering_widget() -> bool:
    """Return whether this runs for a widget's input, as under ``interact``, and not for a cell."""
    return kernel_request("header").get("msg_type") == "comm_msg"


def showing(release: Callable[[], None]) -> bool:
    """Call `release` when the present cell is run again; return whether that can be known."""
    if (cell := kernel_request("metadata").get("cellId")) is not None:
        get_ipython().events.register("pre_run_cell", _release_cell)
        _releases.setdefault(cell, []).append(release)
    return cell is not None


def _release_cell(*_: Any) -> None:
    if releases := _releases.pop(kernel_request("metadata").get("cellId", ""), None):
        while releases:
            releases.pop()()
        gc.collect()  # figures refer to one another, so only this frees their arrays
