import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core import spool
from mea_lab.core.timeline import stretches

RATE, SECONDS = 20_000, 6
MS = np.arange(-20, 40) / 20
SHAPE = 0.3 * np.exp(-0.5 * ((MS - 0.6) / 0.25) ** 2) - np.exp(-0.5 * (MS / 0.12) ** 2)


def scene(seed=0, n_channels=16, start=0.0, placed=True):
    """Three neurons and, as unit 3, random times. Returns their homes too."""
    rng = np.random.default_rng(seed)
    traces = rng.normal(0, 5, (RATE * SECONDS, n_channels))
    samples = 100 * (1 + np.sort(rng.choice(RATE * SECONDS // 100 - 2, 400, replace=False)))
    labels, homes = rng.integers(0, 4, 400), rng.choice(n_channels, 3, replace=n_channels < 3)
    for unit, home in enumerate(homes):
        gains = (70 + 50 * unit) * 0.4 ** np.abs(np.arange(n_channels) - home)
        for sample in samples[labels == unit]:
            traces[sample - 20 : sample + 40] += np.outer(SHAPE, gains)
    layout = ml.Layout.grid(n_channels, 1, 25) if placed else None
    recording = ml.Recording(traces, RATE, layout, start_time=start)
    return recording, start + samples / RATE, labels, homes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_neurons_are_found_on_their_electrodes_and_random_times_are_noise(seed):
    n_channels, start = [1, 4, 16, 24][seed % 4], [0.0, 100.0, -3.0][seed % 3]
    recording, times, labels, homes = scene(seed, n_channels, start, placed=seed < 4)
    order = np.argsort(labels, kind="stable") if seed % 2 else np.arange(len(times))
    bare = ml.Sorting(times[order], labels[order], start_time=min(start, 0)).tag(1, "good")
    sorting = bare.with_recording(recording)
    table = ml.unit_table(sorting)
    assert table["verdict"].tolist() == ["good", "good", "good", "noise"]
    assert table["electrode"][:3].tolist() == [str(home) for home in homes]
    assert (sorting.start_time, sorting.duration) == (start, pytest.approx(SECONDS))
    assert sorting.tags == {1: "good"} and np.array_equal(sorting.times, bare.times)
    filtered, spikes = ml.preprocess.bandpass(recording).traces(), sorting.spikes
    for row in (0, 200, 399):
        at, group = (
            round((sorting.times[row] - start) * RATE),
            spikes.groups[spikes.group_index[row]],
        )
        expected = filtered[at - 20 : at + 40, group]
        np.testing.assert_allclose(
            spikes.waveforms[row, :, : len(group)],
            expected,
            atol=0.05 if sorting.labels[row] == 3 else 15,
        )


def test_times_that_miss_the_peak_stay_and_the_cutouts_are_aligned():
    recording, times, labels, _ = scene()
    onsets = times - np.random.default_rng(0).integers(15, 18, len(times)) / RATE
    sorting = ml.Sorting(onsets, labels).with_recording(recording)
    assert np.array_equal(sorting.times, onsets)
    assert ml.unit_table(sorting)["verdict"].tolist() == ["good", "good", "good", "noise"]
    assert ml.metrics.mean_waveforms(sorting)[:3].min(axis=2).argmin(axis=1).tolist() == [20] * 3


def test_stated_electrodes_and_facts_go_by_name_and_unassigned_spikes_are_cut_too():
    recording, times, labels, homes = scene(placed=False)
    names = [str(channel) for channel in range(15, -1, -1)]
    stated = 15 - np.append(homes, 7)[labels]
    bare = ml.Sorting(
        times, np.where(labels == 0, -1, labels), RATE, electrodes=stated, channel_names=names,
        positions=[[0, 25 * int(name)] for name in names], events={"light": [1]},
        bad_stretches=stretches([5.99, 6], "marked", 0),
    )  # fmt: skip
    sorting = bare.with_recording(recording)
    assert sorting.layout == ml.Layout.grid(16, 1, 25) and list(sorting.events) == ["light"]
    assert sorting.bad_stretches["channel"].tolist() == [15]
    assert 7 in sorting.spikes.groups[sorting.spikes.group_index[labels == 3][0]]
    assert set(sorting.electrodes[labels == 0]) == {homes[0]}


def test_a_recording_that_does_not_fit_is_refused_or_remarked_on():
    recording, times, labels, _ = scene()
    sorting = ml.Sorting(times, labels, RATE)
    with pytest.raises(ValueError, match="lie outside the recording"):
        sorting.with_recording(recording.between(0, 4))
    with pytest.warns(ml.DataWarning, match="Only 0 of 4 units show a spike"):
        another = ml.simulate.array(recording.layout, 30, duration=SECONDS, amplitudes=900)[0]
        assert "Only 0" in sorting.with_recording(another).notes[0]
    with pytest.warns(ml.DataWarning, match="counts samples at 30000 Hz"):
        ml.Sorting(times, labels, 30_000).with_recording(recording)
    with pytest.warns(ml.DataWarning, match="2 of 402 spikes lie outside"):
        ml.Sorting(np.r_[-1, times, 9], np.r_[0, labels, 0]).with_recording(recording)
    with pytest.raises(ValueError, match="no spike times"):
        ml.Sorting(None, labels).with_recording(recording)
    assert len(ml.Sorting([], []).with_recording(recording).spikes) == 0


@pytest.mark.parametrize("start", [0.5, 9000.0])
def test_times_from_the_first_sample_move_onto_the_clock_and_keep_their_samples(start):
    recording, times, labels, _ = scene(start=start)
    bare = ml.Sorting(times - start, labels, RATE)
    with pytest.warns(ml.DataWarning, match=f"{start:g} s were added"):
        sorting = bare.with_recording(recording)
    np.testing.assert_allclose(sorting.times - sorting.start_time, bare.times, atol=1e-9)
    assert ml.unit_table(sorting)["verdict"].tolist() == ["good", "good", "good", "noise"]


def test_missing_samples_spoil_no_other_cutout():
    recording, times, labels, _ = scene()
    traces = recording.traces()
    traces[50_050:50_053] = np.nan
    sorting = ml.Sorting(times, labels).with_recording(ml.Recording(traces, RATE, recording.layout))
    assert ml.unit_table(sorting)["verdict"].tolist() == ["good", "good", "good", "noise"]


def test_spooled_cutouts_are_the_same_and_can_be_split_and_saved(tmp_path, monkeypatch):
    recording, times, labels, _ = scene()
    bare = ml.Sorting(times[::-1], labels[::-1])
    held = bare.with_recording(recording)
    monkeypatch.setattr(spool, "_HELD_BYTES", 50_000)
    monkeypatch.setattr(spool, "_BLOCK_BYTES", 20_000)
    bare.with_recording(recording).split(bare.times > 3).save(tmp_path / "a.h5")
    loaded = ml.load(tmp_path / "a.h5")
    np.testing.assert_array_equal(loaded.spikes.waveforms, held.spikes.waveforms)
    assert len(loaded.unit_ids) == 8
