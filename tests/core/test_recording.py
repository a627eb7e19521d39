import pickle

import numpy as np
import pytest

import mea_lab as ml


@pytest.fixture
def samples():
    return np.arange(300, dtype="int16").reshape(100, 3)


def test_traces_are_float32_and_slice_like_a_list(samples):
    recording = ml.Recording(samples, 1000)
    assert recording.traces().dtype == np.float32
    np.testing.assert_array_equal(recording.traces(10, 20), samples[10:20])
    np.testing.assert_array_equal(recording.traces(-5, 1000), samples[-5:])
    assert recording.traces(20, 10).shape == (0, 3)
    assert ml.Recording(samples[:, 0], 1000).traces().shape == (100, 1)


def test_nothing_changes_a_recording(samples):
    given = samples.astype("float32")
    recording = ml.Recording(given, 1000, ml.Layout.grid(1, 3))
    given[:] = 0
    recording.traces()[:] = 0
    np.testing.assert_array_equal(recording.traces(), samples)
    with pytest.raises(AttributeError, match="never changed in place"):
        recording.sampling_rate = 2000
    with pytest.raises(ValueError, match="read-only"):
        recording.positions[0] = 5


def test_parts_keep_names_places_and_the_clock(samples):
    recording = ml.Recording(samples, 1000, ml.Layout.grid(1, 3), "abc", start_time=5)
    part = recording.select_channels(["c", 0]).between(5.01, 5.03)
    np.testing.assert_array_equal(part.traces(), samples[10:30, [2, 0]])
    assert part.channel_names == ("c", "a")
    assert part.positions.tolist() == [[400, 0], [0, 0]]
    assert part.start_time == pytest.approx(5.01)
    assert recording.drop_channels("b").channel_names == ("a", "c")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(part)).traces(), part.traces())


def test_reprs_say_what_it_is_and_keep_names_as_text(samples):
    recording = ml.Recording(samples, 1000, channel_names=["<b>", "y", "z"], name="<i>")
    assert "3 channels, 0.1 s at 1000 Hz" in repr(recording)
    assert "&lt;b&gt;" in recording._repr_html_()
    assert "<i>" not in recording._repr_html_()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x: ml.Recording(x.T, 1000), "channels × samples.*Transpose"),
        (lambda x: ml.Recording(x[:0], 1000), "empty"),
        (lambda x: ml.Recording("data.h5", 1000), r"ml\.read"),
        (lambda x: ml.Recording(x, -1), "sampling_rate must be a number above 0 in Hz"),
        (lambda x: ml.Recording(x, 1000, [[0, 0]]), "1 position for 3 channels"),
        (lambda x: ml.Recording(x, 1000).select_channels("7"), "no channel '7'"),
        (lambda x: ml.Recording(x, 1000).between(3, 4), "runs from 0 to 0.1 s"),
    ],
)
def test_bad_input_is_explained(samples, make, message):
    with pytest.raises(ValueError, match=message):
        make(samples)


def test_seconds_given_as_samples_are_explained(samples):
    with pytest.raises(TypeError, match="between"):
        ml.Recording(samples, 1000).traces(0.0, 0.05)
