import json
import sys
import urllib.error
from pathlib import Path

import pytest

from mea_lab.cli.lab import _SMALL_SORT, split_folder
from tests.cli.running_lab import kernel_python, running_lab

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
FIRST = "01_first_sort.ipynb"


def names(folder, pattern="*.ipynb"):
    return sorted(path.name for path in Path(folder).glob(pattern))


def test_solutions_are_copied_only_on_request(command):
    assert command("lab --copy-only")[0] == 0
    assert names("mea-lab-notebooks") == names(NOTEBOOKS)
    assert not Path("mea-lab-notebooks/solutions").exists()
    command("lab --copy-only --solutions teacher/course")
    assert names("teacher/course/solutions", "*.py") == names(NOTEBOOKS / "solutions", "*.py") != []


def test_a_students_work_stays_and_what_is_missing_returns(command):
    command("lab work --copy-only")
    edited, deleted = Path("work", FIRST), Path("work", names("work")[1])
    edited.write_text("my answers")
    deleted.unlink()
    status, out, _ = command("lab work --copy-only")
    assert (status, edited.read_text(), deleted.exists()) == (0, "my answers", True)
    assert "1 file copied" in out
    assert f"Kept your own {FIRST}" in out


def test_a_folder_that_cannot_be_used_is_explained(command):
    Path("taken").touch()
    assert "is a file" in command("lab taken --copy-only")[2]
    assert "Give one folder" in command("lab my course --copy-only")[2]


@pytest.mark.parametrize(
    ("line", "folder", "options"),
    [
        ("--port 8890", "mea-lab-notebooks", ["--port=8890"]),
        ("--no-browser work", "work", ["--no-browser"]),
        ("work -- --App.x 1 --port=2", "work", ["--App.x=1", "--port=2"]),
    ],
)
def test_the_value_of_an_option_is_not_taken_for_the_folder(line, folder, options):
    assert split_folder(line.split(), {"port"}) == (Path(folder).resolve(), options)


def test_the_sort_that_compiles_the_loops_finds_units():
    setup, expression = _SMALL_SORT.split("; ")  # its errors would pass unseen in the background
    variables = {}
    exec(setup, variables)
    assert len(eval(expression, variables).unit_ids) > 1


@pytest.mark.slow
def test_jupyterlab_opens_on_the_first_notebook_with_this_kernel_and_a_token(tmp_path):
    with running_lab([sys.executable, "-m", "mea_lab", "lab", "my work"], tmp_path) as get:
        assert get("/").url.rstrip("?").endswith(f"/lab/tree/{FIRST}")
        assert json.load(get(f"/api/contents/{FIRST}?content=0"))["writable"]
        assert kernel_python(get) == sys.executable
        with pytest.raises(urllib.error.HTTPError, match="403"):
            get("/api/contents", authorised=False)
        (record,) = (tmp_path / "jupyter").glob("jpserver-*.json")
        started = json.loads(record.read_text())
    assert started["hostname"] == "127.0.0.1"
    assert Path(started["root_dir"]) == (tmp_path / "my work").resolve()
