"""The exercises of notebook 11."""

import numpy as np

from ..hints import Attempt, Random, Solution, exercise


@exercise(
    "Cut where np.diff(times) > limit, and count the spikes of each piece.",
    "Add a second limit and the joining of close bursts, and you have MaxInterval.",
)
def count_bursts(solution: Solution, rng: Random) -> Attempt:
    """Check the count of runs that have enough spikes, at both ends of the train too."""
    limit, fewest = rng.integers(1, 5) / 8, int(rng.integers(3, 6))  # eighths add up exactly
    steps = limit * rng.choice([0.25, 0.5, 1, 1.25, 20], 40, p=[0.35, 0.35, 0.06, 0.12, 0.12])
    times = np.cumsum([1, *steps])
    sizes, cut_at_limit = (
        np.diff(np.flatnonzero(np.r_[True, is_cut, True]))
        for is_cut in (steps > limit, steps >= limit)
    )
    is_burst = sizes >= fewest
    mistakes = {
        "You miss the bursts of exactly min_spikes. Remember that n spikes have n - 1 "
        "intervals.": np.sum(sizes > fewest),
        "You count pieces that are one spike short.": np.sum(sizes >= fewest - 1),
        "You miss the last burst, which no long interval ends.": is_burst[:-1].sum(),
        "You miss the first burst, which no long interval begins.": is_burst[1:].sum(),
        "An interval of exactly limit is not longer than it.": np.sum(cut_at_limit >= fewest),
        "You count every piece. Drop those with fewer than min_spikes.": len(sizes),
        "You count every run of two or more. Use min_spikes.": np.sum(sizes > 1),
        "That is the number of spikes in bursts. Count the bursts.": sizes @ is_burst,
    }
    return Attempt(solution(times, limit, fewest), is_burst.sum(), mistakes)


@exercise(
    "Join the trains, sort them, and subtract each time from the one n - 1 later.",
    "Where this is short, the network is bursting.",
)
def time_for_n_spikes(solution: Solution, rng: Random) -> Attempt:
    """Check t[i + n - 1] - t[i] on the pooled and sorted spikes."""
    n, sizes = int(rng.integers(2, 11)), rng.integers(8, 16, rng.integers(2, 5))
    trains = [np.sort(rng.uniform(0, 5, size)) for size in sizes]
    joined = np.concatenate(trains)
    times = np.sort(joined)
    mistakes = {
        "You span n + 1 spikes: n spikes have only n - 1 intervals.": times[n:] - times[:-n],
        "Sort the pooled spikes by time first.": joined[n - 1 :] - joined[: 1 - n],
        "Those are single intervals. Reach n - 1 spikes ahead.": np.diff(times),
        "np.diff with an order takes differences of differences. Subtract two slices of the "
        "times.": np.diff(times, n - 1),
    }
    return Attempt(solution(trains, n), times[n - 1 :] - times[: 1 - n], mistakes)


@exercise(
    "A tile reaches `window` to both sides. Two tiles cover at most the gap between them.",
    "This is the share of any other neuron's spikes that would fall on a tile by chance.",
)
def tiled_share(solution: Solution, rng: Random) -> Attempt:
    """Check the share of the time within a window of a spike; a fine grid is accepted too."""
    duration, window = rng.uniform(4, 10), rng.uniform(0.25, 0.6)
    times = np.sort(rng.uniform(0, duration, rng.integers(3, 9)))
    inner = np.minimum(np.diff(times), 2 * window).sum()
    covered = inner + min(times[0], window) + min(duration - times[-1], window)
    mistakes = {
        "Where tiles overlap, you count the time twice.": 2 * window * len(times) / duration,
        "Cut off what sticks out before 0 and after duration.": (inner + 2 * window) / duration,
        "That is in seconds. Divide by the duration.": covered,
    }
    return Attempt(solution(times, window, duration), covered / duration, mistakes, 0.02)
