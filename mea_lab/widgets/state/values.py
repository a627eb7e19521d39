"""What a State holds: its data and its parameters, without what keeps them in agreement."""

from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import param

from ...core.arrays import seal
from ...core.checks import warn
from ...core.origin import as_list
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...io.spike_lists.sorters.phy import recording_of
from ...match.eigenmatrix.templates import Templates
from ...methods.sessions import joined
from .history import History

Data = Recording | Spikes | Sorting
Sessions = Sequence[Recording] | Sequence[Spikes]

NO_SPIKES = seal(np.empty(0, int))
_NO_WAVEFORMS = "The units are shown without their waveforms."


class Values(param.Parameterized):
    """The base of `State`, and all that readings and sorts need of one.

    Attributes
    ----------
    source : Recording, Spikes or None
        What a new sort starts from.
    array : Recording, Spikes or Sorting
        What has the electrodes.
    """

    sorting = param.ClassSelector(class_=Sorting, doc="The present result; None before sorting.")
    method = param.Parameter("auto", doc="The method of the next sort.")
    options = param.Dict({}, doc="The options of the next sort.")
    excluded = param.List([], doc="The electrodes that the next sort leaves out.")
    electrode = param.String(None, doc="The electrode whose trace and spikes are shown.")
    selected = param.List([], doc="The selected electrodes; the last is the one shown.")
    units = param.List([], doc="The picked units.")
    selection = param.Array(NO_SPIKES, instantiate=False, doc="Indices of the selected spikes.")
    extractor = param.Parameter("pca", doc="What turns cut-outs into features.")
    x = param.String(None, doc="The feature along x; by default the first.")
    y = param.String(None, doc="The feature along y; by default the second.")
    unsaved = param.Boolean(doc="Whether the result has edits that were neither saved nor loaded.")

    def __init__(self, data: Any, truth: Any, recording: Any, templates: Templates | None) -> None:
        whole: Any = _as_one(data)
        traces = _as_one(recording)
        if not isinstance(whole, Data):
            raise TypeError(
                f"A view takes a Recording, Spikes, a Sorting or another view's state, not "
                f"{type(data).__name__}. Use ml.read(path), ml.load(path), "
                "ml.Recording(traces, sampling_rate) or ml.Spikes(waveforms, sampling_rate)."
            )
        super().__init__()
        self.truth, self.templates, self.history = _as_truth(truth), templates, History()
        if _lacks_cutouts(whole) and traces is not None:
            try:
                data = whole = whole.with_recording(traces)
            except (ValueError, OSError) as error:
                warn(f"{_NO_WAVEFORMS} {error}")
        self.data, self.recording = data, whole if isinstance(whole, Recording) else traces
        spikes = whole if isinstance(whole, Spikes) else getattr(whole, "spikes", None)
        self.source = spikes if self.recording is None else self.recording
        self.array: Data = whole if self.source is None else self.source
        self.channel_names: tuple[str, ...] = self.array.channel_names
        if whole.channel_names not in ((), self.channel_names):
            raise ValueError("This recording has other channels than the one that was sorted.")
        self._whole = whole

    @property
    def request(self) -> dict[str, Any]:
        """The settings of the next sort."""
        return {name: getattr(self, name) for name in ("method", "options", "excluded")}


def named_recording(data: Any) -> Recording | None:
    """Return the recording that a result's phy folder names. Never ask this of a visitor's file."""
    try:
        return recording_of(data) if _lacks_cutouts(data) else None
    except (ValueError, OSError) as error:
        warn(f"{_NO_WAVEFORMS} {error}")
        return None


def _lacks_cutouts(data: Any) -> TypeGuard[Sorting]:
    return isinstance(data, Sorting) and data.spikes is None and len(data) > 0 and data.has_times


def _as_one(data: Any) -> Any:
    """Return a list of sessions on one clock, and anything else as it is."""
    is_list = isinstance(data, list | tuple) and data and isinstance(data[0], Data)
    return as_list(joined(data), data) if is_list else data


def _as_truth(truth: Any) -> Sorting | None:
    if truth is None or isinstance(truth, Sorting):
        return truth
    if hasattr(truth, "get_unit_spike_train"):
        return Sorting.from_spikeinterface(truth)
    if isinstance(truth, np.ndarray | list | pd.Series):
        return Sorting(None, truth)
    raise TypeError(
        f"truth must be a Sorting or one label for each cut-out, not {type(truth).__name__}. "
        'Options go by name, such as method="pca".'
    )
