"""Run the course, and write it as web pages that need no Python."""

import argparse
import html
import os
import re
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..core.saving.files import atomic_path
from .lab import course_folder, use_this_environment
from .reporting import Report, say

_LINK_TO_NOTEBOOK = re.compile(r"(\]\([^():\s]+)\.ipynb(?=[)#])")
_INDEX = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>The mea_lab course</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<body style="font: 17px/1.7 sans-serif; max-width: 42em; margin: 2em auto; padding: 0 1em">
<h1>The mea_lab course</h1>
<p>These pages show each notebook as it ran. To change something, or to work in a view, install
mea_lab and run <code>mea-lab lab</code>.</p>
<ul>
{}
</ul>
</body></html>
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab pages``."""
    parser.add_argument(
        "folder",
        nargs="?",
        default="mea-lab-pages",
        metavar="FOLDER",
        help="by default ./%(default)s; pages that are there already are replaced",
    )
    parser.add_argument(
        "--notebooks",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="notebooks, or folders of them, in place of the course",
    )


def run(arguments: argparse.Namespace, report: Report) -> None:
    """Write a page for each notebook that runs to its end, and an index of those."""
    folder = Path(arguments.folder).expanduser().resolve()
    notebooks = _found(arguments.notebooks or [course_folder()])
    if folder.exists() and not folder.is_dir():
        raise FileExistsError(f"{folder} is a file. Give a folder for the pages.")
    folder.mkdir(parents=True, exist_ok=True)
    entries = []
    with tempfile.TemporaryDirectory(prefix="mea-lab-") as scratch:
        use_this_environment(Path(scratch))
        for path in notebooks:
            say(f"Running {path.name}")
            with report.attempt():
                own = Path(tempfile.mkdtemp(dir=scratch))  # the course's folder may be read-only
                notebook = _executed(path, path.parent if arguments.notebooks else own, own)
                title, page = _title(notebook) or path.stem, folder / f"{path.stem}.html"
                _write(page, _as_page(notebook, title, path.parent))
                entries.append(f'<li><a href="{quote(page.name)}">{html.escape(title)}</a></li>')
    _write(folder / "index.html", _INDEX.format("\n".join(entries)))
    say(f"Wrote {len(entries)} of {len(notebooks)}. Open {folder / 'index.html'}")


def _found(given: list[Path]) -> list[Path]:
    notebooks = []
    for path in (each.expanduser() for each in given):
        found = sorted(path.glob("*.ipynb")) if path.is_dir() else [path] * path.is_file()
        if not found:
            raise FileNotFoundError(f"There is no notebook at {path}.")
        notebooks += found
    names = ["index", *(path.stem.casefold() for path in notebooks)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two pages would be called {twice[0]}.html. Rename a notebook.")
    return notebooks


def _executed(path: Path, folder: Path, journal: Path) -> Any:
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError

    try:
        notebook = nbformat.read(path, 4)
        client = NotebookClient(notebook, kernel_name="python3", store_widget_state=False)
        client.extra_arguments = ["--log-level=ERROR"]  # of the kernel itself, not of its cells
        return client.execute(cwd=str(folder), env=os.environ | {"MEA_LAB_STATE": str(journal)})
    except CellExecutionError as error:
        raise ValueError(f"{path.name} stopped at a cell: {error.ename}: {error.evalue}") from error
    except (DeadKernelError, ValueError) as error:
        raise ValueError(f"{path.name} could not be run: {error}") from error


def _title(notebook: Any) -> str:
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return next(iter(re.findall(r"^# +(.+)", prose, re.MULTILINE)), "")


def _as_page(notebook: Any, title: str, folder: Path) -> str:
    import nbformat
    from nbconvert import HTMLExporter

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK_TO_NOTEBOOK.sub(r"\1.html", cell.source)
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell("[All pages](index.html)"))
    notebook.metadata.title = title
    notebook.metadata.pop("widgets", None)
    resources = {"metadata": {"path": str(folder)}}  # where the prose's own images are
    return HTMLExporter(embed_images=True).from_notebook_node(notebook, resources)[0]


def _write(path: Path, text: str) -> None:
    with atomic_path(path, overwrite=True) as scratch:
        scratch.write_text(text, encoding="utf-8")
