import json

import numpy as np
import pandas as pd
import pytest
from bokeh.core.validation import check_integrity
from bokeh.embed import file_html, json_item
from bokeh.models import Label, Legend, Plot, Span

import mea_lab as ml
from mea_lab.plots.style import GREY, PALETTE, color_mapper, unit_colors
from mea_lab.plots.voltage import min_max

plots = ml.plots
TEX = r"$$a$$ \(b\) \[c\] <b>d</b>"


def sorting_of(labels, n_channels=1, **options):
    labels = np.asarray(labels, int)
    shapes = np.ones((len(labels), 6, n_channels)) * (labels[:, None, None] + 2)
    spikes = ml.Spikes(shapes, 1000, np.arange(len(labels)) / 100, **options)
    return ml.Sorting(spikes.times, labels, spikes=spikes)


def drawn(plot, glyph):
    return [r for r in plot.renderers if type(r.glyph).__name__ == glyph]


def column(renderer, name):
    return np.asarray(renderer.data_source.data[getattr(renderer.glyph, name)])


def every_plot(sorting):
    counts = np.bincount(sorting.labels + 1)
    return [
        plots.waveforms(sorting),
        plots.scatter(sorting.spikes.as_matrix(), sorting.labels),
        plots.raster(sorting),
        plots.interval_histogram(sorting, 0),
        plots.correlograms(sorting),
        plots.confusion_matrix(pd.DataFrame(np.diag(counts))),
        plots.lines(sorting.times, sorting.times, "x (s)", "y (s)"),
        plots.bars(range(len(counts)), counts, "count"),
        plots.histogram(sorting.times, "time (s)"),
    ]


@pytest.mark.parametrize("labels", [[], [0], [-1, -1], [0, 1, 0, 1, -1, 5]])
def test_every_plot_is_a_valid_document(labels):
    page = plots.side_by_side(*every_plot(sorting_of(labels)), columns=2)
    issues = check_integrity(page.references())
    assert not issues.error
    assert not issues.warning
    assert json.dumps(json_item(page), allow_nan=False)


def test_an_empty_plot_says_so():
    assert all(plot.select_one({"type": Label}).text for plot in every_plot(sorting_of([])))


def test_spikes_without_times_say_so():
    timeless = ml.Sorting(None, [0, 0, 1])
    shown = [plots.raster(timeless), plots.interval_histogram(timeless, 0)]
    for plot in [*shown, plots.correlograms(timeless)]:
        assert "no times" in plot.select_one({"type": Label}).text
    assert "no waveforms" in plots.waveforms(timeless).select_one({"type": Label}).text


def test_a_unit_has_one_colour_everywhere():
    sorting = sorting_of([3, 3, 3])
    colors = {
        drawn(plots.waveforms(sorting), "MultiLine")[-1].glyph.line_color,
        plots.scatter(np.eye(3), sorting.labels).renderers[0].glyph.fill_color,
        PALETTE[plots.raster(sorting).renderers[0].data_source.data["color"][0]],
        plots.interval_histogram(sorting, 3).renderers[0].glyph.fill_color,
        plots.trace(ml.Recording(np.arange(99), 1000), marks=sorting)
        .renderers[-1]
        .glyph.fill_color,
    }
    assert colors == {plots.unit_color(3)}
    assert list(unit_colors([3, -1])) == [*colors, GREY]


def test_names_are_not_read_as_tex():
    names = [TEX, "$$$x$$$"]
    shown = [
        plots.figure(TEX, TEX, TEX),
        plots.trace(ml.Recording(np.eye(50, 2), 1000, channel_names=names, voltage_unit=TEX)),
        plots.waveforms(sorting_of([0], 2, channel_names=names)),
        plots.electrode_map(ml.Layout.tetrode(), range(4), TEX),
    ]
    assert "bokeh-mathjax" not in file_html(plots.side_by_side(*shown), "cdn")
    assert shown[0].title.text.replace("\u2060", "") == TEX
    assert "bokeh-mathjax" in file_html(Plot(title="$$a$$"), "cdn")  # how TeX would show


def test_no_spike_vanishes_from_a_long_trace():
    traces = np.zeros((1_500_001, 2), np.float32)
    traces[[7, 1_000_003, 1_500_000], [0, 1, 0]] = [-5, 9, 4]
    times, values = min_max(ml.Recording(traces, 1000, start_time=10), n_bins=100)
    assert len(times) <= 200
    assert np.all(np.diff(times, axis=0) >= 0)
    assert dict(zip(times[values != 0].round(3), values[values != 0], strict=True)) == {
        10.007: -5,
        1010.003: 9,
        1510.0: 4,
    }


def test_a_short_stretch_is_drawn_sample_by_sample():
    times, values = min_max(ml.Recording(np.arange(100), 10), 20, 23)
    assert (times.ravel().tolist(), values.ravel().tolist()) == ([2, 2.1, 2.2], [20, 21, 22])


def test_a_trace_draws_thresholds_and_only_the_marks_within_it():
    plot = plots.trace(ml.Recording(np.zeros(100), 100), thresholds=[-4, 9], marks=[0.5, 2.0])
    assert sorted(span.location for span in plot.select(Span)) == [-4, 9]
    assert column(plot.renderers[-1], "x").tolist() == [0.5]


def test_a_trace_with_gaps_and_a_flat_channel_is_drawn():
    traces = np.zeros((100, 3))
    traces[:, 0], traces[50:, 1] = np.arange(100), np.nan
    heights = column(plots.trace(ml.Recording(traces, 100), marks=[0.1]).renderers[0], "ys")
    assert np.isfinite(heights).sum() == 250


def test_waveforms_stand_at_their_own_electrodes():
    sorting = sorting_of([0, 1], groups=[[0], [1]], group_index=[0, 1])
    plot = plots.waveforms(sorting, n_shown=0)
    first, second = (column(line, "ys")[0][:14] for line in drawn(plot, "MultiLine"))
    assert np.array_equal(first, [2] * 6 + [np.nan] * 8, equal_nan=True)
    assert np.array_equal(second, [np.nan] * 7 + [3] * 6 + [np.nan], equal_nan=True)


def test_thinning_keeps_a_rare_unit_whole_and_the_counts_true():
    labels = np.r_[np.zeros(100_000, int), np.ones(12, int)]
    plot = plots.scatter(np.ones((len(labels), 2)), labels)
    assert [len(column(dots, "x")) for dots in drawn(plot, "Scatter")] == [19_988, 12]
    assert plot.select_one(Legend).items[0].label.value == "unit 0 (100,000)"


def test_a_thinned_raster_keeps_a_lone_spike():
    times = np.r_[np.linspace(0, 1, 100_000), 50, np.linspace(99, 100, 100_000)]
    ticks = column(plots.raster(ml.Sorting(times, np.zeros(len(times)))).renderers[0], "x0")
    assert 50 in ticks
    assert len(ticks) < 2000


def test_the_interval_histogram_gives_the_share_of_violations():
    plot = plots.interval_histogram(ml.Sorting([0, 0.0015, 0.012, 0.0225, 0.033], [4] * 5), 4)
    assert plot.title.text == "unit 4: 25.0 % < 2 ms"
    assert column(plot.renderers[0], "top")[[1, 10]].tolist() == [1, 3]


def test_a_cross_correlogram_counts_the_second_unit_after_the_first():
    grid = plots.correlograms(ml.Sorting([1, 1.0055], [0, 1]))
    bars = next(
        plot for plot in grid.select({"type": Plot}) if plot.title.text == "0 → 1"
    ).renderers[0]
    assert column(bars, "left")[column(bars, "top") > 0].tolist() == [5]


def test_the_map_puts_row_one_at_the_top():
    plot = plots.electrode_map(ml.Layout.mea60(), np.arange(60), "rate (Hz)")
    data = plot.renderers[0].data_source.data
    index = data["name"].index("23")
    assert (data["x"][index], data["y"][index], plot.y_range.flipped) == (200, 400, True)


def test_colour_scales_pass_over_nan():
    assert (color_mapper([np.nan, 2, 5]).low, color_mapper([np.nan]).high) == (2, 1)
    assert color_mapper([-1, 4], diverging=True).low == -4


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: plots.scatter([1, 2]), "plots.histogram"),
        (lambda: plots.scatter(np.eye(3), [0, 1]), "one for each"),
        (lambda: plots.lines([1, 2], [1], "", ""), "for 2 x values"),
        (lambda: plots.bars(["a", "b"], [1], ""), "for 2 names"),
        (lambda: plots.raster(sorting_of([0]), units=[7]), "Unknown unit 7"),
        (lambda: plots.electrode_map(None), "with_layout"),
        (lambda: plots.electrode_map(ml.Layout.tetrode(), [1]), "for 4 electrodes"),
    ],
)
def test_bad_input_is_named(draw, words):
    with pytest.raises(ValueError, match=words):
        draw()
