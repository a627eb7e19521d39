import numpy as np
import pytest

import mea_lab as ml
from mea_lab.preprocess import blank, fill_gaps, survey

RATE = 20_000


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(0, 10, (RATE, 6))


def test_each_kind_of_bad_channel_is_told_from_coarse_but_sound_ones(noise):
    noise[:, 0] = 7
    noise[3000:, 1] = 0
    noise[:, 2] = noise[:, 2].clip(-8, 8)
    noise[np.arange(100, 140), 3] = -300
    noise[:, 4] = np.round(noise[:, 4] / 8)
    found = survey(ml.Recording(noise, RATE))
    assert found.faults == {
        "0": "flat", "1": "mostly constant", "2": "clipped", "3": "clipped at a few peaks",
    }  # fmt: skip
    assert found.unusable == ["0", "1", "2"]


def test_gaps_are_found_and_bridged(noise):
    noise[4000:4003, 2] = np.nan
    recording = ml.Recording(noise, RATE, start_time=1)
    assert survey(recording).first_gaps == {"2": pytest.approx(1.2)}
    line = np.linspace(noise[3999, 2], noise[4003, 2], 5)
    np.testing.assert_allclose(
        fill_gaps(recording).traces(4001, 4004, 2)[:, 0], line[2:], rtol=1e-5
    )


def test_a_pulse_is_found_with_its_tail_and_a_large_spike_is_not(noise):
    noise[10_000:10_200] += 5000 * np.exp(-np.arange(200) / 20)[:, None]
    noise[15_000:15_010, :2] -= 5000
    ((start, end),) = survey(ml.Recording(noise, RATE)).artefacts
    assert start == pytest.approx(0.5, abs=0.0006)
    assert 0.5035 < end < 0.506


def test_blanking_draws_one_line_whichever_part_is_read():
    ramp = np.arange(1000.0)
    pulsed = ramp + 5000 * (np.abs(ramp - 500) < 10)
    blanked = blank(ml.Recording(pulsed, RATE), [500 / RATE])
    np.testing.assert_allclose(blanked.traces()[:, 0], ramp, atol=4)
    np.testing.assert_array_equal(blanked.traces(505, 510), blanked.traces()[505:510])
    with pytest.raises(ValueError, match="seconds"):
        blank(ml.Recording(pulsed, RATE), [500])


def test_a_moment_left_over_at_the_end_is_not_judged_flat():
    for seed in range(30):
        traces = np.random.default_rng(seed).normal(0, 10, (8208 + seed % 3 * 8, 60))
        assert not len(survey(ml.Recording(traces, 10_000)).bad_stretches), seed
