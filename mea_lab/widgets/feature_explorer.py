"""Which features tell the units apart, and what clustering makes of them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import param
from bokeh import events, models

from ..core.checks import check_choice, warn
from ..core.curation import UNASSIGNED
from ..core.display import counted
from ..features.choice import choose_features, rank_features
from ..features.rating import FeatureRating, rate_features, standardise
from ..metrics.scores import label_accuracy
from ..plots.style import thinned
from . import controls
from .figures.common import Scatter
from .figures.feature_tiles import N_COLUMNS, N_ROWS, Correlations, Tiles
from .scatter_view import PLACE, ScatterView
from .state.feature_space import PEAK, TIME, axis_label, cluster_again
from .state.history import Step
from .state.shared import State
from .state.show_code import made_on

_PAGE = N_COLUMNS * N_ROWS
_MOST_RATED = 10_000


class _Rated(NamedTuple):
    table: pd.DataFrame
    ratings: dict[str, FeatureRating]  # best first
    suggested: list[str]


class FeatureExplorer(ScatterView):
    """Every feature as a rated histogram. Choose some to draw them, and to cluster on them.

    Parameters
    ----------
    data : Recording, Spikes, Sorting or State
        Sorted with "auto", unless that has been done.
    truth : Sorting, or array_like of int with one label a cut-out, optional
    electrode : str, optional
        By default the one with the most units.
    extractor : str or scikit-learn transformer
        See `feature_table`. By default "adaptive", or that of linked views.
    chosen : list of str, optional
        At first the best-rated features that do not repeat one another. Setting it clusters this
        electrode's spikes again, and puts the first two on the scatter. A click on a histogram
        only chooses; the button "Cluster again" does the rest.
    n_units : int, optional
        For that clustering.

    Attributes
    ----------
    sorting : Sorting
        The present result.
    """

    chosen = param.List([], item_type=str, doc="The features that clustering uses.")
    n_units = param.Integer(
        None,
        bounds=(1, 50),
        label="Units",
        doc="How many units to cluster into. Empty: split until no valley is left.",
    )

    _wants_whole_width = True

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        chosen, n_units = params.pop("chosen", None), params.get("n_units")
        defaults = {} if isinstance(data, State) else {"extractor": "adaptive"}
        super().__init__(data, truth, **defaults | params)
        self._last_rated: _Rated | None = None
        self._clustered: tuple[Step, Step, int | None] | None = None  # before, after, and where
        self._suggested_for: pd.DataFrame | None = None
        self._settled: list[str] = []  # the last choice that was suggested or accepted
        self._only_looking = False
        self._suggest()
        if not isinstance(data, State):
            self._put_on_scatter()
        self._follow(["sorting", "electrode", "extractor"], self._suggest)
        self.param.watch(self._picked, ["chosen", "n_units"], onlychanged=False)
        if chosen is not None or n_units is not None:
            was_saved = not self.state.unsaved
            self.chosen = list(self.chosen if chosen is None else chosen)
            if was_saved:  # running the cell makes these units again, so nothing can be lost
                self.state.note_saved(self._result)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each spike of this electrode, and one column a feature, best first."""
        return self._rated.table[list(self._rated.ratings)]

    @property
    def ratings(self) -> pd.Series:
        """Each feature's rating, best first: lower is better, and one peak rates infinity."""
        ratings = {name: rated.rating for name, rated in self._rated.ratings.items()}
        return pd.Series(ratings, name="rating", dtype=float)

    @property
    def _rated(self) -> _Rated:
        table = self.state.readings.features
        if self._last_rated is None or self._last_rated.table is not table:
            names = [name for name in table.columns if name not in (PEAK, TIME)]
            self._last_rated = _Rated(table, {}, [])
            if names:
                some = table[names].iloc[thinned(len(table), _MOST_RATED)]
                waveforms = self._cutouts.select(some.index).as_matrix()
                ratings = rate_features(some.to_numpy(), waveforms)
                ranked = {names[column]: ratings[column] for column in rank_features(ratings)}
                suggested = [names[column] for column in choose_features(some, ratings)]
                self._last_rated = _Rated(table, ranked, suggested)
        return self._last_rated

    def _suggest(self) -> None:
        """Begin with the rating's own choice whenever the features are others."""
        if self._suggested_for is not self._rated.table:
            self._suggested_for = self._rated.table
            self._settled = list(self._rated.suggested)
            self.chosen = self._settled

    def _picked(self, *changes: Any) -> None:
        if self.chosen is self._settled and all(change.name == "chosen" for change in changes):
            return
        try:
            for name in self.chosen:
                check_choice("feature", name, self._rated.ratings)
            if not self.chosen:
                raise ValueError("Keep at least one feature chosen, to cluster by.")
        except ValueError:
            self.chosen = self._settled
            raise
        self._settled = self.chosen
        if not self._only_looking:
            self._cluster()

    def _look(self, **choice: Any) -> None:
        """Take a choice made with the mouse, which changes no unit until "Cluster again"."""
        self._only_looking = True
        try:
            self.param.update(choice)
        finally:
            self._only_looking = False
        self._put_on_scatter()
        self._say("Press Cluster again to make new units from this choice.")

    def _ask_to_cluster(self) -> None:
        """Cluster at once, unless that would end units which were made or tagged by hand."""
        sorting, rows = self._start.sorting, self._rated.table.index
        here = np.unique(sorting.labels[rows])
        is_edited = np.any(sorting.labels[rows] != sorting.initial_labels[rows])
        if is_edited or not sorting.tags.keys().isdisjoint(here.tolist()):
            question = "This replaces the units here, with their tags and your edits."
            self._ask(question, "Replace them", self._cluster)
        else:
            self._cluster()

    @property
    def _start(self) -> Step:
        """What a clustering starts from. It replaces the last, so that units keep their numbers."""
        present = self.state.history.present
        assert present is not None
        if self._clustered and self._clustered[1:] == (present, self.state.readings.group):
            return self._clustered[0]
        return present

    def _cluster(self) -> None:
        state, start = self.state, self._start
        points = self._rated.table[self.chosen]
        points.attrs |= made_on(start.sorting)
        step = start.edited(cluster_again(start.sorting, points, n_units=self.n_units))
        self._clustered = start, step, state.readings.group
        self._put_on_scatter()
        state.show(step)
        state.units = []
        count = len(set(step.sorting.labels[points.index].tolist()) - {UNASSIGNED})
        if count < (self.n_units or 0):
            warn(f"These spikes part into only {count} of the {self.n_units} units asked for.")

    def _put_on_scatter(self) -> None:
        x, y, *_ = [*dict.fromkeys([*self.chosen, *self._rated.ratings]), None, None]
        self.param.update(x=x, y=y)

    def _build(self) -> models.LayoutDOM:
        self._tiles = Tiles(height=450)
        self._scatter = Scatter("chosen", height=265)
        self._correlations = Correlations(height=185)
        self._summary = controls.Text(name="clusters", colour=controls.INK, margin=(8, 5))
        self._pages = controls.control(
            models.Select,
            "Which part of the ranking to show.",
            title="Ranks",
            name="Ranks",
            width=92,
        )
        self._on_change(self._pages, "value", lambda _: self._draw_tiles())
        self._on_tap(self._tiles.plot, self._clicked)
        bar = controls.row(
            *self._electrode_controls(),
            self._extractor_control(),
            self._pages,
            self._control("n_units", put=lambda count: self._look(n_units=count), width=66),
            *self._colour_controls(),
            self._button(
                "Cluster again",
                self._ask_to_cluster,
                "Cluster this electrode's spikes on the chosen features.",
                busy="Clustering",
            ),
            *(self._undo_buttons() if self._is_alone else []),
            self._summary,
        )
        self._tiles_of: _Rated | None = None
        right = controls.column(
            self._scatter.plot, self._correlations.plot, styles={"flex": "2 1 270px"}
        )
        self._tiles.plot.styles = {"flex": "3 1 400px"}
        self._draw_on(self.state, PLACE, self._draw)
        self._draw_on(self, ["chosen", "colour_by"], self._draw, now=False)
        return controls.column(bar, controls.figures(self._tiles.plot, right))

    def _clicked(self, tap: events.Tap) -> None:
        if name := self._tiles.name_at(tap.x, tap.y):
            others = [other for other in self.chosen if other != name]
            self._look(chosen=others if name in self.chosen else [name, *others])

    def _draw(self) -> None:
        rated = self._rated
        if self._tiles_of is not rated:
            self._tiles_of, count = rated, len(rated.ratings)
            pages = [(k, f"{k + 1} to {min(k + _PAGE, count)}") for k in range(0, count, _PAGE)]
            self._pages.update(options=pages, value=0, visible=len(pages) > 1)
            self._draw_tiles()
        self._tiles.mark(self.chosen)
        self._draw_scatter(self._scatter)
        labels = self._result.labels[rated.table.index]
        text = f"{counted(len(np.unique(labels[labels >= 0])), 'unit')} here"
        if (comparison := self.state.readings.of_units.comparison) is not None:
            true = comparison.true_labels[rated.table.index]
            text += f", {label_accuracy(true, labels):.1%} right" if np.any(true >= 0) else ""
        self._scatter.plot.title.text = text
        self._summary.text = f"{len(self.chosen)} of {len(rated.ratings)} chosen"

    def _draw_tiles(self) -> None:
        rated, first = self._rated, self._pages.value
        names = list(rated.ratings)[first : first + _PAGE]
        unit = self._cutouts.voltage_unit
        labels = [axis_label(name, self.state.extractor, unit) for name in names]
        self._tiles.show(names, labels, [rated.ratings[name] for name in names], first)
        self._tiles.mark(self.chosen)
        matrix = np.empty((0, 0))
        if names:
            some = rated.table[names].to_numpy(float)[thinned(len(rated.table), _MOST_RATED)]
            standard = standardise(some)[0]
            matrix = standard.T @ standard / len(standard)
        self._correlations.show(names, matrix, first)
