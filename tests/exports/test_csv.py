import csv

import numpy as np
import pandas as pd
import pytest

import mea_lab as ml


def test_spike_table_has_every_spike_in_order(tmp_path, sorting):
    table = pd.read_csv(ml.export(sorting, tmp_path / "spikes.csv"))
    assert " ".join(table) == "spike time_s unit electrode amplitude_uv settings"
    assert table["unit"].tolist() == sorting.labels.tolist()
    np.testing.assert_allclose(table["time_s"], sorting.times, rtol=0, atol=1e-9)
    assert set(table.loc[table["unit"] == 2, "electrode"]) == {"µ 3"}
    assert table["amplitude_uv"].max() < -20


def test_unit_table_holds_the_quality_figures(tmp_path, sorting):
    path = ml.export(sorting, tmp_path / "dish_units.csv")
    table = pd.read_csv(path, index_col="unit")
    figures = ["count", "rate_hz", "snr", "refractory_violations", "isolation"]
    pd.testing.assert_frame_equal(table[figures], ml.unit_table(sorting)[figures])
    assert table.loc[4, "tag"] == "good"
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("name", ["spikes.csv", "units.csv"])
@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("=A1", "'=A1"),
        ("+1", "'+1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" =A1", "' =A1"),
        ("a;=A1", "a;'=A1"),
        ('A-1, "left"', 'A-1, "left"'),
    ],
)
def test_a_label_stays_text_and_a_number_a_number(tmp_path, name, label, cell):
    spikes = ml.Spikes([[0, -5, 0]], 1000, channel_names=[label], voltage_unit="a.u.")
    with ml.export(ml.Sorting(None, [0], spikes=spikes), tmp_path / name).open() as file:
        (row,) = csv.DictReader(file)
    assert (row["electrode"], float(row["amplitude"]), row["unit"]) == (cell, -5, "0")
