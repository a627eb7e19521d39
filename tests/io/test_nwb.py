import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mea_lab as ml
from tests.io.writers import voltages

pynwb = pytest.importorskip("pynwb")


@pytest.fixture
def saved(tmp_path):
    """Return a function that writes series, given as keyword arguments, on two of 3 electrodes."""

    def saved(*series, kind=pynwb.ecephys.ElectricalSeries):
        session = pynwb.NWBFile("a test", "id", datetime(2020, 1, 1, tzinfo=UTC))
        device = session.create_device(name="array")
        group = session.create_electrode_group("all", "all of them", "dish", device)
        for index in range(3):
            session.add_electrode(
                group=group, location="dish", rel_x=30.0 * index, rel_y=5.0, id=10 + index
            )
        for index, fields in enumerate(series):
            electrodes = session.create_electrode_table_region([2, 0], "two of them")
            session.add_acquisition(kind(name=f"series{index}", electrodes=electrodes, **fields))
        with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as file:
            file.write(session)
        return tmp_path / "a.nwb"

    return saved


def test_scale_clock_and_electrodes(saved):
    samples = voltages(600, 2)
    scale = {"conversion": 1e-7, "channel_conversion": [1.0, 2.0], "offset": 5e-6}
    recording = ml.read(saved({"data": samples, "rate": 3e4, "starting_time": 4.0} | scale))
    assert_allclose(recording.traces(), samples * [0.1, 0.2] + 5, atol=1e-4)
    assert recording.layout == ml.Layout([[60, 5], [0, 5]], ["12", "10"])
    assert (recording.sampling_rate, recording.start_time, recording.voltage_unit) == (3e4, 4, "µV")


def test_series_are_listed_and_timestamps_give_the_rate_and_the_pauses(saved, monkeypatch):
    even = 2 + np.arange(600) / 3e4
    path = saved(
        *({"data": voltages(600, 2), "timestamps": times} for times in (even, even + (even > 2.01)))
    )
    with pytest.raises(ValueError, match="stream=1: /acquisition/series1"):
        ml.read(path)
    recording = ml.read(path, stream="series0")
    assert (recording.sampling_rate, recording.start_time) == (3e4, 2)
    for n_inspected in (600, 100):
        monkeypatch.setattr("mea_lab.io.nwb._INSPECTED_TIMES", n_inspected)
        with pytest.warns(ml.DataWarning, match="1 gap"):
            paused = ml.read(path, stream=1)
        assert (paused.sampling_rate, paused.n_samples) == (3e4, 30_600)
        assert_allclose(paused.traces(30_301), recording.traces(301))
        assert paused.bad_stretches["stop_s"] == pytest.approx([even[301] + 1])


def test_rounded_timestamps_are_no_pauses(saved):
    times = np.round(np.arange(6000) / 3e4, 4)
    recording = ml.read(saved({"data": voltages(6000, 2), "timestamps": times}))
    assert (recording.sampling_rate, recording.n_samples) == (3e4, 6000)


def test_wells_trials_and_a_probe_in_the_xz_plane(tmp_path):
    session = pynwb.NWBFile("a test", "id", datetime(2020, 1, 1, tzinfo=UTC))
    group = session.create_electrode_group("all", "all", "dish", session.create_device(name="a"))
    session.add_electrode_column("well", "of the plate")
    for well, depth in (("A1", 0.0), ("A1", 30.0), ("B1", 0.0)):
        session.add_electrode(group=group, location="dish", x=5.0, y=7.0, z=depth, well=well)
    region = session.create_electrode_table_region([0, 1, 2], "all")
    series = pynwb.ecephys.ElectricalSeries(name="a", data=voltages(), electrodes=region, rate=1e3)
    session.add_acquisition(series)
    session.add_trial(start_time=0.25, stop_time=0.5)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as file:
        file.write(session)
    plate = ml.read(tmp_path / "a.nwb")
    assert plate.positions.tolist() == [[5, 0], [5, 30], [5, 9000]]
    assert plate.events["trials"].tolist() == [0.25]
    assert ml.read(tmp_path / "a.nwb", well="B1").channel_names == ("B1_2",)


def test_spike_events_are_cutouts(saved):
    stored = voltages(5 * 2, 32).reshape(5, 2, 32)
    fields = {"data": stored, "timestamps": np.arange(5.0), "conversion": 1e-6}
    spikes = ml.read(saved(fields, kind=pynwb.ecephys.SpikeEventSeries), sampling_rate=3e4)
    assert_allclose(spikes.waveforms, stored.transpose(0, 2, 1), rtol=1e-6)
    assert spikes.times.tolist() == [0, 1, 2, 3, 4]


def test_a_file_without_voltages_and_a_missing_extra(saved, monkeypatch):
    path = saved()
    with pytest.raises(ValueError, match="no continuous ElectricalSeries"):
        ml.read(path)
    monkeypatch.setitem(sys.modules, "pynwb", None)
    with pytest.raises(ImportError, match="pip install pynwb"):
        ml.read(path)
