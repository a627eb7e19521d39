import numpy as np
import pytest

import mea_lab as ml
from mea_lab.widgets import TemplateMaps
from mea_lab.widgets.state.shared import State
from tests.match.rigs import accuracy, rig, sort
from tests.widgets.showing import Shown


def test_stepping_through_an_overlap_uses_up_the_event():
    view = TemplateMaps(rig().templates, rig().recording)
    shown = Shown(view)
    view.next_overlap()
    event, before = view.event, view.residual[:, 0].max()
    neurons = view.matches.labels[view.matches.event_index == event]
    assert len(neurons) > 1
    for neuron in neurons:
        view.next_step()
        assert view.neuron == neuron
        assert shown["amplitudes"].title.text.startswith(f"Neuron {neuron}:")
    assert view.residual[:, 0].max() < before / 2
    assert np.array_equal(
        shown["residual"].renderers[0].data_source.data["value"], view.residual[:, 0]
    )
    view.next_step()
    assert (view.event, view.step) == (event + 1, 0)
    assert shown["status"].text == ""


def test_the_sliders_change_templates_and_events_and_keep_the_moment():
    _, templates, recording, truth = rig()
    view = TemplateMaps(templates, recording, event=40)
    moment, n_events = view.events.times[40], len(view.events)
    view.param.update(share=0.5, event_window_ms=0.2)
    assert np.count_nonzero(view.templates.amplitudes) < np.count_nonzero(templates.amplitudes)
    assert len(view.events) > n_events
    assert view.events.times[view.event] == pytest.approx(moment, abs=2e-4)
    sorting = ml.sort(recording, "eigenmatrix", **view.options)
    assert sorting.settings["event_window_ms"] == 0.2
    assert accuracy(sorting, truth) > 0.9


def test_mistakes_appear_in_the_view_which_lives_on():
    view = TemplateMaps(rig().templates, rig().recording)
    shown = Shown(view)
    view.event = 10**6
    assert "There is no event 1000000" in shown["status"].text
    view.event = 3
    assert shown["event"].title.text.startswith("Event 3 ")
    with pytest.raises(TypeError, match="takes Templates"):
        TemplateMaps(rig().recording)


def test_a_silent_stretch_says_so_and_survives_the_sliders():
    model, templates, *_ = rig()
    view = TemplateMaps(templates, model.record(0.3, rate_hz=0)[0].between(0.1, 0.2))
    shown = Shown(view)
    view.event_window_ms = 1.0
    assert "No electrode crossed" in shown["story"].text
    with pytest.raises(ValueError, match="no event"):
        view.next_step()


def test_one_electrode_without_position_or_recording():
    _, truth = ml.simulate.cutouts(2, n_spikes=60, amplitudes=[80, 160])
    shown = Shown(TemplateMaps(truth))
    assert shown["amplitudes"].title.text == "Neuron 0: 1 electrode"
    assert (shown["status"].text, "Step" in shown) == ("", False)


def test_it_follows_a_shared_state_both_ways():
    _, templates, recording, _ = rig()
    state = State(sort(recording, templates), recording=recording)
    view = TemplateMaps(state)
    shown = Shown(view)
    state.units = [5]
    assert view.neuron == 5
    view.neuron = 2
    assert state.units == [2]
    state.sorting = state.sorting.merge([2, 3])
    assert view.templates.unit_ids.tolist() == [0, 1, 4, 5, 6, 7, 8]
    assert shown["amplitudes"].title.text.startswith("Neuron 8:")
