"""What carries the link's messages: a Jupyter widget, or the session of a Panel server."""

import logging
import secrets
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import anywidget
import bokeh
import panel as pn
import param
import traitlets
from bokeh.models import LayoutDOM

from .frames import bokeh_scripts, packed
from .host import Link
from .parts import joined
from .private_parts import BOKEH_JS, document_of

_FILES = tuple(
    Path(__file__).with_name(f"{name}.js")
    for name in ("frames", "figures", "parts", "shell", "page", "photo", "outputs", "channels")
)
_CSS = Path(__file__).with_name("shell.css").read_text(encoding="utf-8")
_SCRIPT = f"const SHELL_CSS = `{_CSS}`\n{BOKEH_JS}\n{joined(_FILES, '.js')}\n"


class Widget(anywidget.AnyWidget):
    """A Jupyter widget that sends frames. outputs.js finds its outputs by `address`."""

    address = traitlets.Unicode().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(address=secrets.token_hex(8), **traits)
        self.layout.width = "100%"
        self.on_msg(lambda _, message, buffers: self._take(message, buffers))

    def tell(self, news: dict[str, Any], *buffers: bytes) -> None:
        """Send to every page that has the widget.

        It goes by way of the layout, which is a plain widget. A page on which our script took more
        than 2 s to load drops every later message to an anywidget itself.
        """
        self.layout.send(news, list(buffers))

    def send_frame(self, frame: bytes) -> None:
        """Send what `frames.packed` has made."""
        self.tell({}, frame)

    def _take(self, message: dict[str, Any], buffers: Any) -> None:
        raise NotImplementedError


class FigureChannel(Widget):
    """A Bokeh figure as it is now, which may be changed and shown again afterwards."""

    _esm = _SCRIPT + "export default widgetShowing(PlainFigure)"

    def __init__(self, figure: LayoutDOM) -> None:
        self._frame = packed({"document": document_of(figure)})
        super().__init__()

    def let_go(self) -> None:
        """Take the figure off its pages."""
        self.close()
        self.layout.close()

    def _take(self, message: dict[str, Any], buffers: Any) -> None:
        if message["text"] != bokeh.__version__:
            self.send_frame(packed({"bokeh": bokeh_scripts()}))
        self.send_frame(self._frame)


class KernelChannel(Widget):
    """A view as a Jupyter widget. Each page asks Python for the present view.

    Under Run All that answer waits for all later cells, so until it is given the widget also holds
    the view as it was made, as `preview`.

    Attributes
    ----------
    on_rest : callable
        Is given a page's PNG of the view, or b"", when nothing has changed for a moment.
        It returns the outputs that the page is to write into the notebook.
    """

    _esm = _SCRIPT + "export default widgetShowing(Page)"
    preview = traitlets.Bytes().tag(sync=True)

    _has_sent_bokeh = False  # one copy serves all previews

    def __init__(self, link: Link, *, with_preview: bool) -> None:
        needs_bokeh, KernelChannel._has_sent_bokeh = not KernelChannel._has_sent_bokeh, True
        preview = link.greeting("anyone", needs_bokeh=needs_bokeh) if with_preview else b""
        super().__init__(preview=preview)
        self.link: Link | None = link
        self.on_rest: Callable[..., list[Any]] | None = None

    def let_go(self) -> None:
        """Let go of the view, and tell its pages.

        The widget stays open: a box that held a closed one would keep every widget of the notebook
        from coming back after a reload.
        """
        self.link, self.on_rest, self.preview = None, None, b""
        self.tell({"has_ended": True})

    def _take(self, message: dict[str, Any], buffers: Any) -> None:
        if (link := self.link) is None:
            self.let_go()
        elif "text" in message:
            link.receive(message["text"], self)
            self.preview = b""
        else:
            photo, renew = b"".join(buffers or []), self.on_rest
            self.tell({"outputs": renew(photo, **message["rest"]) if renew else []})


class PanelChannel(pn.custom.JSComponent):
    """A view as a Panel object.

    Panel's own messages do not reach a notebook again after a reload, so in JupyterLab the page
    talks through the KernelChannel that `address` names, if any.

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
