"""Solutions to the exercises of notebook 12."""

from itertools import combinations

import numpy as np


def permutation_p(a, b):
    values, differences = np.concatenate([a, b]), []
    for chosen in combinations(range(len(values)), len(a)):
        differences.append(values[list(chosen)].mean() - np.delete(values, chosen).mean())
    return np.mean(np.abs(differences) >= abs(a.mean() - b.mean()) - 1e-9)


def well_means(values, wells):
    return np.array([np.nanmean(values[wells == well]) for well in np.unique(wells)])


def median_latency(times, pulses, artefact, window):
    firsts = []
    for pulse in pulses:
        delays = times - pulse
        firsts.extend(delays[(delays > artefact) & (delays <= window)][:1])
    return np.median(firsts)
