"""The explorer without a notebook. Every visitor has a state of their own."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import panel as pn
import param
from bokeh import models

from .. import datasets, simulate
from ..core.checks import warn
from ..core.layout import Layout
from ..core.recording import Recording
from ..core.saving.files import PathLike
from ..core.sorting import Sorting, load
from ..core.spikes import Spikes
from ..io.reading import read
from . import controls
from .base import View
from .explorer import Explorer
from .state.shared import State
from .state.show_code import literal

Data = Recording | Spikes | Sorting
_LOOPBACK = ("127.0.0.1", "localhost")

# What makes each example, the same as code, and the public data set to credit.
_EXAMPLES: dict[str, tuple[Callable[[], Any], str, str | None]] = {
    "Simulated 60-electrode array": (lambda: simulate.array(), "ml.simulate.array()[0]", None),
    "Simulated tetrode": (
        lambda: simulate.array(Layout.tetrode(), duration=30),
        "ml.simulate.array(ml.Layout.tetrode(), duration=30)[0]",
        None,
    ),
    "Simulated electrode": (lambda: simulate.electrode(), "ml.simulate.electrode()[0]", None),
    "Simulated electrode, similar units": (
        lambda: simulate.electrode(shapes="similar", noise=0.15),
        'ml.simulate.electrode(shapes="similar", noise=0.15)[0]',
        None,
    ),
    "Simulated by Quiroga, one electrode": (
        lambda: datasets.quiroga_trace(),
        "ml.datasets.quiroga_trace()[0]",
        "quiroga_trace",
    ),
    "Recorded locust tetrode": (
        lambda: (datasets.locust(), None),
        "ml.datasets.locust()",
        "locust",
    ),
    "Recorded cockroach nerve": (
        lambda: (datasets.cockroach(), None),
        "ml.datasets.cockroach()",
        "cockroach",
    ),
}


def serve(
    path_or_data: PathLike | Data | None = None,
    *,
    address: str = "127.0.0.1",
    port: int = 5006,
    show: bool = True,
) -> None:
    """Serve the explorer until interrupted.

    Visitors can download results, but cannot read or write any file on this machine.

    Parameters
    ----------
    path_or_data : str, Path, Recording, Spikes or Sorting, optional
        What the page opens with; a file is a recording or a saved Sorting.
        The examples are offered too.
    address : str
        There is no password, so anything but loopback shows the data to all who reach it.
    port : int
    show : bool
        Whether to open a browser.
    """
    start = None if path_or_data is None else _sorted_state(path_or_data)
    if start is None:
        _example(next(iter(_EXAMPLES)))  # now, so that the first page does not stay blank meanwhile
    if address not in _LOOPBACK:
        warn(f"Anyone who can reach {address}:{port} can see the data: there is no password.")
    hosts = _LOOPBACK if address in _LOOPBACK else (address,)
    try:
        pn.serve(
            lambda: _Visit(start).__panel__(),
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}" for host in hosts],
            show=show,
            title="mea_lab",
        )
    except OSError as error:
        raise OSError(
            f"Cannot serve on {address}:{port} ({error.strerror}). Choose another port."
        ) from None


def visitor_app(path_or_data: PathLike | Data | None = None) -> View:
    """Return one visitor's app, for a script that Panel serves: ``visitor_app().servable()``.

    It offers the data, if any is given, and the examples. Results leave only as downloads.
    """
    return _Visit(None if path_or_data is None else _sorted_state(path_or_data))


class _Visit(View):
    """A choice of data above its explorer. Edits stay when the visitor looks at other data."""

    example: Any = param.Selector(label="Data", doc="The recording to explore.")

    def __init__(self, start: State | None) -> None:
        super().__init__()
        own = {} if start is None else {getattr(start.source, "name", "") or "Your data": start}
        self._own, self._explorers = own, dict[str, Explorer]()
        self.param.example.objects = names = list(dict.fromkeys([*own, *_EXAMPLES]))
        self.example = names[0]

    def _build(self) -> models.LayoutDOM:
        self._box = controls.column()
        self._credit = controls.Text(name="credit", margin=(8, 5))
        name = controls.Text(
            "mea_lab", width=80, styles={"font-size": "17px", "font-weight": "bold"}
        )
        choice = self._control("example", title="", width=270)
        self._draw_on(self, ["example"], self._open, busy="Loading and sorting")
        return controls.column(controls.row(name, choice, self._credit), self._box)

    def _open(self) -> None:
        for child in list(self._children):
            child._hide()
        self._box.children, self._credit.text = [], ""
        if self.example not in self._explorers:
            start = self._own.get(self.example) or _example(self.example)
            self._explorers[self.example] = Explorer(start._fork(), downloads_only=True)
        if self.example not in self._own and (public := _EXAMPLES[self.example][2]):
            self._credit.text = datasets.credit(public)
        self._box.children = [self._embed(self._explorers[self.example])]


@functools.cache
def _example(name: str) -> State:
    """Return an example, sorted once for all visitors: data and results are never changed."""
    make, code, _ = _EXAMPLES[name]
    state = State(*make())
    state._sources = {"data": code}
    state.sort(progress=False)
    return state


def _sorted_state(path_or_data: PathLike | Data) -> State:
    if isinstance(path_or_data, Data):
        state = State(path_or_data)
    else:
        path = Path(path_or_data).expanduser()
        opener = load if _is_saved_sorting(path) else read
        state = State(opener(path))
        state._sources = {"data": f"ml.{opener.__name__}({literal(path.name)})"}
    state._need_sorting()
    return state


def _is_saved_sorting(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return str(file.attrs.get("format")) == "mea_lab sorting"
