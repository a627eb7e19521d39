import json
import subprocess
import sys
import urllib.error
from pathlib import Path

import pytest

from mea_lab.cli.lab import split_folder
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


UNCALLED = """
import sys
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from mea_lab.cli import warming

warming.warm_up()
package = Path(warming.__file__).parents[1]
for file in package.rglob("*.py"):
    if "@compiled" in file.read_text("utf-8"):
        __import__(".".join(file.relative_to(package.parent).with_suffix("").parts))
modules = [module for name, module in sys.modules.items() if name.startswith("mea_lab")]
loops = {each for one in modules for each in vars(one).values() if isinstance(each, Dispatcher)}
inner = {name for loop in loops for name in loop.py_func.__code__.co_names}  # cached with a caller
print(len(loops), *{loop.__name__ for loop in loops if not loop.signatures} - inner)
"""


@pytest.mark.slow
def test_warming_up_calls_every_compiled_loop():
    n_loops, *uncalled = subprocess.check_output(
        [sys.executable, "-c", UNCALLED], text=True
    ).split()
    assert int(n_loops) > 10
    assert uncalled == []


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
