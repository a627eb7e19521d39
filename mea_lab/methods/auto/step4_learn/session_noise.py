"""One model of the noise for all templates that can meet, so that their gains can be compared."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Array
from ....detect.preparation import Prepared
from ..step3_cluster.noise_models import Noise, noise_of_traces


class SessionNoise:
    """The noise of a session, modelled once for each set of electrodes that links join."""

    def __init__(self, prepared: Prepared) -> None:
        self._rate = prepared.filtered.sampling_rate
        self.set_of = connected_components(prepared.linked)[1]
        self._tiles: list[tuple[Array, Array]] = []
        self._models: dict[tuple[int, int], Noise] = {}
        self._predictors: dict[int, Array] = {}

    def add(self, channels: Array, snippets: Array) -> None:
        """Take in a tile's snippets, (n, n_samples, n_channels), for its ascending channels."""
        self._tiles.append((channels, snippets))

    def forget(self, channels: Array) -> None:
        """Let the snippets that are added next decide about these channels."""
        for joined in self.set_of[channels].tolist():
            self._predictors.pop(joined, None)

    def on(self, wanted: Array) -> Noise:
        """Return the noise of some linked electrodes, from the latest tile that holds them."""
        latest_first = reversed(range(len(self._tiles)))
        tile = next(i for i in latest_first if np.isin(wanted, self._tiles[i][0]).all())
        (channels, snippets), joined = self._tiles[tile], int(self.set_of[wanted[0]])
        columns = np.flatnonzero(self.set_of[channels] == joined)
        if (tile, joined) not in self._models:
            noise = noise_of_traces(snippets.take(columns, axis=2), self._rate)
            shared = self._predictors.setdefault(joined, noise.whitening.predictor)
            whitening = noise.whitening._replace(predictor=shared)
            self._models[tile, joined] = noise._replace(whitening=whitening)
        return self._models[tile, joined].on(channels[columns].searchsorted(wanted))
