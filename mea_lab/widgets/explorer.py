"""All components over one state, with the choice of method, scores, and saving."""

from collections.abc import Callable, Sequence
from typing import Any

import param
from bokeh import models

from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..match.eigenmatrix.templates import Templates
from . import controls
from .activity.view import ActivityView
from .base import View
from .cluster_lasso import ClusterLasso
from .desk.view import Desk
from .feature_explorer import FeatureExplorer
from .grid_picker import GridPicker
from .linked import LinkedView
from .pages.comparing import ComparePage
from .pages.header import Header, summary
from .pages.saving import SavePage
from .pages.score import ScorePage
from .pages.timing import TimingPage
from .pages.unit_list import UnitList
from .state.shared import State
from .state.sorting_runs import electrode_names
from .state.values import Sessions, named_recording
from .template_maps import TemplateMaps
from .threshold_slider import ThresholdSlider

# The plots get the room: the grid and the table narrow with the explorer, and then the grid goes.
_SIDE_CSS = """
:host { width: 340px !important; flex: none !important; height: var(--ml-page-height) !important; }
@container (max-width: 1250px) { :host { width: 230px !important; } }
@container (max-width: 800px) { :host { width: 150px !important; } }
"""
_GRID_CSS = "@container (max-width: 800px) { :host { display: none !important; } }"
_TABLE_CSS = ":host { flex: 1 1 0 !important; min-height: 0; --ml-page-height: 100%; }"


def explore(
    data: Recording | Spikes | Sorting | Sessions | State,
    truth: Any = None,
    *,
    method: Any = None,
    recording: Recording | Sequence[Recording] | None = None,
    templates: Templates | None = None,
    **options: Any,
) -> "Explorer":
    """Sort data, and open the result in linked views for judging and curating it.

    Parameters
    ----------
    data : Recording, Spikes, Sorting, a list of sessions, or another view's state
        A Sorting is shown as it is, unless a method or options are given. Sessions are sorted
        together, as by `mea_lab.sort`.
    truth : Sorting, or array_like of int with one label a cut-out, optional
        Adds scores, and colouring by the true units.
    method : str or scikit-learn estimator, optional
        As in `mea_lab.sort`; "auto" by default.
    recording : Recording or list of Recording, optional
        The one, or the sessions, from which a given Sorting was made; by default the one that
        its phy folder names. A Sorting without cut-outs gets them from it.
    templates : Templates, optional
        For "eigenmatrix" and the page "Templates"; by default they are made from the units.
    **options
        Those of `mea_lab.sort`.

    Returns
    -------
    Explorer
        End a cell with it to see it. Its `sorting` is the present result, shown or not.
    """
    if not isinstance(data, State):
        recording = named_recording(data) if recording is None else recording
        state = State(data, truth, recording=recording, templates=templates)
    elif truth is None and recording is None and templates is None:
        state = data
    else:
        raise ValueError("A state has its own truth, recording and templates. Leave them out.")
    must_sort = state.sorting is None or method is not None or bool(options)
    if (left_out := options.pop("exclude", None)) is not None:
        state.excluded = electrode_names(left_out, state.channel_names)
    if method is not None:
        state.method = method
    state.options = state.options | options
    if must_sort:
        state.sort()
    return Explorer(state)


class Explorer(LinkedView):
    """The linked views that `mea_lab.explore` returns.

    Attributes
    ----------
    sorting : Sorting
        The present result. Assigning an edited one is a step that can be undone.
    page : str
        "Curate", "Detect", "Features", "Clusters", "Firing", "Activity", "Templates", "Score",
        "Compare" or "Save", as far as the data allow.
    """

    sorting = param.ClassSelector(class_=Sorting, doc="The present result.")
    page: Any = param.Selector(doc="The step of the work that is shown.")

    _label = "explorer"
    _can_fill_window = True

    def __init__(self, state: State, *, downloads_only: bool = False) -> None:
        super().__init__(state)
        state.get_ready()
        self._views: dict[str, View] = {}
        self._downloads_only = downloads_only
        self.param.page.objects = pages = list(self._pages())
        self.page = pages[0]

    @property
    def code(self) -> str:
        """The Python that reproduces `sorting`."""
        return self.state.code

    def __repr__(self) -> str:
        return f"<Explorer: {summary(self.state)}>"

    def _pages(self) -> dict[str, Callable[[], View]]:
        """Return what makes each page that the data allow."""
        state = self.state
        has_cutouts, has_truth = self._result.spikes is not None, state.truth is not None
        has_templates = state.templates is not None or (
            has_cutouts and len(state.channel_names) > 1
        )
        pages: list[tuple[str, bool, Callable[[], View]]] = [
            ("Curate", True, lambda: Desk(state)),
            ("Detect", state.recording is not None, lambda: ThresholdSlider(state)),
            ("Features", has_cutouts, lambda: FeatureExplorer(state)),
            ("Clusters", has_cutouts, lambda: ClusterLasso(state)),
            ("Firing", True, lambda: TimingPage(state)),
            ("Activity", self._result.has_times, lambda: ActivityView(state)),
            ("Templates", has_templates, lambda: TemplateMaps(state)),
            ("Score", has_truth, lambda: ScorePage(state)),
            ("Compare", has_cutouts, lambda: ComparePage(state)),
            ("Save", True, lambda: SavePage(state, downloads_only=self._downloads_only)),
        ]
        return {name: make for name, is_possible, make in pages if is_possible}

    def _build(self) -> models.LayoutDOM:
        state = self.state
        self._side = controls.styled(controls.column(), _SIDE_CSS)
        room = {"min-width": "0", "min-height": "var(--ml-page-height)"}
        self._main = controls.column(styles=room)
        self._open: View | None = None
        self._beside_page: list[View] = []
        self._on_key("ctrl+s", lambda: setattr(self, "page", "Save"))
        self._draw_on(self, ["page"], self._turn_page, busy="Opening the page")
        self._draw_on(state, ["sorting"], self._retry_page, now=False)
        header = self._embed(Header(state))  # last, so that its notes stay in the status line
        body = controls.row(self._side, self._main)
        return controls.column(header, self._tabs(), body)

    def _tabs(self) -> models.RadioButtonGroup:
        pages = list(self.param.page.objects)
        tabs = controls.control(
            models.RadioButtonGroup, self.param.page.doc, labels=pages, name="pages"
        )
        tabs.update(sizing_mode="stretch_width", margin=(0, 4, 3, 4))
        controls.styled(tabs, controls.TAB_CSS)

        def turn(place: int) -> None:
            self.page = pages[place]

        self._draw_on(
            self, ["page"], self._wire(tabs, "active", lambda: pages.index(self.page), turn)
        )
        return tabs

    def _turn_page(self) -> None:
        if self._open is not None:
            self._open._hide()
        self._open, self._main.children = None, []
        if self.page not in self._views or self.page == "Templates":  # those go stale unseen
            self._views[self.page] = self._pages()[self.page]()
        self._open = self._views[self.page]
        self._side.visible = not self._open._wants_whole_width
        if not self._side.visible:  # or keys would tag units that are out of sight
            while self._beside_page:
                self._beside_page.pop()._hide()
            self._side.children = []
        elif not self._beside_page:
            self._side.children = self._grid_and_table()
        self._main.children = [self._embed(self._open)]

    def _grid_and_table(self) -> list[models.LayoutDOM]:
        state = self.state
        views: dict[View, str] = {UnitList(state): _TABLE_CSS}
        if self._result.electrodes is not None and len(state.channel_names) > 1:
            views = {GridPicker(state): _GRID_CSS, **views}
        self._beside_page += views
        return [controls.styled(self._embed(view), css) for view, css in views.items()]

    def _retry_page(self) -> None:
        """Open a page that could not be made for the last result, such as one with no units."""
        if self._open is None:
            self._turn_page()
