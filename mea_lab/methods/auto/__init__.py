"""The default method: learn templates, follow them, and match them. See docs/methods/auto.md."""

from dataclasses import replace

import numpy as np

from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.preparation import prepare
from ...detect.settings import Detection
from . import tuning
from .cutouts import sort_cutouts
from .epochs import Epoch, find_epochs, measure_motion
from .judge import judge
from .learn import Learner, TemplatesTooShort
from .match import match_recording
from .neighbourhoods import sharing_electrodes
from .tracks import learn_epochs


def sort_traces(recording: Recording, detection: Detection, n_units: int | None) -> Sorting:
    """Find which electrodes share neurons, learn their templates, match them, and judge them."""
    prepared = prepare(recording, detection)
    if prepared.may_link:
        prepared = replace(prepared, linked=prepared.linked | sharing_electrodes(prepared))

    motion = None if n_units else measure_motion(prepared)
    whole = Epoch.still(np.array([[0, recording.n_samples]]), recording.sampling_rate)
    epochs = [whole] if n_units else find_epochs(recording, motion)
    try:
        templates = learn_epochs(prepared, [Learner(prepared, each, n_units) for each in epochs])
    except TemplatesTooShort:
        learners = [Learner(prepared, each, n_units, tuning.LONG_TEMPLATE_MS) for each in epochs]
        templates = learn_epochs(prepared, learners)
    spikes, matches = match_recording(prepared, epochs, templates)
    return judge(prepared, spikes, matches, epochs, templates, motion, may_join=not n_units)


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
