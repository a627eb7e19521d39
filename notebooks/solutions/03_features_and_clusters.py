"""Solutions to the exercises of notebook 3."""

import numpy as np


def project_on_components(waveforms, components):
    return (waveforms - waveforms.mean(axis=0)) @ components.T


def kmeans_step(points, centres):
    distances = np.linalg.norm(points[:, None] - centres[None], axis=2)  # (n_points, k)
    labels = distances.argmin(axis=1)
    return np.array([points[labels == j].mean(axis=0) for j in range(len(centres))])


def refractory_share(times):
    return np.mean(np.diff(times) < 0.002)
