"""The controls and layouts that all views are made of, and their one look."""

from collections.abc import Mapping
from typing import Any

import param
from bokeh import models
from bokeh.models import InlineStyleSheet, LayoutDOM, dom

from ..plots import style
from ..plots.style import ALARM, INK, LINE, PAPER, TINT, WASH
from .link.private_parts import DrawnAsRow

FAINT, ACCENT, TRACE = style.MUTED, "#0b63a8", "#59626c"

# Python draws in the light colours. Under a dark theme the page swaps each for its twin, and CSS
# has both as --ml-paper and so on.
_NAMED = {
    "paper": (PAPER, "#16181c"),
    "ink": (INK, "#dde2e8"),
    "faint": (FAINT, "#9aa5b1"),
    "line": (LINE, "#3d444d"),
    "wash": (WASH, "#20242a"),
    "tint": (TINT, "#1d3a54"),
    "accent": (ACCENT, "#62b0f0"),
    "alarm": (ALARM, "#f28b82"),
}
_TWINS = dict(_NAMED.values()) | {
    style.FAINT: "#2a2f36",
    style.GREY: "#70777f",
    TRACE: "#a9b2bc",
    style.PALETTE[0]: "#2f8fdd",
    style.PALETTE[6]: "#9184ee",
    style.PALETTE[8]: "#d9548f",
    style.PALETTE[11]: "#b88470",
}
THEMES = {
    "light": {name: light for name, (light, _) in _NAMED.items()},
    "dark": {name: dark for name, (_, dark) in _NAMED.items()},
    "twins": {light.lower(): dark for light, dark in _TWINS.items()},
}

_CONTROL_CSS = """
:host {
  font-size: 12px; min-width: 0; --color: var(--ml-ink); --background-color: var(--ml-paper);
  --border-color: var(--ml-line); --default: var(--ml-paper); --default-hover: var(--ml-wash);
  --default-border: var(--ml-line); color: var(--ml-ink);
}
label, .bk-slider-title { color: var(--ml-faint); white-space: nowrap; }
.bk-slider-value { color: var(--ml-ink); }
.bk-input { min-height: 26px; height: 26px; padding: 0 8px; font-size: 12px; color: var(--ml-ink); }
select.bk-input:not([multiple]) { appearance: auto; background-image: none; padding: 0 4px; }
.bk-btn { padding: 4px clamp(4px, 0.9cqw, 9px); font-size: 12px; min-height: 26px; }
:host([data-idle=true]) .bk-btn { opacity: 0.45; }
.bk-btn.bk-btn-primary, .bk-btn.bk-btn-default.bk-active {
  background-color: var(--ml-accent); border-color: var(--ml-accent); color: var(--ml-paper);
  box-shadow: none;
}
.noUi-connect { background: var(--ml-accent); }
.noUi-target.noUi-horizontal {
  height: 6px; margin: 9px 7px 10px; width: auto; background: var(--ml-wash); box-shadow: none;
}
.noUi-horizontal .noUi-handle { width: 14px; height: 14px; top: -5px; border-radius: 7px; }
"""
TAB_CSS = """
.bk-btn-group { border-bottom: 1px solid var(--ml-line); flex-wrap: wrap; }
.bk-btn-group > .bk-btn.bk-btn-default {
  flex: none; height: auto; padding: 5px clamp(5px, 1.1cqw, 14px); border: none; border-radius: 0;
  background: none; color: var(--ml-faint); font-size: 13px;
}
.bk-btn:focus:not(:focus-visible) { outline: none; }
.bk-btn-group > .bk-btn.bk-active { color: var(--ml-accent); box-shadow: inset 0 -2px; }
"""
_TEXT_CSS = """
:host { font-size: 12px; min-width: 0; overflow-wrap: anywhere; }
:host([data-kind=error]) > span { color: var(--ml-alarm); }
:host([data-kind=busy]) > span { color: var(--ml-accent); }
:host([data-kind=busy]) > span::before {
  content: ""; display: inline-block; width: 8px; height: 8px; margin: 0 6px -2px 0;
  border: 2px solid; border-right-color: transparent; border-radius: 50%;
  animation: turn 0.8s linear infinite;
}
@keyframes turn { to { transform: rotate(1turn); } }
"""


def column(*children: LayoutDOM, **options: Any) -> models.Column:
    """Stack parts, over the full width unless `width` is given."""
    return models.Column(children=list(children), **_stretching(options))


def row(*children: LayoutDOM, **options: Any) -> models.Row:
    """Put parts side by side; controls that do not fit go to a further line."""
    styles = {"align-items": "flex-end", "min-width": "0"}
    if all(isinstance(child, models.Widget | Text) for child in children):
        styles["flex-wrap"] = "wrap"
    else:
        styles["align-items"] = "flex-start"
    return models.Row(children=list(children), **_stretching({"styles": styles} | options))


def figures(*children: LayoutDOM) -> models.Row:
    """Put figures side by side; one that would get too narrow to read goes to a further line."""
    for child in children:
        if child.sizing_mode == "stretch_width":
            styled(child, ":host { min-width: min(270px, 100%) !important; flex: 1; }")
    return row(*children, styles={"flex-wrap": "wrap", "align-items": "flex-start"})


def growing(layout: LayoutDOM, room_for_others: int) -> LayoutDOM:
    """Make something as high as the page, less some pixels, so that it grows with the window."""
    height = f"calc(var(--ml-page-height) - {room_for_others}px)"
    return styled(layout, f":host {{ height: {height} !important; flex: none !important; }}")


def plot(figure: LayoutDOM, **options: Any) -> LayoutDOM:
    """Return a figure that shares the width of its row, unless `width` is given."""
    figure.update(**_stretching(options))
    return figure


class Text(DrawnAsRow, models.Row):
    """A line whose `text` is never taken for HTML or TeX.

    It is a box with one text node. A Div would do, but each change of one lays out and repaints
    every figure around it.
    """

    def __init__(self, text: str = "", *, colour: str = FAINT, **options: Any) -> None:
        super().__init__(
            elements=[dom.Span(children=[dom.Text(content=text)])],
            stylesheets=[InlineStyleSheet(css=_TEXT_CSS)],
            **_stretching({"margin": (3, 5), "styles": {"color": colour}} | options),
        )

    @property
    def text(self) -> str:
        """What the line says."""
        return self.elements[0].children[0].content

    @text.setter
    def text(self, text: str) -> None:
        self.elements[0].children[0].content = text


def styled(layout: LayoutDOM, css: str) -> Any:
    """Give a layout or a control one more style sheet, and return it."""
    layout.stylesheets = [*layout.stylesheets, InlineStyleSheet(css=css)]
    return layout


def dim(button: models.Button, is_idle: bool) -> None:
    """Fade a button that has nothing to act on. A click then says what it needs."""
    button.html_attributes = button.html_attributes | {"data-idle": str(is_idle).lower()}


def once(button: models.Button) -> None:
    """Have the page take a double click on a button as one click."""
    button.html_attributes = button.html_attributes | {"data-once": "true"}


def control(kind: type[models.Widget], help_text: str, **options: Any) -> Any:
    """Return a Bokeh widget in the common look, whose help appears under the pointer."""
    return kind(
        html_attributes={"title": " ".join(help_text.split())},
        stylesheets=[InlineStyleSheet(css=_CONTROL_CSS)],
        **{"margin": (3, 4)} | options,
    )


def for_parameter(parameter: param.Parameter, **options: Any) -> tuple[Any, str]:
    """Return the control that suits a parameter, and the property that holds its value."""
    options = {"name": parameter.label} | options
    help_text = options.pop("help_text", parameter.doc)
    if isinstance(parameter, param.Boolean):
        return control(models.Checkbox, help_text, label=parameter.label, **options), "active"
    options = {"title": parameter.label} | options
    if isinstance(parameter, param.Selector) or "options" in options:
        choices = options.pop("options", None) or parameter.get_range()
        named = choices if isinstance(choices, Mapping) else {str(c): c for c in choices}
        options = {"options": [(value, name) for name, value in named.items()]} | options
        return control(models.Select, help_text, **{"width": 120} | options), "value"
    if isinstance(parameter, param.String):
        return control(models.TextInput, help_text, **{"width": 200} | options), "value"
    start, end = parameter.get_soft_bounds()
    if end is None or parameter.allow_None:
        # No `low` or `high`: Bokeh would keep what was typed beyond them, and tell nobody.
        limits = {"step": parameter.step or 1, "width": 90}
        mode = "int" if isinstance(parameter, param.Integer) else "float"
        return control(models.Spinner, help_text, mode=mode, **limits | options), "value"
    limits = {
        "tooltips": False,
        "start": start,
        "end": end,
        "step": parameter.step or 1,
        "width": 170,
    }
    return control(models.Slider, help_text, value=start, **limits | options), "value"


def _stretching(options: dict[str, Any]) -> dict[str, Any]:
    if "width" in options:
        return {"width_policy": "fixed", "sizing_mode": None} | options
    return {"sizing_mode": "stretch_width"} | options
