"""Count network bursts in simulated cultures of every size, background and kind of burst."""

import argparse

import numpy as np

import mea_lab as ml

from .page import publish, table

SEEDS = range(5000, 5400)
_MOST_SPIKES = 300_000  # of background, beyond which a culture gets fewer bursts
_DECAY = 3.3  # a decaying burst falls to this power of 1 / e


def culture(seed: int, *, bursting: bool = True) -> tuple[ml.Sorting, int]:
    """Return a culture and its number of bursts.

    It has 8 to 400 units with 0.05 to 30 Hz of background. Bursts last 0.1 to 5 s, are flat or
    decay, and at least quadruple the rate. Half of the cultures begin with a long rest or silence.
    """
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n_units, background_hz, length_s = int(between(8, 401)), between(0.05, 30), between(0.1, 5)
    added_hz = max(3 * background_hz * between(1, 4), between(3, 30), 4 / length_s)
    periods = length_s + max(1, length_s * between(0.3, 10)) * rng.uniform(
        1, 2, rng.integers(3, 25)
    )
    starts = np.cumsum(periods)
    starts = starts[: max(3, np.sum(starts * n_units * background_hz < _MOST_SPIKES))]
    stop_s = max(20, starts[-1] + periods[0])
    lead_s, (is_silent, decays) = stop_s * rng.choice([0, 1.5]), rng.random(2) < 0.5
    begin_s = 0 if is_silent else -lead_s
    counts = [rng.poisson(background_hz * (stop_s - begin_s) * rng.lognormal(-0.25, 0.7, n_units))]
    times = [rng.uniform(begin_s, stop_s, counts[0].sum())]
    for start in starts if bursting else ():
        sizes = added_hz * length_s * rng.uniform(0.7, 1.3) * rng.lognormal(-0.125, 0.5, n_units)
        counts.append(rng.poisson(sizes))
        share = rng.random(counts[-1].sum())
        share = -np.log1p(share * np.expm1(-_DECAY)) / _DECAY if decays else share
        times.append(start + length_s * share)
    labels = np.concatenate([np.repeat(np.arange(n_units), each) for each in counts])
    sorting = ml.Sorting(np.concatenate(times) + lead_s, labels, duration=stop_s + lead_s)
    return sorting, len(starts) * bursting


def is_right(found: int, count: int) -> bool:
    """Return whether a count is right to a tenth."""
    return abs(found - count) <= count / 10


def main() -> None:
    """Count with our default and with Axion's rule."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into the docs")
    write, methods = parser.parse_args().write, ("rate", "axion")
    right = np.zeros((len(methods), 2))
    for seed in SEEDS:
        for column, bursting in enumerate((True, False)):
            sorting, count = culture(seed, bursting=bursting)
            found = [len(ml.activity.network_bursts(sorting, method=name)) for name in methods]
            right[:, column] += [is_right(each, count) for each in found]
    header = ["Method", "Count right to a tenth", "None in random firing"]
    rows = [
        [f'`"{name}"`', *(f"{each:.0f} of {len(SEEDS)}" for each in row)]
        for name, row in zip(methods, right, strict=True)
    ]
    publish("bursts.md", "cultures", table(header, rows), write=write)


if __name__ == "__main__":
    main()
