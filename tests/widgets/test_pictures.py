"""What the views draw of slow units, and what the desk leaves without a browser."""

import numpy as np
import pytest
from bokeh.models import Plot

import mea_lab as ml
from mea_lab.plots.still.files import png_bytes
from mea_lab.widgets.desk.view import Desk
from mea_lab.widgets.pages.timing import TimingPage
from tests.widgets.showing import Shown
from tests.widgets.test_desk import unusual

UNUSUAL = unusual(ml.simulate.cutouts(n_spikes=200)[1])


@pytest.mark.parametrize("seed", range(6))
def test_the_page_firing_has_bars_however_slow_a_unit_is(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(10 ** rng.uniform(-0.5, 2) * rng.uniform(0.7, 1.3, rng.integers(2, 40)))
    shown = Shown(TimingPage(ml.Sorting(times, np.zeros(len(times), int))))
    assert shown.drawn("intervals")["top"].max() > 0.5
    assert shown.drawn("correlograms")["top"].max() > 0.5


@pytest.mark.parametrize(("sorting", "pictures"), UNUSUAL.values(), ids=UNUSUAL)
def test_each_picture_of_the_desk_has_its_still(sorting, pictures):
    shown = Shown(desk := Desk(sorting))
    still = desk._still()
    assert len(list(still.select({"type": Plot}))) == len(pictures)
    assert bool(png_bytes(still, 600)) == bool(pictures)
    assert shown.error is None
