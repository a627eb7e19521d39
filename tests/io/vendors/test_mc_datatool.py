import pytest
from numpy.testing import assert_allclose

import mea_lab as ml
from tests.io.writers import voltages, write_datatool


@pytest.mark.parametrize(("zero", "step", "gain"), [(32768, "0.1µV", 0.1), (0, "0,002mV", 2)])
def test_binary(tmp_path, zero, step, gain):
    samples = voltages()
    samples[0, 0] = 0x0A0D  # bytes that look like one more line end
    recording = ml.read(write_datatool(tmp_path / "a.raw", samples, [15, 17, 44], zero, step))
    assert_allclose(recording.traces(), samples * gain, rtol=1e-6)
    assert recording.layout == ml.Layout.from_names(["15", "17", "44"])
    assert (recording.sampling_rate, recording.voltage_unit) == (25_000, "µV")


def test_a_description_must_agree_with_the_header(tmp_path):
    path = write_datatool(tmp_path / "a.raw", voltages(), [15, 17, 44])
    assert ml.read(path, sampling_rate=25_000, n_channels=3, dtype="uint16").n_samples == 600
    with pytest.raises(ValueError, match="says uint16"):
        ml.read(path, sampling_rate=25_000, n_channels=3, dtype="int16")


def test_other_streams_are_kept_apart_from_the_electrodes(tmp_path):
    path = write_datatool(tmp_path / "a.raw", voltages(), [15, 17, 44])
    path.write_bytes(path.read_bytes().replace(b"El_17", b"Di_D1"))
    assert_allclose(ml.read(path).traces(), voltages()[:, ::2] / 10, rtol=1e-6)
    assert ml.read(path).layout == ml.Layout.from_names(["15", "44"])
    assert ml.read(path, stream="Di").voltage_unit == "a.u."


def test_a_header_without_an_end(tmp_path):
    path = write_datatool(tmp_path / "a.raw", voltages(), [15, 17, 44])
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(ValueError, match="EOH"):
        ml.read(path)


def test_text(tmp_path):
    rows = [["t", "El_12", "El Ref", "El_23"], ["[ms]", "[µV]", "[µV]", "[µV]"]]
    rows += [[f"{index * 0.04:.2f}", *row / 10] for index, row in enumerate(voltages())]
    lines = ["\t".join(f"{cell:<12}" for cell in row) for row in rows]
    path = tmp_path / "a.dat"
    path.write_bytes(
        "\r\n".join(["MC_DataTool ASCII conversion", "", *lines, ""]).encode("latin-1")
    )
    recording = ml.read(path)
    assert_allclose(recording.traces(), voltages() / 10, rtol=1e-6)
    assert recording.layout == ml.Layout.from_names(["12", "Ref", "23"])
    assert (recording.sampling_rate, recording.voltage_unit) == (25_000, "µV")
