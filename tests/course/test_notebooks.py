"""The notebooks as a student gets them: clean, whole, and running offline to their end."""

import json
import re
import runpy

import nbformat
import pytest

from benchmarks.notebooks import FOLDER, NOTEBOOKS, code_cells, execute
from mea_lab.course import check
from mea_lab.course.checking import all_exercises

MOST_LINES = 40
MOST_BYTES = 5_000_000
MISSING = "is missing. The cells below run on a simulated stand-in"
NO_NETWORK = """
import sys

def refuse_the_network(event, arguments):
    if event in ("socket.getaddrinfo", "socket.connect"):
        print("The notebook used the network:", arguments, file=sys.stderr)
        raise OSError("no network")

sys.addaudithook(refuse_the_network)
"""

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def exercises_of(path):
    return re.findall(r"ml\.course\.check\((\w+)\)", "\n".join(code_cells(path)))


def prose_of(path):
    cells = nbformat.read(path, 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def cells_on_public_data(path):
    """Return the code from each call of `dataset` to the end of its section."""
    sources, is_on_data = [], False
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "markdown":
            is_on_data &= not re.search("^## ", cell.source, re.MULTILINE)
        elif is_on_data := is_on_data or "ml.course.dataset(" in cell.source:
            sources.append(cell.source)
    return sources


def said_by(cells):
    """Return the text of all outputs, once none has proved a warning or a wall of text."""
    texts = []
    for cell in cells:
        own = [out.get("text") or out.data.get("text/plain", "") for out in cell.outputs]
        assert not any(out.get("name") == "stderr" for out in cell.outputs), (cell.source, own)
        assert "".join(own).count("\n") <= MOST_LINES, (cell.source, own)
        texts += own
    return "\n".join(texts)


def test_the_first_notebook_maps_the_whole_course():
    assert [path.name[:2] for path in NOTEBOOKS] == [f"{number:02}" for number in range(1, 13)]
    assert all(f"]({path.name})" in prose_of(NOTEBOOKS[0]) for path in NOTEBOOKS[1:])


@each_notebook
def test_a_notebook_is_kept_without_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


@each_notebook
def test_a_notebook_has_the_parts_of_a_lesson(path):
    prose = prose_of(path)
    for part in ("**You will learn to**", "**Time:**", "**Try this.**"):
        assert part in prose
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (FOLDER / link).exists(), link


@pytest.mark.parametrize("path", NOTEBOOKS[1:9] + NOTEBOOKS[10:], ids=lambda path: path.stem)
def test_the_solutions_are_correct(path):
    solutions = runpy.run_path(str(FOLDER / "solutions" / f"{path.stem}.py"))
    verdicts = [check(solutions[name]) for name in exercises_of(path)]
    assert len(verdicts) in (2, 3)
    assert all(verdict.status == "correct" for verdict in verdicts), verdicts


def test_every_exercise_is_set_in_one_notebook():
    assert sorted(name for path in NOTEBOOKS for name in exercises_of(path)) == sorted(
        all_exercises()
    )


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs_offline(path, public_file, tmp_path):
    """Then the parts that use public data run again without it, which spares a second kernel."""
    for folder in ("locust", "cockroach", "quiroga", "activity"):
        public_file(folder)
    sources, again = code_cells(path), cells_on_public_data(path)
    lose_the_data = f"import os; os.environ['MEA_LAB_DATA'] = {str(tmp_path)!r}"
    cells = execute([NO_NETWORK, *sources, lose_the_data, *again])
    with_data, without = said_by(cells[: len(sources) + 1]), said_by(cells[len(sources) + 1 :])
    assert with_data.count("Not solved yet.") == len(exercises_of(path))
    assert MISSING not in with_data
    assert "There is no picture" not in with_data + without
    saved = json.dumps(cells[: len(sources) + 1])
    assert "image/png" in saved
    assert "<script" not in saved
    assert "widget-view" not in saved
    assert len(saved) < MOST_BYTES
    assert without.count(MISSING) == "".join(sources).count("ml.course.dataset(")


@pytest.mark.slow
def test_the_first_notebook_runs_with_no_data_at_all(tmp_path):
    said = said_by(execute([NO_NETWORK, *code_cells(NOTEBOOKS[0])], MEA_LAB_DATA=str(tmp_path)))
    assert MISSING in said
    assert str(tmp_path / "locust") in said
