import numpy as np
import pandas as pd
import pytest
from bokeh.embed import json_item

import mea_lab as ml
from mea_lab import activity
from mea_lab.plots.activity import intervals, maps, rasters, results
from mea_lab.plots.activity.report import report_figures
from tests.activity.made import bursting, of, run

STARTS = np.arange(5, 100, 10.0)


def drawn(plot, index):
    return plot.renderers[index].data_source.data


@pytest.fixture(scope="module")
def plate():
    trains = [run(1, 5), *bursting(STARTS, np.random.default_rng(0), 4, background_hz=0)]
    return of(*trains, wells=["A1"] + ["B3"] * 4, bad_stretches=[[90, 100]])


def test_the_raster_marks_what_was_found_in_the_busiest_well(plate):
    plot = rasters.burst_raster(plate)
    bad, ticks, bursts, network = (drawn(plot, index) for index in range(4))
    assert plot.title.text.endswith("well B3")
    assert (bad["left"].tolist(), len(ticks["t"]), len(bursts["left"])) == ([90] * 4, 432, 36)
    assert network["left"] == pytest.approx(STARTS[:-1], abs=0.05)


def test_thinning_keeps_lone_spikes():
    ticks = drawn(rasters.burst_raster(of(np.r_[run(0, 100_000, 1e-4), 50, 99])), 1)["t"]
    assert len(ticks) <= 30_000
    assert ticks[-2:].tolist() == [50, 99]


def test_the_population_rate_is_blank_in_bad_time(plate):
    rates = drawn(rasters.population_rate(plate, bin_ms=10_000), 0)["rate"]
    assert rates == pytest.approx([4.8] * 9 + [np.nan], nan_ok=True)


def test_intervals_are_of_one_unit_or_pooled(plate):
    assert drawn(intervals.log_intervals(plate, 0), 0)["count"].sum() == 4
    assert drawn(intervals.log_intervals(plate, n=10), 0)["count"].sum() == 432 - 9


def test_wells_lie_at_their_places(plate):
    table = activity.summary(plate)
    wells = drawn(maps.plate_heatmap(table), 0)
    assert (wells["x"], wells["y"], wells["value"].tolist()) == ([1, 3], [0, 1], [0, 1.2])
    with pytest.raises(ValueError, match="Choose one session"):
        maps.plate_heatmap(pd.concat([table, table]))


def test_units_of_one_electrode_are_drawn_apart(plate):
    units = drawn(maps.synchrony_map(plate), 2)
    assert len(set(zip(units["x"], units["y"], strict=True))) == 4
    assert units["sttc"].mean() == pytest.approx(activity.summary(plate).mean_sttc[1])


def test_every_replicate_is_drawn():
    table = pd.DataFrame({"well": list("abcabc"), "age": [7] * 3 + [9] * 3, "rate": range(6)})
    plot = results.group_comparison(table, "rate", "age")
    assert (len(drawn(plot, 0)["xs"]), sorted(drawn(plot, 1)["value"])) == (3, list(range(6)))


@pytest.mark.parametrize("times", [[], [0.0], [1.0, 2.0]])
@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
def test_few_spikes_can_be_drawn(times):
    sorting = ml.Sorting(times, np.zeros(len(times), int))
    draw = (
        rasters.burst_raster,
        rasters.population_rate,
        intervals.log_intervals,
        maps.synchrony_map,
    )
    figures = [each(sorting) for each in draw] + report_figures(sorting)
    figures.append(results.response_histogram(activity.psth(sorting, [0.5])))
    figures.append(maps.plate_heatmap(activity.summary(sorting)))
    assert all(json_item(figure)["doc"]["roots"] for figure in figures)
