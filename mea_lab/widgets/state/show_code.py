"""The Python that reproduces a result."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from IPython import get_ipython

from ...core.curation import Edit
from ...core.saving.storage import plain

_WIDTH = 92
_OWN_NAMES = ("sorting", "features", "polygon", "spikes", "ml", "np")  # the script assigns to these


def script(lines: Iterable[str], given: Mapping[str, Any], sources: Mapping[str, str]) -> str:
    """Return a whole script, which begins by saying where the `given` objects come from."""
    head = [
        f"{name} = {source}"
        if (source := sources.get(name) or _name_in_notebook(value, name))
        else f"# {name}: the {type(value).__name__} that the view was given"
        for name, value in given.items()
    ]
    head = [line for line, name in zip(head, given, strict=True) if line != f"{name} = {name}"]
    body = "\n".join([*head, *lines])
    return "import numpy as np\n" * ("np.isin" in body) + f"import mea_lab as ml\n\n{body}\n"


def sort_line(source: str, method: Any, options: Mapping[str, Any]) -> str:
    """Return the call of `mea_lab.sort`; templates and an estimator appear as variables."""
    arguments = [source, literal(method) if isinstance(method, str) else "method"]
    arguments += [
        f"{name}={name if name == 'templates' else literal(value)}"
        for name, value in options.items()
    ]
    line = f"sorting = ml.sort({', '.join(arguments)})"
    one_each = "".join(f"    {argument},\n" for argument in arguments)
    return line if len(line) <= _WIDTH else f"sorting = ml.sort(\n{one_each})"


def edit_lines(edits: Iterable[Edit]) -> list[str]:
    """Return the statements that make these edits."""
    lines, last_origin = [], None
    for edit in edits:
        origin = edit.origin if "extractor" in edit.origin else {}
        if "clustered_by" not in origin:
            lines += _edit(edit, origin)
        elif origin is not last_origin:  # one call made all the edits that share it
            count = f", n_units={origin['n_units']}" if origin["n_units"] else ""
            lines.append(_features(origin, origin["clustered_by"]))
            lines.append(f"sorting = ml.widgets.cluster_again(sorting, features{count})")
        last_origin = origin
    return lines


def literal(value: Any) -> str:
    """Return a value as Python, in double quotes."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(literal, value))})"
    if isinstance(value := plain(value), list):
        return f"[{', '.join(map(literal, value))}]"
    return f'float("{value}")' if repr(value) in ("inf", "-inf", "nan") else repr(value)


def _edit(edit: Edit, origin: Mapping[str, Any]) -> list[str]:
    if edit.action == "merge":
        return [f"sorting = sorting.merge({list(edit.units)})"]
    if edit.action == "tag":
        return [f"sorting = sorting.tag({edit.units[0]}, {literal(edit.tag)})"]
    target = "".join(f", {unit}" for unit in edit.units)
    if "polygon" not in origin:
        indices = _assigned("spikes", map(str, edit.spikes.tolist()))
        return [indices, f"sorting = sorting.{edit.action}(spikes{target})"]
    within = f"features = features[np.isin(sorting.labels[features.index], {origin.get('within')})]"
    return [
        _features(origin, origin["axes"]),
        *[within] * ("within" in origin),
        _assigned("polygon", (f"({x!r},{y!r})" for x, y in origin["polygon"])),
        f"sorting = sorting.{edit.action}(ml.widgets.inside(features, polygon){target})",
    ]


def _features(origin: Mapping[str, Any], columns: list[str]) -> str:
    arguments = f"sorting.spikes, {literal(origin['extractor'])}, group={origin['group']}"
    line = f"features = ml.widgets.feature_table({arguments})"
    joined = f"{line}[{literal(columns)}]"
    return joined if len(joined) <= _WIDTH else f"{line}\nfeatures = features[{literal(columns)}]"


def _assigned(name: str, items: Iterable[str]) -> str:
    text = f"{name} = [{', '.join(items)}]"
    return textwrap.fill(text, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def _name_in_notebook(value: Any, preferred: str) -> str | None:
    variables = getattr(get_ipython(), "user_ns", {})
    names = [
        name
        for name, its in variables.items()
        if its is value and not name.startswith("_") and name not in _OWN_NAMES
    ]
    return preferred if preferred in names else next(iter(names), None)
