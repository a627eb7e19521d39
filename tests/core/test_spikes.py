import numpy as np
import pytest

import mea_lab as ml


def test_rows_hold_one_electrode_after_another():
    waveforms = np.arange(12).reshape(2, 3, 2)
    assert ml.Spikes(waveforms, 1000).as_matrix()[0].tolist() == [0, 2, 4, 1, 3, 5]


def test_the_peak_is_found_and_sets_the_time_axis():
    waveforms = np.full((4, 10), 100.0)
    waveforms[:, 3] = 50
    spikes = ml.Spikes(waveforms, 10_000)
    assert spikes.time_axis_ms[[0, 3]] == pytest.approx([-0.3, 0])
    assert not spikes.has_times
    assert "4 cut-outs of 10 samples" in repr(spikes)


def test_a_group_comes_without_the_padding():
    waveforms = np.arange(18).reshape(3, 3, 2)
    spikes = ml.Spikes(waveforms, 1000, [1, 2, 3], groups=[(0, 1), (2,)], group_index=[1, 0, 1])
    own = spikes.in_group(1)
    np.testing.assert_array_equal(own.waveforms, waveforms[[0, 2], :, :1])
    assert own.times.tolist() == [1, 3]
    assert own.groups == ((2,),)
    assert spikes.select(spikes.times > 1).group_index.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(10), 1000), r"ml\.Recording"),
        ((np.array([[0, 1], [np.nan, 1]]), 1000), "NaN or infinity: 1"),
        ((np.zeros((2, 5)), 1000, [1]), "one time in seconds for each"),
    ],
)
def test_bad_cutouts_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        ml.Spikes(*arguments)
