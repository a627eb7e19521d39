"""The exercises of notebook 4."""

import numpy as np

from ...features.difference import Difference
from ...features.slope import WindowSlope
from ..hints import Attempt, Random, Solution, exercise


@exercise(
    "Each value is x[k+2] − 2 x[k+1] + x[k], so a row loses two samples.",
    "Any offset or straight slope in a waveform is now gone.",
)
def second_difference(solution: Solution, rng: Random) -> Attempt:
    """Check the second difference along each waveform."""
    x = rng.normal(size=rng.integers([4, 9], [7, 15]))
    right = Difference(2).fit_transform(x)
    mistakes = {
        "That is the first difference. Take the difference of it once more.": np.diff(x),
        "You subtract one spike from another. Time runs along axis 1.": np.diff(x, 2, axis=0),
        "That is one difference over two samples: the middle sample is missing.": (
            x[:, 2:] - x[:, :-2]
        ),
        "The sign is reversed: the outer samples count +1 and the middle one −2.": -right,
        "The middle sample counts twice.": right + x[:, 1:-1],
    }
    return Attempt(solution(x), right, mistakes)


@exercise(
    "Window i holds samples i × width to (i + 1) × width, both included.",
    "With the second difference before it and k-means after it, this is the whole method.",
)
def window_slope(solution: Solution, rng: Random) -> Attempt:
    """Check the range over windows that share their edges."""
    n_spikes, n_windows, width = rng.integers([7, 3, 3], [10, 7, 6]).tolist()
    x = rng.normal(size=(n_spikes, n_windows * width + 1))
    right = WindowSlope(width).fit_transform(x)
    windows = np.lib.stride_tricks.sliding_window_view(x, width + 1, axis=1) / width
    steps = np.diff(x[:, ::width]) / width
    ends = "Use the largest and the smallest value of each window, not its two ends."
    mistakes = {
        "Divide each range by the width.": right * width,
        "Divide by the width, not by the number of samples in a window.": (
            right * width / (width + 1)
        ),
        "Neighbours share their edge: a window holds width + 1 samples.": (
            np.ptp(windows[:, ::width, :-1], axis=2)
        ),
        "Move on by a whole width from one window to the next, not by one sample.": (
            np.ptp(windows, axis=2)
        ),
        ends: steps,
        f"{ends} The result is never negative.": np.abs(steps),
        "The numbers are right, but each spike should be a row: transpose.": right.T,
    }
    return Attempt(solution(x, width), right, mistakes)
