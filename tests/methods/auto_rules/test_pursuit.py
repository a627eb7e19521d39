"""The choices that `mea_lab.match.pursuit` makes for "auto"."""

import numpy as np
import pytest

from mea_lab.match.pursuit.bank import make_bank
from mea_lab.match.pursuit.pair_fits import _is_clean
from mea_lab.match.pursuit.subtraction import pursue
from tests.methods.auto.rig import RATE, SHARP, WIDE, spike
from tests.methods.auto_rules.parts import template

TIME_MS = np.arange(-300, 300) * 1000 / RATE


def pursued(trace, *templates):
    residual = np.reshape(trace, (len(TIME_MS), -1)).astype("f4")
    return pursue(residual, make_bank(templates, RATE, residual.shape[1]), 4.5)


@pytest.mark.parametrize(("rates", "unit"), [((20.0, 0.2), 0), ((0.2, 20.0), 1)])
def test_a_spike_between_two_templates_goes_to_the_one_that_fires_more(rates, unit):
    both = template(20, rate_hz=rates[0]), template(20, spike(0.16, 0.36), rate_hz=rates[1])
    trace = 20 * spike(0.16, 0.335 - 0.01 * unit)(TIME_MS)
    assert pursued(trace, *both).units.tolist() == [unit]


def test_a_spike_goes_to_the_template_of_its_size():
    both = template(10), template(20, spike(0.16, 0.33))
    assert pursued(20 * SHARP(TIME_MS), *both).units.tolist() == [1]


@pytest.mark.parametrize(("height", "count"), [(6, 0), (17, 1)])
def test_a_template_is_not_subtracted_where_it_would_add_more_than_it_removes(height, count):
    assert len(pursued(height * SHARP(TIME_MS), template(20, spread=0.02)).units) == count


def test_a_spike_is_found_by_a_lesser_lobe_when_its_peak_stays_below_the_threshold():
    shape = spike(0.16, 0.9)
    trace = 4.8 * spike(0.16, 1.05)(TIME_MS)
    assert trace.min() > -4.5
    assert pursued(trace, template(5, shape)).samples == pytest.approx([300], abs=0.5)


def test_a_spike_is_placed_by_its_whole_shape_and_not_by_its_peak():
    trace = 10 * WIDE(TIME_MS)
    trace[303] -= 3
    found = pursued(np.outer(trace, [1, 1, 1]) * 0.6, template(6, WIDE, (0, 1, 2)))
    assert found.samples == pytest.approx([300], abs=0.5)


def test_a_spike_that_a_subtraction_uncovers_is_found():
    shape = spike(0.16, 0.45, delay_ms=2.4)
    trace = 20 * shape(TIME_MS) + 7 * SHARP(TIME_MS - 2.4)
    assert pursued(trace, template(20, shape), template(7)).units.tolist() == [0, 1]


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("lag_ms", [0.2, 0.3])
def test_two_spikes_that_look_like_a_third_are_fitted_as_a_pair(lag_ms, width):
    channels, trace = tuple(range(width)), 20 * SHARP(TIME_MS) + 14 * WIDE(TIME_MS - lag_ms)
    shapes = (20, SHARP), (14, WIDE), (31, spike(0.21, 0.35, delay_ms=0.75))
    found = pursued(np.outer(trace, np.ones(width)), *(template(*s, channels) for s in shapes))
    assert found.units.tolist() == [0, 1]
    assert found.samples == pytest.approx([300, 300 + 20 * lag_ms], abs=0.5)


def test_on_one_electrode_even_a_clean_pair_is_fitted_again():
    trace = 6 * SHARP(TIME_MS) + 6 * WIDE(TIME_MS - 0.9)
    found = pursued(trace, template(6, spread=0.2), template(6, WIDE, spread=0.2))
    assert found.amplitudes == pytest.approx([1, 1], abs=0.03)


def test_a_pair_is_never_one_unit_twice_at_once():
    both = template(10, spread=0.02), template(20, spike(0.16, 0.5), spread=0.02)
    assert pursued(20 * SHARP(TIME_MS), *both).units.tolist() == [1]


@pytest.mark.parametrize(("faint", "touch"), [(1, False), (3, True)])
def test_templates_that_hardly_touch_are_not_fitted_as_a_pair(faint, touch):
    both = template([20, faint], channels=(0, 1)), template(20, channels=(1,))
    assert (make_bank(both, RATE, 2).shared[0, 1] > 0) == touch


@pytest.mark.parametrize("lag_ms", [0.7, 0.8, 0.9])
@pytest.mark.parametrize("heights", [(20, 8), (12, 7)], ids=str)
def test_a_spike_whose_trough_lies_in_the_lobe_of_another_is_found(heights, lag_ms):
    lobed = spike(0.16, 0.6, delay_ms=0.7)
    trace = heights[0] * lobed(TIME_MS) + heights[1] * SHARP(TIME_MS - lag_ms)
    found = pursued(trace, template(heights[0], lobed), template(heights[1]))
    assert found.units.tolist() == [0, 1]
    assert found.samples == pytest.approx([300, 300 + 20 * lag_ms], abs=0.5)


@pytest.mark.parametrize(("width", "is_clean"), [(1, False), (12, True)])
def test_a_spike_on_many_electrodes_may_vary_without_a_second_look(width, is_clean):
    bank = make_bank([template(50, channels=range(width))], RATE, width)
    assert _is_clean.py_func(np.full((200, width), 3, "f4"), bank, 0, 0) == is_clean
