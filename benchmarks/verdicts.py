"""How right the unit table's verdicts are: ``python -m benchmarks.verdicts PATH``."""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import mea_lab as ml

from .living import scene_maker
from .page import publish, table

SCENES = ("well", "live_tetrode", "drift")
FIRST_SEED = 100  # the verdict's limits were set on seeds below this
RIGHT = 0.9


def judged_units(scene: Callable[[str, int], Any], name: str, seed: int) -> pd.DataFrame:
    """Return each found unit's verdict and scores; one that stands for no neuron scores 0."""
    recording, truth = scene(name, seed)
    sorting = ml.sort(ml.Recording.from_spikeinterface(recording), progress=False)
    scores = ml.compare(sorting, truth, tolerance_ms=1.0).table
    scores = scores[scores["found_unit"] >= 0].set_index("found_unit")[["precision", "accuracy"]]
    return ml.unit_table(sorting)[["verdict"]].join(scores).fillna(0).assign(scene=name)


def summary(name: str, units: pd.DataFrame) -> list[object]:
    """Return one row of the table."""
    is_good, is_precise = units["verdict"] == "good", units["precision"] >= RIGHT
    shares = is_precise, is_precise[is_good], is_good[units["accuracy"] >= RIGHT]
    return [name, *(f"{100 * each.mean():.1f} % of {len(each)}" for each in shares)]


def main() -> None:
    """Sort the scenes, and hold the verdicts against the truth."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the file that makes the scenes, or its folder")
    parser.add_argument("--seeds", type=int, default=8, help="how many, from 100 on")
    parser.add_argument("--write", action="store_true", help="update docs/metrics.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    scene, seeds = scene_maker(arguments.path), range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    units = pd.concat(judged_units(scene, name, seed) for name in SCENES for seed in seeds)
    rows = [summary(name, units[units["scene"] == name]) for name in SCENES]
    header = (
        "Scene",
        "All units that are precise",
        "Good units that are precise",
        "Accurate units called good",
    )
    text = (
        f"{table(header, [*rows, summary('all three', units)])}\n\nSeeds {seeds[0]} to {seeds[-1]}."
    )
    publish("metrics.md", "verdicts", text, write=arguments.write)


if __name__ == "__main__":
    main()
