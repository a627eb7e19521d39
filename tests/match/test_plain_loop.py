import numpy as np
import pytest

import mea_lab as ml
from mea_lab.match.eigenmatrix.plain_loop import subtract_until_blank
from tests.match.rigs import AS_WRITTEN, accuracy, rig, sort

TEMPLATES = np.array([[9.0, 4, 0, 0], [0, 0, 0, 0], [0, 2, 6, 1]])


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ([9, 4, 0, 0], [0]),
        ([9, 6, 6, 1], [0, 2]),
        ([18, 8, 0, 0], [0, 0]),
        ([4, 2, 0, 0], []),
        ([0, 0, 0, 0], []),
    ],
)
def test_templates_are_subtracted_until_the_blank_one_wins(event, expected):
    assert subtract_until_blank(np.array(event, float), TEMPLATES) == expected


def test_as_written_it_sorts_the_smiley_at_the_chapters_noise():
    _, templates, recording, truth = rig()
    assert accuracy(sort(recording, templates.with_share(0.1), **AS_WRITTEN), truth) > 0.9


def test_the_steps_one_call_and_the_stream_all_run_the_same_loop():
    _, templates, recording, _ = rig()
    events = ml.match.event_matrices(ml.match.detect_peaks(recording, templates), silent="zero")
    by_hand = [subtract_until_blank(each[:, 0], templates.amplitudes) for each in events.matrices]
    matches = ml.match.match_events(events, templates, matching="plain", keep_residuals=True)
    assert matches.labels.tolist() == [neuron for each in by_hand for neuron in each]

    pair = next(index for index, each in enumerate(by_hand) if len(each) == 2)
    left = events.matrices[pair, :, 0] - templates.amplitudes[by_hand[pair]].sum(axis=0)
    assert matches.residuals[pair][-1, :, 0] == pytest.approx(left, abs=1e-3)
    assert np.all(np.diff(matches.errors[pair]) < 0)

    stepwise = ml.Sorting(matches.times, matches.labels)
    assert accuracy(sort(recording, templates, **AS_WRITTEN), stepwise) == 1
    online = ml.match.OnlineMatcher(templates, recording, **AS_WRITTEN)
    found = zip(online.push(recording.traces()), online.flush(), strict=True)
    assert accuracy(ml.Sorting(*map(np.concatenate, found)), stepwise) > 0.99


@pytest.mark.parametrize("options", [{"matching": "loop"}, {"matching": "plain", "pulse_ms": 0.2}])
def test_a_bad_choice_of_matching_is_named(options):
    with pytest.raises(ValueError, match="matching"):
        sort(rig().recording.between(0, 0.1), rig().templates, **options)
