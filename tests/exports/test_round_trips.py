"""Any name and any clock come back from our own exports, which also say how they were made."""

import json

import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches
from mea_lab.exports.dispatch import FORMATS

WORDS = ["NA", "None", "nan", "007", "1e3", "1.50", "TRUE", "A01", "unit", "=1+1", "'=x", "-5"]
LETTERS = [*"aB1 ,;\t\r\n\"'=+-@#\\/µé細", "\u2028", "🧠"]
READ_BACK = ["hdf5", "spikes_csv", "wave_clus", "phy", "nwb"]


def names(rng, count):
    found = {}
    while len(found) < count:
        is_word = rng.random() < 0.3
        name = rng.choice(WORDS) if is_word else "".join(rng.choice(LETTERS, rng.integers(1, 7)))
        found[str(name)] = None
    return list(found)


def odd_sorting(seed):
    rng = np.random.default_rng(seed)
    start = [0.0, -12.5, 1.7e9, 0.123456, 250_000.0][seed % 5]
    rate, duration = [20_000, 24_414.0625, 29_999.87][seed % 3], rng.uniform(2, 5000)
    times = start + np.sort(rng.integers(0, 0.9 * duration * rate, 120)) / rate
    labels, wells, middle = np.arange(120) % 4, names(rng, 2), times[60]
    edges = [(start, middle), (middle, start + duration)]
    return ml.Sorting(
        times, labels, rate, start_time=start, duration=duration, electrodes=labels,
        channel_names=names(rng, 4), wells=np.repeat(wells, 2),
        treatments=dict(zip(wells, names(rng, 2), strict=True)),
        sessions=zip(names(rng, 2), *edges, strict=True) if seed % 2 else (),
        events={name: [start + 1] for name in names(rng, 1)},
        bad_stretches=stretches([start + 0.95 * duration, start + duration], names(rng, 1)[0]),
    )  # fmt: skip


def of_each_spike(sorting):
    wells = [sorting.wells[channel] for channel in sorting.electrodes]
    electrodes = [sorting.channel_names[channel] for channel in sorting.electrodes]
    return electrodes, wells, [sorting.treatments[well] for well in wells]


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("format", READ_BACK)
def test_names_and_clocks_come_back(tmp_path, format, seed):
    sorting = odd_sorting(seed)
    path = ml.export(sorting, tmp_path / FORMATS[format].file_name("odd"), format)
    back = ml.load(path) if format == "hdf5" else ml.io.read_sorting(path)
    np.testing.assert_allclose(back.times, sorting.times, rtol=1e-15, atol=1e-9)
    assert of_each_spike(back) == of_each_spike(sorting)
    assert [each.name for each in back.sessions] == [each.name for each in sorting.sessions]
    assert (back.start_time, back.sampling_rate) == (sorting.start_time, sorting.sampling_rate)
    assert back.duration == pytest.approx(sorting.duration, abs=1e-6)
    if format != "spikes_csv":
        assert list(back.events) == list(sorting.events)
        assert back.bad_stretches.tolist() == sorting.bad_stretches.tolist()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", ["a_spikes.csv", "a_units.csv", "a_summary.csv"])
def test_any_name_stays_in_its_cell(tmp_path, name, seed):
    sorting = odd_sorting(seed)
    table = pd.read_csv(ml.export(sorting, tmp_path / name), dtype=str, keep_default_na=False)
    assert {text.replace("'", "") for text in table["treatment"]} == {
        text.replace("'", "") for text in sorting.treatments.values()
    }


@pytest.mark.parametrize("format", FORMATS)
def test_every_export_holds_the_settings(tmp_path, sorting, format):
    sorting = ml.Sorting([], []) if format == "html" else sorting  # figures take long
    marked = sorting._replace(settings={"threshold": 4.56789}, version="9.8.7")
    ml.export(marked, tmp_path / FORMATS[format].file_name("dish"), format)
    held = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"4.56789" in held and b"9.8.7" in held


@pytest.mark.filterwarnings("error")
def test_the_settings_leave_a_long_table_easy_to_read(tmp_path):
    settings = {"note": "a;=b", "templates": "x" * 200_000}
    sorting = ml.Sorting(np.arange(300_000) / 100, np.arange(300_000) % 2, settings=settings)
    table = pd.read_csv(ml.export(sorting.merge([0, 1]), tmp_path / "a.csv"))
    made = json.loads(table["settings"][0])
    assert (made["settings"]["note"], made["edits"]) == ("a;=b", {"merge": 1})
    assert len(table["settings"][0]) < 1000
