import numpy as np
import pytest
from bokeh.embed import json_item
from bokeh.models import Label, Span
from sklearn.metrics import silhouette_score

import mea_lab as ml
from mea_lab.plots.style import INK, unit_color


@pytest.fixture(scope="module")
def spikes():
    return ml.simulate.cutouts(n_spikes=150)[0]


def data(plot, renderer=0):
    return plot.renderers[renderer].data_source.data


def test_the_scalogram_is_strongest_at_the_time_and_frequency_of_a_burst():
    ms = np.arange(-48, 48) / 24
    burst = np.cos(2 * np.pi * 3 * (ms - 0.5)) * np.exp(-(((ms - 0.5) / 0.5) ** 2))
    plot = ml.plots.scalogram(ml.Spikes([burst], 24_000, peak_index=48))
    image, glyph = data(plot)["image"][0], plot.renderers[0].glyph
    row, column = (np.array(np.unravel_index(image.argmax(), image.shape)) + 0.5) / image.shape
    assert glyph.x + column * glyph.dw == pytest.approx(0.5, abs=0.01)
    assert glyph.y + row * glyph.dh == pytest.approx(3, abs=0.15)


def test_the_dendrogram_has_the_units_colours_below_its_cut(spikes):
    sorting = ml.sort(spikes, "parafac")
    plot = ml.plots.dendrogram(sorting.models[0]["clusters"], sorting.labels + 4)
    cut, lines = plot.select_one(Span).location, data(plot)
    below = {c for c, ys in zip(lines["line_color"], lines["ys"], strict=True) if max(ys) < cut}
    assert below == {unit_color(unit) for unit in (4, 5, 6)}
    assert list(lines["line_color"]).count(INK) == 2


def test_the_indices_mark_their_best_count(spikes):
    layout = ml.plots.count_indices(ml.sort(spikes, "parafac").models[0]["clusters"])
    assert [mark.location for mark in layout.select({"type": Span})] == [3, 3]


def test_silhouettes_mark_their_mean_and_need_two_units(spikes):
    rows, labels = spikes.as_matrix(), np.arange(150) % 3 - 1
    mean = ml.plots.silhouettes(rows, labels).select_one(Span).location
    assert mean == pytest.approx(silhouette_score(rows[labels >= 0], labels[labels >= 0]), abs=1e-5)
    assert "two units" in ml.plots.silhouettes(rows, np.zeros(150)).select_one(Label).text


@pytest.mark.parametrize("choice", ["best", "wavelets", "discriminant"])
def test_the_tiles_hold_all_the_energy_and_have_equal_areas(spikes, choice):
    features = ml.features.WaveletPackets(24_000, choice, n_groups=3).fit(spikes.as_matrix())
    plot = ml.plots.packet_tiling(features, spikes)
    tiles = data(plot)
    assert tiles["share"].sum() == pytest.approx(100, abs=1e-3)
    assert (tiles["right"] - tiles["left"]) * (tiles["top"] - tiles["bottom"]) == pytest.approx(0.5)
    assert data(plot, 1)["name"] == list(features.get_feature_names_out())


def test_the_reconstruction_follows_the_spike(spikes):
    features = ml.features.WaveletPackets(24_000, "paper", n_groups=3).fit(spikes.as_matrix())
    plot = ml.plots.packet_reconstruction(features, spikes, 7)
    assert np.array_equal(data(plot)["y"], spikes.waveforms[7, :, 0])
    assert np.corrcoef(data(plot)["y"], data(plot, 1)["y"])[0, 1] > 0.8


@pytest.mark.parametrize("n_spikes", [12, 100])
def test_all_can_be_drawn_for_a_tetrode_with_few_spikes_or_many(n_spikes):
    recording = ml.simulate.array(ml.Layout.tetrode(), duration=3)[0]
    spikes = ml.detect_spikes(recording).select(slice(n_spikes))
    loadings, ward = ml.sort(spikes, "parafac").models[0]
    packets = ml.sort(spikes, "wavelet_packets", n_units=2).models[0]["features"]
    plots = [
        ml.plots.scalogram(spikes),
        ml.plots.scalogram(spikes.select(slice(0))),
        ml.plots.parafac_factors(loadings, spikes),
        ml.plots.dendrogram(ward),
        ml.plots.count_indices(ward),
        ml.plots.packet_tiling(packets, spikes),
        ml.plots.packet_waveforms(packets),
        ml.plots.packet_reconstruction(packets, spikes),
    ]
    assert all(json_item(plot)["doc"]["roots"] for plot in plots)
