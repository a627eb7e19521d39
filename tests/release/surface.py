"""What a program can call. `python -m tests.release.surface > FILE` pins a release."""

import argparse
import inspect
import json

import mea_lab as ml
from mea_lab.cli import _parser


def parameters(function):
    """Return each parameter as "name kind", with "=default" where it has one."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f"={default_text(p.default)}")
        for p in listed
    ]


def default_text(value):
    is_plain = value is None or isinstance(value, str | int | float | tuple)
    return repr(value) if is_plain else "..."


def own_members(cls):
    """Return the public members that mea_lab defines, as opposed to those of a library's base."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("mea_lab")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith(("_", "set_")))


def names():
    found = {}
    packages = [name for name in ml.__all__ if inspect.ismodule(getattr(ml, name))]
    for prefix, package in {"ml": ml, **{f"ml.{n}": getattr(ml, n) for n in packages}}.items():
        for name in package.__all__:
            value = getattr(package, name)
            found[f"{prefix}.{name}"] = parameters(value) if callable(value) else []
            for member in own_members(value) if inspect.isclass(value) else ():
                held = getattr(value, member, None)
                found[f"{prefix}.{name}.{member}"] = (
                    parameters(held) if inspect.isroutine(held) else []
                )
    return found


def attributes():
    """Return what the objects of the data model hold, which their classes do not show."""
    spikes, truth = ml.simulate.cutouts()
    recording, _ = ml.simulate.electrode(duration=0.5)
    examples = (recording, ml.Layout.tetrode(), spikes, truth)
    return {
        type(each).__name__: [name for name in dir(each) if not name.startswith("_")]
        for each in examples
    }


def flags():
    actions = _parser()._actions
    commands = next(a for a in actions if isinstance(a, argparse._SubParsersAction)).choices
    return {
        name: [flag for action in parser._actions for flag in action.option_strings]
        for name, parser in commands.items()
    }


def options():
    return {method: list(ml.methods.method_options(method)) for method in ml.methods.METHODS}


def as_json(parts):
    """Return JSON with one line an entry."""
    blocks = (
        ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for part in parts.values()
    )
    named = (f'"{name}": {{\n{block}\n}}' for name, block in zip(parts, blocks, strict=True))
    return "{\n" + ",\n".join(named) + "\n}"


if __name__ == "__main__":
    print(as_json({part.__name__: part() for part in (names, attributes, flags, options)}))
