"""A view in words: what its controls and lines say, and the result behind it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from bokeh import models

from ...core.curation import UNASSIGNED, Edit
from ...core.display import counted, shortened
from ...core.sorting import Sorting
from ...methods.dispatch import METHODS, options_given
from .. import controls

_MOST_LISTED = 200


def in_words(layout: models.LayoutDOM, sorting: Sorting | None) -> list[str]:
    """Return the lines of a view's caption."""
    shown = list(_visible(layout))
    settings = "; ".join(dict.fromkeys(filter(None, map(_setting, shown))))
    lines = [settings and f"{settings}."]
    lines += [each.text for each in shown if isinstance(each, controls.Text)]
    lines += [] if sorting is None else _result(sorting)
    return list(dict.fromkeys(filter(None, lines)))


def _result(sorting: Sorting) -> list[str]:
    options = options_given(sorting) if sorting.method in METHODS else {}
    lists = {
        f"Sorted by {sorting.method} with": [f"{k} {_plainly(v)}" for k, v in options.items()],
        "Edits, in order:": list(_steps(sorting.edits)),
        "Tags:": [f"unit {unit} {tag}" for unit, tag in sorted(sorting.tags.items())],
    }
    return [f"{start} {shortened(items, _MOST_LISTED)}." for start, items in lists.items() if items]


def _steps(edits: Sequence[Edit]) -> Iterator[str]:
    """Yield the edits in words. Those of one clustering are one step."""
    left = iter(edits)
    for edit in left:
        if "clustered_by" in edit.origin:
            made = [edit, *itertools.islice(left, edit.origin.get("n_edits", 1) - 1)]
            units = counted(sum(each.action == "new_unit" for each in made), "unit")
            yield f"clustered into {units} by {' and '.join(edit.origin['clustered_by'])}"
        else:
            yield _edit(edit)


def _visible(layout: models.LayoutDOM) -> Iterator[models.LayoutDOM]:
    if layout.visible:
        yield layout
        for child in getattr(layout, "children", []):
            yield from _visible(child[0] if isinstance(child, tuple) else child)


def _setting(control: Any) -> str:
    if isinstance(control, models.Checkbox):
        return f"{control.label}: {'yes' if control.active else 'no'}"
    if isinstance(control, models.RadioButtonGroup) and control.active is not None:
        return control.labels[control.active]
    if not isinstance(control, models.Widget) or isinstance(control, models.TextAreaInput):
        return ""
    value = getattr(control, "value", None)
    if value in (None, "", []):
        return ""
    options = getattr(control, "options", [])
    value = next((o[1] for o in options if isinstance(o, tuple) and o[0] == value), value)
    return f"{control.title or control.name}: {_plainly(value)}"


def _plainly(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({shortened(map(_plainly, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _edit(edit: Edit) -> str:
    spikes, units = counted(len(edit.spikes), "spike"), " + ".join(map(str, edit.units))
    target = "no unit" if UNASSIGNED in edit.units else f"unit {units}"
    return {
        "tag": f"tagged {target} {edit.tag}" if edit.tag else f"took the tag off {target}",
        "merge": f"merged units {units}",
        "split": f"split off {spikes}",
        "new_unit": f"made a new unit of {spikes}",
        "assign": f"moved {spikes} to {target}",
    }[edit.action]
