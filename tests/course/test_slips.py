"""Every slip of the pen in a model solution is caught, unless it changes no answer."""

import ast
import copy
from pathlib import Path

import numpy as np
import pytest

from mea_lab.course import check

FILES = sorted((Path(__file__).parents[2] / "notebooks" / "solutions").glob("*.py"))
SOLUTIONS = {
    node.name: node
    for file in FILES
    for node in ast.parse(file.read_text("utf-8")).body
    if isinstance(node, ast.FunctionDef)
}
OPERATORS = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult],
    ast.USub: [ast.UAdd], ast.BitAnd: [ast.BitOr], ast.Lt: [ast.Gt],
    ast.LtE: [ast.GtE], ast.Gt: [ast.Lt], ast.GtE: [ast.LtE],
}  # fmt: skip
NAMES = {
    "min": "max", "max": "min", "argmin": "argmax", "argmax": "argmin", "mean": "sum",
    "sum": "mean", "median": "mean", "abs": "positive", "sort": "asarray", "sqrt": "positive",
    "nanmean": "mean", "minimum": "maximum", "any": "all",
}  # fmt: skip
HARMLESS = (
    "waveforms.shape[1] - 2, width",
    "is_close.any(axis=0)",
    "8.000000000000001e-10",
    "1.2e-09",
)


def slips(function):
    """Yield the function with one change, and the changed expression."""
    for place, node in enumerate(ast.walk(function)):
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            changes = [("op", other()) for other in OPERATORS.get(type(node.op), [])]
        elif isinstance(node, ast.Compare):
            changes = [("ops", [other()]) for other in OPERATORS.get(type(node.ops[0]), [])]
        elif isinstance(node, ast.Attribute) and node.attr in NAMES:
            changes = [("attr", NAMES[node.attr])]
        elif isinstance(node, ast.Constant) and type(value := node.value) in (int, float):
            others = (value - 1, value + 1) if type(value) is int else (value * 0.8, value * 1.2)
            changes = [("value", other) for other in others]
        else:
            continue
        for field, value in changes:
            changed = copy.deepcopy(function)
            setattr(list(ast.walk(changed))[place], field, value)
            lines = zip(
                *(ast.unparse(each).splitlines() for each in (changed, function)), strict=True
            )
            yield changed, next(new.strip() for new, old in lines if new != old)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SOLUTIONS)
def test_slips_are_caught(name):
    passed = []
    for function, line in slips(SOLUTIONS[name]):
        variables = {"np": np}
        exec("from itertools import combinations\n" + ast.unparse(function), variables)
        passed += [line] * (check(variables[name]).status != "wrong")
    assert [line for line in passed if not any(part in line for part in HARMLESS)] == []


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("refractory_share", lambda times: len(np.diff(times) < 0.002) / (len(times) - 1)),
        ("refractory_share", lambda times: np.any(np.diff(times) < 0.002)),
        ("unit_accuracy", lambda true, found: len(true) / len(found)),
    ],
)
def test_seconds_are_not_blamed_for_another_mistake(name, solution):
    verdict = check(solution, name)
    assert verdict.status == "wrong"
    assert "in seconds" not in verdict.text
