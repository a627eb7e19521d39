"""Accuracy of "auto" beside other sorters: ``python -m benchmarks.sorters``.

Only the chosen sorters and scenes are run; the other cells of the page's table stay as they are.
"""

import argparse
import gc
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import spikeinterface.core as si

from .page import DOCS, publish, table
from .peers import SORTERS, run, score
from .scenes import SCENES, scene

PAGE = "benchmarks.md"
Cells = dict[str, dict[str, str]]


def cells_of(
    sorters: list[str], name: str, seeds: range, make: Callable[[str, int], tuple[Any, Any]]
) -> dict[str, list[tuple[float, int]]]:
    """Return each sorter's accuracy and number of extra units on each seed of a scene."""
    results: dict[str, list[tuple[float, int]]] = {}
    for seed in seeds:
        gc.unfreeze()  # or the last scene would stay in memory
        recording, truth = make(name, seed)
        for sorter in sorters:
            if sorter.endswith("_each") and not name.startswith(("mea60", "well")):
                continue
            results.setdefault(sorter, []).append(score(truth, run(sorter, recording)[0]))
            print(name, seed, sorter, results[sorter][-1], file=sys.stderr, flush=True)
    return results


def cell(results: list[tuple[float, int]], *, with_worst: bool = False) -> str:
    """Return the mean accuracy and the mean number of extra units."""
    accuracy, extra = np.mean(results, axis=0)
    worst = f" (worst {min(results)[0]:.3f})" if with_worst else ""
    return f"{accuracy:.3f}{worst}, +{extra:.2g}"


def update(block: str, columns: list[str], new: Cells, *, write: bool) -> None:
    """Print a table of the page with some cells replaced, and with `write` put it there."""
    text = (DOCS / PAGE).read_text(encoding="utf-8")
    lines = text.partition(f"<!-- {block} -->")[2].partition(f"<!-- /{block} -->")[0].split("\n")
    header, _, *rows = [[c.strip() for c in line.split("|")[1:-1]] for line in lines if "|" in line]
    cells = {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}
    for row, own in new.items():
        cells.setdefault(row, {}).update(own)
    rows = [[row, *(own.get(column, "") for column in columns)] for row, own in cells.items()]
    publish(PAGE, block, table([header[0], *columns], rows), write=write)


def parser_for(description: str | None, scenes: tuple[str, ...]) -> argparse.ArgumentParser:
    """Return the options that the benchmarks of accuracy share, and quieten the sorters."""
    warnings.simplefilter("ignore")
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--sorters", nargs="+", default=["mea_lab"], choices=SORTERS)
    parser.add_argument("--scenes", nargs="+", default=scenes, choices=scenes)
    parser.add_argument("--unseen", action="store_true", help="use the seeds from 200")
    parser.add_argument("--times", type=int, default=2, help="so many times as many unseen seeds")
    parser.add_argument("--write", action="store_true", help=f"update docs/{PAGE}")
    return parser


def seeds_for(count: int, arguments: argparse.Namespace) -> tuple[range, str]:
    """Return the seeds of a scene that has so many, and what its row's name ends in."""
    if arguments.unseen:
        return range(200, 200 + arguments.times * count), ", unseen seeds"
    return range(count), ""


def measure(
    block: str,
    n_seeds: dict[str, int],
    make: Callable[[str, int], tuple[Any, Any]],
    arguments: argparse.Namespace,
) -> None:
    """Fill a table scene by scene; the unseen seeds have their own rows."""
    for name in arguments.scenes:
        seeds, suffix = seeds_for(n_seeds[name], arguments)
        results = cells_of(arguments.sorters, name, seeds, make)
        new = {
            sorter + suffix: {name: cell(own, with_worst=arguments.unseen)}
            for sorter, own in results.items()
        }
        update(block, list(n_seeds), new, write=arguments.write)


if __name__ == "__main__":
    given = parser_for(__doc__, SCENES).parse_args()
    counts = {name: 5 if name in ("single", "tetrode") else 1 for name in SCENES}
    measure("sorters", counts, scene, given)
