import wave

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

import mea_lab as ml
from tests.io.writers import voltages, write_wav


@pytest.mark.parametrize("dtype", ["int16", "int32", "int64", "float32", "float64"])
def test_what_scipy_writes(tmp_path, dtype):
    wavfile.write(tmp_path / "a.wav", 44_100, voltages().astype(dtype))
    recording = ml.read(tmp_path / "a.wav")
    assert_array_equal(recording.traces(), voltages())
    assert (recording.sampling_rate, recording.voltage_unit) == (44_100, "a.u.")


def test_8_bits_are_centred(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, np.array([0, 128, 255], "uint8"))
    assert ml.read(tmp_path / "a.wav").traces()[:, 0].tolist() == [-128, 0, 127]


def _three_bytes(samples, order):
    return b"".join(int(value).to_bytes(3, order, signed=True) for value in samples.flat)


def test_24_bits_as_the_standard_library_writes_them(tmp_path):
    samples = np.vstack([voltages().astype(int) * 999, [-(2**23), -1, 2**23 - 1]])
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((3, 3, 48_000, 0, "NONE", ""))
        file.writeframes(_three_bytes(samples, "little"))
    recording = ml.read(tmp_path / "a.wav")
    assert_array_equal(recording.traces(), samples)
    assert_array_equal(recording.traces(9, 50, [2, 0]), samples[9:50, [2, 0]])


@pytest.mark.parametrize(
    "form",
    [{"extensible": True}, {"riff": b"RIFX"}, {"riff": b"RF64"}, {"size": 0}, {"size": 2**32 - 1}],
)
def test_other_headers(tmp_path, form):
    data = _three_bytes(voltages(), "big" if form.get("riff") == b"RIFX" else "little")
    assert_array_equal(
        ml.read(write_wav(tmp_path / "a.wav", data, 3, 3, **form)).traces(), voltages()
    )


@pytest.mark.parametrize(
    ("code", "stored", "values"),
    [(6, b"\xd5\x55\xaa\x2a\xc5", [8, -8, 32256, -32256, 264]),
     (7, b"\xff\xfe\x80\x00\xef", [0, 8, 32124, -32124, 132])],
)  # fmt: skip
def test_a_law_and_mu_law(tmp_path, code, stored, values):
    recording = ml.read(write_wav(tmp_path / "a.wav", stored, 1, 1, code=code))
    assert recording.traces()[:, 0].tolist() == values


def test_compressed_samples_are_refused(tmp_path):
    with pytest.raises(ValueError, match="uncompressed PCM"):
        ml.read(write_wav(tmp_path / "a.wav", bytes(100), 1, 1, code=85))


def test_the_cockroach_equals_scipy(public_file):
    path = public_file("cockroach/BYB_Recording_2022-01-13_13.18.29.wav")
    assert_array_equal(ml.read(path).traces()[:, 0], wavfile.read(path)[1])
