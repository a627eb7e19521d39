"""Two wells side by side, so near that only their names part them, whose neurons fire together."""

from functools import cache

import numpy as np
import pytest

import mea_lab as ml
from tests.match.rigs import AS_WRITTEN, accuracy, sort

GRID = ml.Layout.grid(3, 3, 200)
WELLS = ["A1"] * 9 + ["A2"] * 9
MODELS = [
    ml.simulate.SystemModel([(350, 200)], GRID, amplitudes=100),
    ml.simulate.SystemModel([(50, 180)], GRID, amplitudes=160),
]
BEAT = np.arange(0.03, 1.5, 0.05)


def plate(first, second, seed=0):
    wells = [
        model.record(1.5, spike_times=[times], seed=seed + i)[0].traces()
        for i, (model, times) in enumerate(zip(MODELS, (first, second), strict=True))
    ]
    positions = np.vstack([GRID.positions, GRID.positions + np.array([600, 0])])
    names = [f"{well}_{i % 9}" for i, well in enumerate(WELLS)]
    return ml.Recording(np.hstack(wells), 10_000, positions, names, wells=WELLS)


@cache
def calibrated():
    return ml.calibrate([plate(BEAT, [], 10), plate([], BEAT, 20)], [BEAT, BEAT])


def truth(delay=0.0):
    return ml.Sorting(np.r_[BEAT, BEAT + delay], np.repeat([0, 1], len(BEAT)))


def test_an_event_lies_in_one_well():
    events = ml.match.event_matrices(ml.match.detect_peaks(plate(BEAT, BEAT)))
    assert len(events) == 2 * len(BEAT)
    assert np.all(events.matrices.reshape(-1, 2, 18).any(axis=2).sum(axis=1) == 1)


def test_pooling_carries_no_spike_into_another_well():
    detections = ml.match.detect_peaks(plate([], BEAT), pooling_um=220)
    assert len(detections) > len(BEAT)
    assert detections.channels.min() >= 9


@pytest.mark.parametrize("options", [{}, AS_WRITTEN, {"pooling_um": 120}], ids=str)
@pytest.mark.parametrize("delay", [0, 0.0004])
def test_neurons_of_two_wells_do_not_disturb_each_other(delay, options):
    sorting = sort(plate(BEAT, BEAT + delay), calibrated(), **options)
    assert accuracy(sorting, truth(delay)) == 1
    assert [list(sorting.in_well(well).unit_ids) for well in ("A1", "A2")] == [[0], [1]]


def test_a_stranger_is_kept_though_another_wells_neuron_fires_with_it():
    templates = ml.calibrate([plate(BEAT, [], 10)], [BEAT])
    sorting = sort(plate(BEAT, BEAT), templates)
    assert sorting.in_well("A2").labels.tolist() == [-1] * len(BEAT)


def test_a_template_stays_in_its_units_well_though_a_larger_neuron_fires_with_it():
    recording = plate(BEAT, BEAT)
    learnt = ml.Templates.from_sorting(sort(recording, calibrated()), recording)
    assert learnt.waveforms.reshape(2, -1, 2, 9).any(axis=(1, 3)).tolist() == [[1, 0], [0, 1]]
    assert accuracy(ml.match.sort_by_waveforms(recording, learnt), truth()) == 1


def test_templates_keep_their_wells_when_saved_and_lend_them_to_bare_traces(tmp_path):
    calibrated().save(tmp_path / "plate.h5")
    bare = plate(BEAT, BEAT)._replace(wells=None)
    for given in (tmp_path / "plate.h5", calibrated().to_dict()):
        assert sort(bare, given).wells == tuple(WELLS)


def test_one_well_is_sorted_with_the_templates_of_the_plate():
    sorting = sort(plate(BEAT, BEAT).select_channels(range(9, 18)), calibrated())
    assert sorting.labels.tolist() == [1] * len(BEAT)


def test_the_stream_takes_each_wells_own_median():
    stimulated = [plate(BEAT, [], 10), plate([], BEAT, 20)]
    templates, quiet = ml.calibrate(stimulated, [BEAT, BEAT], reference="median"), plate([], BEAT)
    hum = np.random.default_rng(0).normal(0, 300, (quiet.n_samples, 1)) * np.repeat([0, 1], 9)
    _, labels = ml.match.OnlineMatcher(templates, quiet).push(quiet.traces() + hum)
    assert labels.tolist() == [1] * len(BEAT)


def test_ica_refuses_several_wells():
    with pytest.raises(ValueError, match="one well at a time"):
        ml.match.sort_by_ica(plate(BEAT, BEAT), 2)
