"""Copy the notebooks to a folder, and open JupyterLab on the first."""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.display import counted, shortened
from ..core.saving.files import atomic_path
from .reporting import Report

_DEFAULT_FOLDER = "mea-lab-notebooks"
_FIRST = "01_first_sort.ipynb"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab lab``."""
    parser.usage = "mea-lab lab [FOLDER] [--solutions] [--copy-only] [JUPYTERLAB OPTIONS]"
    parser.epilog = (
        f"FOLDER is ./{_DEFAULT_FOLDER} by default; files that are there already stay as they are. "
        "Other options, such as --no-browser or --port 8890, go on to JupyterLab."
    )
    parser.add_argument("--solutions", action="store_true", help="also copy the solutions")
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")


def run(arguments: argparse.Namespace, report: Report) -> None:
    """Copy the notebooks, then run JupyterLab until it is shut down."""
    from jupyterlab.labapp import LabApp

    folder, options = split_folder(arguments.others, LabApp.aliases)
    copy_notebooks(folder, solutions=arguments.solutions)
    if arguments.copy_only:
        return
    with tempfile.TemporaryDirectory(prefix="mea-lab-") as scratch, _compiling():
        use_this_environment(Path(scratch))
        LabApp.launch_instance(_default_options(folder, options) + options)


def split_folder(words: list[str], take_values: Container[str]) -> tuple[Path, list[str]]:
    """Tell the folder from JupyterLab's options, whose values may follow them after a space."""
    folders, options, rest = [], [], iter(words)
    for word in rest:
        if not word.startswith("-"):
            folders.append(word)
        elif "=" not in word and ("." in word or word.lstrip("-") in take_values):
            options.append(f"{word}={next(rest, '')}")
        elif word != "--":
            options.append(word)
    if len(folders) > 1:
        raise ValueError(f"Give one folder, not {shortened(folders)}. Quote a name with spaces.")
    return Path(*folders or [_DEFAULT_FOLDER]).expanduser().resolve(), options


def copy_notebooks(folder: Path, *, solutions: bool) -> None:
    """Copy the files of the course that `folder` lacks, and say what was done."""
    if folder.exists() and not folder.is_dir():
        raise FileExistsError(f"{folder} is a file. Give a folder for the notebooks.")
    source = course_folder()
    originals = [*source.glob("*"), *(source.glob("solutions/*") if solutions else [])]
    n_copied, changed = 0, []
    for original in sorted(p for p in originals if p.is_file() and not p.name.startswith(".")):
        copy = folder / original.relative_to(source)
        if not os.path.lexists(copy):
            copy.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(copy) as scratch:
                shutil.copyfile(original, scratch)  # not its mode: a shared install is read-only
            n_copied += 1
        elif not copy.is_file() or copy.read_bytes() != original.read_bytes():
            changed.append(copy.name)
    print(f"The notebooks are in {folder} ({counted(n_copied, 'file')} copied).", flush=True)
    if changed:
        print(f"Kept your own {shortened(changed, 3)}. Rename one to get a fresh copy.", flush=True)


def course_folder() -> Path:
    """Return the folder that holds the notebooks as they were installed."""
    package = Path(__file__).parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):  # a wheel, a checkout
        if (folder / _FIRST).is_file():
            return folder
    raise FileNotFoundError(f"The notebooks are missing from {package}. Install mea_lab again.")


def _default_options(folder: Path, options: list[str]) -> list[str]:
    """Return our options for JupyterLab, but for those that the user gave too."""
    defaults = {
        f"--ServerApp.root_dir={folder}": {"root_dir", "notebook-dir"},
        f"--LabApp.default_url=/lab/tree/{_FIRST}": {"default_url"},
        "--ServerApp.ip=127.0.0.1": {"ip"},
    }
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # in a container there is no other user
        defaults["--allow-root"] = {"allow-root", "allow_root"}
    named = {option.partition("=")[0].lstrip("-").rpartition(".")[2] for option in options}
    return [option for option, names in defaults.items() if names.isdisjoint(named)]


@contextmanager
def _compiling() -> Iterator[None]:
    """Fill numba's cache while the browser opens, so that the first notebook need not wait."""
    # -P imports the installed package, as kernels do, even when started in a checkout.
    command = [sys.executable, "-P", "-m", "mea_lab.cli.warming"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def use_this_environment(scratch: Path) -> None:
    """Make "python3" the kernel of this interpreter, whatever else goes by that name."""
    from ipykernel.kernelspec import write_kernel_spec

    write_kernel_spec(scratch / "kernels" / "python3")
    for name, first in (("JUPYTER_PATH", str(scratch)), ("PATH", sysconfig.get_path("scripts"))):
        os.environ[name] = os.pathsep.join(filter(None, [first, os.environ.get(name)]))
    if data := os.environ.get("MEA_LAB_DATA"):  # kernels start in the notebooks' folder
        os.environ["MEA_LAB_DATA"] = str(Path(data).expanduser().resolve())
