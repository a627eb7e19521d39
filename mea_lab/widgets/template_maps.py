"""Eigenmatrix templates on the array, and one event's matching step by step."""

from typing import Any

import numpy as np
import param
from bokeh import models

from ..core.arrays import Array
from ..core.checks import check_choice
from ..core.display import counted
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..match.eigenmatrix.events import EVENT_WINDOW_MS, Events
from ..match.eigenmatrix.matcher import EventMatches
from ..match.eigenmatrix.steps import Detections, detect_peaks, event_matrices, match_events
from ..match.eigenmatrix.templates import SHARE, Templates
from . import controls
from .base import View
from .figures.template_panels import StepPanels, TemplatePanels
from .state.shared import State

_LONGEST_S = 5.0  # of the recording; enough events to step through, and few enough for a slider


class TemplateMaps(View):
    """Each template's amplitudes, lags and waveforms, and the matching of one event in steps.

    Parameters
    ----------
    templates : Templates, Sorting, or another view's state
        Templates are made of a Sorting's units. With a state, `neuron` follows the picked unit.
    recording : Recording, optional
        Its first 5 s are matched; give ``recording.between(...)`` for another stretch. Without it,
        only the templates are shown.
    **params
        Values of the parameters `neuron`, `share`, `event_window_ms`, `event` and `step`.
    """

    neuron: Any = param.Selector(
        objects=[], check_on_set=False, label="Neuron", doc="The one shown."
    )
    share = param.Number(
        SHARE,
        bounds=(0, 0.95),
        step=0.05,
        label="Calibration share",
        doc="An electrode is in a template if it answered more than this share of the stimuli.",
    )
    event_window_ms = param.Number(
        EVENT_WINDOW_MS,
        bounds=(0.05, None),
        softbounds=(0.1, 1.5),
        step=0.1,
        label="Event window (ms)",
        doc="Peaks this near a higher one belong to its event.",
    )
    event = param.Integer(0, bounds=(0, None), label="Event", doc="The event that is shown.")
    step = param.Integer(0, bounds=(0, None), doc="How many templates have been subtracted.")

    _wants_whole_width = True

    def __init__(
        self,
        templates: Templates | Sorting | State,
        recording: Recording | None = None,
        **params: Any,
    ) -> None:
        self.state = templates if isinstance(templates, State) else None
        if self.state is not None:
            recording = self.state.recording if recording is None else recording
            if self.state.templates is None and self.state.sorting is None:
                self.state.sort()
        self._source, self._recording = templates, recording
        self._made: tuple[object, Templates] | None = None
        self._detections: Detections | None = None
        self._matched: tuple[tuple[float, float], Events, EventMatches] | None = None
        first = {"neuron": int(self._calibrated.unit_ids[0]), "share": self._calibrated.share}
        super().__init__(**first | params)
        self._turns = self._turns if self.state is None else self.state.turns
        self._index()
        self.param.watch(self._stay_at_the_moment, ["share", "event_window_ms"])
        self.param.watch(lambda _: setattr(self, "step", 0), "event")

    @property
    def templates(self) -> Templates:
        """The templates at the present `share`."""
        return self._calibrated.with_share(self.share)

    @property
    def options(self) -> dict[str, Any]:
        """The present choices, for ``ml.sort(recording, "eigenmatrix", **view.options)``."""
        return {"templates": self.templates, "event_window_ms": self.event_window_ms}

    @property
    def events(self) -> Events:
        """The events of the stretch shown."""
        return self._match()[0]

    @property
    def matches(self) -> EventMatches:
        """Their spikes, with every step's residual."""
        return self._match()[1]

    @property
    def residual(self) -> Array:
        """What is left of `event` after `step` steps: amplitudes and lags, (n_channels, 2)."""
        steps = self._residuals()
        return steps[min(self.step, len(steps) - 1)]

    def next_step(self) -> None:
        """Subtract the next template; once the blank one has won, go on to the next event."""
        if self.step < len(self._subtracted()):
            self._go_to_step(self.step + 1)
        else:
            self.event = (self.event + 1) % len(self.events)

    def next_overlap(self) -> None:
        """Go to the next event that holds several spikes."""
        overlaps = np.flatnonzero(np.bincount(self.matches.event_index) > 1)
        if not len(overlaps):
            raise ValueError("No event of this stretch holds several spikes. Widen the window.")
        self.event = int(overlaps[np.searchsorted(overlaps, self.event, "right") % len(overlaps)])

    @property
    def _calibrated(self) -> Templates:
        """The templates given, or those of the present units."""
        source: Any = self._source
        if isinstance(source, State):
            source = source.templates or source.sorting
        if not isinstance(source, Templates | Sorting):
            raise TypeError(
                f"TemplateMaps takes Templates, a Sorting or another view's state, not "
                f"{type(source).__name__}. Use ml.calibrate(...) or ml.sort(...) first."
            )
        if self._made is None or self._made[0] is not source:
            made = source
            if isinstance(made, Sorting):
                made = Templates.from_sorting(made, self._recording)
            self._made, self._detections, self._matched = (source, made), None, None
        return self._made[1]

    def _index(self) -> int:
        ids = self._calibrated.unit_ids.tolist()
        check_choice("neuron", self.neuron, ids)
        return ids.index(self.neuron)

    def _match(self) -> tuple[Events, EventMatches]:
        if (recording := self._recording) is None:
            raise ValueError("There are no events without one: TemplateMaps(templates, recording).")
        calibrated = self._calibrated
        if self._detections is None:
            stretch = recording.between(recording.start_time, recording.start_time + _LONGEST_S)
            self._detections = detect_peaks(stretch, calibrated, progress=False)
        choices = (self.share, self.event_window_ms)
        if self._matched is None or self._matched[0] != choices:
            events = event_matrices(self._detections, self.event_window_ms)
            self._matched = (
                choices,
                events,
                match_events(events, self.templates, keep_residuals=True),
            )
        return self._matched[1:]

    def _residuals(self) -> Array:
        residuals = self.matches.residuals or []
        if self.event >= len(residuals):
            raise ValueError(f"There is no event {self.event}: {counted(len(residuals), 'event')}.")
        return residuals[self.event]

    def _subtracted(self) -> list[int]:
        self._residuals()
        return self.matches.labels[self.matches.event_index == self.event].tolist()

    def _go_to_step(self, step: int) -> None:
        neurons = self._subtracted()
        step = int(np.clip(step, 0, len(neurons)))
        self.param.update(step=step, neuron=neurons[step - 1] if step else self.neuron)

    def _stay_at_the_moment(self, *_: Any) -> None:
        """Another window numbers the events anew: keep to the one nearest in time."""
        if self._matched is not None and self.event < len(self._matched[1]):
            moment, step = self._matched[1].times[self.event], self.step
            if len(self.events):
                self.event = int(np.abs(self.events.times - moment).argmin())
                self.step = min(step, len(self._subtracted()))

    def _build(self) -> models.LayoutDOM:
        self._top = TemplatePanels(self._calibrated)
        if self.neuron not in self._calibrated.unit_ids:  # the units changed while it was hidden
            self.param.update(event=0, neuron=int(self._calibrated.unit_ids[0]))
        self._neurons = self._control("neuron", options=self._neuron_options(), width=70)
        bar = [self._neurons, self._control("share", format="0 %", width=160)]
        self._draw_on(self, ["neuron", "share"], self._draw_template)
        if self.state is not None:
            self._draw_on(self.state, ["sorting"], self._take_sorting, busy="Measuring", now=False)
            self._draw_on(self.state, ["units"], self._take_unit)
            self._draw_on(self, ["neuron"], self._give_unit, now=False)
        if self._recording is None:
            return controls.column(controls.row(*bar), self._top.layout)

        self._bottom = StepPanels(self._recording)
        self._on_tap(self._bottom.errors, lambda tap: self._go_to_step(round(tap.x)))
        bar += [
            self._control("event_window_ms", format="0.0", width=160),
            self._control("event", width=75),
            self._button("Back", lambda: self._go_to_step(self.step - 1), "Put a template back."),
            self._button(
                "Step", self.next_step, str(self.next_step.__doc__), button_type="primary"
            ),
            self._button("Next overlap", self.next_overlap, str(self.next_overlap.__doc__)),
        ]
        with self._working("Matching"):
            if self.event == self.step == 0 and len(self.matches):
                self.event = int(self.matches.event_index[0])
        self._draw_on(self, ["share", "event_window_ms", "event", "step"], self._draw_step)
        part = f"Events and spikes are those of the recording's first {_LONGEST_S:g} s."
        note = controls.Text(part, name="stretch", visible=self._recording.duration > _LONGEST_S)
        return controls.column(controls.row(*bar), self._top.layout, self._bottom.layout, note)

    def _neuron_options(self) -> dict[str, int]:
        return {str(unit): unit for unit in self._calibrated.unit_ids.tolist()}

    def _draw_template(self) -> None:
        self._top.show(self.templates, self._index())

    def _draw_step(self) -> None:
        if len(self.events):
            neurons = self._subtracted()
            self._bottom.show(self.events, self.matches, self.event, min(self.step, len(neurons)))

    def _take_sorting(self) -> None:
        self._neurons.options = [(unit, name) for name, unit in self._neuron_options().items()]
        ids = self._calibrated.unit_ids.tolist()
        self.param.update(event=0, neuron=(self._picked() or ids)[0])
        self.param.trigger("share")

    def _picked(self) -> list[int]:
        units = [] if self.state is None else self.state.units
        return [int(unit) for unit in units if unit in self._calibrated.unit_ids]

    def _take_unit(self) -> None:
        if (picked := self._picked()) and self.neuron not in picked:
            self.neuron = picked[0]

    def _give_unit(self) -> None:
        state = self.state
        assert state is not None
        is_unit = state.sorting is not None and self.neuron in state.sorting.unit_ids
        if is_unit and self.neuron not in state.units:
            state.pick([self.neuron])
