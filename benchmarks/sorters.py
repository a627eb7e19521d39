"""Accuracy and time of "auto" beside other sorters: ``python -m benchmarks.sorters``."""

import argparse
import gc
import sys
import warnings
from collections import defaultdict

import numpy as np
import spikeinterface.core as si

from .page import machine, publish, table
from .peers import SORTERS, run, score
from .scenes import SCENES, scene

SEEDS = {"single": 5, "tetrode": 5}  # one small scene says little; the others get one seed


def measure(sorters: list[str], first_seed: int, n_rounds: int) -> str:
    """Return a table of accuracy, extra units and seconds, each a mean over the seeds."""
    for sorter in sorters:  # imports and compilation are not timed
        run(sorter, scene("tetrode", 0, duration=10)[0])
    results = defaultdict(list)
    for name in SCENES:
        for seed in range(first_seed, first_seed + n_rounds * SEEDS.get(name, 1)):
            gc.unfreeze()  # or the last scene would stay in memory
            recording, truth = scene(name, seed)
            for sorter in sorters:
                if sorter.endswith("_each") and not name.startswith("mea60"):
                    continue
                found, seconds = run(sorter, recording)
                results[sorter, name].append((*score(truth, found), seconds))
                print(name, seed, sorter, results[sorter, name][-1], file=sys.stderr, flush=True)
    rows = [
        [sorter, *(_cell(results[sorter, name], n_rounds) for name in SCENES)] for sorter in sorters
    ]
    return f"{table(['Sorter', *SCENES], rows)}\n\nMeasured on: {machine()}."


def _cell(results: list[tuple[float, int, float]], n_rounds: int) -> str:
    if not results:
        return ""
    accuracy, extra, seconds = np.mean(results, axis=0)
    worst = f" (worst {min(results)[0]:.3f})" if n_rounds > 1 else ""
    return f"{accuracy:.3f}{worst}, +{extra:.2g}, {seconds:.3g} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sorters", nargs="+", default=SORTERS, choices=SORTERS)
    parser.add_argument("--unseen", action="store_true", help="mea_lab alone, on seeds from 100")
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    if arguments.unseen:
        publish("benchmarks.md", "unseen", measure(["mea_lab"], 100, 5), write=arguments.write)
    else:
        publish("benchmarks.md", "sorters", measure(arguments.sorters, 0, 1), write=arguments.write)
