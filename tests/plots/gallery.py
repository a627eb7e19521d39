"""Arguments for any public function of `ml.plots`, chosen by the names of its parameters."""

import functools
import inspect

import numpy as np
import pandas as pd

import mea_lab as ml
from tests.activity.made import bursting, of
from tests.match.rigs import PAIRS, rig

NOT_FIGURES = {"save", "unit_color", "figure", "side_by_side"}
NAMES = sorted(set(ml.plots.__all__) - NOT_FIGURES)


@functools.cache
def tetrode():
    recording, truth = ml.simulate.array(ml.Layout.tetrode(), duration=8)
    return recording, ml.sort(recording, "pca", n_units=3), truth


@functools.cache
def sorted_by(method, **options):
    return ml.sort(ml.simulate.cutouts(n_spikes=300, noise=0.05)[0], method, **options)


@functools.cache
def plate():
    trains = bursting(np.arange(5, 100, 10.0), np.random.default_rng(0), 6)
    return of(*trains, wells=["A1"] * 2 + ["B3"] * 4, bad_stretches=[[90, 100]])


def doses():
    dose = np.repeat([0, 0.01, 0.1, 1, 10, 100], 4)
    rates = 4 / (1 + dose) + np.random.default_rng(0).normal(0.5, 0.15, len(dose))
    wells = [f"{row}{column}" for column in range(1, 7) for row in "ABCD"]
    treatments = np.where(dose > 0, "drug", "control")
    columns = {"well": wells, "treatment": treatments, "dose": dose, "mean_rate_hz": rates}
    return pd.DataFrame(columns | {"session": ""})


def matched():
    model, templates, *_ = rig(PAIRS)
    recording, _ = model.record(0.3, spike_times=[[0.1], [], [0.1], []])
    events = ml.match.event_matrices(ml.match.detect_peaks(recording, templates))
    matches = ml.match.match_events(events, templates, keep_residuals=True)
    return events, matches, matches.event_index[0]


def root():
    return sorted_by("adaptive").models[0].root_


def features():
    sorting = sorted_by("parafac")
    return sorting.spikes.as_matrix()[:, [18, 26]], sorting.labels


BY_PARAMETER = {
    "sorting": lambda: tetrode()[1],
    "data": lambda: tetrode()[1],
    "unit": lambda: 0,
    "table": doses,
    "measure": lambda: "mean_rate_hz",
    "spikes": lambda: sorted_by("parafac").spikes,
    "features": lambda: sorted_by("wavelet_packets", n_units=3).models[0]["features"],
    "clusters": lambda: sorted_by("parafac").models[0]["clusters"],
    "model": lambda: rig().model,
    "templates": lambda: rig().templates,
    "rating": lambda: root().ratings[root().chosen[0]],
    "confusion": lambda: ml.compare(*tetrode()[1:]).confusion,
    "recording": lambda: tetrode()[0].between(0, 1),
}
BY_FUNCTION = {
    "array_waveforms": lambda: (rig().model.layout, rig().templates.waveforms[0]),
    "bars": lambda: (["pca", "auto"], {"found": [3, 5], "missed": [2, 0]}, "units"),
    "burst_raster": lambda: [plate()],
    "electrode_map": lambda: (ml.Layout.mea60(), np.arange(60), "rate (Hz)"),
    "feature_ratings": lambda: (root().ratings, root().names, root().chosen),
    "histogram": lambda: ({"a": features()[0][:, 0], "b": features()[0][:, 1]}, "voltage (µV)"),
    "lines": lambda: ([1, 2, 3], {"a": [2, 4, 3], "b": [1, 0, 2]}, "day", "rate (Hz)"),
    "log_intervals": lambda: [plate()],
    "matching_steps": matched,
    "parafac_factors": lambda: (sorted_by("parafac").models[0][0], sorted_by("parafac").spikes),
    "population_rate": lambda: [plate()],
    "response_histogram": lambda: [ml.activity.psth(plate(), np.arange(4.9, 90, 10))],
    "scatter": features,
    "silhouettes": features,
    "slope_representations": lambda: [sorted_by("adaptive")],
    "split_tree": lambda: [sorted_by("adaptive")],
    "stimulus_image": lambda: (rig().templates, rig()[3]),
    "synchrony_map": lambda: [tetrode()[1]],
}


def example(name):
    draw = getattr(ml.plots, name)
    if name in BY_FUNCTION:
        return draw(*BY_FUNCTION[name]())
    needed = [
        each.name
        for each in inspect.signature(draw).parameters.values()
        if each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
    ]
    return draw(*(BY_PARAMETER[parameter]() for parameter in needed))
