"""The explorer without a notebook. Every visitor has a state of their own."""

import functools
import hashlib
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh import models

from .. import datasets, simulate
from ..core.checks import warn
from ..core.layout import Layout
from ..core.saving.files import PathLike
from . import controls, notebook
from .base import View
from .explorer import Explorer
from .link.channels import PanelChannel
from .link.host import Link
from .link.inputs import remember
from .pages.upload import Upload
from .state.opening import sorted_state
from .state.shared import Data, State

_GREETING = (
    "Choose an example or open your own file. Its spikes are sorted into units, ideally neurons.",
    "Click a unit to judge it, then tag, merge or split it. Take your result from the page Save.",
)
_MOST_VISITS_KEPT = 50  # an older visitor is offered their edits from the journal
_LOADING = "Loading and sorting"
_LOOPBACK = ("127.0.0.1", "localhost")

# What makes each example, and the public data set to credit.
_EXAMPLES: dict[str, tuple[Callable[[], Any], str | None]] = {
    "Simulated 60-electrode array": (simulate.array, None),
    "Simulated tetrode": (lambda: simulate.array(Layout.tetrode(), duration=30), None),
    "Simulated electrode": (simulate.electrode, None),
    "Simulated electrode, similar units": (
        lambda: simulate.electrode(shapes="similar", noise=0.15),
        None,
    ),
    "Simulated by Quiroga, one electrode": (datasets.quiroga_trace, "quiroga_trace"),
    "Recorded locust tetrode": (lambda: (datasets.locust(), None), "locust"),
    "Recorded cockroach nerve": (lambda: (datasets.cockroach(), None), "cockroach"),
}


def serve(
    path_or_data: PathLike | Data | None = None,
    *,
    address: str = "127.0.0.1",
    port: int = 5006,
    show: bool = True,
) -> None:
    """Serve the explorer until interrupted.

    Visitors can upload a file and download results, but cannot reach the files of this machine.

    Parameters
    ----------
    path_or_data : str, Path, Recording, Spikes or Sorting, optional
        What the page opens with; a file is a recording, a saved Sorting or a spike list.
        The examples are offered too.
    address : str
        There is no password, so anything but loopback shows the data to all who reach it.
    port : int
    show : bool
        Whether to open a browser.
    """
    start = None if path_or_data is None else sorted_state(path_or_data)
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
    if path_or_data is None or isinstance(path_or_data, Data):
        return _Visit(None if path_or_data is None else sorted_state(path_or_data))
    path = Path(path_or_data).expanduser().resolve()
    return _Visit(_sorted_file(path, path.stat().st_mtime_ns if path.exists() else 0))


class _Visit(View):
    """A choice of data above its explorer. Edits stay when the visitor looks at other data."""

    example: Any = param.Selector(label="Data", doc="The recording to explore.")

    _label = "explorer"
    _can_fill_window = True

    def __init__(self, start: State | None) -> None:
        super().__init__()
        own = {} if start is None else {getattr(start.source, "name", "") or "Your data": start}
        self._starts, self._explorers = own, dict[str, Explorer]()
        self._served = "" if start is None else start.journal.fingerprint
        self._visitor, self._uploaded = secrets.token_hex(16), ""
        self._upload = Upload(self._take_upload)
        self._upload._turns = self._turns
        self.param.example.objects = names = list(dict.fromkeys([*own, *_EXAMPLES]))
        self.example = names[0]

    def __panel__(self) -> PanelChannel:
        return super().__panel__() if notebook.is_showing_cells() else PanelChannel(self._link_for)

    def _link_for(self, secret: str) -> Link:
        """Return the link of the visit that this browser began earlier, or else of this one."""
        self._visitor = hashlib.sha256(secret.encode()).hexdigest()
        with _visits_lock:
            visit = _visits.get(key := (self._visitor, self._served), self)
            remember(_visits, key, visit, _MOST_VISITS_KEPT)
        with visit._turns.turn():
            return (visit._card or visit._new_card()).link

    def _build(self) -> models.LayoutDOM:
        self._box = controls.column()
        self._credit = controls.Text(name="credit")
        look = {"font-size": "17px", "font-weight": "bold"}
        name = controls.Text("mea_lab", width=80, styles=look, margin=(6, 5))
        self._choice = self._control("example", title="", width=250)
        top = controls.row(name, self._choice, self._embed(self._upload))
        top.styles = top.styles | {"flex-wrap": "wrap"}
        greeting = [controls.Text(line, name="greeting", margin=(1, 5)) for line in _GREETING]
        self._draw_on(self, ["example"], self._load)
        return controls.column(top, *greeting, self._box, self._credit)

    def _take_upload(self, name: str, state: State) -> None:
        """Put an uploaded file in the place of the one before, whose edits the journal keeps."""
        for known in (self._starts, self._explorers):
            known.pop(self._uploaded, None)
        self._uploaded = f"{name} (your file)"
        self._starts[self._uploaded] = state
        self.param.example.objects = names = list(dict.fromkeys([*self._starts, *_EXAMPLES]))
        self._choice.options = [(each, each) for each in names]
        if self.example == self._uploaded:
            self._load()
        self.example = self._uploaded

    def _load(self) -> None:
        name = self.example
        for child in [child for child in self._children if child is not self._upload]:
            child._hide()
        self._box.children, self._credit.text = [], ""
        self._cancel(_LOADING)
        if name in self._starts or name in self._explorers:
            self._open(self._starts.get(name) or _example(name))
        else:
            self._beside(_LOADING, lambda: _example(name), self._open)

    def _open(self, start: State) -> None:
        name = self.example
        if name not in self._explorers:
            own = start.fork(self._turns, self._visitor)
            self._explorers[name] = Explorer(own, downloads_only=True)
        if name not in self._starts and (public := _EXAMPLES[name][1]):
            self._credit.text = datasets.credit(public)
        self._box.children = [self._embed(self._explorers[name])]


_visits: dict[tuple[str, str], _Visit] = {}  # by visitor, and by what is served
_visits_lock = threading.Lock()


@functools.cache
def _example(name: str) -> State:
    """Return an example, sorted once for all visitors: data and results are never changed."""
    state = State(*_EXAMPLES[name][0]())
    state.sort(progress=False)
    return state


@functools.lru_cache(maxsize=4)
def _sorted_file(path: Path, changed_ns: int) -> State:
    """Return a file's result, sorted once although Panel runs its script for every page."""
    return sorted_state(path)
