"""The steps on a recording; each has a folder here."""

from dataclasses import replace

from ...core.recording import Recording
from ...core.sorting import Sorting
from ...detect.preparation import prepare
from ...detect.settings import Detection
from . import tuning
from .step1_group.sharing import sharing_electrodes
from .step2_collect.pieces import session_spans
from .step4_learn.rounds import Learner
from .step4_learn.sessions import learn_sessions
from .step5_match.chunks import match_recording
from .step6_judge.units import judge


def sort_traces(recording: Recording, detection: Detection, n_units: int | None) -> Sorting:
    """Find which electrodes share neurons, learn their templates, match them, and judge them."""
    prepared = prepare(recording, detection)
    if prepared.may_link:
        prepared = replace(prepared, linked=prepared.linked | sharing_electrodes(prepared))

    # Each round of learning collects spikes (step 2), clusters them (3) and averages them (4).
    sessions = [(0, recording.n_samples)] if n_units else session_spans(recording)
    learners = [Learner(prepared, session, n_units) for session in sessions]
    if any(each.height > tuning.LARGE for learner in learners for each in learner.first):
        learners = [Learner(prepared, each, n_units, tuning.LONG_TEMPLATE_MS) for each in sessions]
    templates = learn_sessions(prepared, learners)

    spikes, matches = match_recording(prepared, sessions, templates)
    return judge(prepared, spikes, matches, templates, may_join=not n_units)
