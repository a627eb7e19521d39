"""Agreement with the programs of the methods' authors, and with published figures."""

import numpy as np
import pytest

from benchmarks.papers import activity_references as papers

pytestmark = pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
LISTED = [
    "axion/exampleRecording_1012016_plate1_DIV3_spike_list.csv.gz",
    "charlesworth/TC92-NB-C57-DIV14_A.h5",
    "cotterill/hiPSN_tc146_d21_spikes6sd.h5",
    "text/P9_CTRL_MY1_1A.txt",
]


@pytest.fixture(autouse=True)
def needs_the_references(public_file):
    public_file("activity/reference")


@pytest.mark.parametrize("file", LISTED)
def test_bursts_differ_only_at_the_ends_and_only_where_the_original_has_a_quirk(file):
    assert papers.unmatched(file, "mi_cotterill").empty
    assert papers.unmatched(file, "mi_charlesworth").empty
    for name, tolerance in (("logisi", 0.05), ("isi_n", 0.03)):
        ours, theirs = papers.burst_counts(file)[name]
        assert ours == pytest.approx(theirs, rel=tolerance)
        assert papers.unmatched(file, name).outermost.all()


@pytest.mark.parametrize("file", LISTED)
def test_tiling_equals_the_reference(file):
    assert papers.sttc_error(file) < 1e-6


def test_the_plates_published_figures():
    both = papers.plate_beside_published()
    assert len(both) == 3 * 48
    for name, tolerance in (
        ("fir.rate", 1e-6),
        ("b.rate", 0.03),
        ("corr", 1e-6),
    ):  # b.rate: rounded
        np.testing.assert_allclose(both["ours", name], both["published", name], 0, tolerance)


def test_the_organoids_published_histogram():
    np.testing.assert_allclose(*papers.histogram_beside_published(), rtol=0, atol=1e-6)
