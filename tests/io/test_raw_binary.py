import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from tests.io.writers import voltages

pytestmark = pytest.mark.filterwarnings("error::mea_lab.DataWarning")


@pytest.fixture
def read(tmp_path):
    def read(samples, n_channels, dtype="int16", header=b"", **options):
        (tmp_path / "x.raw").write_bytes(header + samples.tobytes())
        return ml.read(
            tmp_path / "x.raw", sampling_rate=15000, n_channels=n_channels, dtype=dtype, **options
        )

    return read


@pytest.mark.parametrize("dtype", ["int16", ">i2", "int32", "float32", np.float64])
def test_samples_are_exact_and_of_unknown_gain(read, dtype):
    recording = read(voltages(5000, 4).astype(dtype), 4, dtype)
    assert_array_equal(recording.traces(), voltages(5000, 4))
    assert (recording.voltage_unit, recording.sampling_rate, recording.name) == (
        "a.u.",
        15000,
        "x.raw",
    )


def test_gain_offset_and_header(read):
    stored = (voltages().astype(int) + 2**30).astype("u4")
    recording = read(stored, 3, "uint32", b"seven b", header_bytes=7, gain_uv=0.195, offset=2**30)
    assert_allclose(recording.traces(), voltages() * 0.195, rtol=1e-6)
    assert recording.voltage_unit == "µV"


def test_bytes_that_look_like_text_are_read_as_described(read):
    samples = np.frombuffer(b"12 34\n" * 100, "int16")
    assert_array_equal(read(samples, 1).traces()[:, 0], samples)


def test_an_undescribed_file_says_what_is_needed(read):
    with pytest.raises(ValueError, match="sampling_rate, n_channels and dtype"):
        read(voltages(), None, None)


def test_a_count_that_does_not_divide_names_the_likely_one(read):
    with pytest.raises(
        ValueError, match=r"do not divide.*n_channels=7.*look like those of n_channels=4"
    ):
        read(voltages(5000, 4), 7)


@pytest.mark.parametrize(
    ("true", "given"), [(4, 1), (4, 2), (4, 8), (4, 3), (1, 2), (60, 64), (64, 32)]
)
def test_a_wrong_count_that_divides_is_told_from_the_values(read, true, given):
    with pytest.warns(ml.DataWarning, match=f"look like those of n_channels={true}:"):
        read(voltages(4800, true), given)


@pytest.mark.parametrize("given", [1, 2, 8])
def test_a_wrong_count_is_told_in_the_locust_recording(public_file, given):
    path = public_file("locust/locust_trial_01.raw")
    with pytest.warns(ml.DataWarning, match="n_channels=4:"):
        ml.read(path, sampling_rate=15000, n_channels=given, dtype="int16")


@pytest.mark.parametrize("n_channels", [1, 2, 4, 60])
@pytest.mark.parametrize("kind", ["white", "silent", "shared", "hum", "tone"])
def test_the_right_count_raises_no_doubt(read, kind, n_channels):
    own = np.random.default_rng(0).normal(0, 10, (6000, n_channels))
    seconds = np.arange(6000)[:, None] / 15000
    samples = {
        "white": own,
        "silent": 0 * own,
        "shared": own + voltages(6000, 1),
        "hum": own + 500 * np.sin(2 * np.pi * 50 * seconds),
        "tone": own + 500 * np.sin(2 * np.pi * 1000 * seconds),
    }[kind]
    assert read(samples.astype("int16"), n_channels).n_channels == n_channels


@pytest.mark.parametrize(
    ("stored", "given", "advice"),
    [("int16", "uint16", '"int16"'), ("uint16", "int16", '"uint16"'), (">i2", "int16", '">i2"'),
     ("int16", "float32", "dtype is probably wrong")],
)  # fmt: skip
def test_a_wrong_type_is_told_from_the_values(read, stored, given, advice):
    samples = voltages(5000, 4).astype(int) + 32768 * (stored == "uint16")
    with pytest.warns(ml.DataWarning, match=advice):
        read(samples.astype(stored), 4, given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_channels": 0}, "whole number"),
        ({"n_channels": 2.5}, "whole number"),
        ({"n_channels": 10**9}, "limit of 65,536"),
        ({"dtype": "object"}, "type of number"),
        ({"dtype": "sixteen bit"}, "type of number"),
        ({"header_bytes": -1}, "whole number"),
        ({"header_bytes": 10**6}, "Nothing follows"),
        ({"gain_uv": 0}, "must not be 0"),
        ({"offset": np.nan}, "must be a number"),
    ],
)
def test_impossible_descriptions(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(voltages(), **{"n_channels": 3} | options)
