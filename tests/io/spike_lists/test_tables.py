import gzip

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.io import limits
from mea_lab.io.tables import body as rows
from mea_lab.io.tables import text as lines
from tests.io.spike_lists.conftest import read_quietly, trains

TWO = {"1": [0.5, 2.25], "2": [1.5]}


@pytest.mark.parametrize(
    "text",
    [
        "Time (s),Unit\n0.5,1\n1.5,2\n2.25,1\n",
        "cluster_id\tspike_time_ms\n1\t500\n1\t2250\n2\t1500",
        "Dish 4\n\nNeuron;Timestamp [µs];\n1;500000;\n;;\n2;1500000;\n1;2250000;\n",
        "sep=;\ntime;unit\n0,5;1\n1,5;2\n2,25;1\n",
        'time,unit\n"0,5",1\n"1,5",2\n"2,25",1\n',
        "time,unit\n[ms],\n500,1\n1500,2\n2250,1\n",
        ",times,labels\n0,0.5,1.0\n1,1.5,2.0\n2,2.25,1.0\n",
        '"time" "unit"\n"1" 0.5 1\n"2" 1.5 2\n"3" 2.25 1\n',
        "# spike time (s)  unit\n0.5   1\n# a remark\n1.5   2\n2.25  1\n",
        "time,unit\n0.5,1\n1.5,2\n2.25,1\n\nExported on Monday\n",
        "5.0e-01 1.0e+00\n1.5e+00 2.0e+00\n2.25e+00 1.0e+00\n",
        "1,0.5\n2,1.5\n1,2.25\n",
        "Spike time (s),Site\n0.5,1\n1.5,2\n2.25,1\n",
        "Unit ID\tWell size\tSpike time (s)\n1\t3\t0.5\n2\t3\t1.5\n1\t3\t2.25\n",
        "unit,time_s\n1,0.5\n2,1.5\n1,2.25\nTotal,4.25\n",
        "unit;time_us\n1;500.000\n2;1.500.000\n1;2.250.000\n",
        "when,who\n0.5,1\n1.5,2\n2.25,1\n",
        "1\t2\n0.5\t1.5\n2.25\t\n",
    ],
)
def test_a_table_reads_however_it_was_saved(read, text):
    assert trains(read(text)) == TWO


@pytest.mark.parametrize(
    "text",
    [
        "a\tb\n0.5\t1.5\n2.25\t \n",
        "a\tb\t0.5\t1.5\t2.25\t \t",
        ",a,b\n0,0.5,1.5\n1,2.25,NaN\n",
        "a;b\n0,5;1,5\n2,25\n",
        "a,0.5,2.25\nb,1.5\n",
        "a,0.5\nb,1.5\na,2.25\n",
        "channel,t\na,0.5\nb,1.5\na,2.25\n",
    ],
)
def test_named_units_in_columns_rows_or_a_list(read, text):
    sorting = read(text)
    assert trains(sorting) == {"a": [0.5, 2.25], "b": [1.5]}
    assert ml.unit_table(sorting)["electrode"].tolist() == ["a", "b"]


def test_an_assumed_unit_of_time_is_said_and_can_be_given(written):
    path = written("time,unit\n500.5,1\n")
    with pytest.warns(ml.DataWarning, match="taken as seconds"):
        assert ml.io.read_sorting(path, duration=600).times.tolist() == [500.5]
    sorting = ml.io.read_sorting(path, duration=1, time_unit="ms")
    assert (sorting.times.tolist(), sorting.notes) == ([0.5005], ())


def test_samples_need_a_rate(read):
    assert read("sample_index,unit_id\n500,1\n", sampling_rate=1000).times.tolist() == [0.5]
    with pytest.raises(ValueError, match="Pass sampling_rate"):
        read("sample_index,unit_id\n500,1\n")


def test_columns_can_be_named(read):
    assert (
        trains(read("a,b,c\n9,0.5,1\n9,1.5,2\n9,2.25,1", columns={"time": "b", "unit": 2})) == TWO
    )
    assert trains(read("9,0.5,1\n9,1.5,2\n9,2.25,1", columns={"time": 1, "unit": 2})) == TWO


def test_units_that_are_numbered_on_each_electrode_stay_apart(read):
    text = "channel,unit,time_s\n5,1,0.1\n5,2,0.2\n6,1,0.3\n"
    assert trains(read(text)) == {"5 1": [0.1], "5 2": [0.2], "6 1": [0.3]}
    assert "units_per_electrode=False" in read(text).notes[0]
    assert trains(read(text, units_per_electrode=False)) == {"1": [0.1, 0.3], "2": [0.2]}


def test_no_unit_crosses_wells_and_a_silent_well_is_kept(read):
    sorting = read("well,drug,unit,time_s\nA1,none,1,0.1\nA2,TTX,1,0.2\nA3,TTX,,\n")
    assert ml.unit_table(sorting)["well"].tolist() == ["A1", "A2"]
    assert sorting.treatments == {"A1": "none", "A2": "TTX", "A3": "TTX"}


def test_positions_come_from_columns(read):
    sorting = read("time_s,electrode,x_um,y_um\n0.1,e10,5,7.5\n0.2,e9,0,-3\n")
    assert sorting.channel_names == ("e9", "e10")
    assert sorting.positions.tolist() == [[0, -3], [5, 7.5]]


def test_sessions_whose_clocks_overlap_are_not_pooled(read):
    sorting = read("session,unit,time_s\npre,1,1.5\npre,1,4\npost,1,0.5\npost,1,2\n")
    assert [each.name for each in sorting.sessions] == ["pre", "post"]
    assert sorting.in_session("pre").times.tolist() == [1.5, 4]
    assert sorting.in_session("post").times == pytest.approx([0.5, 2])


def test_a_given_duration_reaches_the_last_session(read):
    sorting = read("session,unit,time_s\npre,1,1.5\npost,1,4.5\n", duration=10)
    assert ml.activity.summary(sorting)["observed_s"].sum() == pytest.approx(10)


def test_an_error_cell_costs_only_its_own_spike(read):
    assert trains(read("a,b\n0.5,1.5\n#N/A,2.5\n")) == {"a": [0.5], "b": [1.5, 2.5]}


def test_an_accent_is_one_letter_however_it_is_stored(read):
    assert trains(read("time_s,cell\n0.5,\u00e9\n1.5,e\u0301\n")) == {"\u00e9": [0.5, 1.5]}


def test_unassigned_and_huge_ids(read):
    assert read("time_s,unit\n0.1,-1\n0.2,\n0.3,4\n").labels.tolist() == [-1, -1, 4]
    assert trains(read("time_s,unit\n0.1,20000000000\n")) == {"20000000000": [0.1]}


def test_a_heading_alone_is_a_silent_recording(read):
    sorting = read("Time (s),Electrode\n", duration=60)
    assert (len(sorting), sorting.duration) == (0, 60)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,unit\n12000,1\n13000,1\n", "does not state the unit"),
        ("time_s,unit\n0.1,1\n0.2x,1\n", "Line 3 has '0.2x'"),
        ("time_s,unit\nabout 2,1\n0.3,1\n", "Line 2 has 'about 2'"),
        ("time_s,unit\n0.1,1\ninf,1\n", "Line 3 has 'inf'"),
        ("time_s,unit\n0,1,1\n0,2,1\n", "Line 2 has 3 cells"),
        ("time_s,unit,size\n0.1,1,3\n0.2,1", "truncated"),
        ("time_s,unit\n0.1,1\ntime_s,unit\n0.1,1\n", "repeats the heading"),
        ('note,time_s,unit\n"a,0.1,1\n,0.2,1\n,0.3,1\n', "quotation mark"),
        ("time_s;unit\n1,250;1\n2,500;1\n", "decimals or thousands"),
        ("Time (s),Electrode,Size (spikes),Duration (s)\n1.5,A1_11,5,0.1\n", "lists bursts"),
        ("plate,time_s,electrode\n1,0.1,A1_11\n2,0.1,A1_11\n", "several plates"),
        ("a,b\n1.5,2.5\n-0.5,3.5\n", "no spike times in order"),
        ("just words\n", "No table"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


def test_a_truncated_file_can_be_allowed(read):
    sorting = read("time_s,unit,size\n0.1,1,3\n0.2,1", allow_truncated=True)
    assert sorting.times.tolist() == [0.1]
    assert "truncated" in sorting.notes[0]


def test_a_cell_of_two_lines_may_lie_across_batches(read, monkeypatch):
    monkeypatch.setattr(rows, "_FEWEST_FOR_PANDAS", 2)
    for text in (
        'time_s,unit,note\n0.5,1,\n1.5,2,"two\nlines"\n2.25,1,\n',
        'note,time_s,unit\n,0.5,1\n"two\nlines",1.5,2\n,2.25,1\n',
    ):
        assert trains(read(text)) == TWO


@pytest.mark.parametrize("block", [7, 20, 45])
def test_the_size_of_blocks_changes_nothing(read, monkeypatch, block):
    monkeypatch.setattr(lines, "_BLOCK", block)
    text = 'A title\ntime_s;unit;note\n0,5;1;\n1,5;2;"a\nb"\n2,25;1;\n'
    assert trains(read(text)) == TWO
    with pytest.raises(ValueError, match="Line 8 has 'x'"):
        read(text + "3,5;1;\nx;1;\n")


def test_a_point_among_decimal_commas_parts_thousands(read):
    assert read("time_s;unit\n0,5;1\n1.500;1\n").times.tolist() == [0.5, 1500]


def test_limits_hold_for_what_is_packed(tmp_path, monkeypatch):
    path = tmp_path / "list.csv.gz"
    path.write_bytes(gzip.compress(b"time_s,unit\n" + b"0.5,1\n" * 1000))
    assert len(read_quietly(path)) == 1000
    for module, limit in ((lines, "MAX_TEXT_BYTES"), (limits, "MAX_SPIKES")):
        with monkeypatch.context() as patch, pytest.raises(ValueError, match="limit"):
            patch.setattr(module, limit, 999)
            read_quietly(path)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(ValueError, match="truncated"):
        read_quietly(path)


def test_read_points_lists_to_read_sorting_and_still_opens_traces(written):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.exponential(0.1, (40, 2)), axis=0)
    lists = {
        "time,channel": [f"{time:.4f},{n % 3}" for n, time in enumerate(times[:, 0])],
        "a,b": [f"{a:.4f},{b:.4f}" for a, b in times],
        "time": [f"{time:.4f}" for time in times[:, 0]],
    }
    for heading, body in lists.items():
        with pytest.raises(ValueError, match="read_sorting"):
            ml.read(written("\n".join([heading, *body])))
    for heading in ("time (s),channel", "t (s),unit", "Time (s),cell"):
        samples = [f"{n / 1000},{rng.integers(-50, 50)}" for n in range(40)]
        assert ml.read(written("\n".join([heading, *samples]))).n_samples == 40
