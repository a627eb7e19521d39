"""Accuracy on scenes like living tissue: ``python -m benchmarks.living PATH``.

The scenes use spike shapes that may not be passed on, so the module that makes them is not part of
the project. PATH is that file; docs/benchmarks.md says what it must offer.
"""

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .sorters import measure, parser_for

N_SEEDS = {"well": 3, "live_tetrode": 3, "drift": 3, "hybrid": 3, "dense256": 1}


def scene_maker(path: Path) -> Callable[[str, int], tuple[Any, Any]]:
    """Return the function ``scene(name, seed)`` of a file, or of living.py in a folder."""
    file = path / "living.py" if path.is_dir() else path
    if not file.is_file():
        raise SystemExit(f"There is no {file}. Give the file that makes the living scenes.")
    return runpy.run_path(str(file))["scene"]


if __name__ == "__main__":
    parser = parser_for(__doc__, tuple(N_SEEDS))
    parser.add_argument("path", type=Path, help="the file that makes the scenes, or its folder")
    arguments = parser.parse_args()
    measure("living", N_SEEDS, scene_maker(arguments.path), arguments)
