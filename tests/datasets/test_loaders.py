import h5py
import numpy as np
import pytest
from sklearn.neighbors import NearestCentroid

import mea_lab as ml
from mea_lab.datasets.catalogue import CULTURE_FILES

pytestmark = pytest.mark.filterwarnings("error::mea_lab.DataWarning")


def test_locust(public_file):
    stored = np.fromfile(public_file("locust/locust_trial_01.raw"), "int16").reshape(-1, 4)
    recording = ml.datasets.locust()
    assert np.array_equal(recording.traces(), stored)
    assert (recording.sampling_rate, recording.voltage_unit) == (15_000, "a.u.")


def test_the_cockroach_nerve_answers_its_touches(public_file):
    public_file("cockroach")
    recording, touches = ml.datasets.cockroach(), ml.datasets.cockroach_touches()
    assert touches["marker"].tolist() == [1] * 4 + [2] * 4 + [3] * 4
    after = [recording.between(time, time + 0.5).traces().std() for time in touches["time"]]
    assert np.median(after) > 1.2 * recording.between(0, 5).traces().std()


def test_the_truth_of_the_quiroga_trace_is_at_the_peaks(public_file):
    public_file("quiroga")
    recording, truth = ml.datasets.quiroga_trace()
    assert (len(truth), truth.unit_ids.tolist(), truth.duration) == (521, [1, 2, 3], 10)
    for unit in truth.unit_ids:
        peaks = np.round(truth.train(unit)[:-1] * recording.sampling_rate).astype(int)
        mean = recording.traces()[peaks[:, None] + np.arange(-20, 21), 0].mean(axis=0)
        assert np.abs(mean).argmax() == 20


@pytest.mark.parametrize("name", ml.datasets.QUIROGA_SETS)
def test_labels_belong_to_their_cutouts(public_file, name):
    public_file("quiroga")
    spikes, truth = ml.datasets.quiroga_cutouts(name)
    assert (spikes.n_samples, spikes.sampling_rate, spikes.has_times) == (50, 24_000, False)
    assert truth.unit_ids.tolist() == [1, 2, 3]
    true = truth.labels > 0
    rows, labels = spikes.as_matrix()[true], truth.labels[true]
    assert NearestCentroid().fit(rows, labels).score(rows, labels) > 0.55  # chance is a third


def test_detections_that_are_no_true_spike_are_unassigned(public_file):
    public_file("quiroga")
    _, truth = ml.datasets.quiroga_cutouts("Difficult2_noise02")
    assert (len(truth), np.sum(truth.labels == -1)) == (3378, 208)


def test_an_unknown_set_lists_the_known():
    with pytest.raises(ValueError, match="Did you mean 'Easy1_noise01"):
        ml.datasets.quiroga_cutouts("Easy1_noise010")


def test_the_cultures_are_filed_under_their_own_region_and_age(public_file):
    public_file("activity/charlesworth")
    cultures = ml.datasets.cultures()
    assert len(cultures) == 18
    for (region, name, age), sorting in cultures.items():
        with h5py.File(public_file(CULTURE_FILES[region, name, age])) as file:
            assert file["meta/region"][0] == {"cortex": b"ctx", "hippocampus": b"hpc"}[region]
            assert (file["meta/age"][0], len(file["spikes"])) == (age, len(sorting))


def test_the_plate_has_all_wells_for_15_minutes(public_file):
    public_file("activity/epa")
    plate = ml.datasets.plate()
    assert [len(sorting.well_names) for sorting in plate.values()] == [48] * 4
    assert [sorting.duration for sorting in plate.values()] == pytest.approx([900] * 4)
    assert (len(plate[2]), plate[9].times.max()) == (1, pytest.approx(plate[9].start_time + 900))


def test_the_organoid_knows_its_pulses(public_file):
    public_file("activity/stimulus")
    organoid, pulses = ml.datasets.organoid()
    assert pulses.iloc[160:165, 1:].to_numpy().tolist() == [[500, 500]] * 5
    assert set(ml.activity.responses(organoid).n_trials) == {175}
