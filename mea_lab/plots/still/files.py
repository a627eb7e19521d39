"""A figure or a layout on one page, as a file for a paper or as a small picture."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models

from ...core.checks import check_choice, check_positive, warn
from .layout import boxes, own_width

_PIXELS_AN_INCH = 108  # so that text of 12 pixels is 8 pt
_PIXELS_A_MM = _PIXELS_AN_INCH / 25.4
_PAGE_MM = 180
_LEAST_FRAME = 20
_UNDATED: Any = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}, ".png": {}}
_REAL_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "mea_lab"}


def save(
    figure: models.LayoutDOM,
    path: str | os.PathLike[str],
    *,
    width_mm: float | None = None,
    height_mm: float | None = None,
    dpi: float = 300,
) -> Path:
    """Write a figure or a layout as SVG, PDF or PNG, and return the path. No browser is needed.

    Text stays text, of about 8 pt at any width. Dense clouds become an image inside the vectors.

    Parameters
    ----------
    figure : Bokeh figure or layout
        From `mea_lab.plots`, with whatever you have changed or added in Python.
    path : str or Path
        Ends in .svg, .pdf or .png. A file of that name is replaced.
    width_mm, height_mm : float, optional
        By default the figure has its shape in the notebook, and is at most 180 mm wide.
    dpi : float
        Of a PNG, and of the images inside the other two.

    Examples
    --------
    >>> import tempfile
    >>> figure = ml.plots.lines([1, 2, 3], [2, 4, 3], "day", "rate (Hz)")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ml.plots.save(figure, f"{folder}/rates.pdf", width_mm=85).name
    'rates.pdf'
    """
    import matplotlib

    if not isinstance(figure, models.LayoutDOM):
        raise TypeError(f"Give a figure of ml.plots first, not a {type(figure).__name__}.")
    path = Path(path).expanduser()
    check_choice("file ending", suffix := path.suffix.lower(), _UNDATED)
    sizes = {"width_mm": width_mm, "height_mm": height_mm}
    width, height = (0 if mm is None else check_positive(k, mm, "mm") for k, mm in sizes.items())
    width = width or min((own_width(figure) or np.inf) / _PIXELS_A_MM, _PAGE_MM)
    dpi = check_positive("dpi", dpi, "dots an inch")
    if not (panels := _on_a_page(figure, width * _PIXELS_A_MM, height * _PIXELS_A_MM)):
        raise ValueError("This layout holds no figure to save.")
    if any(min(panel.ax.bbox.size) <= _LEAST_FRAME + 1 for panel in panels):
        warn("The labels leave the figure hardly any room. Give a larger width_mm or height_mm.")
    page, written = panels[0].page, io.BytesIO()
    options = {"facecolor": "white", "bbox_inches": page.bbox_inches, "metadata": _UNDATED[suffix]}
    with matplotlib.rc_context(_REAL_TEXT):
        page.savefig(written, format=suffix[1:], dpi=dpi, **options)
    path.write_bytes(written.getvalue())
    return path


def png_bytes(layout: models.LayoutDOM, width: float = 900, *, zoom: float = 1) -> bytes | None:
    """Return a small picture of the visible figures in a layout, or None if there are none.

    It is at most `width` pixels wide, times `zoom`. Controls and texts outside figures are skipped.
    """
    from PIL import Image

    if not (panels := _on_a_page(layout, min(own_width(layout) or width, width))):
        return None
    page = panels[0].page
    page.set_dpi(zoom * _PIXELS_AN_INCH)
    page.canvas.draw()
    image = Image.fromarray(np.asarray(page.canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(written := io.BytesIO(), "png")
    return written.getvalue()


def _on_a_page(layout: Any, width: float, height: float = 0) -> list[Any]:
    """Draw a layout's figures on one new figure of Matplotlib's, and return their panels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from .panel import Extents, Panel

    right = own_width(layout) or width
    if not (plots := dict(boxes(layout, right))):
        return []
    bottom = max(box[3] for box in plots.values())
    height = height or bottom * width / right
    inches = width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH
    page = FigureCanvasAgg(Figure(inches, _PIXELS_AN_INCH, facecolor="white")).figure
    page.set_layout_engine("none")  # whatever the user's settings of Matplotlib say
    stretched = np.array(list(plots.values())) * np.tile([width / right, -height / bottom], 2)
    places = (stretched + [0, height] * 2)[:, [0, 3, 2, 1]]  # Matplotlib counts from below
    extents: Extents = {}
    panels = [Panel(page, *each, extents) for each in zip(plots, places, strict=True)]
    for panel in panels:
        panel.arrange()
    for _ in range(2):  # the labels take room from the frame, whose size decides the labels
        margins = np.array([panel.margins() for panel in panels])
        for panel in panels:  # frames in one row, or in one column, are lined up
            is_level = np.isclose(places, panel.box)
            is_in_line = np.tile(is_level[:, :2] & is_level[:, 2:], 2)
            frame = panel.box + (margins * is_in_line).max(axis=0) * [1, 1, -1, -1]
            panel.frame = np.r_[frame[:2], np.maximum(frame[2:], frame[:2] + _LEAST_FRAME)]
            panel.arrange()
    return panels
