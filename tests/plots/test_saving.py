"""Figures as files. Every public function is covered, found by its name in `ml.plots`."""

import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from bokeh import layouts, models
from PIL import Image

import mea_lab as ml
from mea_lab.core.timeline import stretches
from mea_lab.plots.still.files import png_bytes
from mea_lab.plots.style import PALETTE, color_mapper
from tests.plots.gallery import NAMES, example

plots = ml.plots
TYPED = r"$5 & $6_x \(b\) <i>c</i>"


def svg(figure, folder, **options):
    return ElementTree.parse(plots.save(figure, folder / "figure.svg", **options)).getroot()


def texts(root):
    return ["".join(each.itertext()).strip() for each in root.findall(".//{*}text")]


def pixels(figure):
    return np.asarray(Image.open(io.BytesIO(png_bytes(figure))).convert("RGB"), int)


def where(image, colour):
    """Return the rows and the columns that have a colour."""
    wanted = 255 * np.array(matplotlib.colors.to_rgb(colour))
    return np.nonzero(np.abs(image - wanted).max(axis=2) < 12)


@pytest.mark.parametrize("name", NAMES)
def test_every_figure_is_saved_with_all_its_words(name, tmp_path):
    figure = example(name)
    written = " ".join(" ".join(texts(svg(figure, tmp_path))).split())
    words = [each.text for each in figure.select({"type": models.Title})]
    words += [each.axis_label for each in figure.select({"type": models.Axis}) if each.visible]
    words += [each.title for each in figure.select({"type": models.ColorBar})]
    for legend in figure.select({"type": models.Legend}):
        words += [item.label.value for item in legend.items if legend.visible]
    assert written
    assert [each for each in words if each and each not in written] == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["linear", "log"])
def test_marks_lie_where_their_values_say(seed, kind):
    rng = np.random.default_rng(seed)
    x, y = np.sort(rng.uniform(1, 999, 3) * [0.1, 0.5, 1] + [1, 150, 700]), rng.uniform(0, 9, 3)
    y += [0, 20, 40]
    plot = plots.figure(x_axis_type=kind, y_range=models.DataRange1d(flipped=bool(seed % 2)))
    plot.scatter(x[:1], y[:1], size=9, color=PALETTE[0])
    plot.segment(x[1:2], y[1] - 1, x[1:2], y[1] + 1, color=PALETTE[1], line_width=5)
    plot.quad([x[2] * 0.99], x[2] * 1.01, y[2] + 1, y[2] - 1, color=PALETTE[2])
    image = pixels(plot)
    rows, columns = np.transpose([np.mean(where(image, c), axis=1) for c in PALETTE[:3]])
    for drawn, values in ((rows, y), (columns, np.log(x) if kind == "log" else x)):
        share = (values[1] - values[0]) / (values[2] - values[0])
        assert drawn[1] == pytest.approx(drawn[0] + share * (drawn[2] - drawn[0]), abs=2)
    assert (columns[2] > columns[0], rows[2] > rows[0]) == (True, bool(seed % 2))


def test_each_format_has_the_size_that_was_asked_for(tmp_path):
    figure = plots.side_by_side(*(plots.lines([1, 2], [3, 4], "x", "y") for _ in range(2)))
    assert float(svg(figure, tmp_path, width_mm=127).get("width")[:-2]) == pytest.approx(360)
    size = {"width_mm": 127, "height_mm": 50.8}
    assert Image.open(plots.save(figure, tmp_path / "a.PNG", dpi=100, **size)).size == (500, 200)
    pdf = plots.save(figure, tmp_path / "a.pdf", **size).read_bytes()
    box = re.search(rb"MediaBox \[ 0 0 (\S+) (\S+) \]", pdf).groups()
    assert list(map(float, box)) == pytest.approx([360, 144])
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert plots.save(figure, tmp_path / "b.pdf", **size).read_bytes() == pdf


def test_only_a_dense_cloud_becomes_an_image(tmp_path):
    points = np.random.default_rng(0).normal(size=(50_000, 2))
    few, many = (svg(plots.scatter(points[:n], np.arange(n) % 3), tmp_path) for n in (300, 50_000))
    assert [len(root.findall(".//{*}image")) for root in (few, many)] == [0, 1]
    assert "unit 2 (16,666)" in texts(many)
    assert (tmp_path / "figure.svg").stat().st_size < 1_000_000


def test_what_users_type_stays_text(tmp_path):
    figure = plots.side_by_side(
        plots.bars([TYPED], {TYPED: [1], "_b": [2]}, TYPED, title=TYPED, height=400),
        plots.electrode_map(ml.Layout([[0, 0]], [TYPED]), [1], TYPED),
        columns=1,
    )
    found = texts(svg(figure, tmp_path))
    assert (found.count(TYPED), found.count("_b")) == (6, 1)


def test_ticks_show_true_values(tmp_path):
    times = np.r_[1:10, 86_401:86_410]
    pause = {"duration": 86_410, "bad_stretches": stretches([10, 86_400], "pause")}
    sessions = plots.raster(ml.Sorting(times, np.zeros(18, int), **pause))
    assert {"5", "86400", "86405"} <= set(texts(svg(sessions, tmp_path)))
    late = plots.lines(86_400 + np.array([0, 0.01]), [1e-3, 1e3], "", "", y_axis_type="log")
    assert {"86400.002", "0.001", "1000"} <= set(texts(svg(late, tmp_path)))


def test_scale_bars_are_as_long_as_they_say():
    layout, wave = ml.Layout.grid(2, 2), np.outer(np.linspace(0, 80, 41), [1, 0, 0, 0])
    plot = plots.array_waveforms(layout, wave, sampling_rate=10_000, voltage_unit="mV")
    curves, bar, words = (each.data_source.data for each in plot.renderers)
    assert words["text"][0].strip() == "2 ms, 50 mV"
    for name, share in (("xs", 2 / 4), ("ys", 50 / 80)):
        assert np.ptp(bar[name][0][:3]) == pytest.approx(share * np.ptp(curves[name][0]))


@pytest.mark.parametrize("width", [330, 900])
def test_a_long_legend_leaves_the_figure_most_of_the_width(width):
    plot = plots.scatter(np.ones((90, 2)), np.arange(90), width=width)
    plot.hspan([1], color="magenta", line_width=3)
    assert np.ptp(where(pixels(plot), "magenta")[1]) > 0.6 * width


def test_a_legend_says_how_many_it_leaves_out():
    legend = plots.scatter(np.ones((90, 2)), np.arange(90)).legend[0]
    assert legend.items[-1].label.value == f"and {91 - len(legend.items)} more"


@pytest.mark.parametrize("page", [0, 1])
def test_little_looks_like_the_page_in_a_light_theme_and_a_dark_one(page):
    def contrast(palette):
        rgba = matplotlib.colors.to_rgba_array(palette)
        return np.abs(rgba[:, :3] - page).mean(axis=1) * rgba[:, 3]

    counts = plots.confusion_matrix(pd.DataFrame([[1, 90]])).select_one(models.LinearColorMapper)
    assert np.all(np.diff(contrast(counts.palette)) > 0)
    signed = contrast(color_mapper([-1, 1], diverging=True).palette)
    assert signed.argmin() == (len(signed) - 1) / 2


@pytest.mark.filterwarnings("error")
def test_missing_values_leave_gaps_without_a_warning(tmp_path):
    plot = plots.lines([1, 2, 3], [1, np.nan, 3], "x", "y")
    plot.quad([1, 2], [2, 3], [np.nan, 1], 0, color=["red", "magenta"])
    plots.save(plot, tmp_path / "a.pdf")
    assert [len(where(pixels(plot), colour)[0]) > 0 for colour in ("red", "magenta")] == [0, 1]


def test_controls_and_hidden_figures_take_no_room():
    shown, hidden = plots.figure(width=200, height=100), plots.figure(visible=False)
    assert pixels(layouts.column(models.Button(), layouts.row(shown, hidden))).shape[:2] == (
        100,
        200,
    )
    grid = layouts.gridplot([[shown, None], [None, plots.figure(width=200, height=100)]])
    assert pixels(grid).shape[0] == 200
    assert png_bytes(layouts.column(models.Button())) is None


@pytest.mark.parametrize(
    ("add", "name"),
    [
        (lambda plot: plot.wedge([1], [1], 1, 0, 1), "Wedge"),
        (lambda plot: plot.add_layout(models.Arrow()), "Arrow"),
        (lambda plot: plot.scatter([1], [1], marker="y"), "marker 'y'"),
    ],
)
def test_nothing_is_dropped_in_silence(add, name, tmp_path):
    add(plot := plots.figure())
    (path := tmp_path / "old.svg").write_text("kept")
    with pytest.raises(ValueError, match=name):
        plots.save(plot, path)
    assert path.read_text() == "kept"


def test_bad_input_is_named(tmp_path):
    figure = plots.lines([1, 2], [3, 4], "x", "y")
    with pytest.raises(ValueError, match=r"\.jpg.*\.svg"):
        plots.save(figure, tmp_path / "a.jpg")
    with pytest.raises(ValueError, match="width_mm"):
        plots.save(figure, tmp_path / "a.svg", width_mm=0)
    with pytest.raises(TypeError, match="first, not a str"):
        plots.save("a.svg", figure)
    with pytest.warns(ml.DataWarning, match="larger width_mm"):
        plots.save(figure, tmp_path / "a.svg", width_mm=8)


def test_matplotlib_is_left_as_it_was(tmp_path):
    script = """
import sys, mea_lab as ml
figure, save = ml.plots.lines([1, 2], [3, 4], "x", "y"), ml.plots.save
assert "matplotlib" not in sys.modules
import matplotlib
matplotlib.rcParams.update({"text.usetex": True, "savefig.bbox": "tight"})
matplotlib.rcParams["figure.constrained_layout.use"] = True
save(figure, sys.argv[1], width_mm=127)
assert "matplotlib.pyplot" not in sys.modules and matplotlib.rcParams["svg.fonttype"] == "path"
"""
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script, tmp_path / "a.svg"], check=True
    )
    assert 'width="360pt"' in (tmp_path / "a.svg").read_text()
