import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import mea_lab as ml
from tests.io.writers import voltages, write_matlab73


def _write_matlab5(path, variables):
    def cell(arrays):
        cells = np.empty(len(arrays), object)
        cells[:] = arrays
        return cells

    savemat(
        path,
        {name: cell(each) if isinstance(each, list) else each for name, each in variables.items()},
    )


@pytest.fixture(params=[_write_matlab5, write_matlab73])
def saved(request, tmp_path):
    def saved(**variables):
        request.param(tmp_path / "times_a.mat", variables)
        return tmp_path / "times_a.mat"

    return saved


def test_a_result_keeps_its_classes_and_cutouts(saved):
    table = np.array([[2, 10.0], [0, 20.5], [1, 31]])
    path = saved(cluster_class=table, spikes=voltages(3, 64), par={"sr": 24_000.0})
    sorting = ml.io.read_sorting(path)
    assert sorting.labels.tolist() == [2, -1, 1]
    assert_allclose(sorting.times, [0.01, 0.0205, 0.031])
    assert_array_equal(sorting.spikes.waveforms[:, :, 0], voltages(3, 64))
    assert_array_equal(ml.read(path).times, sorting.times)
    with pytest.raises(ValueError, match="24000 Hz, not sampling_rate=30000"):
        ml.io.read_sorting(path, sampling_rate=30_000)


def test_a_result_without_cutouts_is_no_recording(saved):
    path = saved(cluster_class=np.array([[1, 10.0], [1, 20]]))
    assert ml.io.read_sorting(path).train(1).tolist() == [0.01, 0.02]
    with pytest.raises(ValueError, match="read_sorting"):
        ml.read(path)


def test_truth_moves_to_each_unit_s_own_peak(saved):
    starts, classes = np.arange(100, 2000, 100), np.arange(19) % 2 + 1
    peaks = starts + np.where(classes == 1, 23, 27)
    data = np.zeros(2100)
    data[peaks] = np.where(classes == 1, 1, -1)
    path = saved(
        data=data,
        samplingInterval=1 / 24,
        spike_times=[starts + 1],
        spike_class=[classes, 0 * classes],
    )
    truth = ml.io.read_sorting(path)
    assert_allclose(truth.times, peaks / 24_000)
    assert_array_equal(truth.labels, classes)
    assert ml.read(path).sampling_rate == 24_000


def test_a_trace_has_no_sorting(saved):
    with pytest.raises(ValueError, match=r"no spike times.*ml\.read"):
        ml.io.read_sorting(saved(data=voltages(), sr=1.0))


def test_a_real_result(public_file):
    path = public_file("quiroga/times_C_Difficult1_noise015.mat")
    sorting, table = ml.io.read_sorting(path), loadmat(path)["cluster_class"]
    assert_array_equal(np.maximum(sorting.labels, 0), table[:, 0])
    assert (sorting.sampling_rate, sorting.spikes.n_samples) == (24_000, 64)
