"""A figure or a layout on one page, as a file for a paper or as a small picture."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models

from ...core.arrays import Array
from ...core.checks import check_choice, check_positive, warn

_PIXELS_AN_INCH = 108  # so that text of 12 pixels is 8 pt
_PIXELS_A_MM = _PIXELS_AN_INCH / 25.4
_PAGE_MM = 180
_USUAL_HEIGHT = 300
_LEAST_FRAME = 20
_UNDATED: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}, ".png": {}}
_REAL_TEXT: Any = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "mea_lab",
    "svg.image_inline": True,
}

Boxes = list[tuple[Any, Array]]  # figures, each with its left, top, right and bottom


def save(
    figure: models.LayoutDOM,
    path: str | os.PathLike[str],
    *,
    width_mm: float | None = None,
    height_mm: float | None = None,
    dpi: float = 300,
) -> Path:
    """Write a figure or a layout as SVG, PDF or PNG, and return the path. No browser is needed.

    Text stays text, of 7 to 9 pt at any width. Dense clouds become an image inside the vectors.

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
        raise TypeError(
            f"Give a figure or layout of ml.plots first, not a {type(figure).__name__}."
        )
    path = Path(path).expanduser()
    check_choice("file ending", suffix := path.suffix.lower(), _UNDATED)
    width = min(_own_width(figure) or np.inf, _PAGE_MM * _PIXELS_A_MM)
    if width_mm is not None:
        width = check_positive("width_mm", width_mm, "mm") * _PIXELS_A_MM
    height = height_mm is not None and check_positive("height_mm", height_mm, "mm") * _PIXELS_A_MM
    dpi, page = check_positive("dpi", dpi, "dots an inch"), _page(figure, width, height)
    if page is None:
        raise ValueError("This layout holds no figure to save.")
    if any(
        min(ax.bbox.size) <= _LEAST_FRAME + 1 for ax in page.axes if ax.get_label() != "<colorbar>"
    ):
        warn("The labels leave the figure hardly any room. Give a larger width_mm or height_mm.")
    options = {"facecolor": "white", "bbox_inches": page.bbox_inches, "metadata": _UNDATED[suffix]}
    with matplotlib.rc_context(_REAL_TEXT):
        page.savefig(written := io.BytesIO(), format=suffix[1:], dpi=dpi, **options)
    path.write_bytes(written.getvalue())
    return path


def png_bytes(layout: models.LayoutDOM, width: float = 900, *, zoom: float = 1) -> bytes | None:
    """Return a small picture of the visible figures in a layout, or None if there are none.

    It is at most `width` pixels wide, times `zoom`. Controls and texts outside figures are skipped.
    """
    from PIL import Image

    if (page := _page(layout, min(_own_width(layout) or width, width))) is None:
        return None
    page.set_dpi(zoom * _PIXELS_AN_INCH)
    page.canvas.draw()
    image = Image.fromarray(np.asarray(page.canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(written := io.BytesIO(), "png")
    return written.getvalue()


def _page(layout: Any, width: float, height: float = 0) -> Any:
    """Return Matplotlib's figure, if there is anything to draw."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from .panel import Panel

    own_width = _own_width(layout) or width
    if not (boxes := _boxes(layout, own_width, _USUAL_HEIGHT)):
        return None
    bottom = max(box[3] for _, box in boxes)
    height = height or bottom * width / own_width
    size = (width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH)
    page = Figure(size, _PIXELS_AN_INCH, facecolor="white", layout="none")
    FigureCanvasAgg(page)
    stretch = np.tile([width / own_width, -height / bottom], 2)
    panels = [Panel(page, p, (box * stretch + [0, height] * 2)[[0, 3, 2, 1]]) for p, box in boxes]
    extents: dict[Any, list[Array]] = {}
    for panel in panels:  # figures may share a range
        for span, values in panel.extents.items():
            extents.setdefault(span, []).extend(values)
    for _ in range(2):  # the labels take room from the frame, whose size decides the labels
        for panel in panels:
            panel.arrange(extents)
        _fit_frames(panels)
    for panel in panels:
        panel.arrange(extents)
    return page


def _fit_frames(panels: list[Any]) -> None:
    """Leave room for the labels. Frames in one row, or in one column, are lined up."""
    boxes, margins = (
        np.array(each) for each in zip(*((p.box, p.margins()) for p in panels), strict=True)
    )
    for panel in panels:
        is_level = np.isclose(boxes, panel.box)
        is_in_line = np.tile(is_level[:, :2] & is_level[:, 2:], 2)
        frame = panel.box + (margins * is_in_line).max(axis=0) * [1, 1, -1, -1]
        panel.frame = np.r_[frame[:2], np.maximum(frame[2:], frame[:2] + _LEAST_FRAME)]


def _children(layout: Any) -> list[Any]:
    """Return what a layout holds that takes room in a picture; a grid's rows become Rows."""
    if isinstance(layout, models.Tabs):
        return [tab.child for tab in layout.tabs[layout.active : layout.active + 1]]
    children = getattr(layout, "children", [layout.child] if hasattr(layout, "child") else [])
    if children and isinstance(children[0], tuple):
        cells = {(row, column): child for child, row, column, *_ in children}
        n_rows, n_columns = np.max(list(cells), axis=0) + 1
        rows = [
            [cells.get((r, c), models.Spacer()) for c in range(n_columns)] for r in range(n_rows)
        ]
        return [models.Row(children=row) for row in rows]
    return [
        each
        for each in children
        if each.visible and (isinstance(each, models.Plot | models.Spacer) or _children(each))
    ]


def _own_width(layout: Any) -> float | None:
    """Return how wide a layout is, or None if it fills the room that it is given."""
    if isinstance(layout, models.Plot):
        return None if layout.sizing_mode not in (None, "fixed", "stretch_height") else layout.width
    widths: Any = [
        _own_width(each) for each in _children(layout) if not isinstance(each, models.Spacer)
    ]
    if not widths or None in widths:
        return None
    return sum(widths) if isinstance(layout, models.Row) else max(widths)


def _boxes(layout: Any, width: float, height: float) -> Boxes:
    """Lay figures out as a browser would; those without a height of their own get `height`."""
    if isinstance(layout, models.Plot):
        own = _own_width(layout) or width
        shrunk = min(1, width / own)
        return [(layout, shrunk * np.array([0, 0, own, layout.height or height], float))]
    children, height, boxes = _children(layout), layout.height or height, []
    if not isinstance(layout, models.Row):
        for child in children:
            top = max((box[3] for _, box in boxes), default=0)
            boxes += [(plot, box + [0, top] * 2) for plot, box in _boxes(child, width, height)]
        return boxes
    fixed = np.array([_own_width(child) or 0 for child in children], float)
    styles = [each.styles if isinstance(each.styles, dict) else {} for each in children]
    shares = np.array(
        [float(style.get("flex", "1").split()[0].replace("none", "1")) for style in styles]
    ) * (fixed == 0)
    has_plots = any(
        not isinstance(c, models.Spacer) for c, s in zip(children, shares, strict=True) if s
    )
    rest = max(width - fixed.sum(), has_plots * width * np.mean(fixed == 0) / 2)
    widths = fixed + rest * shares / (shares.sum() or 1)
    widths *= min(1, width / (widths.sum() or 1))
    for child, left, own in zip(children, np.cumsum(widths) - widths, widths, strict=True):
        boxes += [(plot, box + [left, 0] * 2) for plot, box in _boxes(child, own, height)]
    return boxes
