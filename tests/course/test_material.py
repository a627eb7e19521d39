import numpy as np
import pytest

import mea_lab as ml


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("MEA_LAB_DATA", str(tmp_path))
    return tmp_path


def test_a_seed_is_the_same_however_a_name_is_typed():
    assert ml.course.seed_for("") == 0
    assert ml.course.seed_for("123456789") == ml.course.seed_for(123456789) == 0xCBF43926  # CRC-32
    assert ml.course.seed_for(" Größe  A") == ml.course.seed_for("gro\u0308sse a")


def test_students_get_different_data():
    seeds = [ml.course.seed_for(f"seat {seat}") for seat in range(300)]
    assert len(set(seeds)) == 300
    first, second = (ml.simulate.electrode(duration=1, seed=seed)[1].times for seed in seeds[:2])
    assert not np.array_equal(first, second)


def test_public_data_comes_with_its_credit(public_file, capsys):
    public_file("locust/locust_trial_01.raw")
    recording = ml.course.dataset("locust")
    assert np.array_equal(recording.traces(0, 100), ml.datasets.locust().traces(0, 100))
    assert "Pouzat" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "n_channels"), [("locust", 4), ("cockroach", 1)])
def test_missing_data_is_said_plainly_and_stood_in_for(no_data, capsys, name, n_channels):
    recording = ml.course.dataset(name)
    said = capsys.readouterr().out
    assert f'"{name}" is missing' in said
    assert "simulated stand-in" in said
    assert str(no_data) in said
    assert (recording.name, recording.n_channels) == ("simulated stand-in", n_channels)


def test_several_missing_sets_get_one_notice(no_data, capsys):
    names = ["Easy1_noise005", "Easy1_noise02"]
    quiet, noisy = ml.course.dataset("quiroga_cutouts", names).values()
    assert capsys.readouterr().out.count("is missing") == 1
    assert noisy[0].waveforms[:, 0].std() > 2 * quiet[0].waveforms[:, 0].std()


def test_cut_outs_need_the_name_of_a_set():
    with pytest.raises(ValueError, match="Easy1_noise005"):
        ml.course.dataset("quiroga_cutouts")


@pytest.mark.filterwarnings("error::mea_lab.DataWarning")
def test_the_stand_ins_mature_and_answer_like_the_living(no_data):
    cultures, plate = ml.course.dataset("cultures"), ml.course.dataset("plate")
    young, old = (ml.activity.summary(cultures["cortex", "TC12", age]) for age in (7, 21))
    assert young.mean_sttc[0] < old.mean_sttc[0]
    assert ml.activity.summary(plate[2]).mean_rate_hz.tolist() == [0] * 48
    organoid, pulses = ml.course.dataset("organoid")
    weak, strong = (ml.activity.responses(organoid, t) for t in (pulses.time[:5], pulses.time[-5:]))
    assert weak.response_probability.mean() < 0.5 < strong.response_probability.mean()
