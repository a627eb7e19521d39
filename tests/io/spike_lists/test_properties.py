"""Any list reads the same in any dialect, and no damage gives anything but a plain error."""

import csv
import gzip
import io

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mea_lab.io.spike_lists.recognition import is_spike_list
from tests.io.spike_lists.conftest import read_quietly, trains
from tests.io.spike_lists.test_vendors import AXION, MC_DATATOOL, MULTIWELL, NEUROEXPLORER

seeded = settings(
    max_examples=100,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
names = st.from_regex(r'u[a-zé0-9_]{0,3}([ ,;"][a-z])?', fullmatch=True)
ticks = st.lists(st.integers(0, 10**8), min_size=1, max_size=8, unique=True).map(sorted)
spikes = st.dictionaries(names, ticks, min_size=2, max_size=4)


@st.composite
def savers(draw):
    separator, decimal = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]))
    dialect = {
        "delimiter": separator,
        "lineterminator": draw(st.sampled_from(["\n", "\r\n", "\r"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    above = draw(st.sampled_from([[], [["Culture of Monday"], []]]))
    pack = draw(st.sampled_from([bytes, gzip.compress]))

    def cell(value):
        return f"{value / 1e5:.5f}".replace(".", decimal) if isinstance(value, int) else value

    def save(path, rows):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(above + [map(cell, row) for row in rows])
        path.write_bytes(pack(text.getvalue().encode(encoding)))
        return path

    return save


def in_seconds(given):
    return {name: [tick / 1e5 for tick in own] for name, own in given.items()}


@seeded
@given(spikes, savers(), st.permutations(range(3)), st.randoms())
def test_a_row_a_spike(tmp_path, given, save, order, random):
    rows = [(tick, name, "-20") for name, own in given.items() for tick in own]
    random.shuffle(rows)
    rows = [[row[at] for at in order] for row in [("Time (s)", "Electrode", "Size"), *rows]]
    assert trains(read_quietly(save(tmp_path / "a.csv", rows))) == in_seconds(given)


@seeded
@given(spikes, savers(), st.sampled_from(["", " "]))
def test_a_column_a_unit(tmp_path, given, save, padding):
    depth = max(map(len, given.values()))
    columns = [[name, *own, *[padding] * (depth - len(own))] for name, own in given.items()]
    path = save(tmp_path / "a.txt", list(zip(*columns, strict=True)))
    assert trains(read_quietly(path, time_unit="s")) == in_seconds(given)


@settings(seeded, max_examples=400)
@given(
    st.sampled_from([AXION, MULTIWELL, MC_DATATOOL, NEUROEXPLORER, "0.5 1\n1.5 2\n", "a,1.5,2\n"]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), st.text('\n\t ,;."-e19#µ\0', max_size=4)),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_gives_a_sound_sorting_or_a_plain_error(written, text, damage):
    for where, n_lost, put in damage:
        at = int(where * len(text))
        text = text[:at] + put + text[at + n_lost :]
    path = written(text)
    is_spike_list(path, path.read_bytes())
    try:
        sorting = read_quietly(path)
    except ValueError as error:
        assert str(error).startswith(f"Cannot read {path}")
        assert str(error).endswith("."), "a library's words, not ours"
        return
    stop = sorting.start_time + sorting.duration
    assert np.all((sorting.times >= sorting.start_time) & (sorting.times <= stop))
