"""A part of a view that its own JavaScript draws."""

import functools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from bokeh import models

from .frames import sendable

PAGE_HEIGHT = "var(--ml-page-height)"


class Part:
    """Data for a script, the place where that draws, and the inputs that it may send.

    The script is ``export default function ({root, send, colours})``. It fills the shadow root
    `root`, calls ``send(name, arguments)`` for input, and returns ``(data, changed) => ...``,
    which draws. It is started anew after a reload, so all that lasts must be in `data`.

    Parameters
    ----------
    name : str
    files : iterable of Path
        The .js files are joined into one module, and the .css files style the shadow root.
    inputs : mapping of str to callable
        Each is called with the dict of arguments that the script has sent.
    height : int or str
        In pixels, or as in CSS.

    Attributes
    ----------
    box : Bokeh layout
    data : dict
        The latest value of each key.
    """

    def __init__(
        self,
        name: str,
        files: Iterable[Path],
        inputs: Mapping[str, Callable[[dict[str, Any]], None]],
        height: int | str,
    ) -> None:
        self.name, self.inputs, self._files = name, inputs, tuple(files)
        self.data: dict[str, Any] = {}
        self.handed_over: dict[str, Any] = {}
        self._unsent: set[str] | None = None  # None: not even the script has gone out
        size = f"{height}px" if isinstance(height, int) else height
        css = (
            f":host {{ height: {size} !important; min-width: 0; min-height: 0; }}"
            ":host > div, mea-lab-part { display: block !important; height: 100%; }"
        )
        look = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
        self.box = models.Div(name=name, stylesheets=[models.InlineStyleSheet(css=css)], **look)
        self.box.text = f'<mea-lab-part data-part="{self.box.id}"></mea-lab-part>'

    def show(self, **values: Any) -> None:
        """Give keys new values: those of JSON, with NumPy arrays of numbers at any depth."""
        self.data |= sendable(values)
        if self._unsent is not None:
            self._unsent.update(values)

    def hand_over(self, **values: Any) -> None:
        """Send values once, to the page whose input is being answered, and keep no copy."""
        self.handed_over |= sendable(values)

    def whole(self) -> dict[str, Any]:
        """Return all that a new page needs."""
        script, css = (joined(self._files, suffix) for suffix in (".js", ".css"))
        return {"script": script, "css": css, "data": self.data}

    def take_changes(self) -> dict[str, Any] | None:
        """Return what pages have not been sent yet, if anything."""
        keys, self._unsent = self._unsent, set()
        once, self.handed_over = self.handed_over, {}
        if keys is None:
            return self.whole()
        return (
            {"data": {key: self.data[key] for key in keys}, "once": once} if keys or once else None
        )


@functools.cache
def joined(files: tuple[Path, ...], suffix: str) -> str:
    """Return the text of those files that have this suffix."""
    return "\n".join(file.read_text(encoding="utf-8") for file in files if file.suffix == suffix)
