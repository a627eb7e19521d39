"""Simulated arrays that the eigenmatrix tests share, each made once."""

from functools import cache
from typing import NamedTuple

import numpy as np

import mea_lab as ml

PAIRS = ((300, 320), (470, 450), (950, 900), (1080, 1060))
AS_WRITTEN = {"matching": "plain", "silent": "zero", "pooling_um": 0, "threshold": 5}


class Rig(NamedTuple):
    model: object
    templates: object
    recording: object
    truth: object


@cache
def rig(positions=None, noise=0.1):
    """Return calibrated neurons, the smiley's by default, and 4 s of their spikes."""
    model = ml.simulate.smiley() if positions is None else ml.simulate.SystemModel(positions)
    templates = ml.calibrate(*model.stimulate(2.0, noise=noise, seed=1))
    return Rig(model, templates, *model.record(4.0, noise=noise, seed=2))


def sort(recording, templates, **options):
    return ml.sort(recording, "eigenmatrix", templates=templates, **options)


def accuracy(sorting, truth):
    """Return the mean accuracy when label i must be neuron i."""
    scores = [ml.metrics.score_detection(sorting.train(u), truth.train(u)) for u in truth.unit_ids]
    return np.mean([s.hits / (s.hits + s.misses + s.false_positives) for s in scores])
