"""The default method: whiten, split at valleys, match templates. See docs/methods/auto.md."""

from dataclasses import replace

from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.preparation import prepare
from ...detect.settings import Detection
from . import tuning
from .cutouts import sort_cutouts
from .epochs import session_spans
from .judge import judge
from .learn import Learner
from .match import match_recording
from .neighbourhoods import sharing_electrodes
from .tracks import learn_sessions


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


def sort(data: Recording | Spikes, detection: Detection, *, n_units: int | None = None) -> Sorting:
    """Sort with no settings and no unit count; call it as ``ml.sort(data)``.

    Parameters
    ----------
    n_units : int, optional
        Forces this many units on each group of electrodes that has spikes.
    """
    if isinstance(data, Spikes):
        return sort_cutouts(data, detection, n_units)
    return sort_traces(data, detection, n_units)
