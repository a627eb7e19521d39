import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
STUBS = sorted(CHECKOUT.glob("mea_lab/**/__init__.pyi"))
PACKAGES = sorted(CHECKOUT.glob("mea_lab/**/__init__.py"))
HEAVY = {"bokeh", "h5py", "neo", "numba", "pandas", "panel", "scipy", "sklearn", "tensorly"}
FOLDERS = ("mea_lab", "notebooks", "docs", "tests", "benchmarks", "binder", ".ci")
TEXT_SUFFIXES = {
    "",
    ".cff",
    ".css",
    ".html",
    ".ipynb",
    ".js",
    ".md",
    ".py",
    ".pyi",
    ".toml",
    ".txt",
}
MACHINE_PATH = re.compile(r"(?<![\w.:/~})-])/(?:home|root|work|Users|tmp|mnt)/\w|[A-Z]:\\+Users")


def package_of(stub):
    return ".".join(stub.parent.relative_to(CHECKOUT).parts)


@pytest.mark.parametrize(("module", "also"), [("mea_lab", {"numpy"}), ("mea_lab.cli", set())])
def test_importing_loads_no_heavy_package(module, also):
    command = [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert module in loaded
    assert not loaded & (HEAVY | also)


@pytest.mark.parametrize("stub", STUBS, ids=package_of)
def test_every_public_name_resolves_and_is_documented(stub):
    package = importlib.import_module(package_of(stub))
    imports = [
        node for node in ast.parse(stub.read_text()).body if isinstance(node, ast.ImportFrom)
    ]
    assert imports
    undocumented = []
    for node in imports:
        for name in (alias.name for alias in node.names):
            value = getattr(package, name)
            assert inspect.ismodule(value) == (node.module is None), f"a module hides {name}"
            members = vars(value) if inspect.isclass(value) else {}
            undocumented += [
                f"{name}.{key}"
                for key, member in members.items()
                if (inspect.isroutine(member) or isinstance(member, property))
                and not key.startswith("_")
                and not inspect.getdoc(getattr(value, key))
            ]
            if (callable(value) or inspect.ismodule(value)) and not value.__doc__:
                undocumented.append(name)
    assert not undocumented


def test_no_text_names_a_path_of_one_machine():
    paths = [*CHECKOUT.glob("*.*"), *(p for name in FOLDERS for p in (CHECKOUT / name).rglob("*"))]
    texts = [
        path
        for path in paths
        if path.is_file()
        and path.suffix in TEXT_SUFFIXES
        and not path.name.startswith(".")
        and ".ipynb_checkpoints" not in path.parts
    ]
    assert CHECKOUT / "README.md" in texts
    found = [
        f"{path.relative_to(CHECKOUT)}: {line.strip()[:100]}"
        for path in texts
        for line in path.read_text("utf-8", "replace").splitlines()
        if MACHINE_PATH.search(line)
    ]
    assert not found


def test_no_folder_has_more_than_16_modules():
    counts = {init.parent: len(list(init.parent.glob("*.py"))) for init in PACKAGES}
    assert {folder: count for folder, count in counts.items() if count > 16} == {}
