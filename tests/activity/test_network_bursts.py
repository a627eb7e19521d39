import numpy as np
import pytest

import mea_lab as ml
from benchmarks.network_bursts import culture, is_right
from mea_lab.activity import network_bursts
from tests.activity.made import of, run, spans, steady

pytestmark = pytest.mark.filterwarnings("error")


def test_the_count_is_right_across_cultures():
    made = (culture(seed) for seed in range(1000, 1060))
    assert sum(is_right(len(network_bursts(sorting)), count) for sorting, count in made) >= 57


def test_random_firing_has_none_in_any_culture():
    made = (culture(seed, bursting=False)[0] for seed in range(1000, 1030))
    assert [len(network_bursts(sorting)) for sorting in made] == [0] * 30


@pytest.mark.parametrize("starts", [[3, 25, 50], [41, 47, 53], [0, 6, 12], [0, 6, 55]])
@pytest.mark.parametrize("power", [1, 2], ids=["flat", "decaying"])
def test_long_bursts_are_found_wherever_the_silence_lies(starts, power):
    rng = np.random.default_rng(3)
    times = (np.c_[starts] + 5 * rng.random((3, 900)) ** power).ravel()
    found = network_bursts(ml.Sorting(times, rng.integers(0, 10, len(times)), duration=60))
    assert found.start_s.tolist() == pytest.approx(starts, abs=0.1)


def test_a_lasting_rise_is_a_background_with_bursts_of_its_own():
    rng = np.random.default_rng(0)
    starts = np.array([[50], [70], [90]])
    later = [np.r_[40 + steady(20, rng, 60), *starts + rng.random((3, 90))] for _ in range(12)]
    assert network_bursts(of(*later)).start_s.tolist() == pytest.approx([50, 70, 90], abs=0.1)


def test_one_bursting_unit_among_busy_ones_is_no_network():
    rng = np.random.default_rng(0)
    alone = np.concatenate([run(start, 80, 0.004) for start in range(5, 100, 10)])
    assert network_bursts(of(alone, *(steady(6, rng) for _ in range(7)))).empty


def test_a_burst_that_reverberates_is_one_and_a_fast_rhythm_is_many():
    def count(starts):
        return len(
            network_bursts(of(*(np.add.outer(starts, run(k / 999, 6)).ravel() for k in range(8))))
        )

    assert count(np.r_[run(10, 5, 0.25), run(60, 5, 0.25)]) == 2
    assert count(run(10, 200, 0.25)) == 200


def test_no_burst_spans_a_bad_stretch():
    trains = [run(10 + k / 1000, 100) for k in range(4)]
    found = network_bursts(of(*trains, bad_stretches=[[10.495, 10.505]]))
    assert spans(found) == [[10, 10.493], [10.51, 10.993]]


@pytest.mark.parametrize("trains", [[], [[1.0]], [[1.0] * 3, [2.0]], [[k / 7] for k in range(700)]])
def test_wells_with_little_or_clockwork_firing_have_none(trains):
    with pytest.warns(ml.DataWarning) if [1.0] * 3 in trains else np.errstate(all="raise"):
        assert network_bursts(of(*trains)).empty


def test_axions_rule_wants_close_spikes_many_spikes_and_many_electrodes():
    def count(times, n_firing, **settings):
        trains = [np.r_[times[k::n_firing] if k < n_firing else [], 50 + k] for k in range(16)]
        return len(network_bursts(of(*trains), method="axion", **settings))

    assert count(run(1, 50, 0.1), 6) == 1
    assert count(run(1, 50, 0.101), 6) == count(run(1, 49), 6) == count(run(1, 50), 5) == 0
    assert count(run(1, 20, 0.2), 3, n=20, threshold_ms=200, min_units=3) == 1


def test_axions_rule_counts_electrodes_and_not_units():
    times, units = run(1, 60), np.arange(60) % 6
    on_one = ml.Sorting(times, units, duration=9, electrodes=units * 0)
    assert network_bursts(on_one, method="axion").empty


def test_a_real_plate_has_the_bursts_that_its_raster_shows(public_file):
    (path,) = public_file("activity/axion").glob("*_spike_list.csv.gz")
    with pytest.warns(ml.DataWarning):
        plate = ml.io.read_sorting(path)
    ours, axions = (
        network_bursts(plate, method=name).well.value_counts() for name in ("rate", "axion")
    )
    assert (axions.sum(), axions["C6"]) == (204, 9)
    assert (ours["B2"], ours["B3"], ours["C6"]) == (6, 3, pytest.approx(9, abs=1))


@pytest.mark.parametrize(
    "settings", [{"method": "isi_n"}, {"method": "rate", "threshold_ms": 5}, {"method": "Axion"}]
)
def test_a_method_without_its_settings_is_refused(settings):
    with pytest.raises(ValueError, match=r"needs threshold_ms|Did you mean 'axion'"):
        network_bursts(of([1.0]), **settings)


def test_units_that_burst_each_by_itself_are_no_network():
    rng = np.random.default_rng(4)

    def alone(rate_hz):
        starts = steady(rate_hz, rng, 99)
        return np.r_[*(np.c_[starts] + rng.uniform(0, 0.2, (len(starts), 12))), steady(0.5, rng)]

    wells = [of(*(alone(hz) for _ in range(n))) for n in (8, 16, 60) for hz in (0.05, 0.2, 0.6)]
    assert sum(len(network_bursts(well)) for well in wells) == 0
