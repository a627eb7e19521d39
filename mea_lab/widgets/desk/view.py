"""The curation desk: its keys and buttons, and what each does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh import models

from ...core.arrays import Array, seal
from ...core.checks import check_choice
from ...core.curation import UNASSIGNED, Edit
from ...core.display import shortened
from ...metrics.evidence.lags import too_soon
from ...metrics.evidence.splitting import proposed_cut
from ...metrics.evidence.voltage import filtered_as_sorted
from ...metrics.trains import REFRACTORY_MS
from ..state.shared import NO_SPIKES
from .bench import BLANK, CHOICES, Bench
from .focus import Focus
from .keys import LISTED
from .order import stepped
from .pictures import still
from .pictures.clouds import Cloud
from .tables import unit_list
from .unit_view import Actions, UnitView, page_files, toggled

_FILES = page_files("canvas.js", "pictures.js", "clouds.js", "desk.js", "desk.css")


class Desk(UnitView):
    """A unit beside those most like it, with the evidence for merging, splitting and tagging."""

    _wants_whole_width = True

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        super().__init__(data, truth, **params)
        recording = self.state.recording
        self._bench = Bench(lambda sorting: recording and filtered_as_sorted(recording, sorting))

    def _build(self) -> models.LayoutDOM:
        inputs: Actions = {
            **self._table_inputs(),
            "choose": self._choose,
            "merge": self._merge_chosen,
            "split": self._split,
            "move": self._move,
            "unassign": partial(self._edit, "assign", UNASSIGNED),
            "clear": self._clear,
            "lasso": self._lasso,
            "jump": self._jump,
            "step": self._step,
            "violation": self._next_violation,
            "set": self._set,
            "axes": partial(self._toggle, "own_axes"),
            "keys": partial(self._toggle, "shows_keys"),
            "fold": partial(self._toggle, "is_folded"),
        }
        keys: Actions = {
            **self._table_keys(),
            "space": partial(self._walk_similar, 1),
            "shift+space": partial(self._walk_similar, -1),
            "left": partial(self._step, -1),
            "right": partial(self._step, 1),
        }
        same = {"g": "merge", "k": "split", "m": "move", "x": "unassign", "escape": "clear"}
        same |= {"v": "violation", "a": "axes", "l": "fold", "?": "keys"}
        for key, action in (keys | {key: inputs[name] for key, name in same.items()}).items():
            self._on_key(key, self._then_draw(action))
        drawing = {name: self._then_draw(action) for name, action in inputs.items()}
        self._page = self._part("desk", _FILES, drawing, height=None)
        self._sent: dict[str, Any] = {}
        self._labels: Array | None = None
        self._page.show(keys=LISTED)
        self._draw_on(self.state, ["sorting"], self._draw_units)
        self._draw_on(self._order, ["n_changes"], self._draw_units, now=False)
        self._draw_on(self.state, ["sorting", "units", "selection"], self._draw)
        return self._page.box

    # Drawing

    def _still(self) -> models.LayoutDOM:
        return still.figures(self._page.data)

    def _then_draw(self, action: Callable[..., None]) -> Callable[..., None]:
        def act(**arguments: Any) -> None:
            action(**arguments)
            self._draw()

        return act

    def _draw_units(self) -> None:
        self._page.show(units=unit_list(self._table, self._order))

    def _draw(self) -> None:
        state, bench, sorting = self.state, self._bench, self._result
        is_new, self._labels = sorting.labels is not self._labels, sorting.labels
        if is_new and not state.units:
            state.pick(bench.place_to_go_on(sorting) or self._order.units[:1])
        shown = dict(BLANK)
        try:
            shown.update(bench.pictures(sorting, self._table, self._picked, state.selection))
        finally:  # the last unit's pictures must never stay beside a new pick
            news = {key: new for key, new in shown.items() if new is not self._sent.get(key, ...)}
            choices = {name: [getattr(bench.look, name), each] for name, each in CHOICES.items()}
            self._page.show(**news, controls=self._controls(), choices=choices)
            self._sent = shown

    def _controls(self) -> dict[str, Any]:
        focus, look = self._bench.focus, self._bench.look
        picked, chosen = (focus.picked, focus.chosen) if focus else ([], [])
        has_cut = bool(focus and len(focus.cut))
        usable = {
            "merge": len(picked + chosen) > 1,
            "split": has_cut or (len(picked) == 1 and self._result.spikes is not None),
            "move": has_cut and len(chosen) == 1,
            "unassign": has_cut,
            "clear": has_cut or bool(chosen),
        }
        return self._picks() | {
            "chosen": chosen,
            "colours": [[each.unit, each.colour] for each in focus.whole] if focus else [],
            "usable": [name for name, is_usable in usable.items() if is_usable],
            "ownAxes": look.own_axes,
            "showsKeys": look.shows_keys,
            "isFolded": look.is_folded,
        }

    @property
    def _focus(self) -> Focus:
        if self._bench.focus is None:
            raise ValueError("No unit is picked. Click one in the table, or press ↓.")
        return self._bench.focus

    # Looking

    def _choose(self, unit: int, add: bool = False) -> None:
        self.state.check_units([unit])
        if unit not in self._focus.picked:
            self._bench.chosen = toggled(self._bench.chosen, unit) if add else [unit]

    def _walk_similar(self, step: int) -> None:
        focus = self._focus
        others = [unit for unit in focus.similar if unit not in focus.picked]
        if not others:
            raise ValueError(f"There is no other unit to compare unit {focus.picked[0]} with.")
        self._bench.chosen = [stepped(others, focus.chosen, step)]

    def _step(self, by: int) -> None:
        self._bench.spike = (self._bench.spike + by) % len(self._focus.lead)

    def _jump(self, x: float, key: int) -> None:
        along = self._cloud("history", key).places(self._focus.lead.rows)[:, 0]
        self._bench.spike = int(np.abs(along - x).argmin())

    def _next_violation(self) -> None:
        late = np.flatnonzero(too_soon(self._focus.lead.train))
        if not len(late):
            unit = self._focus.picked[0]
            raise ValueError(f"Unit {unit} has no interval under {REFRACTORY_MS:g} ms.")
        self._bench.spike = int(late[np.searchsorted(late, self._bench.spike, "right") % len(late)])

    def _set(self, name: str, value: float | None) -> None:
        check_choice(name, value, [*CHOICES[name], *[None] * (name != "span_ms")])
        setattr(self._bench.look, name, value)

    def _toggle(self, name: str) -> None:
        setattr(self._bench.look, name, not getattr(self._bench.look, name))

    def _lasso(self, picture: str, polygon: Array, key: int) -> None:
        caught = self._cloud(picture, key).lassoed(self._focus.picked_rows, polygon)
        self.state.selection = seal(caught)
        if not len(caught):
            self._say(f"The lasso holds no spike of unit {shortened(self._focus.picked)}.")

    def _cloud(self, picture: str, key: int) -> Cloud:
        cloud = self._bench.clouds.get(picture)
        if cloud is None or cloud.key != key:
            raise ValueError("The picture had changed by the time that arrived. Do it again.")
        return cloud

    def _clear(self) -> None:
        self._bench.chosen, self._bench.look.shows_keys = [], False
        self.state.selection = NO_SPIKES

    # Editing

    def _merge_chosen(self) -> None:
        units = self._focus.picked + self._focus.chosen
        if len(units) < 2:
            raise ValueError(
                "Choose a unit to merge with first: press Space, or click a similar one."
            )
        if len(self._focus.cut):
            raise ValueError(
                "A cut is shown. Split it off with K, or drop it with Esc; then merge."
            )
        self._merge(units)

    def _split(self) -> None:
        focus, spikes = self._focus, self._result.spikes
        if len(focus.cut) == len(focus.picked_rows):
            raise ValueError("The lasso holds every spike, which would leave none. Draw it again.")
        if len(focus.cut):
            return self._edit("split")
        if spikes is None or len(focus.picked) > 1:
            raise ValueError(
                "A cut is proposed for one unit with cut-outs. Draw a lasso around the spikes "
                "that should leave."
            )
        cut = np.sort(proposed_cut(spikes, focus.lead.rows))
        self._bench.is_proposal = True
        self.state.selection = seal(cut)
        self._say("This cut is a proposal. Split (K) makes it, a lasso changes it, Esc drops it.")

    def _move(self) -> None:
        if len(self._focus.chosen) != 1:
            raise ValueError("Choose one unit to move the spikes to: press Space, or click it.")
        self._edit("assign", *self._focus.chosen)

    def _edit(self, action: str, *units: int) -> None:
        focus = self._focus
        if not len(focus.cut):
            raise ValueError("No spikes are selected. Draw a lasso around some first.")
        self.state.sorting = self._result.apply(Edit(action, seal(np.sort(focus.cut)), units))
