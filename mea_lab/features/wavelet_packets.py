"""A few wavelet packet coefficients for each spike (Hulata et al. 2002, section 5.2)."""

from collections.abc import Sequence
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ..core.arrays import Array, thinned
from ..core.checks import check_choice, check_positive
from ..numerics.noise_class import NoiseClassKMeans
from ..numerics.separation import separation
from .packet_bases import (
    Block,
    basis_packets,
    best_basis,
    discriminant_basis,
    discrimination,
    energy_shares,
    wavelet_basis,
)
from .packet_tree import PAPER_RATE, Packet, packet_shapes, packet_table, pad_for_packets, stretched
from .rows import by_electrode, names_by_electrode

PAPER_PACKETS = (
    Packet(4, 0, 6), Packet(4, 0, 7), Packet(4, 1, 4), Packet(3, 1, 8), Packet(3, 1, 9),
    Packet(2, 1, 17), Packet(2, 1, 18), Packet(3, 4, 7), Packet(5, 22, 0),
)  # fmt: skip
CHOICES = ("discriminant", "paper", "best", "wavelets")
_PAPER_SIZE = 128
_MOST_SPIKES = 2000
_ROUNDS = 2
_APART = 5.0  # standard deviations between two groups
_LEAST_SPREAD = 0.01  # of the largest: an empty packet must not be blown up


class WaveletPackets(TransformerMixin, BaseEstimator):
    """The coefficients of a few wavelet packets, the same ones on each electrode.

    A cut-out is padded with zeros to a power of two, with its peak in the middle.

    Parameters
    ----------
    sampling_rate : float
        In Hz.
    packets : {"discriminant", "paper", "best", "wavelets"} or list of (level, band, position)
        The most discriminating packets of the local discriminant basis; the paper's nine, at
        their width in ms; the most energetic of the best basis, or of the ordinary wavelet
        transform; or these, such as another fit's `packets_` for cut-outs of the same window.
    n_packets : int
        How many to choose.
    wavelet : str
        Orthogonal, from PyWavelets. The paper's nine are always "coif3".
    standardize : bool
        Not in the paper. Divide each coefficient by its spread within the groups, so that the
        packets in which the noise is strongest do not rule the distances.
    n_groups : int, optional
        For a fit without labels: how many groups the first clustering makes. By default as many
        as it can separate.
    peak_index : int, optional
        The sample on which the spikes are aligned; by default that of the largest deflection.
    n_channels : int
        Electrodes side by side in a row.

    Attributes
    ----------
    packets_ : list of Packet
        The best first.
    basis_ : list of (level, band)
        The basis they were chosen from; empty where they were given.
    scores_ : ndarray, shape (n_packets,)
        Their discrimination, or share of the energy; NaN where they were given.
    components_ : ndarray, shape (n_packets, n_samples)
        The packets as waveforms, over the samples of a cut-out.
    scale_ : ndarray, shape (n_channels * n_packets,)
        What the coefficients are divided by.
    tree_size_, tree_rate_, wavelet_ : int, float, str
        Of the tree to which the packets belong: its samples, their rate in Hz, and its wavelet.
    peak_index_ : int
    """

    def __init__(
        self,
        sampling_rate: float,
        packets: str | Sequence[Sequence[int]] = "discriminant",
        *,
        n_packets: int = 9,
        wavelet: str = "coif3",
        standardize: bool = True,
        n_groups: int | None = None,
        peak_index: int | None = None,
        n_channels: int = 1,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.packets = packets
        self.n_packets = n_packets
        self.wavelet = wavelet
        self.standardize = standardize
        self.n_groups = n_groups
        self.peak_index = peak_index
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Choose the packets for the rows of X, shape (n_spikes, n_channels * n_samples).

        `y`, shape (n_spikes,), gives the groups to tell apart, as from a lasso; spikes labelled
        -1 are left out. Without it the groups come from k-means on the paper's nine packets, and
        then once more from k-means on the packets chosen for those. If the discriminant packets
        then lose groups that differ only in size, those of the best basis are taken.
        """
        rows = validate_data(self, X, dtype=[np.float64, np.float32])
        self._check_options()
        used = np.arange(len(rows)) if y is None else _labelled(np.asarray(y), len(rows))
        used = thinned(used, _MOST_SPIKES)
        signals = by_electrode(rows[used].astype(float), self.n_channels)
        found = np.abs(signals).max(axis=1).mean(axis=0).argmax()
        self.peak_index_ = int(found if self.peak_index is None else self.peak_index)
        if y is not None:
            self._learn(signals, np.asarray(y)[used], self.packets)
            return self
        self._learn(signals, np.zeros(len(signals)), "paper")
        for _ in range(_ROUNDS):
            groups = NoiseClassKMeans(self.n_groups).fit_predict(self._coefficients(signals))
            self._learn(signals, groups, self.packets)
            if isinstance(self.packets, str) and self.packets == "discriminant":
                self._keep_groups_apart(signals, groups)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the coefficients of the rows of X, shape (n_spikes, n_channels * n_packets)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        return self._coefficients(by_electrode(rows, self.n_channels))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Rebuild spikes from their coefficients, as rows: (n_spikes, n_channels * n_samples)."""
        check_is_fitted(self)
        coefficients = by_electrode(check_array(X) * self.scale_, self.n_channels)
        return (coefficients @ self.components_).reshape(len(coefficients), -1)

    def waveforms_of(self, packets: Sequence[Packet]) -> Array:
        """Return packets of the fitted tree as they lie in a cut-out: (n_packets, n_samples)."""
        shapes = packet_shapes(packets, self.tree_size_, self.wavelet_)
        offsets = np.arange(self.n_features_in_ // self.n_channels) - self.peak_index_
        step = self.tree_rate_ / self.sampling_rate
        return stretched(shapes, self.tree_size_ // 2, step, offsets)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return a name for each column, such as "packet (4,0,6)"."""
        check_is_fitted(self)
        return names_by_electrode([str(packet) for packet in self.packets_], self.n_channels)

    def _check_options(self) -> None:
        check_positive("sampling_rate", self.sampling_rate, "Hz")
        if isinstance(self.packets, str):
            check_choice("packets", self.packets, CHOICES)
        elif np.shape(np.array(self.packets, object))[1:] != (3,):
            raise ValueError(f"packets must list (level, band, position), not {self.packets!r}.")
        if not (isinstance(self.n_packets, int | np.integer) and self.n_packets >= 1):
            raise ValueError(f"n_packets must be 1 or more, not {self.n_packets!r}.")

    def _coefficients(self, signals: Array) -> Array:
        return (signals @ self.components_.T).reshape(len(signals), -1) / self.scale_

    def _learn(self, signals: Array, groups: Array, choice: str | Sequence[Sequence[int]]) -> None:
        members = [signals[groups == group] for group in np.unique(groups)]
        self.tree_size_ = len(pad_for_packets(signals[0, 0], self.peak_index_))
        self.tree_rate_, self.wavelet_ = float(self.sampling_rate), self.wavelet
        if isinstance(choice, str) and choice == "paper":
            self.tree_size_, self.tree_rate_, self.wavelet_ = _PAPER_SIZE, PAPER_RATE, "coif3"
            choice = PAPER_PACKETS
        if isinstance(choice, str):
            self._choose(members, choice)
        else:
            self.packets_ = [Packet(*map(int, packet)) for packet in choice]
            self.basis_: list[Block] = []
            self.scores_ = np.full(len(choice), np.nan)
        self.components_ = self.waveforms_of(self.packets_)
        self.scale_ = np.ones(self.n_channels * len(self.packets_))
        if self.standardize:
            deviations = [self._coefficients(own - own.mean(axis=0)) for own in members]
            spread = np.concatenate(deviations).std(axis=0)
            if spread.max() > 1e-6 * np.abs(signals).max():
                self.scale_ = np.maximum(spread, _LEAST_SPREAD * spread.max())

    def _keep_groups_apart(self, signals: Array, groups: Array) -> None:
        """Change to the best basis if the discriminant packets lose a pair of groups that it parts.

        Eq. 6 compares shares of energy, so between one shape at two sizes it sees only the noise.
        """
        discriminant = self._separations(signals, groups)
        if np.any(is_close := discriminant < _APART):
            self._learn(signals, groups, "best")
            best = self._separations(signals, groups)
            if not np.any(is_close & (best > np.maximum(_APART, 2 * discriminant))):
                self._learn(signals, groups, "discriminant")

    def _separations(self, signals: Array, groups: Array) -> Array:
        members = [self._coefficients(signals[groups == g]) for g in np.unique(groups[groups >= 0])]
        return np.array([separation(*pair) for pair in combinations(members, 2)])

    def _choose(self, members: list[Array], choice: str) -> None:
        if choice == "discriminant" and len(members) > 1:
            shares = np.array([self._shares(own) for own in members])
            self.basis_, scores = discriminant_basis(shares), discrimination(shares)
        else:  # a single group has nothing to be told from, and gets its best basis
            scores = self._shares(np.concatenate(members)).sum(axis=0)
            is_plain = choice == "wavelets"
            self.basis_ = wavelet_basis(len(scores) - 1) if is_plain else best_basis(scores)
        packets = basis_packets(self.basis_, self.tree_size_)
        rated = np.array([scores[p.level, p.column(self.tree_size_)] for p in packets])
        best = np.argsort(-rated, kind="stable")[: self.n_packets]
        self.packets_, self.scores_ = [packets[index] for index in best], rated[best]

    def _shares(self, signals: Array) -> Array:
        """Return a group's energy shares, shape (n_channels, n_levels + 1, tree_size)."""
        # The few rows of R put the same energy into every packet as all the spikes do.
        few = np.linalg.qr(signals.swapaxes(0, 1), mode="r")
        padded = pad_for_packets(few, self.peak_index_)
        energies = np.square(few).sum(axis=(1, 2))
        shares = np.array([energy_shares(packet_table(own, self.wavelet)) for own in padded])
        return shares * (energies / (energies.sum() or 1))[:, None, None]


def _labelled(labels: Array, n_spikes: int) -> Array:
    if labels.shape != (n_spikes,) or np.all(labels == -1):
        raise ValueError(
            f"y must give a group for each of the {n_spikes} spikes, and not -1 for all; it has "
            f"shape {labels.shape}. Leave it out to have the groups found."
        )
    return np.flatnonzero(labels != -1)
