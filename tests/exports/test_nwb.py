import numpy as np
import pytest

import mea_lab as ml

pynwb = pytest.importorskip("pynwb")


def test_units_read_back_from_a_valid_file(tmp_path, sorting):
    path = ml.export(sorting, tmp_path / "units.nwb")
    assert not pynwb.validate(path=path)
    with pynwb.NWBHDF5IO(path) as reader:
        units = reader.read().units.to_dataframe()
    assert units.index.tolist() == [2, 3, 4]
    assert units["tag"].tolist() == ["multi-unit", "", "good"]
    for unit in sorting.unit_ids:
        np.testing.assert_array_equal(units.loc[unit, "spike_times"], sorting.train(unit))
    first = units.loc[2]
    assert first["obs_intervals"].tolist() == [[100, 104]]
    assert first["electrodes"][["channel_name", "rel_x"]].to_numpy().tolist() == [["µ 3", 400]]
    in_volts = 1e-6 * sorting.spikes.waveforms[sorting.labels == 2, :, 0].mean(axis=0)
    np.testing.assert_allclose(first["waveform_mean"], in_volts, atol=1e-9)


def test_waveforms_of_unknown_gain_are_not_passed_off_as_volts(tmp_path):
    spikes = ml.Spikes([[0, -5, 1]], 1000, [1.0], voltage_unit="a.u.")
    path = ml.export(ml.Sorting([1.0], [0], spikes=spikes), tmp_path / "units.nwb")
    with pynwb.NWBHDF5IO(path) as reader:
        units = reader.read().units.to_dataframe()
    assert "waveform_mean" not in units
    assert units.loc[0, "waveform_unscaled"].tolist() == [0, -5, 1]


def test_with_a_subject_and_a_start_the_inspector_finds_nothing_critical(tmp_path, sorting):
    inspector = pytest.importorskip("nwbinspector")

    def critical(name, **options):
        path = ml.export(sorting, tmp_path / name, **options)
        found = inspector.inspect_nwbfile(path, importance_threshold="CRITICAL")
        return [message.check_function_name for message in found]

    subject = {"subject_id": "dish 7", "species": "Rattus norvegicus", "sex": "U", "age": "P21D"}
    assert "check_subject_exists" in critical("bare.nwb")
    assert critical("a.nwb", subject=subject, session_start_time="2025-03-14T09:30+01:00") == []
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as reader:
        assert reader.read().session_start_time.isoformat() == "2025-03-14T09:30:00+01:00"
    with pytest.raises(ValueError, match="session_start_time must be"):
        ml.export(sorting, tmp_path / "b.nwb", session_start_time="last Friday")
