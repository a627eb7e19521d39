"""Rows that hold several electrodes side by side, as `Spikes.as_matrix` makes them."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array


def by_electrode(rows: Array, n_channels: int) -> Array:
    """Return rows of shape (n_spikes, n_columns) as (n_spikes, n_channels, n_samples)."""
    if n_channels < 1 or rows.shape[1] % n_channels:
        raise ValueError(
            f"Rows of {rows.shape[1]} values cannot hold {n_channels} electrodes of equal length. "
            "Set n_channels to spikes.waveforms.shape[2]."
        )
    return rows.reshape(len(rows), n_channels, -1)


def names_by_electrode(names: Sequence[str], n_channels: int) -> Array:
    """Repeat feature names for each electrode; with several, each name says which, from 1."""
    if n_channels > 1:
        names = [f"{name}, electrode {c + 1}" for c in range(n_channels) for name in names]
    return np.asarray(names, dtype=object)


def check_samples(rows: Array, n_channels: int, minimum: int, purpose: str) -> None:
    """Raise a ValueError if the rows hold fewer than `minimum` samples of each electrode."""
    n_samples = by_electrode(rows, n_channels).shape[2]
    if n_samples < minimum:
        raise ValueError(
            f"{purpose} needs {minimum} values of each electrode, and gets {n_samples} "
            f"(n_features={rows.shape[1]}). Use longer cut-outs: for a recording, raise window_ms."
        )
