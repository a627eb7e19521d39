"""The exercises of notebook 3."""

import numpy as np

from ...core.arrays import Array
from ...metrics.trains import refractory_violations
from ..hints import Attempt, Random, Solution, exercise


@exercise(
    "A score is the dot product of a centred waveform with a component.",
    "This is all that PCA's transform does.",
)
def project_on_components(solution: Solution, rng: Random) -> Attempt:
    """Check the scores of centred waveforms on given components."""
    n_spikes, n_samples, n_components = rng.integers([4, 8, 2], [8, 12, 4])
    waveforms = rng.normal(size=(n_spikes, n_samples)) + 3 * rng.normal(size=n_samples)
    components = np.linalg.qr(rng.normal(size=(n_samples, n_components)))[0].T
    right = (waveforms - waveforms.mean(axis=0)) @ components.T
    mistakes = {
        "Subtract the mean waveform first.": waveforms @ components.T,
        "You subtract one number from everything. The mean waveform has one value for each "
        "sample: use axis=0.": (waveforms - waveforms.mean()) @ components.T,
        "You subtract each spike's own mean. The mean waveform is taken over the spikes: "
        "use axis=0.": (waveforms - waveforms.mean(axis=1, keepdims=True)) @ components.T,
        "The numbers are right, but each spike should be a row: transpose.": right.T,
        "These are waveforms rebuilt from the scores. Stop one step earlier.": right @ components,
    }
    return Attempt(solution(waveforms, components), right, mistakes)


@exercise(
    "Find each point's nearest centre; then average the points of each centre.",
    "Repeat it until nothing moves, and you have k-means.",
)
def kmeans_step(solution: Solution, rng: Random) -> Attempt:
    """Check one round of assigning points to centres and moving the centres."""
    n_features, n_centres = rng.integers([2, 3], [4, 5])
    points = rng.normal(size=(120, n_features))
    centres = points[:n_centres] + rng.normal(0, 0.001, (n_centres, n_features))
    gaps = points[:, None] - centres
    distances = np.linalg.norm(gaps, axis=2)
    labels = distances.argmin(axis=1)
    clusters = [points[labels == k] for k in range(n_centres)]
    mistakes = {
        "The centres have not moved. Return the mean of each centre's points.": centres,
        "These are the labels. Go on, and return the mean of each label's points.": labels,
        "Divide each sum by its number of points.": [own.sum(axis=0) for own in clusters],
        "Take the mean over the points only, with axis=0.": [own.mean() for own in clusters],
        "k-means takes the mean, not the median.": [np.median(own, axis=0) for own in clusters],
        "Each point belongs to its nearest centre: use argmin, not argmax.": _means(
            points, distances.argmax(axis=1), n_centres
        ),
        "Use the Euclidean distance: square the differences before you sum them.": _means(
            points, np.abs(gaps).sum(axis=2).argmin(axis=1), n_centres
        ),
    }
    return Attempt(solution(points, centres), _means(points, labels, n_centres), mistakes)


@exercise(
    "np.diff gives the intervals, and the mean of a comparison is a share.",
    "It needs no truth, so you can ask it of any unit that you ever sort.",
)
def refractory_share(solution: Solution, rng: Random) -> Attempt:
    """Check the share of intervals under 2 ms."""
    gaps = np.r_[rng.uniform(0.0005, 0.004, 6), 10 ** rng.uniform(-2, 1, rng.integers(2, 9))]
    times = np.cumsum([1, *rng.permutation(gaps)])
    right = refractory_violations(times)
    mistakes = {
        "The times are in seconds, so 2 ms is 0.002.": np.mean(gaps < 2),
        "That limit is 20 ms. 2 ms is 0.002 s.": np.mean(gaps < 0.02),
        "That is their number. Divide by the number of intervals.": right * len(gaps),
        "Return a share from 0 to 1, not a percentage.": 100 * right,
        "Divide by the number of intervals, which is one less than that of spikes.": (
            right * len(gaps) / len(times)
        ),
        "That is the share of the longer intervals.": 1 - right,
        "You find none. Compare the intervals, np.diff(times), with 0.002.": 0,
    }
    return Attempt(solution(times), right, mistakes)


def _means(points: Array, labels: Array, n_centres: int) -> Array:
    """Return the mean of each label's points; NaN for a label without any."""
    members = labels == np.arange(n_centres)[:, None]
    with np.errstate(invalid="ignore"):
        return members @ points / members.sum(axis=1, keepdims=True)
