import numpy as np
import pytest
from bokeh.models import Plot

import mea_lab as ml
from tests.match.rigs import PAIRS, rig


def drawn(plot, column):
    sources = [each.data_source.data for each in plot.renderers]
    return np.asarray(next(source[column] for source in sources if column in source))


def by_title(layout):
    return {plot.title.text: plot for plot in layout.select({"type": Plot})}


def test_template_maps_show_each_column_on_its_electrodes():
    templates = rig().templates
    lags = drawn(by_title(ml.plots.template_maps(templates, "lag", units=[3]))["neuron 3"], "value")
    kept = templates.amplitudes[3] > 0
    assert np.array_equal(np.isfinite(lags), kept)
    assert np.array_equal(lags[kept], templates.lags_ms[3, kept])
    assert len(by_title(ml.plots.template_maps(templates))) == 8
    with pytest.raises(ValueError, match="Unknown neuron 9"):
        ml.plots.template_maps(templates, units=[9])


def test_matching_steps_has_a_map_for_the_event_and_each_step():
    model, templates, *_ = rig(PAIRS)
    recording, _ = model.record(0.3, spike_times=[[0.1], [], [0.1], []])
    events = ml.match.event_matrices(ml.match.detect_peaks(recording, templates))
    matches = ml.match.match_events(events, templates, keep_residuals=True)
    titles = by_title(ml.plots.matching_steps(events, matches, matches.event_index[0]))
    assert {title.split(":")[0] for title in titles} == {"event", "− neuron 0", "− neuron 2"}
    with pytest.raises(ValueError, match="keep_residuals"):
        ml.plots.matching_steps(events, ml.match.match_events(events, templates), 0)


def test_the_image_the_neurons_and_the_waveforms_are_at_their_places():
    model, templates, _, truth = rig()
    image = drawn(ml.plots.stimulus_image(templates, truth), "value")
    assert np.array_equal(image, templates.image(truth))
    assert drawn(ml.plots.neuron_places(model), "text").tolist() == list("01234567")
    heights = drawn(ml.plots.array_waveforms(model.layout, templates.waveforms[0]), "ys")
    below = (heights - model.layout.positions[:, [1]]).max(axis=1)  # y runs downwards
    assert below.argmax() == model.gains[0].argmax()


def test_rate_histograms_are_in_hertz():
    sorting = ml.Sorting([10.1, 10.2, 10.3, 11.5], [2, 2, -1, 5], start_time=10, duration=2)
    assert drawn(ml.plots.rate_histogram(sorting), "top").tolist() == [1, 0.5]
    assert drawn(ml.plots.rate_histogram(sorting, 2, bin_s=0.5), "top").tolist() == [4, 0, 0, 0]
