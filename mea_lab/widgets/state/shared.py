"""The one state that linked views share."""

from dataclasses import asdict, replace
from typing import Any, cast

import numpy as np
import pandas as pd
import param

from ...core.arrays import seal
from ...core.checks import check_choice
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.extraction import detect_spikes
from ...detect.settings import Detection
from ...match.eigenmatrix.templates import Templates
from ...methods.dispatch import METHODS, default_detection
from . import show_code
from .derived import SpikeReadings, UnitReadings
from .feature_space import check_extractor
from .history import History, Step
from .sorting_runs import options_for, request_of, sorted_step

NO_SPIKES = seal(np.empty(0, int))
_REQUEST = ("method", "options", "excluded")


class State(param.Parameterized):
    """Data, its present result, and what is picked in it. Views of one State follow each other.

    Parameters
    ----------
    data : Recording, Spikes or Sorting
    truth : Sorting, or array_like of int with one label a cut-out, optional
    recording : Recording, optional
        The one from which a given Sorting was made.
    templates : Templates, optional
        For the method "eigenmatrix"; by default they are made from the present units.
    **params
        Values of the parameters: `sorting`, `method`, `options`, `excluded`, `electrode`,
        `selected`, `units`, `selection`, `extractor`, `x` and `y`.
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

    def __init__(
        self,
        data: Recording | Spikes | Sorting,
        truth: Any = None,
        *,
        recording: Recording | None = None,
        templates: Templates | None = None,
        **params: Any,
    ) -> None:
        if not isinstance(data, Recording | Spikes | Sorting):
            raise TypeError(
                f"A view takes a Recording, Spikes, a Sorting or another view's state, not "
                f"{type(data).__name__}. Use ml.read(path), ml.load(path), "
                "ml.Recording(traces, sampling_rate) or ml.Spikes(waveforms, sampling_rate)."
            )
        super().__init__()
        self.data, self.truth, self.templates = data, _as_truth(truth), templates
        self.recording = data if isinstance(data, Recording) else recording
        self._given_spikes = data if isinstance(data, Spikes) else getattr(data, "spikes", None)
        self.source = self._given_spikes if self.recording is None else self.recording
        self.channel_names: tuple[str, ...] = getattr(self.source, "channel_names", ())
        if getattr(self._given_spikes, "channel_names", self.channel_names) != self.channel_names:
            raise ValueError("This recording has other channels than the one that was sorted.")
        self._history = History()
        self._sources: dict[str, str] = {}  # code for the objects that the script names
        self._spike_readings: SpikeReadings | None = None
        self._unit_readings: UnitReadings | None = None
        self._detected: Spikes | None = None
        self._detected_without: list[str] = []
        self._is_settling = False
        watched = ["sorting", "electrode", "selected", "excluded", "method", "extractor"]
        self.param.watch(self._keep_consistent, watched)
        if isinstance(data, Sorting):
            self.param.update(request_of(data, has_recording=recording is not None))
            self._show(Step(data, ("sorting = data",), {"data": data}, self._request))
        self.param.update(params)

    def sort(self, *, progress: bool = True) -> None:
        """Sort with the present `method`, `options` and `excluded`; `undo` takes it back."""
        self._show(sorted_step(self, progress=progress))

    def undo(self) -> None:
        """Take back the last edit or sort."""
        self._return_to(self._history.present, self._history.undo())

    def redo(self) -> None:
        """Do again what `undo` took back."""
        self._return_to(self._history.present, self._history.redo())

    @property
    def code(self) -> str:
        """The Python that reproduces `sorting`."""
        step = self._history.present
        return "" if step is None else show_code.script(step.lines, step.given, self._sources)

    def __repr__(self) -> str:
        return f"<State of {self.data!r}>"

    # For the views

    @property
    def _request(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _REQUEST}

    @property
    def _is_stale(self) -> bool:
        """Whether the settings have changed since the present result was made."""
        step = self._history.present
        return step is not None and repr(step.request) != repr(self._request)

    @property
    def _detection(self) -> Detection:
        """The detection options that the next sort would use."""
        base = default_detection(self.method) if isinstance(self.method, str) else Detection()
        changes = {name: value for name, value in self.options.items() if name in vars(base)}
        if isinstance(changes.get("threshold"), str):  # the method will choose it
            del changes["threshold"]
        return replace(replace(base, **changes), exclude=list(self.excluded))

    @property
    def _of_units(self) -> UnitReadings:
        if self._unit_readings is None or self._unit_readings.sorting is not self.sorting:
            self._unit_readings = UnitReadings(self._need_sorting(), self.truth)
        return self._unit_readings

    @property
    def _of_spikes(self) -> SpikeReadings | None:
        """Readings of the result's cut-outs; before any sort, of those that detection finds."""
        spikes = self._given_spikes if self.sorting is None else self.sorting.spikes
        if spikes is None and self.sorting is None and self.recording is not None:
            if self._detected is None:
                self._detected_without = list(self.excluded)
                self._detected = detect_spikes(self.recording, **asdict(self._detection))
            spikes = self._detected
        if spikes is None:
            return None
        if self._spike_readings is None or self._spike_readings.spikes is not spikes:
            self._spike_readings = SpikeReadings(spikes)
        return self._spike_readings

    @property
    def _group(self) -> int | None:
        readings = self._of_spikes
        return readings.group_of(self.electrode) if readings and self.electrode else None

    @property
    def _features(self) -> pd.DataFrame:
        """The features of the spikes of the electrode shown; empty if it has none."""
        readings, group = self._of_spikes, self._group
        if readings is None or group is None:
            return pd.DataFrame(index=NO_SPIKES)
        return readings.features(self.extractor, group)

    @property
    def _axes(self) -> list[str]:
        """The features along x and y, or [] where there are none."""
        names = list(self._features.columns)
        if not names:
            return []
        x = self.x if self.x in names else names[0]
        y = self.y if self.y in names else next((name for name in names if name != x), x)
        return [str(x), str(y)]

    def _need_sorting(self) -> Sorting:
        """Return the present result, sorting first if there is none."""
        if self.sorting is None:
            self.sort()
        return cast(Sorting, self.sorting)

    def _need_cutouts(self) -> Spikes:
        if (spikes := self._need_sorting().spikes) is None:
            raise ValueError(
                "This sorting holds no cut-outs to take features from. Give it some: "
                "ml.Sorting(times, labels, spikes=cut_outs)."
            )
        return spikes

    def _need_electrode(self) -> None:
        """Begin on the electrode with the most units, or else the most spikes."""
        if self.electrode is not None or not self.channel_names:
            return
        homes = [] if self.sorting is None else self._of_units.table["electrode"]
        if any(homes):
            self.electrode = pd.Series(homes).mode()[0]
        elif readings := self._of_spikes:
            self.electrode = readings.electrodes["spikes"].idxmax()
        else:
            self.electrode = self.channel_names[0]

    def _pick_units(self, units: list[int]) -> None:
        """Pick units, and go to their electrodes."""
        homes = [name for name in dict.fromkeys(self._of_units.table["electrode"][units]) if name]
        place = {"selected": homes, "electrode": homes[-1]} if homes else {}
        self._settled(units=units, selection=NO_SPIKES, **place)

    def _show(self, step: Step) -> None:
        self._history.add(step)
        self.sorting = step.sorting

    def _fork(self) -> "State":
        """Return a separate State that begins at the present result."""
        other = State(self.data, self.truth, recording=self.recording, templates=self.templates)
        other._history, other._sources = History(), self._sources
        if self._history.present is not None:
            other._show(self._history.present)
        return other

    # Keeping the parameters in agreement

    def _keep_consistent(self, *events: Any) -> None:
        if self._is_settling:
            return
        changed = {event.name: event.old for event in events}
        try:
            self._check(changed)
        except (ValueError, TypeError):
            self._settled(**changed)
            raise
        values: dict[str, Any] = {}
        if "selected" in changed or "electrode" in changed:
            names = self.selected if "selected" in changed else [self.electrode]
            values = {"selected": names, "electrode": names[-1] if names else self.electrode}
        if "sorting" in changed:
            self._record()
        if self.sorting is not None and (values or "sorting" in changed):
            before = None if values else changed["sorting"]
            units = self._units_to_pick(before, values.get("selected", self.selected))
            values |= {"units": units, "selection": NO_SPIKES}
        if "method" in changed:
            values["options"] = options_for(self.method, self.options)
        self._settled(**values)

    def _check(self, changed: dict[str, Any]) -> None:
        shown = [self.electrode] if "electrode" in changed else []
        for name in [*self.selected, *self.excluded, *shown]:
            check_choice("electrode", name, self.channel_names)
        check_extractor(self.extractor)
        if isinstance(self.method, str):
            check_choice("method", self.method, METHODS)

    def _units_to_pick(self, before: Sorting | None, electrodes: list[str]) -> list[int]:
        """Return the units that an edit has made or left picked, or else the electrodes'."""
        now = self._need_sorting()
        if before is None or before.initial_labels is not now.initial_labels:
            return self._of_units.on(electrodes)
        new = np.setdiff1d(now.unit_ids, before.unit_ids).tolist()
        return new or np.intersect1d(self.units, now.unit_ids).astype(int).tolist()

    def _settled(self, **values: Any) -> None:
        """Set parameters that agree already."""
        self._is_settling = True
        try:
            self.param.update(values)
        finally:
            self._is_settling = False

    def _record(self) -> None:
        """Put a Sorting that was assigned to `sorting` into the history."""
        step, sorting = self._history.present, self.sorting
        if sorting is None or (step is not None and step.sorting is sorting):
            return
        if step is not None and step.leads_to(sorting):
            self._history.add(step.edited(sorting))
        else:
            self._history.add(
                Step(sorting, ("sorting = given",), {"given": sorting}, self._request)
            )

    def _return_to(self, left: Step | None, step: Step) -> None:
        is_same_sort = left is not None and left.request is step.request
        self.param.update(sorting=step.sorting, **{} if is_same_sort else step.request)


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
