"""Whether the statistics of a study keep their promises, and what a large study costs.

python -m benchmarks.studies [--only groups|doses|size] [--tries N] [--write]
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mea_lab as ml
from tests.activity.studies import DESIGNS, EC50, SERIES, WELLS, WITHOUT, dosed

from .page import machine, publish, table

PLATES = 100
SPIKES = 500_000
MEASURE = """
import resource, sys, time, mea_lab as ml
summary, start = ml.activity.summary, time.process_time()
table = summary(sys.argv[1:], duration=600, design={"A1": "control"})
print(len(table), time.process_time() - start, resource.getrusage(0).ru_maxrss / 1024)
"""


def real_designs() -> Iterator[tuple[str, Callable]]:
    """Yield designs that give made-up groups to the untreated wells and cultures of our data."""
    wells = ml.activity.summary(ml.datasets.plate()[9])[["well", "mean_rate_hz"]]
    cultures = ml.activity.summary(
        {"_".join(map(str, k)): s for k, s in ml.datasets.cultures().items()}
    )
    cultures = cultures.assign(plate=cultures.file, session="")[["plate", "well", "mean_rate_hz"]]
    for name, rows, n_treated in (
        ("The real plate at 9 days, 24 and 24 wells", wells, 24),
        ("The real plate at 9 days, 42 and 6 wells", wells, 6),
        ("18 real recordings of cultures, 12 and 6", cultures, 6),
    ):

        def make(
            rng: np.random.Generator, effect: float, rows: pd.DataFrame = rows, n: int = n_treated
        ) -> tuple:
            is_treated = rng.permutation(len(rows)) < n
            rate = rows.mean_rate_hz * np.where(is_treated, effect, 1)
            return rows.assign(rate=rate, treatment=np.where(is_treated, "drug", "control")), {}

        yield name, make


def groups(n_tries: int) -> str:
    """Count how often p is below 0.05 without an effect, and when the rate is halved."""
    rng, rows = np.random.default_rng(2), []
    for name, make in [*DESIGNS.items(), *real_designs()]:
        rows.append([name])
        for effect, n in ((1.0, n_tries), (0.5, n_tries // 5)):
            made = (make(rng, effect) for _ in range(n))
            p = [ml.activity.compare_groups(t, "rate", **options).p_value[0] for t, options in made]
            rows[-1].append(f"{100 * np.mean(np.less(p, 0.05)):.1f}")
    header = ["Design", f"No effect (% of {n_tries:,})", f"Rate halved (% of {n_tries // 5})"]
    return table(header, rows)


def doses(n_tries: int) -> str:
    """Count how often there is an EC50, and how often its interval holds the true one."""
    rng, rows = np.random.default_rng(2), []
    for name, options in (SERIES | WITHOUT).items():
        fits = pd.concat(
            ml.activity.dose_response(dosed(rng, **options), "rate") for _ in range(n_tries // 5)
        )
        shown = fits.dropna(subset="ec50")
        covers = (shown.ec50_low <= EC50) & (shown.ec50_high >= EC50)
        figures = f"{100 * covers.mean():.0f}", f"{(shown.ec50_high / shown.ec50_low).median():.1f}"
        share = f"{100 * len(shown) / len(fits):.0f}"
        rows.append([name, share, *(figures if name in SERIES else ("", ""))])
    header = ["Design", f"Has an EC50 (% of {n_tries // 5})", "Interval holds it (%)", "High / low"]
    return table(header, rows)


def size(_: int) -> str:
    """Summarise spike lists of 48 wells in a new process; the files are links to one."""
    rng, rows = np.random.default_rng(0), []
    names = np.array([f"{well}_{x}{y}" for well in WELLS for x in "1234" for y in "1234"])
    in_bursts = rng.choice(rng.uniform(0, 599, 60), SPIKES // 2) + rng.uniform(0, 0.5, SPIKES // 2)
    times = np.sort(np.r_[in_bursts, rng.uniform(0, 600, SPIKES // 2)])
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"plate{k}.csv") for k in range(PLATES)]
        spikes = pd.DataFrame({"Time (s)": times, "Electrode": rng.choice(names, SPIKES)})
        spikes.to_csv(paths[0], index=False, float_format="%.6f")
        for path in paths[1:]:
            path.hardlink_to(paths[0])
        for n in (PLATES // 10, PLATES):
            command = [sys.executable, "-W", "ignore", "-c", MEASURE, *map(str, paths[:n])]
            n_rows, seconds, megabytes = map(float, subprocess.check_output(command).split())
            rows.append([n, f"{n_rows:,.0f}", f"{seconds:.0f}", f"{megabytes:.0f}"])
    header = [f"Plates of {SPIKES:,} spikes", "Rows", "Processor time (s)", "Most memory (MB)"]
    return f"{table(header, rows)}\n\n{machine()}."


def main() -> None:
    """Measure one part or all."""
    parts = {"groups": groups, "doses": doses, "size": size}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--tries", type=int, default=500)
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ml.DataWarning)
    for name in [arguments.only] if arguments.only else parts:
        publish("experiments.md", name, parts[name](arguments.tries), write=arguments.write)


if __name__ == "__main__":
    main()
