"""Taking a visitor's own file in the served app."""

import ast
import base64
import inspect
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import param
from bokeh import models

from ...core.checks import check_choice
from ...io.reading import read
from .. import controls
from ..base import View
from ..prompts import SCRIPTS
from ..state.opening import sorted_state
from ..state.shared import State

MOST_BYTES = 200_000_000
_LONGEST_NAME = 80


class Upload(View):
    """A button that sends a file in pieces, and a field for what the file cannot say.

    Parameters
    ----------
    on_open : callable
        Gets the file's name and its sorted State. The file is deleted when that State is gone.
    """

    options = param.String(
        label="Reading options", doc="Those of ml.read, such as sampling_rate=20000, n_channels=4."
    )

    def __init__(self, on_open: Callable[[str, State], None]) -> None:
        super().__init__()
        self._on_open = on_open
        self._name, self._size = "", 0
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def _build(self) -> models.LayoutDOM:
        inputs: dict[str, Any] = {"begin": self._begin, "piece": self._append}
        self._button_part = self._part("upload", [SCRIPTS / "upload.js"], inputs, height=32)
        self._button_part.box.update(sizing_mode=None, width=215)
        self._button_part.show(most_bytes=MOST_BYTES)
        look: dict[str, Any] = {"title": "", "placeholder": "sampling_rate=20000", "width": 220}
        self._field = self._control("options", put=self._open_with, visible=False, **look)
        return controls.row(self._button_part.box, self._field, width=450)

    @property
    def _path(self) -> Path:
        """Where the file is kept. Its name is the visitor's, but for all that a path could mean."""
        if self._folder is None:
            raise ValueError("Choose a file to open first.")
        name = re.sub(r"[^\w.-]", "_", self._name, flags=re.ASCII)[-_LONGEST_NAME:].lstrip(".")
        return Path(self._folder.name) / (name or "upload")

    def _begin(self, name: str, size: int) -> None:
        self._cancel("Reading and sorting")
        self._folder, self._name, self._size = None, str(name)[-_LONGEST_NAME:], size
        if not 0 < size <= MOST_BYTES:
            raise ValueError(
                f"{self._name} has {size / 1e6:,.0f} MB, and an upload may have from one byte to "
                f"{MOST_BYTES / 1e6:.0f} MB. For a larger file, run: mea-lab serve FILE"
            )
        self._folder = tempfile.TemporaryDirectory(prefix="mea-lab-upload-")
        self._path.touch()
        self.options = ""

    def _append(self, start: int, content: str) -> None:
        piece = base64.b64decode(content)
        if start != self._path.stat().st_size or start + len(piece) > self._size:
            raise ValueError("A piece of the file went missing. Open it again.")
        with self._path.open("ab") as file:
            file.write(piece)
        if start + len(piece) == self._size:
            self._open_with("")

    def _open_with(self, options: str) -> None:
        self.options = options
        path, name, folder, given = self._path, self._name, self._folder, _parsed(options)
        self._field.visible = True

        def work() -> State:
            try:
                _check_is_self_contained(path)
                return sorted_state(path, **given)
            except (ValueError, OSError) as error:  # a visitor need not see the server's folders
                raise ValueError(str(error).replace(f"{path.parent}/", "")) from None

        def then(state: State) -> None:
            state.keeps_alive = folder
            self._field.visible = bool(given)
            self._on_open(name, state)

        self._beside("Reading and sorting", work, then)


def _parsed(text: str) -> dict[str, Any]:
    try:
        call: Any = ast.parse(f"read({text})", mode="eval").body
        options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        if call.args or not isinstance(call.func, ast.Name):
            raise ValueError
    except (SyntaxError, ValueError, AttributeError, RecursionError):
        raise ValueError('Write options as in: sampling_rate=20000, dtype="int16"') from None
    for name in options:
        check_choice("option", name, list(inspect.signature(read).parameters)[1:])
    return options


def _check_is_self_contained(path: Path) -> None:
    """Refuse HDF5 that points to other files, as those would be the server's."""
    if not h5py.is_hdf5(path):
        return

    def points_outside(name: str, link: Any) -> bool | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        is_spread = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return bool(is_spread or isinstance(link, h5py.ExternalLink)) or None

    with h5py.File(path, "r") as file:
        if file.visititems_links(points_outside):
            raise ValueError(
                f"{path.name} keeps some of its data in other files, which an upload cannot "
                "bring along. Run: mea-lab serve FILE"
            )
