"""A control for each option of the chosen method, made from its signature and docstring."""

import ast
import inspect
import re
from dataclasses import asdict
from typing import Any

from bokeh import models

from ...core.origin import literal
from ...detect.settings import Detection
from ...methods.dispatch import _module, default_detection, method_options
from .. import controls
from ..linked import LinkedView
from ..threshold_slider import SETTINGS

_ELSEWHERE = (*SETTINGS, "exclude", "n_jobs", "progress")  # on "Detect", in the grid, or nowhere


class SettingsForm(LinkedView):
    """The options of the next sort."""

    def _build(self) -> models.LayoutDOM:
        self._form = controls.row(styles={"flex-wrap": "wrap", "align-items": "flex-end"})
        self._shows: list[Any] = []
        self._draw_on(self.state, ["method"], self._draw)
        self._draw_on(self.state, ["options"], self._show_values, now=False)
        return self._form

    def _draw(self) -> None:
        method, self._shows = self.state.method, []
        is_named = isinstance(method, str)
        defaults = method_options(method) if is_named else {}
        defaults.pop("templates", None)
        helps = described(Detection) | (described(_module(method).sort) if is_named else {})
        if self.state.recording is not None:
            detection = asdict(default_detection(method) if is_named else Detection())
            defaults |= {k: defaults.get(k, v) for k, v in detection.items() if k not in _ELSEWHERE}
        fields = [self._field(name, defaults[name], helps.get(name, name)) for name in defaults]
        self._form.children = fields or [controls.Text("An estimator has its settings in itself.")]
        self._show_values()

    def _field(self, name: str, default: Any, help_text: str) -> models.Widget:
        def value() -> Any:
            return self.state.options.get(name, default)

        def put(new: Any) -> None:
            if name in vars(Detection()) and name not in _ELSEWHERE:
                Detection(**{name: new})  # refuses now what the page "Detect" could not draw
            others = {key: its for key, its in self.state.options.items() if key != name}
            self.state.options = others | ({} if new == default else {name: new})

        if isinstance(default, bool):
            box = controls.control(models.Checkbox, help_text, label=name, name=name, margin=(8, 4))
            self._shows.append(self._wire(box, "active", value, put))
            return box
        width = 20 + 7 * max(8, len(name), len(_as_text(default)))
        look = {"title": name, "name": name, "placeholder": "None", "width": width}
        field = controls.control(models.TextInput, help_text, **look)
        show = self._wire(field, "value", lambda: _as_text(value()), lambda text: put(parsed(text)))
        self._shows.append(show)
        return field

    def _show_values(self) -> None:
        for show in self._shows:
            show()


def described(documented: Any) -> dict[str, str]:
    """Return the text for each name that a NumPy-style docstring lists, with its choices."""
    entries = re.findall(
        r"^(\w[\w, ]*?)(?: : (.*))?\n((?: +.*\n?)+)", inspect.getdoc(documented) or "", re.M
    )
    return {
        name: text.replace("`", "") + (f" ({kind})" if kind else "")
        for names, kind, text in entries
        for name in names.split(", ")
    }


def parsed(text: str) -> Any:
    """Return what was typed as a number, a list or None, and anything else as text."""
    try:
        return ast.literal_eval(text.strip() or "None")
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return text.strip()


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else literal(value)
