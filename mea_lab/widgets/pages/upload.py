"""Taking a visitor's own file in the served app."""

import ast
import base64
import os
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import param
from bokeh import models

from .. import controls
from ..base import View
from ..prompts import SCRIPTS
from ..state.opening import sorted_state
from ..state.shared import State

MOST_BYTES = 200_000_000
_LONGEST_NAME = 240  # bytes
_NOT_IN_A_NAME = r"[/\x00-\x1f]" if os.name == "posix" else r'[/\x00-\x1f\\<>:"|?*]'
_JOB = "Reading and sorting"


@dataclass(frozen=True)
class File:
    """A file and the options that it was read with. An upload is deleted with its `folder`."""

    label: str
    path: Path
    options: str = ""
    folder: tempfile.TemporaryDirectory[str] | None = None


class Upload(View):
    """A button that sends a file in pieces, and a field for what a file cannot say.

    Parameters
    ----------
    on_open : callable
        Gets the File and its sorted State.
    """

    options = param.String(
        label="Reading options",
        doc='What a note asks you to pass, such as time_unit="ms". Enter reads the file again.',
    )

    def __init__(self, on_open: Callable[[File, State], None]) -> None:
        super().__init__()
        self._on_open = on_open
        self._file: File | None = None  # the one that the field is for
        self._arriving: tuple[File, int] | None = None

    def turn_to(self, file: File | None) -> None:
        """Offer the field for this file, or for none."""
        self._file, self._field.visible = file, file is not None
        if file is not None:
            self._field.placeholder = f'Options such as time_unit="ms", for {file.path.name}'
            self.options = file.options

    def _build(self) -> models.LayoutDOM:
        inputs: dict[str, Any] = {"begin": self._begin, "piece": self._append}
        button = self._part("upload", [SCRIPTS / "upload.js"], inputs, height=32)
        button.box.update(sizing_mode=None, width=215)
        button.show(most_bytes=MOST_BYTES)
        look: dict[str, Any] = {"title": "", "width": 340, "visible": False}
        self._field = self._control("options", put=self._read_again, **look)
        return controls.row(button.box, self._field, width=570)

    def _begin(self, name: str, size: int) -> None:
        self._cancel(_JOB)
        self._arriving, name = None, str(name).encode()[-_LONGEST_NAME:].decode(errors="ignore")
        if not 0 < size <= MOST_BYTES:
            raise ValueError(
                f"{name} has {size / 1e6:,.0f} MB, and an upload may have from one byte to "
                f"{MOST_BYTES / 1e6:.0f} MB. For a larger file, run: mea-lab serve FILE"
            )
        folder = tempfile.TemporaryDirectory(prefix="mea-lab-upload-")
        # It keeps its name, for the code and the downloads, but for all that a path could mean.
        path = Path(folder.name) / (re.sub(_NOT_IN_A_NAME, "_", name) if name.strip(".") else "_")
        path.touch()
        self._arriving = File(f"{name} (your file)", path, folder=folder), size

    def _append(self, start: int, content: str) -> None:
        if self._arriving is None:
            raise ValueError("Choose a file to open first.")
        (file, size), piece = self._arriving, base64.b64decode(content)
        if start != file.path.stat().st_size or start + len(piece) > size:
            raise ValueError("A piece of the file went missing. Open it again.")
        with file.path.open("ab") as stream:
            stream.write(piece)
        if start + len(piece) == size:
            self._arriving = None
            self._open(file)

    def _read_again(self, options: str) -> None:
        if self._file is not None:
            self._open(replace(self._file, options=options))

    def _open(self, file: File) -> None:
        self.turn_to(file)
        self._shown_card.blame(self._field.id)
        options = _parsed(file.options)

        def work() -> State:
            try:
                if file.folder is not None:
                    _check_is_self_contained(file.path)
                return sorted_state(file.path, **options)
            except (ValueError, OSError) as error:  # a visitor need not see the server's folders
                text = str(error).replace(f"{file.path.parent}{os.sep}", "")
                hint = " Options go into the field beside the button." * ("=" in text)
                raise ValueError(text + hint) from None

        self._beside(_JOB, work, lambda state: self._on_open(file, state))


def _parsed(text: str) -> dict[str, Any]:
    """Return typed options. Quotes may be curly or missing, and a message's whole call will do."""
    text = re.sub(r"^\s*ml\.[\w.]+\(path,?(.*)\)\s*$", r"\1", re.sub("[“”„]", '"', text))
    try:
        call: Any = ast.parse(f"read({text})", mode="eval").body
        options = {
            each.arg: getattr(each.value, "id", None) or ast.literal_eval(each.value)
            for each in call.keywords
        }
        if call.args or None in options or not isinstance(call.func, ast.Name):
            raise ValueError
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError):
        raise ValueError('Write options as in: sampling_rate=20000, dtype="int16"') from None
    if not isinstance(options.get("treatments", {}), dict):  # a path would be the server's
        raise ValueError('Write treatments as in: treatments={"A1": "control", "A2": "TTX"}')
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
