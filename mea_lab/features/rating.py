"""How clearly a feature's values fall into separate groups (Bestel et al., 3.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks
from sklearn.utils import check_array

from ..core.arrays import Array

# Histograms are of standardised values, so that ratings can be compared between features.
_BIN = 0.1
_GRID = _BIN * np.arange(-100, 101)
_SMOOTHING = 0.6  # times n^(-1/5), the kernel's width in standard deviations
_SIGNIFICANCE = 3.0  # a maximum stands this many standard errors above its valley
_MIN_HEIGHT = 0.02  # of the tallest maximum; overlapping spikes make lower bumps
_BACKGROUND = 0.003  # a flat density that takes up outliers, which would widen a Gaussian
_LEAST_OVERLAP = 0.05  # else any far clump of outliers would rate 0, however small its weight
_EM_STEPS = 20


@dataclass(frozen=True, eq=False, repr=False)
class FeatureRating:
    """A feature's histogram, the Gaussians fitted to it, and the rating that follows.

    Attributes
    ----------
    rating : float
        Eq. 10 of Bestel et al.: lower is better, and a feature with one maximum has infinity.
    explained_variance : float
        The share of the data's variance that a straight line through this feature explains.
    grid : ndarray, shape (n_bins,)
        Centres of the bins, in the feature's unit.
    histogram, smoothed : ndarray, shape (n_bins,)
        Probability densities.
    weights, means, widths : ndarray, shape (n_maxima,)
        α, μ and σ of each Gaussian; the last two in the feature's unit. Outliers belong to none, so
        the weights can sum to less than 1.
    """

    rating: float
    explained_variance: float
    grid: Array
    histogram: Array
    smoothed: Array
    weights: Array
    means: Array
    widths: Array

    @property
    def multimodal(self) -> bool:
        """Whether the smoothed histogram has more than one maximum."""
        return len(self.means) > 1

    def components(self, values: ArrayLike | None = None) -> Array:
        """Return each weighted Gaussian at `values` or on the grid, shape (n_maxima, n_values)."""
        at = self.grid if values is None else np.asarray(values, float)
        return _gaussians(at, self.weights, self.means, self.widths)

    def __repr__(self) -> str:
        if self.multimodal:
            return f"<FeatureRating: {len(self.means)} maxima, rating {self.rating:.3g}>"
        return f"<FeatureRating: one maximum, explains {self.explained_variance:.0%} of variance>"


def rate_features(features: ArrayLike, waveforms: ArrayLike | None = None) -> list[FeatureRating]:
    """Rate each column of a feature matrix.

    The maxima of a column's smoothed histogram start an EM fit of one Gaussian each. Every
    Gaussian but the tallest is rated by its overlap with the others, divided by its weight and by
    its distance from the tallest. The best of these is the feature's rating.

    Parameters
    ----------
    features : array_like, shape (n_spikes, n_features)
    waveforms : array_like, shape (n_spikes, n_columns), optional
        The data whose variance the features explain; by default the features themselves.

    Returns
    -------
    list of FeatureRating
    """
    values = check_array(features, dtype=np.float64)
    standard, centres, scales = standardise(values)
    explained = _explained_variance(standard, values if waveforms is None else waveforms)
    counts, smoothed, error = _histograms(standard)
    ratings = []
    for j, (centre, scale) in enumerate(zip(centres, scales, strict=True)):
        weights, means, widths = _fit_mixture(smoothed[j], _maxima(smoothed[j], error))
        used = slice(*np.flatnonzero(smoothed[j])[[0, -1]] + [0, 1])
        area = len(values) * _BIN * scale
        ratings.append(
            FeatureRating(
                rating=mixture_rating(weights, means, widths),
                explained_variance=float(explained[j]),
                grid=centre + scale * _GRID[used],
                histogram=counts[j, used] / area,
                smoothed=smoothed[j, used] / area,
                weights=weights,
                means=centre + scale * means,
                widths=scale * widths,
            )
        )
    return ratings


def mixture_rating(weights: Array, means: Array, widths: Array) -> float:
    """Return Eq. 10, with the Bhattacharyya coefficient as the overlap of two Gaussians."""
    if len(means) < 2:
        return np.inf
    spread = widths[:, None] ** 2 + widths**2
    gaps = np.abs(means[:, None] - means)
    overlaps = np.sqrt(2 * widths[:, None] * widths / spread) * np.exp(-(gaps**2) / (4 * spread))
    np.fill_diagonal(overlaps, 0)
    main = np.argmax(weights / widths)
    with np.errstate(divide="ignore", invalid="ignore"):
        each = (overlaps.sum(axis=1) + _LEAST_OVERLAP) / (gaps[main] * weights)
    return float(np.delete(each, main).min())


def valley_depth(values: Array, at: float) -> float:
    """Return by how many standard errors the smoothed histogram rises on both sides of `at`."""
    standard, centre, scale = standardise(values[:, None])
    _, smoothed, error = _histograms(standard)
    roots, cut = np.sqrt(smoothed[0]), np.abs(_GRID - (at - centre) / scale).argmin()
    return float((min(roots[: cut + 1].max(), roots[cut:].max()) - roots[cut]) / error)


def standardise(values: Array) -> tuple[Array, Array, Array]:
    """Return columns of mean 0 and deviation 1, their means and scales; constant ones become 0."""
    centres, scales = values.mean(axis=0), values.std(axis=0)
    varies = scales > 1e-9 * np.abs(centres)
    scales = np.where(varies, scales, 1.0)
    return (values - centres) * (varies / scales), centres, scales


def _explained_variance(standard: Array, data: ArrayLike) -> Array:
    columns = check_array(data, dtype=np.float64)
    covariances = standard.T @ (columns - columns.mean(axis=0)) / len(columns)
    return np.sum(covariances**2, axis=1) / (columns.var(axis=0).sum() or 1.0)


def _histograms(standard: Array) -> tuple[Array, Array, float]:
    """Return counts and smoothed counts, each (n_features, n_bins), and their standard error.

    The error is that of the difference between the roots of two smoothed counts.
    """
    n_features, n_bins = standard.shape[1], len(_GRID) + 2  # two bins take what is off the grid
    bins = np.clip((standard - _GRID[0]) / _BIN + 1.5, 0, n_bins - 1).astype(np.intp)
    flat = np.bincount((bins + n_bins * np.arange(n_features)).ravel(), None, n_features * n_bins)
    counts = flat.reshape(n_features, n_bins)[:, 1:-1].astype(float)
    kernel = max(1.0, _SMOOTHING * len(standard) ** -0.2 / _BIN)
    # The root of a count has variance 1/4 at any height, and smoothing divides it by 2√π × kernel.
    error = np.sqrt(2 * 0.25 / (2 * np.sqrt(np.pi) * kernel))
    return counts, gaussian_filter1d(counts, kernel, axis=1, mode="constant"), error


def _maxima(smoothed: Array, error: float) -> Array:
    """Return the bins of the maxima that chance does not explain."""
    lowest = np.sqrt(_MIN_HEIGHT * smoothed.max())
    peaks, _ = find_peaks(np.sqrt(smoothed), height=lowest, prominence=_SIGNIFICANCE * error)
    return peaks if len(peaks) else np.array([smoothed.argmax()])


def _fit_mixture(smoothed: Array, peaks: Array) -> tuple[Array, Array, Array]:
    """Run EM on the histogram (Eqs. 6 to 9) and return the weights, means and widths."""
    used = smoothed > 0
    grid, mass = _GRID[used], smoothed[used] / smoothed.sum()
    nearest = np.abs(grid - _GRID[peaks, None]).argmin(axis=0)
    shares = nearest == np.arange(len(peaks))[:, None]
    for _ in range(_EM_STEPS if len(peaks) > 1 else 3):
        owned = shares * mass
        weights = owned.sum(axis=1) + 1e-12
        means = owned @ grid / weights
        variances = np.sum(owned * (grid - means[:, None]) ** 2, axis=1) / weights
        widths = np.sqrt(np.maximum(variances, _BIN**2))
        densities = _gaussians(grid, weights, means, widths)
        shares = densities / (densities.sum(axis=0) + _BACKGROUND)
    return weights, means, widths


def _gaussians(at: Array, weights: Array, means: Array, widths: Array) -> Array:
    heights = weights / (widths * np.sqrt(2 * np.pi))
    return heights[:, None] * np.exp(-0.5 * ((at - means[:, None]) / widths[:, None]) ** 2)
