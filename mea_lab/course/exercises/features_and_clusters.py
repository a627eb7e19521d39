"""The exercises of notebook 3."""

import numpy as np

from ...core.arrays import Array
from ...metrics.trains import refractory_violations
from ..hints import Solution, exercise, expect


@exercise
def project_on_components(solution: Solution) -> str:
    """Check the scores of centred waveforms on given components."""
    rng = np.random.default_rng(0)
    for n_spikes, n_samples, n_components in ((7, 5, 2), (4, 9, 3)):
        waveforms = rng.normal(size=(n_spikes, n_samples)) + 3 * rng.normal(size=n_samples)
        components = np.linalg.qr(rng.normal(size=(n_samples, n_components)))[0].T
        centred = waveforms - waveforms.mean(axis=0)
        right = centred @ components.T
        mistakes = {
            "Subtract the mean waveform first.": waveforms @ components.T,
            "You subtract one number from everything. The mean waveform has one value for each "
            "sample: use axis=0.": (waveforms - waveforms.mean()) @ components.T,
            "You subtract each spike's own mean. The mean waveform is taken over the spikes: "
            "use axis=0.": (waveforms - waveforms.mean(axis=1, keepdims=True)) @ components.T,
            "The numbers are right, but each spike should be a row: transpose.": right.T,
            "These are waveforms rebuilt from the scores. Stop one step earlier.": right
            @ components,
        }
        hint = "A score is the dot product of a centred waveform with a component."
        expect(solution(waveforms, components), right, hint, mistakes=mistakes)
    return "This is all that PCA's transform does."


@exercise
def kmeans_step(solution: Solution) -> str:
    """Check one round of assigning points to centres and moving the centres."""
    rng = np.random.default_rng(0)
    for n_features, n_centres in ((2, 3), (3, 4)):
        points = rng.normal(size=(120, n_features))
        centres = points[:n_centres] / 2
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
        hint = "Find each point's nearest centre; then average the points of each centre."
        expect(
            solution(points, centres), _means(points, labels, n_centres), hint, mistakes=mistakes
        )
    return "Repeat it until nothing moves, and you have k-means."


@exercise
def refractory_share(solution: Solution) -> str:
    """Check the share of intervals under 2 ms."""
    for gaps_ms in ([30, 1.2, 8, 0.5, 2.6, 100, 1.9, 14], [5, 1, 40, 3, 9]):
        times = 1 + np.cumsum([0, *gaps_ms]) / 1000
        right = refractory_violations(times)
        mistakes = {
            "The times are in seconds, so 2 ms is 0.002.": 1,
            "That is their number. Divide by the number of intervals.": right * len(gaps_ms),
            "Return a share from 0 to 1, not a percentage.": 100 * right,
            "Divide by the number of intervals, which is one less than that of spikes.": right
            * len(gaps_ms)
            / len(times),
            "That is the share of the longer intervals.": 1 - right,
            "You find none. Compare the intervals, np.diff(times), with 0.002.": 0,
        }
        hint = "np.diff gives the intervals, and the mean of a comparison is a share."
        expect(solution(times), right, hint, mistakes=mistakes)
    return "It needs no truth, so you can ask it of any unit that you ever sort."


def _means(points: Array, labels: Array, n_centres: int) -> Array:
    """Return the mean of each label's points; NaN for a label without any."""
    members = labels == np.arange(n_centres)[:, None]
    with np.errstate(invalid="ignore"):
        return members @ points / members.sum(axis=1, keepdims=True)
