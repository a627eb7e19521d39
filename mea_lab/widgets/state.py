"""The one state that linked views share."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import param

from ..core.arrays import seal
from ..core.curation import UNASSIGNED
from ..core.messages import check_choice
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..core.storage import plain
from ..detect.extraction import detect_spikes
from ..detect.settings import Detection
from ..match.templates import Templates
from ..methods.dispatch import METHODS, default_detection, method_options, sort
from . import recipes
from .history import History, Step
from .readings import SpikeReadings, UnitReadings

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
        self.param.watch(self._keep_consistent, ["sorting", "electrode", "selected", "excluded"])
        self.param.watch(self._drop_foreign_options, "method")
        if isinstance(data, Sorting):
            self.param.update(_request_of(data))
            self._show(Step(data, ("sorting = data",), {"data": data}, self._request))
        self.param.update(params)

    def sort(self, *, progress: bool = True) -> None:
        """Sort with the present `method`, `options` and `excluded`; `undo` takes it back."""
        if self.source is None:
            raise ValueError("This sorting holds no cut-outs, so there is nothing to sort again.")
        is_extra = self.source is self.recording and self.recording is not self.data
        name = "recording" if is_extra else "data"
        given: dict[str, Any] = {name: self.source if is_extra else self.data}
        name += ".spikes" if isinstance(given[name], Sorting) else ""
        options, lines = dict(self.options), []
        if self.recording is not None and self.excluded:
            options["exclude"] = list(self.excluded)
        if not isinstance(self.method, str):
            given["method"] = self.method
        elif self.method == "eigenmatrix":
            options["templates"], lines, needed = self._templates_for_sorting(name, progress)
            given = needed | given
        result = sort(self.source, self.method, **{"progress": progress} | options)
        lines.append(recipes.sort_line(name, self.method, options))
        step = Step(result, tuple(lines), given, self._request)
        self._show(step if self.recording is not None else self._without_excluded(step))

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
        return "" if step is None else recipes.script(step.lines, step.given, self._sources)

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
        return replace(base, **changes | {"exclude": list(self.excluded)})

    @property
    def _of_units(self) -> UnitReadings:
        if self._unit_readings is None or self._unit_readings.sorting is not self.sorting:
            self._unit_readings = UnitReadings(self.sorting, self.truth)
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
        x = self.x if self.x in names else next(iter(names), None)
        y = self.y if self.y in names else next((name for name in names if name != x), x)
        return [x, y] if names else []

    def _need_sorting(self) -> None:
        if self.sorting is None:
            self.sort()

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
        changed = {event.name: event for event in events}
        values: dict[str, Any] = {}
        if self._is_settling:
            return
        self._check_electrodes(changed)
        if changed.keys() == {"excluded"}:
            return
        if "selected" in changed or "electrode" in changed:
            names = self.selected if "selected" in changed else [self.electrode]
            values = {"selected": names, "electrode": names[-1] if names else self.electrode}
        if "sorting" in changed:
            self._record()
        if self.sorting is not None:
            old = changed["sorting"].old if "sorting" in changed else self.sorting
            is_edit = old is not None and old.initial_labels is self.sorting.initial_labels
            if is_edit and not values:
                new = np.setdiff1d(self.sorting.unit_ids, old.unit_ids).tolist()
                values["units"] = new or np.intersect1d(self.units, self.sorting.unit_ids).tolist()
            else:
                values["units"] = self._of_units.on(values.get("selected", self.selected))
        self._settled(selection=NO_SPIKES, **values)

    _is_settling = False

    def _settled(self, **values: Any) -> None:
        self._is_settling = True
        try:
            self.param.update(values)
        finally:
            self._is_settling = False

    def _check_electrodes(self, changed: dict[str, Any]) -> None:
        shown = [self.electrode] if "electrode" in changed else []
        try:
            for name in [*self.selected, *self.excluded, *shown]:
                check_choice("electrode", name, self.channel_names)
        except ValueError:
            self._settled(**{name: event.old for name, event in changed.items()})
            raise

    def _drop_foreign_options(self, event: Any) -> None:
        """Keep the options that a new method understands too."""
        own = method_options(self.method) if isinstance(self.method, str) else {}
        shared = asdict(Detection())
        self.options = {
            name: value
            for name, value in self.options.items()
            if name in own or (name in shared and (name, repr(value)) != ("threshold", "'auto'"))
        }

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

    def _templates_for_sorting(
        self, source: str, progress: bool
    ) -> tuple[Templates, list[str], dict[str, Any]]:
        """Return templates, the statements that make them, and the objects that those name."""
        if self.templates is not None:
            return self.templates, [], {"templates": self.templates}
        if self.recording is None:
            raise ValueError("The eigenmatrix method needs the recording, not only cut-outs.")
        step = self._history.present
        if step is None:
            first = sort(self.recording, progress=progress)
            step = Step(first, (recipes.sort_line(source, "auto", {}),), {}, {})
        line = f"templates = ml.Templates.from_sorting(sorting, {source})"
        templates = Templates.from_sorting(step.sorting, self.recording)
        return templates, [*step.lines, line], dict(step.given)

    def _without_excluded(self, step: Step) -> Step:
        """Mark as noise the cut-outs whose electrodes are all excluded."""
        spikes, sorting = step.sorting.spikes, step.sorting
        assert spikes is not None
        left_out = {self.channel_names.index(name) for name in self.excluded}
        groups = [index for index, group in enumerate(spikes.groups) if left_out.issuperset(group)]
        if not (rows := np.isin(spikes.group_index, groups)).any():
            return step
        line = f"sorting = sorting.assign([g in {groups} for g in sorting.spikes.group_index], -1)"
        return replace(step, sorting=sorting.assign(rows, UNASSIGNED), lines=(*step.lines, line))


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


def _request_of(sorting: Sorting) -> dict[str, Any]:
    """Return the settings with which a Sorting's method would run on its cut-outs again."""
    if sorting.method not in METHODS:
        return {}
    defaults, used = method_options(sorting.method), sorting.settings
    own = {name: used[name] for name in defaults if name in used and name != "templates"}
    changed = {name: value for name, value in own.items() if value != plain(defaults[name])}
    return {"method": sorting.method, "options": changed}
