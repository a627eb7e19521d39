"""The two outputs that a saved notebook keeps of a figure or a view: a PNG, and a caption.

They are apart because a PNG beside anything richer is never shown. outputs.js hides both while the
live thing is drawn.
"""

import base64
import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bokeh.models import LayoutDOM
from IPython import get_ipython
from IPython.display import display

from ...plots.still.files import png_bytes
from ..card import Card
from ..link.channels import KernelChannel

_NOT_ALIVE = "A picture of the view. To work in it, run the notebook's cells."
_ZOOM = 1.5  # pixels of the file for one of the page

Output = dict[str, Any]  # its "data" and "metadata"


@dataclass(frozen=True)
class Subject:
    """One showing of a view, and what it can tell for its picture."""

    card: Card
    is_shown: Callable[[], bool]
    figure: Callable[[], LayoutDOM]
    words: Callable[[], list[str]]


class ViewPicture:
    """Displays a view's picture and caption, and keeps them as the view is.

    A gesture only marks them as old. The page photographs the view once it has come to rest. If
    no page shows the view, Python draws its figures.
    """

    def __init__(self, subject: Subject, address: str, widget: KernelChannel | None) -> None:
        self._subject, self._address, self._widget = subject, address, widget
        self._is_old = False
        self._publish(self._outputs(), update=False)
        subject.card.link.channels.add(self)
        if widget is None:
            get_ipython().events.register("post_run_cell", lambda *_: self._renew())
        else:
            widget.on_rest = self._renew

    def send_frame(self, frame: bytes) -> None:
        """Take note that the view has changed. The link takes this for one of its pages."""
        if self._widget is not None and not self._is_old:
            self._widget.tell({"has_changed": True})
        self._is_old = True

    def _renew(
        self, photo: bytes = b"", zoom: float = 1, page_writes: bool = False
    ) -> list[Output]:
        is_due = (photo or self._is_old) and self._subject.is_shown()
        outputs = self._outputs(_image(photo, zoom) if photo else None) if is_due else []
        if page_writes:
            return outputs
        self._publish(outputs, update=True)
        return []

    def _outputs(self, photo: Output | None = None) -> list[Output]:
        with self._subject.card.turns.look():
            self._is_old = False
            picture = photo or _drawn(self._subject.figure)
            caption = _caption(self._address, [*self._subject.words(), _NOT_ALIVE])
        for role, output in (("picture", picture), ("caption", caption)):
            output["metadata"]["mea_lab"] = f"{role} {self._address}"
        return [picture, caption]

    def _publish(self, outputs: list[Output], *, update: bool) -> None:
        for output in outputs:
            _display(output, display_id=output["metadata"]["mea_lab"], update=update)


def leave_picture(figure: LayoutDOM, address: str | None) -> None:
    """Display a figure's picture, which the widget with this address will hide."""
    _display(_drawn(lambda: figure))
    if address is not None:
        _display(_caption(address, []))


def marked(role: str, address: str, content: str = "") -> str:
    """Return HTML that outputs.js can find. Strict sanitisers keep only a div and its classes."""
    return f'<div class="mea-lab-{role} mea-lab-{address} tex2jax_ignore">{content}</div>'


def _drawn(figure: Callable[[], LayoutDOM]) -> Output:
    try:
        png = png_bytes(figure(), zoom=_ZOOM)
    except Exception as error:  # a figure of the user's own must still come alive
        return {"data": {"text/plain": f"There is no picture of this: {error}"}, "metadata": {}}
    return _image(png, _ZOOM) if png else {"data": {"text/plain": ""}, "metadata": {}}


def _image(png: bytes, zoom: float) -> Output:
    width = int.from_bytes(png[16:20], "big")  # where a PNG's header has it
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": "<picture>"}
    return {"data": data, "metadata": {"image/png": {"width": round(width / zoom)}}}


def _caption(address: str, lines: Sequence[str]) -> Output:
    content = "".join(f"<div>{html.escape(line)}</div>" for line in lines)
    data = {"text/html": marked("caption", address, content), "text/plain": "\n".join(lines)}
    return {"data": data, "metadata": {}}


def _display(output: Output, **options: Any) -> None:
    display(output["data"], metadata=output["metadata"], raw=True, **options)
