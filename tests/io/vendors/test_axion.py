import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from mea_lab.io.plates import axion_places
from tests.io.vendor_writers import write_axion_raw
from tests.io.writers import voltages

SPK = "activity/axion/Data.spk"
ELECTRODES = [(6, 2, 2, 4), (1, 1, 1, 1), (6, 2, 1, 4)]  # B6_24, A1_11, B6_14


def test_a_real_spk_equals_the_reference(public_file):
    plate = ml.read(public_file(SPK))
    expected = pd.read_csv(public_file("activity/reference/axion_spk.csv"), index_col="channel")
    found = {}
    for group, (channel,) in enumerate(plate.groups):
        own = plate.in_group(group)
        starts, mean = own.times - own.peak_index / 12_500, own.waveforms.mean(axis=0)
        row = [len(own), starts[0], starts[-1], own.n_samples, mean.min(), mean.max()]
        found[plate.channel_names[channel]] = row
    assert (len(plate), list(found)) == (36_782, sorted(expected.index))
    assert_allclose(list(found.values()), expected.loc[list(found)], atol=1e-4)
    assert (plate.start_time, plate.duration, plate.files) == (0, 610, (str(public_file(SPK)),))
    assert (len(plate.channel_names), len(set(plate.wells))) == (768, 48)  # silent ones too


def test_one_well_of_a_real_spk(public_file):
    plate, well = ml.read(public_file(SPK)), ml.read(public_file(SPK), well="e1")
    is_inside = np.array(plate.wells)[np.array(plate.groups)[plate.group_index, 0]] == "E1"
    assert_array_equal(well.waveforms, plate.waveforms[is_inside])
    assert (well.wells, np.ptp(well.positions, axis=0).tolist()) == (("E1",) * 16, [1050, 1050])
    with pytest.raises(ValueError, match=r"no well 'G1'(.|\n)*well='F8': 16 electrodes"):
        ml.read(public_file(SPK), well="G1")
    with pytest.raises(ValueError, match="no voltage traces"):
        ml.read(public_file(SPK), cutouts=False)


@pytest.mark.parametrize("n_bytes", [500, 20_000, 3_900_000])
def test_a_cut_spk_is_called_truncated(public_file, tmp_path, n_bytes):
    (tmp_path / "a.spk").write_bytes(public_file(SPK).read_bytes()[:n_bytes])
    with pytest.raises(ValueError, match="shorter than its header says"):
        ml.read(tmp_path / "a.spk")


@pytest.mark.filterwarnings("ignore:1 unlinked stimulation events")
@pytest.mark.parametrize("is_named", [True, False])
def test_raw_is_read_lazily_in_the_order_of_the_plate(tmp_path, is_named):
    samples = voltages(20_000)
    notes = [(1250, "drug in"), (2500, "drug in"), (5000, None)]
    path = write_axion_raw(tmp_path / "a.raw", samples, ELECTRODES, notes=notes, is_named=is_named)
    sent = pickle.dumps(ml.read(path))
    plate = pickle.loads(sent)
    assert (plate.channel_names, plate.wells) == (("A1_11", "B6_14", "B6_24"), ("A1", "B6", "B6"))
    assert plate.positions.tolist() == [[0, 1050], [45_000, 9000], [45_350, 9000]]
    assert_array_equal(plate.traces(7, 19_000), samples[7:19_000, [1, 2, 0]] / -2)
    assert_array_equal(ml.read(path, well="B6").traces(), samples[:, [2, 0]] / -2)
    assert plate.events["drug in"].tolist() == [0.1, 0.2]
    assert plate.events["stimuli"].tolist() == [0.4]
    assert len(sent) < 2000


@pytest.mark.parametrize("plate_type", [0x3000001, 0x300003F])
def test_a_plate_of_unknown_pitch_gets_positions_only_when_told(tmp_path, plate_type):
    path = write_axion_raw(tmp_path / "a.raw", voltages(), ELECTRODES, plate_type)
    with pytest.warns(ml.DataWarning, match="this kind of Axion plate is not known"):
        assert ml.read(path).positions is None
    assert ml.read(path, pitch_um=200).layout.distances()[1, 2] == 200


def test_names_alone_place_electrodes_only_where_they_show_the_plate():
    assert axion_places(["A1_11", "A1_14"]).tolist() == [[0, 1050], [0, 0]]
    assert axion_places(["H1_12", "H1_33"]).tolist() == [[175, 350], [700, 0]]
    assert axion_places(["A1_11", "A1_88"]) is None  # 6 wells or 12
    assert axion_places(["E5_11", "E5_33"]) is None  # 48 wells or 96


def test_reading_prints_nothing_and_leaves_the_style_of_warnings(tmp_path):
    path = write_axion_raw(tmp_path / "a.raw", voltages(), ELECTRODES)
    code = (
        "import sys, warnings, mea_lab; style = warnings.formatwarning; "
        "mea_lab.read(sys.argv[1]); print(warnings.formatwarning is style)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "True\n"
