"""Every name, method, argument and flag of a release is still there."""

import json
from pathlib import Path

import pytest

from tests.release import surface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=["0.1", "0.2"])
def released(request):
    return json.loads(Path(__file__).with_name(f"surface_{request.param}.json").read_text("utf-8"))


def parsed(parameters):
    heads = [text.partition("=") for text in parameters]
    return {head.split()[0]: (head.split()[1], default) for head, _, default in heads}


def breaks(released, present):
    """Return why a call that fitted the released parameters may fail or mean something else."""
    old, new = parsed(released), parsed(present)
    found = []
    for place, (name, (kind, default)) in enumerate(old.items()):
        if kind.startswith("VAR_"):
            found += [] if kind in dict(new.values()) else [f"{name} is gone"]
        elif name not in new:
            found.append(f"{name} is gone")
        elif kind in POSITIONAL and (list(new).index(name), new[name][0]) != (place, kind):
            found.append(f"{name} has moved")
        elif default and not new[name][1]:
            found.append(f"{name} has lost its default")
    required = [n for n, (kind, default) in new.items() if not default and "VAR_" not in kind]
    return found + [f"{name} is new and required" for name in required if name not in old]


def test_names_and_arguments(released):
    present = surface.names()
    assert [name for name in released["names"] if name not in present] == []
    broken = {name: breaks(old, present[name]) for name, old in released["names"].items()}
    assert {name: why for name, why in broken.items() if why} == {}


@pytest.mark.parametrize("part", ["attributes", "flags", "options"])
def test_nothing_is_missing_from(part, released):
    present = getattr(surface, part)()
    missing = {key: set(old) - set(present[key]) for key, old in released[part].items()}
    assert {key: names for key, names in missing.items() if names} == {}


@pytest.mark.parametrize(
    "present",
    [
        ["a POSITIONAL_OR_KEYWORD"],
        ["b POSITIONAL_OR_KEYWORD=1", "a POSITIONAL_OR_KEYWORD"],
        ["a POSITIONAL_OR_KEYWORD", "b KEYWORD_ONLY=1"],
        ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD"],
        ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD=1", "c KEYWORD_ONLY"],
    ],
)
def test_a_break_is_noticed(present):
    assert breaks(["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD=1"], present)
