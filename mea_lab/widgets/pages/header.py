"""The explorer's top row: sorting again, the summary, undo, and the code."""

from collections.abc import Callable
from typing import Any

from bokeh import models

from ...core.display import counted
from ...methods.dispatch import METHODS
from .. import controls
from ..linked import LinkedView
from ..state.history import Step
from ..state.shared import State
from ..state.sorting_runs import planned_sort
from .settings import SettingsForm

# One line whatever it says, or an edit would move the rows below from under the pointer.
_HEADLINE_CSS = """
:host { flex: 1 1 0px !important; }
:host > span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
"""
_CODE_CSS = (
    "textarea.bk-input { height: 100%; font: 12px monospace; white-space: pre; padding: 6px; }"
)


class Header(LinkedView):
    """A row of controls, above the drawers for the settings and the code."""

    def _build(self) -> models.LayoutDOM:
        self._headline = controls.Text(name="summary", colour=controls.INK, margin=(8, 5))
        controls.styled(self._headline, _HEADLINE_CSS)
        self._settings, self._code = controls.column(visible=False), controls.column(visible=False)
        top = controls.row(
            *self._sort_controls(),
            self._headline,
            *self._undo_buttons(),
            self._drawer_button(
                "Show code", self._code, self._code_box, "Show the Python that makes this result."
            ),
            margin=(0, 28, 0, 0),  # for the button that fills the window
        )
        watched = ["sorting", "method", "options", "excluded"]
        self._draw_on(self.state, watched, self._draw_headline)
        self._tell_notes()
        return controls.column(top, self._settings, self._code)

    def _sort_controls(self) -> list[models.Widget]:
        if self.state.source is None:
            return []
        usable = [m for m in METHODS if m != "eigenmatrix" or self.state.recording is not None]
        method = self._choice_or_own(
            "method", "Method", usable, "The method that the button Sort runs.", title="", width=122
        )
        form = lambda: self._embed(SettingsForm(self.state))  # noqa: E731
        help_text = "Sort everything with the method and its settings. Undo takes it back."
        self._sort_button = self._button("Sort", self._ask_to_sort, help_text)
        settings = self._drawer_button(
            "Settings", self._settings, form, "Show or hide the method's options."
        )
        return [method, settings, self._sort_button]

    def _drawer_button(
        self, label: str, drawer: models.Column, fill: Callable[[], Any], help_text: str
    ) -> models.Toggle:
        def toggle(is_open: bool) -> None:
            if is_open and not drawer.children:
                drawer.children = [fill()]
            drawer.visible = is_open

        drawer.styles = {"background": "var(--ml-wash)", "border-radius": "4px"}
        button = controls.control(models.Toggle, help_text, label=label, name=label)
        self._on_change(button, "active", toggle)
        return button

    def _code_box(self) -> models.TextAreaInput:
        help_text = "Copy this into a cell or a script: it makes the present result again."
        options = {
            "name": "code",
            "height": 150,
            "sizing_mode": "stretch_width",
            "resizable": False,
        }
        box = controls.control(models.TextAreaInput, help_text, max_length=None, **options)
        controls.styled(box, _CODE_CSS)
        show = self._wire(box, "value", lambda: self.state.code, lambda typed: None)
        self._draw_on(self.state, ["sorting", "unsaved"], show)
        return box

    def _ask_to_sort(self) -> None:
        if n_edits := len(self._result.edits):
            question = f"A new sort replaces this result and its {counted(n_edits, 'edit')}."
            self._ask(question, "Sort anyway", self._sort)
        else:
            self._sort()

    def _sort(self) -> None:
        before = self._result

        def finish(step: Step) -> None:
            if self._result is before:
                self._take_sorted(step)
            else:  # or the next click of someone at work would land on a new unit
                buttons = {"Show it": lambda: self._take_sorted(step), "Drop it": lambda: None}
                self._offer("The sort is done, and you have edited since.", buttons, kind="notice")

        self._beside("Sorting", planned_sort(self.state, progress=False), finish)

    def _take_sorted(self, step: Step) -> None:
        n_edits = len(self._result.edits)
        self.state.show(step)
        undo = f"Undo brings back the last result with its {counted(n_edits, 'edit')}."
        self._tell_notes(*[undo] * bool(n_edits))

    def _tell_notes(self, *first: str) -> None:
        if not self._says("error"):
            self._say(" ".join([*first, *self._result.notes]))

    def _draw_headline(self) -> None:
        is_stale = self.state.is_stale
        self._headline.text = summary(self.state) + ". Sort applies your changes." * is_stale
        self._headline.html_attributes = {"title": self._headline.text}
        if self.state.source is not None:
            self._sort_button.button_type = "primary" if is_stale else "default"


def summary(state: State) -> str:
    """Return the present result in a few words."""
    sorting, comparison = state.readings.result, state.readings.of_units.comparison
    assigned = int((sorting.labels >= 0).sum())
    facts = [counted(len(sorting.unit_ids), "unit"), counted(assigned, "spike")]
    facts += [counted(len(sorting.edits), "edit")] if sorting.edits else []
    facts += [f"accuracy {comparison.mean_accuracy:.3f}"] if comparison else []
    return f"{sorting.method}: {', '.join(facts)}"
