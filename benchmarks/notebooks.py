"""Seconds and peak memory of each tutorial notebook, from the start of its kernel to its end.

python -m benchmarks.notebooks [--write]
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from benchmarks.page import machine, publish, table

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
_PEAK_KB = "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"


def code_cells(path: Path) -> list[str]:
    """Return the source of a notebook's code cells."""
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def execute(sources: Iterable[str], **environment: str) -> list[nbformat.NotebookNode]:
    """Run cells in a new kernel and an empty folder, and return them with their outputs."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, store_widget_state=False)
        client.execute(cwd=folder, env=os.environ | environment)
    return notebook.cells


def measure(path: Path, **environment: str) -> tuple[str, str]:
    """Return the seconds and the kernel's peak memory in MB, which is read from Linux's /proc."""
    start = time.perf_counter()
    cells = execute([*code_cells(path), _PEAK_KB], **environment)
    return f"{time.perf_counter() - start:.0f}", f"{int(cells[-1].outputs[0].text) / 1024:.0f}"


def main() -> None:
    """Measure every notebook, and the first also as it runs straight after installing."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into the docs")
    write = parser.parse_args().write
    rows = [(path.stem, *measure(path)) for path in NOTEBOOKS]
    with tempfile.TemporaryDirectory() as empty:
        first_run = measure(NOTEBOOKS[0], NUMBA_CACHE_DIR=empty)
    rows.append((f"{NOTEBOOKS[0].stem}, with nothing compiled yet", *first_run))
    header = ("Notebook", "Seconds", "Peak memory of the kernel (MB)")
    publish("benchmarks.md", "notebooks", f"{table(header, rows)}\n\n{machine()}.", write=write)


if __name__ == "__main__":
    main()
