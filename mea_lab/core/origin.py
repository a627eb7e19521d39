"""How data came about, so that a view can show the code that makes them again.

An origin is kept beside its object, not in it. So no copy inherits one by accident: what was made
in a way that is not `remembered` is unknown, and the code asks for it instead of guessing.
"""

from __future__ import annotations

import functools
import inspect
import json
import secrets
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from .arrays import Unchangeable
from .curation import Edit

Function = TypeVar("Function", bound=Callable[..., Any])

PARENT = "\0"  # stands for a parent in an origin's code; `literal` never writes this character
_MOST_NUMBERS = 1000  # of an array that is written out
_MOST_CALLS, _MOST_CHARACTERS = 60, 30_000
_MAY_BE_FILES = ("path", "templates", "treatments")
_HOW_TO_RUN = ("n_jobs", "progress")  # they change no result

_origins: dict[int, Origin] = {}  # by the id of the object


class Origin(NamedTuple):
    """One call. Equal origins give equal data.

    Attributes
    ----------
    kind : str
        The name of the class of what it gave.
    code : str
        An expression with `PARENT` for each of `parents`; of unknown data, a description.
    parents : tuple of (Origin, tuple of Edit)
        The data that it was given, each with the edits that it had by then.
    edits : tuple of Edit
        Those that the call's result had already.
    file, stamp : str
        What it read, and that file's `stamp_of` at the time.
    unknown : str
        For data of unknown origin, what tells them from all others.
    n_calls : int
        Of the longest chain that ends in it.
    """

    kind: str
    code: str
    parents: tuple[tuple[Origin, tuple[Edit, ...]], ...] = ()
    edits: tuple[Edit, ...] = ()
    file: str = ""
    stamp: str = ""
    unknown: str = ""
    n_calls: int = 0


def remembered(function: Function) -> Function:
    """Make a public function, method or constructor note its call on the data that it gives.

    The same arguments must give the same data.
    """
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def noting(*args: Any, **options: Any) -> Any:
        result = function(*args, **options)
        given = dict(zip(names, args, strict=False)) | options
        made = given.pop("self") if function.__name__ == "__init__" else result
        with suppress(TypeError):  # the result then stays unknown
            _note(made, _call(function, given, options), list(given.values()))
        return result

    return cast(Function, noting)


def origin_of(data: Any) -> Origin:
    """Return how something was made; of a Sorting, before the edits that came after that."""
    if id(data) not in _origins:
        _note(data, Origin("", described(data), unknown=secrets.token_hex(8)), [])
    return _origins[id(data)]


def described(data: Any) -> str:
    """Return one line by which a user knows data, or an estimator."""
    text = repr(data).split("\n")[0].strip("<>") if isinstance(data, Unchangeable) else repr(data)
    return " ".join(text.split())


def known_origin(data: Any) -> Origin | None:
    """Return the origin that something has been given, if any."""
    return _origins.get(id(data))


def with_origin(data: Any, origin: Origin | None) -> Any:
    """Give data an origin, such as that of a Sorting from which they differ by edits alone."""
    if origin is not None:
        if id(data) not in _origins:
            weakref.finalize(data, _origins.pop, id(data))
        _origins[id(data)] = origin
    return data


def as_list(joined: Any, sessions: Any) -> Any:
    """Note that data are sessions on one clock, for which code names the list of them."""
    parents: list[Any] = []
    code = literal(list(sessions), parents)
    return with_origin(joined, Origin("sessions", code, tuple(parents)))


def as_text(origin: Origin) -> str:
    """Return an origin as JSON, for another process."""
    return json.dumps(origin, default=lambda its: vars(its) if type(its) is Edit else its.tolist())


def from_text(text: str) -> Origin:
    """Return what `as_text` wrote."""

    def built(kind: str, code: str, parents: Any, edits: Any, *rest: Any) -> Origin:
        own = tuple((built(*parent), tuple(its)) for parent, its in parents)
        return Origin(kind, code, own, tuple(edits), *rest)

    return built(*json.loads(text, object_hook=lambda d: Edit(**d) if "keeps_good" in d else d))


def stamp_of(file: str) -> str:
    """Return what changes when a file, or a file in a folder, is written; "" if there is none."""
    with suppress(OSError):
        path = Path(file)
        facts = [each.stat() for each in (path.iterdir() if path.is_dir() else [path])]
        return str(sum(each.st_size + each.st_mtime_ns for each in facts))
    return ""


def literal(value: Any, parents: list[Any] | None = None) -> str:
    """Return a value as Python, in double quotes. Data become `PARENT`, and join `parents`."""
    if isinstance(value, str | PurePath | np.dtype):
        return json.dumps(str(value), ensure_ascii=False)
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | range | slice):
        return f'float("{value}")' if repr(value) in ("inf", "-inf", "nan") else repr(value)
    if isinstance(value, list | tuple):
        items = ", ".join(literal(item, parents) for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, dict):
        pairs = (f"{literal(key)}: {literal(item, parents)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if parents is None:
        return literal(value.tolist()) if isinstance(value, np.ndarray) else repr(value)
    if isinstance(value, type) and issubclass(value, np.number):
        return literal(np.dtype(value))
    labels = getattr(value, "index", np.arange(0))  # with names there, a Series is a mapping
    if hasattr(value, "to_numpy") and value.ndim == 1 and labels.dtype.kind == "i":
        return literal(value.tolist(), parents)
    if type(value) is np.ndarray and value.size <= _MOST_NUMBERS and value.dtype.kind in "biufU":
        return f"np.array({literal(value.tolist())}, {literal(value.dtype)})"
    if isinstance(value, Unchangeable) or hasattr(value, "fit_predict"):
        parents.append((origin_of(value), getattr(value, "edits", ())))
        return PARENT
    raise TypeError(f"A {type(value).__name__} has no short form as code.")


def _call(function: Any, given: dict[str, Any], by_name: dict[str, Any]) -> Origin:
    if given.get("seed", 0) is None:
        raise TypeError("Without a seed, the numbers are others each time.")
    given, parents = dict(given), list[Any]()
    name = function.__qualname__.removesuffix(".__init__")
    if "self" in given:
        name = f"{literal(given.pop('self'), parents)}.{function.__name__}"
    elif name.partition(".")[0] in dir(sys.modules["mea_lab"]):
        name = f"ml.{name}"
    else:
        name = f"ml.{function.__module__.split('.')[1]}.{name}"
    files = [key for key in _MAY_BE_FILES if isinstance(given.get(key), str | PurePath)]
    given |= {key: str(Path(given[key]).expanduser().absolute()) for key in files}
    file = given[files[0]] if files else ""
    lines = "".join(
        f"    {f'{key}=' * (key in by_name)}{literal(value, parents)},\n"
        for key, value in given.items()
        if key != "cls" and not (key in by_name and key in _HOW_TO_RUN)
    )
    code = f"{name}(\n{lines})" if lines else f"{name}()"
    n_calls = 1 + max((parent.n_calls for parent, _ in parents), default=0)
    if n_calls > _MOST_CALLS or len(code) > _MOST_CHARACTERS:
        raise TypeError("Nobody would read this code, and in a loop it would grow without end.")
    return Origin("", code, tuple(parents), (), file, file and stamp_of(file), n_calls=n_calls)


def _note(made: Any, origin: Origin, given: list[Any]) -> None:
    """Give an origin to all data in a result, but for those that were only passed through."""
    if isinstance(made, tuple | dict) and not origin.unknown:
        items = made.items() if isinstance(made, dict) else enumerate(made)
        for key, item in reversed(list(items)):  # cut-outs before their truth keep the shorter code
            if isinstance(item, Unchangeable):
                _note(item, origin._replace(code=f"{origin.code}[{literal(key)}]"), given)
    elif (origin.unknown or isinstance(made, Unchangeable)) and not _is_among(made, given):
        edits = getattr(made, "edits", ())
        with_origin(made, origin := origin._replace(kind=type(made).__name__, edits=edits))
        spikes = getattr(made, "spikes", None)
        has_own = _is_among(spikes, given) or (origin.unknown and known_origin(spikes))
        if isinstance(spikes, Unchangeable) and not has_own:
            own = Origin("Spikes", f"{PARENT}.spikes", ((origin, edits),), n_calls=origin.n_calls)
            with_origin(spikes, own)


def _is_among(data: Any, others: list[Any]) -> bool:
    return any(data is other for other in others)
