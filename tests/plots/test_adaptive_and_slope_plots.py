import numpy as np
import pytest
from bokeh.models import Label, Line, Plot, Text
from numpy.testing import assert_allclose

import mea_lab as ml


@pytest.fixture(scope="module")
def sorting():
    return ml.sort(ml.simulate.cutouts(n_spikes=300, noise=0.05)[0], "adaptive")


def sources(plot, glyph):
    return [drawn.data_source.data for drawn in plot.renderers if isinstance(drawn.glyph, glyph)]


def plots(layout):
    return [plot for row in layout.children for plot in row.children if isinstance(plot, Plot)]


def test_the_tree_names_and_colours_units_as_the_sorting_does(sorting):
    (nodes,) = sources(ml.plots.split_tree(sorting), Text)
    assert len(nodes["text"]) == 5
    for unit in sorting.unit_ids:
        text = nodes["text"][list(nodes["color"]).index(ml.plots.unit_color(unit))]
        assert text.startswith(f"unit {unit}\n{np.sum(sorting.labels == unit)} of")


def test_the_tree_calls_electrodes_by_their_names(sorting):
    waveforms = np.dstack([0 * sorting.spikes.waveforms, sorting.spikes.waveforms])
    pair = ml.Spikes(waveforms, 24_000, channel_names=["E7", "E8"])
    (nodes,) = sources(ml.plots.split_tree(ml.sort(pair, "adaptive", families="geometric")), Text)
    assert nodes["text"][0].endswith("electrode E8")


def test_a_sorting_without_a_tree_says_so(sorting):
    plot = ml.plots.split_tree(ml.sort(sorting.spikes, "pca", n_units=2))
    assert "No split tree" in plot.select_one(Label).text


def test_ratings_are_drawn_best_first_with_the_chosen_marked(sorting):
    root = sorting.models[0].root_
    drawn = plots(ml.plots.feature_ratings(root.ratings, root.names, root.chosen, n_shown=99))
    names = [plot.xaxis.axis_label for plot in drawn]
    assert names == list(root.names[ml.features.rank_features(root.ratings)])
    marked = [plot.xaxis.axis_label for plot in drawn if "chosen" in plot.title.text]
    assert marked == list(root.names[root.chosen])
    assert len(sources(drawn[0], Line)) == 1 + len(root.ratings[root.chosen[0]].means)


def test_the_four_representations_of_a_parabola():
    parabola = np.arange(-8.0, 9) ** 2
    rows = np.dstack([np.zeros((3, 17)), [parabola] * 3])
    figures = plots(ml.plots.slope_representations(ml.Spikes(rows, 24_000, peak_index=8)))
    waveform, difference, slope, both = (sources(plot, Line)[0] for plot in figures)
    assert_allclose(waveform["y"], parabola)
    assert_allclose(difference["y"], 2)
    assert_allclose(difference["x"], waveform["x"][1:-1], atol=1e-12)
    assert_allclose(slope["y"], [12, 4, 4, 12])
    assert_allclose(both["y"], 0)
