"""The package as a user gets it: installed outside the checkout, beside our dependencies."""

import importlib.util
import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import mea_lab as ml
from tests.cli.running_lab import kernel_python, running_lab
from tests.conftest import unavailable

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture
def source(tmp_path):
    """A copy of what the package is built from, as it is now."""
    for module in ("build", "hatchling", "pip"):
        if importlib.util.find_spec(module) is None:
            unavailable(f"needs {module}")
    copy = tmp_path / "source"
    for name in ("mea_lab", "notebooks"):
        shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


def wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # by way of the sdist
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if shutil.which("git") is None:
        unavailable("needs git")
    own = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    own |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    for words in ("init", "add .", "-c user.name=test -c user.email= commit -m test"):
        run("git", *words.split(), cwd=source, env=own)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_lab_and_sort_work_once_installed(tmp_path, source, origin):
    home, environment = tmp_path / "home", tmp_path / "environment"
    home.mkdir()
    venv.create(environment, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    Path(paths["purelib"], "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    python = shutil.which("python", path=paths["scripts"])
    offline = "--no-index --no-deps --no-build-isolation --no-cache-dir --ignore-installed"
    run(python, "-m", "pip", "install", *offline.split(), origin(source), cwd=home)
    package = Path(run(python, "-c", "import mea_lab; print(mea_lab.__file__)", cwd=home)).parent
    assert package.is_relative_to(environment)
    assert (package / "py.typed").exists()
    command = shutil.which("mea-lab", path=paths["scripts"])

    recording, truth = ml.simulate.electrode(2, duration=2, noise=0.05)
    np.save(home / "x.npy", recording.traces())
    line = "sort x.npy -o out -f hdf5,html --sampling-rate 24000 -m pca --n-units 2"
    # Compiling would take longer than sorting so short a trace without it.
    run(command, *line.split(), cwd=home, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert ml.compare(ml.load(home / "out" / "x_sorting.h5"), truth).mean_accuracy > 0.8

    assets = Path(sys.prefix, "share", "jupyter", "lab")
    with running_lab([command, "lab", f"--app-dir={assets}"], home) as get:
        served = {item["name"] for item in json.load(get("/api/contents"))["content"]}
        assert Path(kernel_python(get)).is_relative_to(environment)
    assert served == {path.name for path in CHECKOUT.glob("notebooks/[!.]*") if path.is_file()}
