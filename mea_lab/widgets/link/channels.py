"""What carries the link's messages: a Jupyter widget, or the session of a Panel server."""

import logging
import secrets
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import anywidget
import panel as pn
import param
import traitlets

from .host import Link
from .parts import joined
from .private_parts import BOKEH_JS

_FILES = tuple(
    Path(__file__).with_name(f"{name}.js")
    for name in ("frames", "figures", "parts", "shell", "page", "channels")
)
_CSS = Path(__file__).with_name("shell.css").read_text(encoding="utf-8")
_SCRIPT = f"const SHELL_CSS = `{_CSS}`\n{BOKEH_JS}\n{joined(_FILES, '.js')}\n"


class KernelChannel(anywidget.AnyWidget):
    """A view as a Jupyter widget. Each page asks Python for the present view.

    Under Run All that answer waits for all later cells, so until it is given the widget also holds
    the view as it was made, as `preview`.
    """

    _esm = _SCRIPT + "export default {initialize: offerKernel, render: showFromKernel}"
    address = traitlets.Unicode().tag(sync=True)
    preview = traitlets.Bytes().tag(sync=True)

    _has_sent_bokeh = False  # one copy serves all previews

    def __init__(self, link: Link) -> None:
        preview = link.greeting("anyone", needs_bokeh=not KernelChannel._has_sent_bokeh)
        KernelChannel._has_sent_bokeh = True
        super().__init__(address=secrets.token_hex(8), preview=preview)
        self.layout.width = "100%"
        self.link: Link | None = link
        self.on_msg(self._take)

    def send_frame(self, frame: bytes) -> None:
        """Send to every page that shows the widget.

        It goes by way of the layout, which is a plain widget. A page on which our script took more
        than 2 s to load drops every later message to an anywidget itself.
        """
        self.layout.send({}, [frame])

    def let_go(self) -> None:
        """Let go of the view, and tell its pages.

        The widget stays open: a box that held a closed one would keep every widget of the notebook
        from coming back after a reload.
        """
        self.link, self.preview = None, b""
        self.layout.send({"has_ended": True})

    def _take(self, widget: Any, message: dict[str, str], buffers: Any) -> None:
        if (link := self.link) is None:
            self.let_go()
        else:
            link.receive(message["text"], self)
            self.preview = b""


class PanelChannel(pn.custom.JSComponent):
    """A view as a Panel object.

    Panel's own messages do not reach a notebook again after a reload, so in JupyterLab the page
    talks through the KernelChannel that `address` names.

    Parameters
    ----------
    link_for : callable
        From the secret that a browser keeps to the Link that it is to see.
    """

    _esm = _SCRIPT + "export const render = showInPanel"
    address = param.String()

    def __init__(self, link_for: Callable[[str], Link], **params: Any) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self._link_for = link_for
        self._link: Link | None = None
        self._worker = ThreadPoolExecutor(1)  # slow input must not hold up the whole server

    def send_frame(self, frame: bytes) -> None:
        """Send to the page of this session."""
        self._send_msg({"frame": frame})

    def _handle_msg(self, message: dict[str, str]) -> None:
        self._worker.submit(self._take, message).add_done_callback(_log_failure)

    def _take(self, message: dict[str, str]) -> None:
        self._link = self._link or self._link_for(message["visitor"])
        self._link.receive(message["text"], self)


def _log_failure(work: Future[None]) -> None:
    if error := work.exception():
        logging.getLogger("mea_lab").error("A page's message failed.", exc_info=error)
