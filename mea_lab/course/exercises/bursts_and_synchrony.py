"""The exercises of notebook 11."""

import numpy as np

from ..hints import Solution, exercise, expect


@exercise
def count_bursts(solution: Solution) -> str:
    """Check the count of runs that have enough spikes, at both ends of the train too."""
    for lengths, limit, fewest in (
        ([4, 1, 3, 2, 7, 1, 3], 0.1, 3),
        ([5, 9, 2, 4, 4, 1, 6], 0.3, 4),
    ):
        sizes = np.array(lengths)
        times = np.concatenate([10 * k + 0.8 * limit * np.arange(n) for k, n in enumerate(sizes)])
        right = np.sum(sizes >= fewest)
        mistakes = {
            "You miss the bursts of exactly min_spikes. Remember that n spikes have n - 1 "
            "intervals.": np.sum(sizes > fewest),
            "You miss one burst. Is it the last, which no long interval ends?": right - 1,
            "You count every piece. Drop those with fewer than min_spikes.": len(sizes),
            "You count every run of two or more. Use min_spikes.": np.sum(sizes > 1),
            "That is the number of spikes in bursts. Count the bursts.": sizes[
                sizes >= fewest
            ].sum(),
        }
        hint = "Cut where np.diff(times) > limit, and count the spikes of each piece."
        expect(solution(times, limit, fewest), right, hint, mistakes=mistakes)
    return "Add a second limit and the joining of close bursts, and you have MaxInterval."


@exercise
def time_for_n_spikes(solution: Solution) -> str:
    """Check t[i + n - 1] - t[i] on the pooled and sorted spikes."""
    rng = np.random.default_rng(0)
    for n in (4, 10, 2):
        trains = [np.sort(rng.uniform(0, 5, size)) for size in (12, 15, 11)]
        joined = np.concatenate(trains)
        times = np.sort(joined)
        mistakes = {
            "You span n + 1 spikes: n spikes have only n - 1 intervals.": times[n:] - times[:-n],
            "Sort the pooled spikes by time first.": joined[n - 1 :] - joined[: 1 - n],
            "Those are single intervals. Reach n - 1 spikes ahead.": np.diff(times),
            "np.diff with an order takes differences of differences. Subtract two slices of the "
            "times.": np.diff(times, n - 1),
        }
        hint = "Join the trains, sort them, and subtract each time from the one n - 1 later."
        expect(solution(trains, n), times[n - 1 :] - times[: 1 - n], hint, mistakes=mistakes)
    return "Where this is short, the network is bursting."


@exercise
def tiled_share(solution: Solution) -> str:
    """Check the share of the time within a window of a spike; a fine grid is accepted too."""
    examples = (
        ([0.1, 2.0, 2.2, 2.5, 6.0, 9.8], 0.5, 10, 3.8, 4.5),
        ([0.5, 0.6, 3.0], 0.25, 4, 1.1, 1.1),
    )
    for times, window, duration, covered, uncut in examples:
        mistakes = {
            "Where tiles overlap, you count the time twice.": 2 * window * len(times) / duration,
            "Cut off what sticks out before 0 and after duration.": uncut / duration,
            "That is in seconds. Divide by the duration.": covered,
        }
        hint = (
            "A tile reaches `window` to both sides. Two tiles cover at most the gap between them."
        )
        got = solution(np.array(times), window, duration)
        expect(got, covered / duration, hint, mistakes=mistakes, tolerance=0.02)
    return "This is the share of any other neuron's spikes that would fall on a tile by chance."
