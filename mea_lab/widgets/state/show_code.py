"""The Python that reproduces a result, written from its origin and its edits."""

import itertools
import re
import textwrap
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from IPython import get_ipython

from ...core.curation import Edit
from ...core.origin import (
    PARENT,
    Origin,
    described,
    known_origin,
    literal,
    origin_of,
    stamp_of,
    with_origin,
)
from ...core.sorting import Sorting, load

Data = tuple[Origin, tuple[Edit, ...]]

_WIDTH = 92
_IMPORTS = {
    "np.": "import numpy as np",
    "": "import mea_lab as ml",
    "joined(": "from mea_lab.methods.sessions import joined",
}
_DATA = ("Recording", "Spikes", "Sorting", "sessions")
_VARIABLES = {"Templates": "templates", "Layout": "layout", "SystemModel": "model"}
_OWN_NAMES = ("sorting", "features", "polygon", "spikes", "ml", "np")  # a script may assign these


def script(sorting: Sorting, given: Any, *, for_visitor: bool = False) -> str:
    """Return a whole script. It begins with a line for each thing whose origin is unknown.

    `given` is what the view was given. A visitor has files in a folder of their own.
    """
    if not for_visitor:
        _follow_its_file(sorting)
    writer = _Writer(given, for_visitor)
    writer.count(result := (origin_of(sorting), sorting.edits))
    writer.write(result)
    body = "\n".join(writer.lines)
    imports = [line for use, line in _IMPORTS.items() if use in body]
    return "\n".join([*imports, "", body, ""])


def made_on(sorting: Sorting) -> dict[str, int]:
    """Return the mark for an edit's `origin` that lets its code repeat a lasso or a clustering.

    On any other result that would give other spikes, so the code lists them instead.
    """
    return {"made_on": _mark(origin_of(sorting), len(sorting.edits))}


class _Writer:
    """Gives each call a statement, and a variable that nothing still needed has."""

    def __init__(self, given: Any, for_visitor: bool) -> None:
        self.lines: list[str] = []
        self._given, self._for_visitor = given, for_visitor
        self._uses = Counter[Data]()
        self._names: dict[Data, str] = {}
        self._asked: dict[Origin, tuple[str, tuple[Edit, ...]]] = {}
        self._reserved: set[str] = set()

    def count(self, data: Data) -> None:
        origin = data[0]
        self._uses[data] += 1
        if _is_in_memory(origin) or (not self._for_visitor and _has_changed(origin)):
            if origin not in self._asked:
                self._ask_for(origin)
        elif self._uses[data] == 1:
            for parent in origin.parents:
                self.count(parent)

    def write(self, data: Data) -> str:
        origin, edits = data
        if data in self._names:
            return self._names[data]
        if origin in self._asked:
            code, done = self._asked[origin]
            if origin.kind != "Sorting":
                return code
        else:
            names = iter([self._argument(parent, origin) for parent in origin.parents])
            self._uses.subtract(origin.parents)
            code, done = re.sub(PARENT, lambda _: next(names), origin.code), origin.edits
        if origin.file and self._for_visitor:
            code = code.replace(literal(origin.file), literal(Path(origin.file).name))
        usual = "sorting" if origin.kind == "Sorting" else _VARIABLES.get(origin.kind, "data")
        name = self._names[data] = self._free(usual)
        line = f"{name} = {code}"
        self.lines.append(flat if len(flat := _on_one_line(line)) <= _WIDTH else line)
        self.lines += [re.sub(r"\bsorting\b", name, each) for each in _changes(origin, done, edits)]
        return name

    def _argument(self, data: Data, call: Origin) -> str:
        needs_one = data[0].kind == "sessions" and not call.code.startswith("ml.sort(")
        return f"joined({self.write(data)})" if needs_one else self.write(data)

    def _ask_for(self, origin: Origin) -> None:
        """Begin with the notebook's variable for something, or else with a line to fill in."""
        notebook = getattr(get_ipython(), "user_ns", {})
        done, what = origin.edits, origin.code
        if known_origin(self._given) == origin:  # with the edits that it came with
            done, what = getattr(self._given, "edits", ()), described(self._given)

        def is_it(its: Any) -> bool:
            if isinstance(its, list | tuple) and len(its) == len(origin.parents) > 0:
                return [(known_origin(each), ()) for each in its] == list(origin.parents)
            is_same = known_origin(its) == origin and getattr(its, "edits", ()) == done
            return is_same and (bool(origin.file) or described(its) == what)  # estimators change

        known = [name for name, its in list(notebook.items()) if is_it(its)]
        known = [name for name in known if not name.startswith("_") and name not in _OWN_NAMES]
        usual = _VARIABLES.get(origin.kind, "data" if origin.kind in _DATA else "method")
        name = self._free(usual, set(notebook) - set(known))  # or other data would stand in
        what = "the " + textwrap.shorten("list of sessions" if origin.parents else what, _WIDTH)
        if origin.file:
            what = f"what {literal(origin.file)} held before it was changed"
        if known:
            source = name if name in known else known[0]
            self.lines.append(f"{name} = {source}  # in a new kernel, fill in {what}")
        else:
            self.lines.append(f"# {name} = ...  Fill in {what}")
        self._asked[origin] = name, done
        self._reserved |= {name, *known}

    def _free(self, usual: str, taken: Iterable[str] = ()) -> str:
        taken = {*taken, *self._reserved, *(self._names.get(data, "") for data in +self._uses)}
        names = itertools.chain([usual], (f"{usual}_{number}" for number in itertools.count(2)))
        return next(name for name in names if name not in taken)


def _is_in_memory(origin: Origin) -> bool:
    """Return whether something is to be filled in. Sessions are one list, however many they are."""
    pending = [origin]
    while origin.kind == "sessions" and pending and not pending[-1].unknown:
        pending += [parent for parent, _ in pending.pop().parents]
    return any(each.unknown for each in pending)


def _has_changed(origin: Origin) -> bool:
    return bool(origin.file) and stamp_of(origin.file) not in (origin.stamp, "")


def _follow_its_file(sorting: Sorting) -> None:
    """Start from the file as it is now, if the result has been saved over it."""
    origin = origin_of(sorting)
    if origin.code.startswith("ml.load(") and _has_changed(origin):
        with suppress(OSError, ValueError):
            now = load(origin.file)
            if np.array_equal(now.initial_labels, sorting.initial_labels) and np.array_equal(
                now.times, sorting.times, equal_nan=True
            ):
                with_origin(sorting, origin_of(now))


def _on_one_line(code: str) -> str:
    return code.replace("(\n    ", "(").replace(",\n)", ")").replace("\n    ", " ")


def _changes(origin: Origin, done: Sequence[Edit], wanted: Sequence[Edit]) -> list[str]:
    """Return the statements that turn one log of edits into another."""
    count = [*map(_is_same, done, wanted), False].index(False)
    lines = ["sorting = sorting.undo()"] * (len(done) - count)
    for how, group in itertools.groupby(wanted[count:], lambda edit: edit.origin):
        edits = list(group)
        can_repeat = "extractor" in how and how.get("made_on") == _mark(origin, count)
        if can_repeat and how.get("n_edits", 1) == len(edits):
            lines += _by_features(edits[0])
        else:
            lines += [line for edit in edits for line in _by_numbers(edit)]
        count += len(edits)
    return lines


def _mark(origin: Origin, n_edits: int) -> int:
    return zlib.crc32(ascii((origin, n_edits)).encode())


def _is_same(one: Edit, other: Edit) -> bool:
    facts = [(edit.action, edit.units, edit.tag, edit.keeps_good) for edit in (one, other)]
    return facts[0] == facts[1] and np.array_equal(one.spikes, other.spikes)


def _by_numbers(edit: Edit) -> list[str]:
    if edit.action == "merge":
        return [f"sorting = sorting.merge({list(edit.units)})"]
    if edit.action == "tag":
        return [f"sorting = sorting.tag({edit.units[0]}, {literal(edit.tag)})"]
    return [_assigned("spikes", map(str, edit.spikes.tolist())), _moving("spikes", edit)]


def _by_features(edit: Edit) -> list[str]:
    how = edit.origin
    arguments = f"sorting.spikes, {literal(how['extractor'])}, group={how['group']}"
    lines = [f"features = ml.widgets.feature_table({arguments})"]
    lines.append(f"features = features[{literal(how.get('axes') or how['clustered_by'])}]")
    if "clustered_by" in how:
        count = f", n_units={how['n_units']}" if how["n_units"] else ""
        return [*lines, f"sorting = ml.widgets.cluster_again(sorting, features{count})"]
    if within := how.get("within"):
        lines.append(f"features = features[np.isin(sorting.labels[features.index], {within})]")
    polygon = _assigned("polygon", (f"({x!r},{y!r})" for x, y in how["polygon"]))
    return [*lines, polygon, _moving("ml.widgets.inside(features, polygon)", edit)]


def _moving(spikes: str, edit: Edit) -> str:
    return f"sorting = sorting.{edit.action}({', '.join([spikes, *map(str, edit.units)])})"


def _assigned(name: str, items: Iterable[str]) -> str:
    text = f"{name} = [{', '.join(items)}]"
    return textwrap.fill(text, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
