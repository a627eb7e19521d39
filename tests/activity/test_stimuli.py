import numpy as np
import pytest

import mea_lab as ml
from mea_lab.activity import psth, responses
from mea_lab.core.timeline import stretches
from tests.activity.made import of

pytestmark = pytest.mark.filterwarnings("error")
PULSES = np.arange(10, 50, 10.0)
ANSWERS = np.r_[PULSES + 0.001, PULSES[:3] + np.array([0.01, 0.02, 0.09]), 10.3, 19.9]


def test_the_artefact_is_no_answer():
    row = responses(of(ANSWERS), PULSES).loc[0]
    assert row["n_trials":].tolist() == pytest.approx([4, 0.75, 20, 1, 0.25, 2])


def test_the_histogram_is_in_spikes_a_second():
    rates = psth(of(ANSWERS), PULSES, window_ms=(-100, 100), bin_ms=50).loc[0]
    assert rates.to_dict() == pytest.approx({-100: 5, -50: 0, 0: 10, 50: 5})
    assert psth(of(ANSWERS), PULSES, window_ms=(0, 3), bin_ms=1).loc[0].isna().tolist() == [1, 1, 0]


def test_a_bad_stretch_voids_a_trial_and_the_blanking_of_a_pulse_does_not():
    blanked = stretches(np.c_[PULSES - 0.001, PULSES + 0.003], "blanked")
    bad = np.r_[blanked, stretches([[30.05, 31], [39, 45]], "pause")]
    sorting = of(ANSWERS, bad_stretches=bad, events={"pulses": PULSES, "light": [3]})
    row = responses(sorting).loc[0]
    assert (row.n_trials, row.response_probability, row.blanked_ms) == (2, 1, 3)
    rates = psth(sorting, window_ms=(0, 50), bin_ms=50)
    assert rates.loc[0, 0] == pytest.approx(2 / (3 * 0.047))


def test_no_trial_reaches_into_the_next_session():
    sorting = of(ANSWERS, sessions=[("a", 0, 30.05, 0), ("b", 30.05, 100, 0)])
    assert responses(sorting, PULSES).n_trials[0] == 3
    assert psth(sorting, PULSES, window_ms=(50, 100), bin_ms=50).loc[0, 50] == 0


def test_stimuli_come_from_the_sortings_events():
    sorting = of(ANSWERS, events={"light": PULSES, "sound": [1.0]})
    assert responses(sorting, "light").equals(responses(of(ANSWERS, events={"light": PULSES})))
    with pytest.raises(ValueError, match="light, sound"):
        responses(sorting)
    with pytest.raises(ValueError, match="has none"):
        responses(of(ANSWERS))


@pytest.mark.parametrize(
    ("times", "words", "n_trials"),
    [
        ([10, 5000], "1 of 2 stimulus times, outside", 1),
        ([-3], "outside the recording", 0),
        ([], "empty", 0),
        ([20, 10, 10], "more than once", 2),
        ([10, 10.1], "follow each other", 2),
    ],
)
def test_odd_stimulus_times_are_named(times, words, n_trials):
    with pytest.warns(ml.DataWarning, match=words):
        assert responses(of(ANSWERS), times).n_trials[0] == n_trials
    with pytest.warns(ml.DataWarning, match=words):
        assert psth(of(ANSWERS), times).loc[0].notna().any() == bool(n_trials)
