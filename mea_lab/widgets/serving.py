"""The explorer without a notebook. Every visitor has a state of their own."""

import hashlib
import itertools
import secrets
import threading
from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh import models

from .. import datasets, simulate
from ..core.checks import check_choice, warn
from ..core.display import shortened
from ..core.layout import Layout
from ..core.origin import stamp_of
from ..core.saving.files import PathLike
from . import controls
from .base import View
from .explorer import Explorer
from .link.channels import PanelChannel
from .link.host import Link
from .link.inputs import remember
from .notebook.cells import is_showing_cells
from .pages.upload import File, Upload
from .state.opening import sorted_state
from .state.shared import State
from .state.values import Data

_GREETING = (
    "Choose an example or open your own file. Its spikes are sorted into units, ideally neurons.",
    "Click a unit to judge it, then tag, merge or split it. Take your result from the page Save.",
)
_MOST_VISITS_KEPT = 50  # an older visitor is offered their edits from the journal
_MOST_UPLOADS_KEPT = 5  # of one visitor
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
    start, path = _start(path_or_data)
    if start is None:
        _example(next(iter(_EXAMPLES)))  # now, so that the first page does not stay blank meanwhile
    if address not in _LOOPBACK:
        warn(f"Anyone who can reach {address}:{port} can see the data: there is no password.")
    hosts = _LOOPBACK if address in _LOOPBACK else (address,)
    try:
        pn.serve(
            lambda: _Visit(start, path).__panel__(),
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
    return _Visit(*_start(path_or_data))


class _Visit(View):
    """A choice of data above its explorer. Edits stay when the visitor looks at other data."""

    example = param.String(label="Data", doc="The recording to explore.")

    _label = "explorer"
    _can_fill_window = True

    def __init__(self, start: State | None, path: Path | None) -> None:
        super().__init__()
        name = path.name if path else getattr(start and start.source, "name", "") or "Your data"
        self._starts = {} if start is None else {name: start}
        self._files = {} if path is None else {name: File(name, path)}
        self._explorers: dict[str, Explorer] = {}
        self._served = "" if start is None else start.journal.fingerprint
        self._visitor = secrets.token_hex(16)
        self._upload = Upload(self._take_file)
        self._upload._turns = self._turns

    def __panel__(self) -> PanelChannel:
        return super().__panel__() if is_showing_cells() else PanelChannel(self._link_for)

    def _link_for(self, secret: str) -> Link:
        """Return the link of the visit that this browser began earlier, or else of this one."""
        self._visitor = hashlib.sha256(secret.encode()).hexdigest()
        with _visits_lock:
            visit = _visits.get(key := (self._visitor, self._served), self)
            remember(_visits, key, visit, _MOST_VISITS_KEPT)
        with visit._turns.turn():
            return (visit._card or visit._new_card()).link

    def _build(self) -> models.LayoutDOM:
        self._box = controls.column(controls.Text("Choose data above, or open your own file."))
        self._credit = controls.Text(name="credit")
        look = {"font-size": "17px", "font-weight": "bold"}
        name = controls.Text("mea_lab", width=80, styles=look, margin=(6, 5))
        names = list(dict.fromkeys([*self._starts, *_EXAMPLES]))
        self._choice = self._control("example", title="", width=250, options=names, put=self._load)
        top = controls.row(name, self._choice, self._embed(self._upload))
        top.styles = top.styles | {"flex-wrap": "wrap"}
        greeting = [controls.Text(line, name="greeting", margin=(1, 5)) for line in _GREETING]
        self._load(self.example or names[0])
        return controls.column(top, *greeting, self._box, self._credit)

    def _take_file(self, file: File, state: State) -> None:
        """Show a file in the place of earlier uploads, but for those with unsaved edits."""
        own = [name for name, its in self._files.items() if its.folder or its.path == file.path]
        kept = [name for name in own if self._explorers[name].state.unsaved]
        if len(kept) >= _MOST_UPLOADS_KEPT:
            raise ValueError(f"{len(kept)} files have unsaved edits. Download one as hdf5 first.")
        for name in set(own) - set(kept):
            del self._starts[name], self._explorers[name], self._files[name]
        names = (f"{file.label}{f', {n}' * (n > 1)}" for n in itertools.count(1))
        name = next(name for name in names if name not in self._starts)
        self._starts[name], self._files[name] = state, file
        self._choice.options = [(each, each) for each in dict.fromkeys([*self._starts, *_EXAMPLES])]
        self._load(name)
        if kept:
            warn(f"Your unsaved edits are still there: choose {shortened(kept)} in the list.")

    def _load(self, name: str) -> None:
        """Open data by their name. What is shown stays until they are ready."""
        check_choice("data", name, [*self._starts, *_EXAMPLES])
        for label in list(self._jobs):
            self._cancel(label)
        if name in self._starts or name in self._explorers:
            self._open(name, self._starts.get(name) or _example(name))
        else:
            self._beside(f"Loading “{name}”", partial(_example, name), partial(self._open, name))

    def _open(self, name: str, start: State) -> None:
        if name not in self._explorers:
            own = start.fork(self._turns, self._visitor)
            self._explorers[name] = Explorer(own, downloads_only=True)
        for child in [child for child in self._children if child is not self._upload]:
            child._hide()
        public = None if name in self._starts else _EXAMPLES[name][1]
        self._credit.text = datasets.credit(public) if public else ""
        self._upload.turn_to(self._files.get(name))
        self.example, self._box.children = name, [self._embed(self._explorers[name])]


_visits: dict[tuple[str, str], _Visit] = {}  # by visitor, and by what is served
_visits_lock = threading.Lock()


@cache
def _example(name: str) -> State:
    """Return an example, sorted once for all visitors: data and results are never changed."""
    state = State(*_EXAMPLES[name][0]())
    state.sort(progress=False)
    return state


def _start(path_or_data: PathLike | Data | None) -> tuple[State | None, Path | None]:
    if path_or_data is None or isinstance(path_or_data, Data):
        return None if path_or_data is None else sorted_state(path_or_data), None
    path = Path(path_or_data).expanduser().absolute()
    return _sorted_file(path, stamp_of(str(path))), path


@lru_cache(maxsize=4)
def _sorted_file(path: Path, stamp: str) -> State:
    """Return a file's result, sorted once although Panel runs its script for every page."""
    return sorted_state(path)
