import numpy as np
import pytest

from mea_lab.activity import bursts, network_bursts
from mea_lab.core.timeline import stretches
from tests.activity.made import bursting, of, run, spans, steady

pytestmark = pytest.mark.filterwarnings("error")
STARTS = np.arange(5, 100, 10.0)


def test_max_interval_opens_continues_joins_and_drops():
    slow_then_quick = [1.0, 1.25, 1.35, 1.6, 1.7]
    too_few, too_short = [5.0, 5.1], run(7, 4, 0.002)
    close = [9.0, 9.1, 9.5, 9.6]
    sorting = of(np.r_[slow_then_quick, too_few, too_short, close])
    assert spans(bursts(sorting)) == [[1.25, 1.7]]
    assert spans(bursts(sorting, gap_ms=500)) == [[1.25, 1.7], [9.0, 9.6]]
    assert bursts(sorting, min_spikes=2, min_duration_ms=0).n_spikes.tolist() == [4, 2, 4, 2, 2]


def test_log_isi_finds_each_units_own_limit():
    rng = np.random.default_rng(0)
    trains = [
        (np.c_[STARTS] + np.cumsum(rng.lognormal(np.log(step), 0.2, (10, 12)), axis=1)).ravel()
        for step in (0.004, 0.05)
    ]
    found = bursts(of(*trains, run(0, 100, 0.9)), "log_isi")
    assert found.unit.tolist() == [0] * 10 + [1] * 10
    assert set(found.n_spikes) == {12}


@pytest.mark.parametrize("method", ["max_interval", "log_isi"])
def test_no_burst_spans_a_bad_stretch_or_two_sessions(method):
    train = run(10, 41)
    blanked = of(train, train + 0.0001, bad_stretches=stretches([10.195, 10.205], "saturated", 0))
    assert spans(bursts(blanked, method)) == [[10, 10.19], [10.21, 10.4], [10.0001, 10.4001]]
    found = bursts(of(train, sessions=[("a", 0, 10.2, 0), ("b", 10.2, 100, 0)]), method)
    assert (found.session.tolist(), found.n_spikes.tolist()) == (["a", "b"], [20, 21])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "logisi"}, "Did you mean 'log_isi'"),
        ({"method": "log_isi", "end_ms": 3}, "cutoff_ms"),
        ({"begin_ms": 400}, "no longer than end_ms"),
        ({"min_spikes": 2.5}, "whole number"),
        ({"gap_ms": np.nan}, "0 or more"),
    ],
)
def test_a_wrong_setting_is_named(settings, words):
    with pytest.raises(ValueError, match=words):
        bursts(of([1.0]), **settings)


@pytest.mark.parametrize("background_hz", [0, 0.3, 3])
def test_the_found_threshold_gives_the_network_bursts(background_hz):
    trains = bursting(STARTS, np.random.default_rng(1), background_hz=background_hz)
    found = network_bursts(of(*trains))
    assert len(found) == len(STARTS)
    assert np.all((found.start_s < STARTS + 0.05) & (found.stop_s > STARTS + 0.25))
    assert found.duration_s.max() < 1.5


@pytest.mark.parametrize("seed", range(5))
def test_steady_firing_has_no_network_bursts(seed):
    rng = np.random.default_rng(seed)
    assert network_bursts(of(*(steady(1 + 2 * seed, rng) for _ in range(10)))).empty


def test_a_culture_without_a_valley_still_has_its_bursts():
    rng = np.random.default_rng(2)
    fading = [(np.c_[STARTS] + 10 ** rng.uniform(-2, 0.69, (10, 40))).ravel() for _ in range(8)]
    found = network_bursts(of(*fading, steady(2, rng)))
    with_most_spikes = found[found.n_spikes > 8 * 40 / 2]
    assert with_most_spikes.start_s.tolist() == pytest.approx(STARTS, abs=0.3)


def test_network_bursts_without_a_spike_between_them_are_parted():
    sorting = of(np.r_[run(1, 15), run(2, 12), run(3, 9)])
    assert spans(network_bursts(sorting, 10, 100, 1)) == [[1, 1.14], [2, 2.11]]
    assert network_bursts(sorting, 10, 100).empty  # one unit is no network


def test_network_bursts_keep_to_their_well_and_their_good_time():
    trains = run(1, 6), run(1.005, 6)
    assert len(network_bursts(of(*trains), threshold_ms=100)) == 1
    assert network_bursts(of(*trains, wells=["A1", "A2"]), 10, 100, 1).empty
    cut = of(run(1, 40, 0.005), bad_stretches=[[1.096, 1.099]])
    assert spans(network_bursts(cut, 10, 100, 1)) == [[1, 1.095], [1.1, 1.195]]
