"""How right the unit table's verdicts are: ``python -m benchmarks.verdicts --yardstick FOLDER``."""

import argparse
import importlib.util
import warnings
from pathlib import Path
from types import ModuleType

import pandas as pd

import mea_lab as ml

from .page import publish, table

SCENES = ("well", "live_tetrode", "drift")
FIRST_SEED = 100  # the verdict's limits were set on seeds below this
RIGHT = 0.9


def load_scenes(folder: Path) -> ModuleType:
    """Import living.py, whose spike shapes may not be passed on with this project."""
    spec = importlib.util.spec_from_file_location("living", folder / "living.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def judged_units(living: ModuleType, name: str, seed: int) -> pd.DataFrame:
    """Return each found unit's verdict and scores; one that stands for no neuron scores 0."""
    recording, truth = living.scene(name, seed)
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
    parser.add_argument("--yardstick", type=Path, required=True, help="the folder with living.py")
    parser.add_argument("--seeds", type=int, default=8, help="how many, from 100 on")
    parser.add_argument("--write", action="store_true", help="update docs/metrics.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    living, seeds = (
        load_scenes(arguments.yardstick),
        range(FIRST_SEED, FIRST_SEED + arguments.seeds),
    )
    units = pd.concat(judged_units(living, name, seed) for name in SCENES for seed in seeds)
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
