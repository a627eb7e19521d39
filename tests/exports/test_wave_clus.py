import numpy as np
from scipy.io import loadmat

import mea_lab as ml


def test_variables_are_those_of_wave_clus(tmp_path, sorting):
    saved = loadmat(ml.export(sorting, tmp_path / "times_dish.mat"), simplify_cells=True)
    classes, times_ms = saved["cluster_class"].T
    assert np.unique(classes).tolist() == [0, 1, 2, 3]
    assert np.append(-1, saved["unit_ids"])[classes.astype(int)].tolist() == sorting.labels.tolist()
    np.testing.assert_allclose(times_ms, 1000 * sorting.times)
    np.testing.assert_array_equal(saved["spikes"], sorting.spikes.as_matrix())
    assert saved["inspk"].shape == (len(sorting), 10)
    assert saved["par"] == {"sr": 20_000, "w_pre": 21, "w_post": 39, "channels": 2}
    assert saved["channel_names"][int(saved["channel"][classes == 1][0]) - 1] == "µ 3"


def test_our_reader_gets_the_sorting_back(tmp_path, sorting):
    read = ml.io.read_sorting(ml.export(sorting, tmp_path / "times_dish.mat"))
    assert ml.compare(read, sorting).mean_accuracy == 1


def test_cutouts_without_times_keep_their_order(tmp_path):
    sorting = ml.Sorting(None, [1, -1, 0], spikes=ml.Spikes(np.eye(3), 1000))
    saved = loadmat(ml.export(sorting, tmp_path / "times_dish.mat"))
    assert saved["cluster_class"][:, 0].tolist() == [2, 0, 1]
    assert np.isnan(saved["cluster_class"][:, 1]).all()


def test_channels_laid_end_to_end_are_parted_on_reading(tmp_path, sorting):
    path = ml.export(sorting, tmp_path / "times_dish.mat")
    for spikes in (ml.read(path), ml.io.read_sorting(path).spikes):
        np.testing.assert_array_equal(spikes.waveforms, sorting.spikes.waveforms)
