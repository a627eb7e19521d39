import numpy as np
import pytest

import mea_lab as ml

phylib_model = pytest.importorskip("phylib.io.model")


def opened(folder):
    return phylib_model.load_model(folder / "params.py")


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_phylib_finds_what_was_sorted(tmp_path, sorting, recording):
    ml.export(sorting, tmp_path / "phy", recording=recording)
    model = opened((tmp_path / "phy").rename(tmp_path / "moved"))
    kept = sorting.labels >= 0
    assert model.spike_clusters.tolist() == sorting.labels[kept].tolist()
    np.testing.assert_allclose(model.spike_times + 100, sorting.times[kept], rtol=0, atol=2.6e-5)
    np.testing.assert_array_equal(model.channel_positions, recording.positions)
    np.testing.assert_array_equal(model.traces[500:600], recording.traces(500, 600))
    assert model.metadata["group"] == {2: "mua", 3: "unsorted", 4: "good"}
    assert model.get_template(2).best_channel == 2

    own = model.get_cluster_spikes(2)
    cutouts = sorting.spikes.waveforms[sorting.labels == 2, :, :1]
    np.testing.assert_array_equal(model.get_waveforms(own, np.array([2])), cutouts)
    first_component = model.get_features(own, np.array([2]))[:, 0, 0]
    np.testing.assert_allclose(
        np.abs(first_component), np.linalg.norm(cutouts, axis=(1, 2)), rtol=0.5
    )


@pytest.mark.parametrize("with_recording", [False, True])
@pytest.mark.parametrize(("n_units", "n_channels"), [(1, 1), (1, 4), (2, 1)])
def test_one_unit_or_one_channel_loads(tmp_path, n_units, n_channels, with_recording):
    recording, _ = ml.simulate.array(ml.Layout.grid(1, n_channels, 15), n_units, duration=3)
    sorting = ml.sort(recording, "pca", n_units=n_units)
    folder = ml.export(sorting, tmp_path / "phy", recording=recording if with_recording else None)
    model, channels = opened(folder), np.arange(n_channels)
    assert model.cluster_ids.tolist() == list(range(n_units))
    np.testing.assert_array_equal(
        model.get_template(0, channels).template, ml.metrics.mean_waveforms(sorting)[0]
    )
    everything = np.arange(len(sorting))
    np.testing.assert_array_equal(
        model.get_waveforms(everything, channels), sorting.spikes.waveforms
    )
    assert model.get_features(everything, channels).shape == (len(sorting), n_channels, 3)
    if with_recording:
        np.testing.assert_array_equal(model.traces[:50][:, channels], recording.traces(0, 50))


def test_a_unit_merged_across_electrodes_keeps_its_waveforms_on_their_own(tmp_path, sorting):
    model = opened(ml.export(sorting.merge([2, 4]), tmp_path / "phy"))
    template = model.get_template(5, np.arange(3)).template
    assert (template.min(axis=0) < -20).all()


def test_times_alone_get_templates_from_the_recording_even_with_a_gap(tmp_path):
    whole, truth = ml.simulate.electrode(1, duration=3)
    traces = whole.traces()
    traces[round(truth.times[0] * whole.sampling_rate) + 20] = np.nan
    recording = ml.Recording(traces, whole.sampling_rate)
    model = opened(ml.export(truth, tmp_path / "phy", recording=recording))
    template = model.get_template(truth.unit_ids[0]).template[:, 0]
    assert template.argmin() == round(0.001 * recording.sampling_rate)
    assert template.min() < -50
    assert opened(ml.export(truth, tmp_path / "bare_phy")).n_spikes == len(truth)


def test_spikeinterface_reads_the_same_trains(tmp_path, sorting):
    extractors = pytest.importorskip("spikeinterface.extractors")
    read = extractors.read_phy(ml.export(sorting, tmp_path / "phy"))
    assert ml.compare(read, sorting.to_spikeinterface()).mean_accuracy == 1


def test_an_export_that_was_only_looked_at_can_be_replaced(tmp_path, sorting):
    folder = ml.export(sorting, tmp_path / "phy")
    opened(folder).close()
    (folder / "phy.log").write_text("opened")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ml.export(sorting, folder)
    ml.export(sorting.merge([2, 3]), folder, overwrite=True)
    assert opened(folder).cluster_ids.tolist() == [4, 5]


@pytest.mark.parametrize(
    "work",
    [
        lambda model: model.save_spike_clusters(np.full(model.n_spikes, 9)),
        lambda model: model.save_metadata("group", {2: "noise"}),
        lambda model: model.save_metadata("remark", {2: "bursts"}),
        lambda model: (model.dir_path / "figure.png").write_text("mine"),
    ],
)
def test_work_done_in_the_folder_is_never_replaced(tmp_path, sorting, work):
    folder = ml.export(sorting, tmp_path / "phy")
    work(opened(folder))
    before = snapshot(folder)
    with pytest.raises(FileExistsError, match="holds work"):
        ml.export(sorting, folder, overwrite=True)
    assert snapshot(folder) == before


def test_another_folder_is_never_replaced(tmp_path, sorting):
    (tmp_path / "params.py").write_text("from another sorter")
    with pytest.raises(FileExistsError, match="did not export"):
        ml.export(sorting, tmp_path, "phy", overwrite=True)
    assert snapshot(tmp_path) == {"params.py": b"from another sorter"}


def test_spikes_before_the_start_are_refused(tmp_path):
    with pytest.raises(ValueError, match="earlier start_time"):
        ml.export(ml.Sorting([-1, 1], [0, 0], 1000), tmp_path / "phy")


def test_a_spike_just_before_the_start_keeps_its_sample(tmp_path):
    samples = np.array([-10, 7, 2**32 + 1])
    path = ml.export(ml.Sorting(samples / 30_000, [0, 1, 0], 30_000), tmp_path / "phy")
    assert opened(path).spike_samples.tolist() == samples.tolist()
