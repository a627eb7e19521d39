import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from tests.io.spike_lists.conftest import read_quietly, trains

AXION = """\ufeffInvestigator,,Time (s),Electrode,Amplitude(mV)
Description,"cortex, day 14
second line",0.25,A2_11,0.02
   Sampling Frequency,12.5 kHz,1.5,A1_21,0.03
   Plate Type,CytoView MEA 24,61.5,A1_11,0.02
   Actual File Section Run,0s to 1m5s,62,A1_21,0.04
   Threshold,6

Well Information
Well,A1,A2,A3,A4
Active,True,True,True,False
Treatment,KCl,KCl,TTX,
Concentration,1 mM,10 mM,1 µM,
"""
MULTIWELL = """"Channel ID","Channel Label","Well ID","Well Label","Compound Name","Dose [pM]",\
"Dose Label","Timestamp [µs]"
5,21,0,A1,"Drug X",0,Control,1000000
17,21,1,A2,"Drug Y",0,Control,2500000
6,31,0,A1,"Drug X",0,Control,500000
"""
MC_DATATOOL = """MC_DataTool ASCII conversion

t      \tSpikes 1 21 \tUnit
[ms]   \t[µV]


t      \tSpikes 1 31 \tUnit
[ms]   \t[µV]
500.000\t-9.5\t1

750.000\t-9.5\t2

900.000\t-9.5\t1
"""
NEUROEXPLORER = """ch_23a\tch_23b\tch_31a\tSweep_Start\tSweep_Stop
1.5\t2.5\t3.5\t0.0\t10.0
25.5\t \t \t20.0\t30.0
"""


def test_axion_list_brings_its_plate_map_and_settings(written):
    sorting = ml.io.read_sorting(written(AXION))
    assert trains(sorting) == {"A1_11": [61.5], "A1_21": [1.5, 62], "A2_11": [0.25]}
    assert sorting.treatments == {"A1": "KCl 1 mM", "A2": "KCl 10 mM", "A3": "TTX"}
    assert (sorting.duration, sorting.sampling_rate, sorting.notes) == (65, 12_500, ())
    assert np.linalg.norm(sorting.positions[1] - sorting.positions[0]) == 350
    assert sorting.files == (str(written(AXION)),)
    assert ml.activity.summary(sorting)["n_spikes"].tolist() == [3, 1, 0]


def test_a_well_can_be_chosen_and_treatments_given(read):
    assert read(AXION, well="a2").times.tolist() == [0.25]
    assert read(AXION, treatments={"B1": "silent"}).well_names == ("A1", "A2", "A3", "B1")


def test_multiwell_labels_repeat_in_each_well(read):
    sorting = read(MULTIWELL)
    assert trains(sorting) == {"A1_21": [1], "A1_31": [0.5], "A2_21": [2.5]}
    assert sorting.treatments == {"A1": "Drug X", "A2": "Drug Y"}
    assert (sorting.positions[1] - sorting.positions[0]).tolist() == [300, 0]


def test_multiwell_doses_are_sessions(read):
    sorting = read(MULTIWELL + '5,21,0,A1,"Drug X",10,"10 pM",700000\n')
    summary = ml.activity.summary(sorting).set_index(["session", "well"])["n_spikes"]
    assert summary["Control"].tolist() == [2, 1]
    assert summary["10 pM"].tolist() == [1, 0]


def test_mc_datatool_keeps_units_and_silent_electrodes(written):
    sorting = read_quietly(written(MC_DATATOOL, "latin-1"))
    assert trains(sorting) == {"31 1": [0.5, 0.9], "31 2": [0.75]}
    assert sorting.channel_names == ("21", "31")


def test_sweeps_are_no_units_and_the_time_between_them_is_a_pause(written):
    sorting = ml.io.read_sorting(written(NEUROEXPLORER))
    table = ml.unit_table(sorting)
    assert table["electrode"].tolist() == ["23", "23", "31"]
    assert table["rate_hz"].tolist() == [2 / 20, 1 / 20, 1 / 20]
    assert sorting.positions is None
    assert ml.io.read_sorting(written(NEUROEXPLORER), pitch_um=100).positions[0].tolist() == [
        100,
        200,
    ]


@pytest.mark.parametrize("text", [AXION, MULTIWELL, MC_DATATOOL, NEUROEXPLORER])
def test_read_names_the_right_call(written, text):
    with pytest.raises(ValueError, match=r"ml\.io\.read_sorting"):
        ml.read(written(text))


def test_a_real_axion_list_ends_long_before_its_header_says(public_file):
    path = public_file("activity/axion/exampleRecording_1012016_plate1_DIV3_spike_list.csv.gz")
    with pytest.warns(ml.DataWarning, match="states 0 to 1082 s"):
        sorting = ml.io.read_sorting(path)
    table = pd.read_csv(path, converters={"Time (s)": float})
    assert trains(sorting) == table.groupby("Electrode")["Time (s)"].agg(sorted).to_dict()
    assert (sorting.duration, len(sorting.well_names)) == (57.67824, 20)


def test_a_real_multiwell_export(public_file):
    sorting = read_quietly(public_file("activity/mcs/Spike_Timestamps.csv"))
    assert (len(sorting), len(sorting.unit_ids), len(sorting.well_names)) == (2352, 234, 24)
    assert trains(sorting)["A1_21"] == [21.1164, 45.76845, 47.0955]


def test_real_cutouts_give_the_times_that_mc_datatool_lists(public_file):
    plain, cut = (
        read_quietly(public_file(f"activity/mcs/mcd_exported_{name}.txt"))
        for name in ("spike", "pre_post_spike")
    )
    assert len(plain) == 6
    np.testing.assert_allclose(cut.times, plain.times, rtol=0, atol=1e-9)


def test_real_neuroexplorer_text_without_line_breaks(public_file):
    path = public_file("activity/text/P9_CTRL_MY1_1A.txt")
    cells = path.read_text().split("\t")
    expected = {cells[n]: [float(c) for c in cells[26 + n :: 26] if c.strip()] for n in range(26)}
    assert trains(read_quietly(path)) == expected
