"""EM clustering with a remnant for the points that fit no cluster (Bestel et al., 3.3)."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import BayesianGaussianMixture
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.curation import UNASSIGNED

_MAX_STEPS = 50
_TOLERANCE = 1e-3  # gain in log-likelihood a point
_START_BACKGROUND = 0.02
_BAYES_ROUNDS = 4  # of setting the outliers aside and fitting the rest again
_FIRST_INLIERS = 0.9  # the share of the points, nearest to their centres, that the first round fits
_RIDGE = 1e-4  # added to variances of standardised values, so that none can be 0


class RemnantMixture(ClusterMixin, BaseEstimator):
    """A mixture of Gaussians or t-distributions on a flat background, fitted by EM.

    The background fills the box around the data. It takes up outliers, such as overlapping
    spikes, which would otherwise stretch a cluster or claim one for themselves.

    Parameters
    ----------
    n_clusters : int
    same_shape : bool
        Whether all clusters share one covariance, which makes the borders between them flat.
    degrees_of_freedom : float, optional
        Use t-distributions, whose tails are heavier the smaller this is. Gaussians by default.
    variational_bayes : bool
        Fit the Gaussians with scikit-learn's `BayesianGaussianMixture` instead of EM.
    min_probability : float
        A point that belongs to the clusters with less than this probability, and else to the
        background, is in the remnant: its label is -1. From 0 to 0.5.
    random_state : int
        Of the k-means that starts EM.

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
    weights_ : ndarray, shape (n_clusters + 1,)
        The last is that of the background.
    means_ : ndarray, shape (n_clusters, n_features)
    covariances_ : ndarray, shape (n_clusters, n_features, n_features)
        For t-distributions, their scale matrices.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        same_shape: bool = False,
        degrees_of_freedom: float | None = None,
        variational_bayes: bool = False,
        min_probability: float = 0.05,
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.same_shape = same_shape
        self.degrees_of_freedom = degrees_of_freedom
        self.variational_bayes = variational_bayes
        self.min_probability = min_probability
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None, *, start: ArrayLike | None = None) -> Self:
        """Cluster the rows of X, from k-means or from the labels `start`, shape (n_points,)."""
        points = validate_data(self, X, dtype=np.float64)
        if self.degrees_of_freedom is not None:
            check_positive("degrees_of_freedom", self.degrees_of_freedom)
            if self.variational_bayes:
                raise ValueError(
                    "variational_bayes fits Gaussians, and degrees_of_freedom asks for "
                    "t-distributions. Leave one of the two out."
                )
        if not 0 <= self.min_probability <= 0.5:
            raise ValueError(f"min_probability must be 0 to 0.5, not {self.min_probability!r}.")
        scales = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
        self._log_background = -np.log(np.maximum(np.ptp(points, axis=0), scales)).sum()
        if start is None:
            kmeans = KMeans(self.n_clusters, n_init=5, random_state=self.random_state)
            start = kmeans.fit_predict(points / scales)
        fit = self._fit_by_bayes if self.variational_bayes else self._fit_by_em
        fit(points, np.asarray(start, int), scales)
        self.labels_ = self._labels(self._log_densities(points)[0])
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the most probable cluster of each row of X, or -1, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return self._labels(self._log_densities(points)[0])

    def _fit_by_em(self, points: Array, start: Array, scales: Array) -> None:
        shares = np.vstack([np.eye(self.n_clusters)[:, start], 0 * points[:, 0]])
        shares[-1] = _START_BACKGROUND
        trust, likelihood = np.ones_like(shares[:-1]), -np.inf
        for _ in range(_MAX_STEPS):
            self._maximise(points, shares, trust, np.diag(_RIDGE * scales**2))
            logs, trust = self._log_densities(points)
            shares, new_likelihood = _normalised(logs)
            if new_likelihood - likelihood < _TOLERANCE:
                break
            likelihood = new_likelihood

    def _fit_by_bayes(self, points: Array, start: Array, scales: Array) -> None:
        """Fit in rounds, each without the points that the background claimed in the one before.

        scikit-learn's mixture has no background, and takes no labels to start from. So it is first
        fitted to the points drawn in towards the centres of `start`, and goes on from there.
        """
        middle = points.mean(axis=0)
        standard = (points - middle) / scales
        bayes = BayesianGaussianMixture(
            n_components=self.n_clusters,
            covariance_type="tied" if self.same_shape else "full",
            weight_concentration_prior_type="dirichlet_distribution",
            covariance_prior=np.eye(len(scales)),
            reg_covar=_RIDGE,
            tol=_TOLERANCE * len(points),  # its bound is a sum over the points
            max_iter=_MAX_STEPS,
            warm_start=True,
            random_state=self.random_state,
        )
        members = np.eye(self.n_clusters)[start]
        centres = members @ (members.T @ standard / np.maximum(members.sum(axis=0), 1)[:, None])
        distances = np.linalg.norm(standard - centres, axis=1)
        is_inlier = distances <= np.quantile(distances, _FIRST_INLIERS, method="higher")
        background = _START_BACKGROUND
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the next round goes on
            bayes.fit((centres + (standard - centres) / 10)[is_inlier])
            for _ in range(_BAYES_ROUNDS):
                bayes.fit(standard[is_inlier])
                self.weights_ = np.append(bayes.weights_ * (1 - background), background)
                self.means_ = middle + bayes.means_ * scales
                one_each = np.ones((self.n_clusters, 1, 1))
                self.covariances_ = one_each * bayes.covariances_ * np.outer(scales, scales)
                outlying = _normalised(self._log_densities(points)[0])[0][-1]
                is_inlier, background = outlying < 0.5, max(outlying.mean(), 1e-9)
                if is_inlier.sum() <= self.n_clusters:
                    break

    def _labels(self, logs: Array) -> Array:
        in_clusters = _normalised(logs)[0][:-1].sum(axis=0)
        return np.where(in_clusters < self.min_probability, UNASSIGNED, logs[:-1].argmax(axis=0))

    def _maximise(self, points: Array, shares: Array, trust: Array, ridge: Array) -> None:
        counts = shares.sum(axis=1) + 1e-9
        pulls = shares[:-1] * trust
        self.weights_ = counts / counts.sum()
        self.means_ = pulls @ points / (pulls.sum(axis=1, keepdims=True) + 1e-9)
        offsets = points.T - self.means_[:, :, None]
        scatter = (offsets * pulls[:, None]) @ offsets.transpose(0, 2, 1)
        self.covariances_ = scatter / counts[:-1, None, None] + ridge
        if self.same_shape:
            self.covariances_[:] = np.average(self.covariances_, 0, counts[:-1])

    def _log_densities(self, points: Array) -> tuple[Array, Array]:
        """Return log(weight × density), background last, and how far each point is trusted."""
        roots, size = np.linalg.cholesky(self.covariances_), points.shape[1]
        whitened = np.linalg.inv(roots) @ (points.T - self.means_[:, :, None])
        squares = np.einsum("kdn,kdn->kn", whitened, whitened)
        if (dof := self.degrees_of_freedom) is None:
            logs, trust = -(squares + size * np.log(2 * np.pi)) / 2, np.ones_like(squares)
        else:
            logs = gammaln((dof + size) / 2) - gammaln(dof / 2) - size / 2 * np.log(dof * np.pi)
            logs -= (dof + size) / 2 * np.log1p(squares / dof)
            trust = (dof + size) / (dof + squares)
        logs -= np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        logs = np.vstack([logs, np.full(len(points), self._log_background)])
        return logs + np.log(self.weights_)[:, None], trust


def _normalised(logs: Array) -> tuple[Array, float]:
    """Return each column's probabilities, and the mean log-likelihood."""
    top = logs.max(axis=0)
    densities = np.exp(logs - top)
    totals = densities.sum(axis=0)
    return densities / totals, float(np.mean(top + np.log(totals)))
