"""The settings of the activity view, and what they give on the present sorting."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import param

from ...activity import log_isi, max_interval, summaries, synchrony, well_bursts
from ...activity.trains import ACTIVE_HZ, Network, networks
from ...activity.unit_bursts import METHODS, detector
from ...core.arrays import Array
from ...core.sorting import Sorting
from ...plots.activity.choosing import one_network
from ..linked import LinkedView

BURST_SETTINGS = ["burst_method", *(max_interval.DEFAULTS | log_isi.DEFAULTS)]
NETWORK_SETTINGS = ["n", "threshold_ms", "min_units"]
_DEFAULTS: dict[str, Any] = max_interval.DEFAULTS | log_isi.DEFAULTS


def _number(name: str, label: str, reach: tuple[float, float], step: float, doc: str) -> Any:
    limits: dict[str, Any] = {"bounds": (0, None), "softbounds": reach, "step": step}
    return param.Number(_DEFAULTS.get(name), label=label, doc=doc, **limits)


class ActivitySettings(LinkedView):
    """The half of `ActivityView` that needs no figure."""

    well = param.String(None, doc="The well that is shown.")
    session = param.Parameter(0, doc="The session that is shown.")
    burst_method: Any = param.Selector(
        objects={"MaxInterval": "max_interval", "logISI": "log_isi"},
        label="Burst method",
        doc="Fixed limits, or a limit for each unit from a valley in its intervals.",
    )
    begin_ms = _number("begin_ms", "Begin (ms)", (5, 500), 5, "A shorter interval opens a burst.")
    end_ms = _number("end_ms", "End (ms)", (5, 1000), 5, "A longer interval closes a burst.")
    gap_ms = _number("gap_ms", "Gap (ms)", (0, 2000), 10, "Closer bursts are joined.")
    min_duration_ms = _number(
        "min_duration_ms", "Shortest (ms)", (0, 500), 5, "Shorter bursts are dropped."
    )
    cutoff_ms = _number(
        "cutoff_ms", "Cutoff (ms)", (10, 500), 5, "A unit's intervals must have a peak below this."
    )
    void = _number("void", "Valley", (0, 1), 0.05, "How deep a valley must be to count.")
    min_spikes = param.Integer(
        _DEFAULTS["min_spikes"],
        bounds=(2, None),
        softbounds=(2, 30),
        label="Fewest spikes",
        doc="Smaller bursts are dropped.",
    )
    n = param.Integer(10, bounds=(2, None), softbounds=(2, 200), label="N", doc="Spikes in a row.")
    threshold_ms = _number(
        "threshold_ms", "Threshold (ms)", (1, 1000), 1, "ISI_N: N spikes this close are a burst."
    )
    min_units = param.Integer(
        None, bounds=(0, None), label="Fewest units", doc="So many units must take part."
    )
    window_ms = param.Number(
        50.0,
        bounds=(0, None),
        softbounds=(1, 200),
        label="Window (ms)",
        doc="Spikes at most this far apart count as together.",
    )
    measure: Any = param.Selector(
        default="mean_rate_hz",
        objects={label: name for name, label in summaries.MEASURES.items()},
        doc="What the colours of the plate show.",
    )

    def __init__(self, data: Any, **params: Any) -> None:
        super().__init__(data, **params)
        self._known: tuple[Sorting | None, list[Network]] = None, []
        self.state.get_ready()
        self.well = self._network.well  # raises for a sorting without times

    @property
    def settings(self) -> dict[str, Any]:
        """The present settings, as arguments for `mea_lab.activity.summary`."""
        own = {name: getattr(self, name) for name in METHODS[self.burst_method].DEFAULTS}
        return {
            "window_ms": self.window_ms,
            "bursts": {"method": self.burst_method} | own,
            "network_bursts": {name: getattr(self, name) for name in NETWORK_SETTINGS},
        }

    def summary(self) -> pd.DataFrame:
        """Return the summary of every well and session, with the present edits and settings."""
        return summaries.summary(self._result, **self.settings)

    @property
    def _networks(self) -> list[Network]:
        if self._known[0] is not self._result:
            self._known = self._result, networks(self._result)
        return self._known[1]

    @property
    def _network(self) -> Network:
        return one_network(self._networks, self.well, self.session)

    def _plate(self) -> tuple[list[str], Array]:
        """Return the wells of the session and their `measure`, and compute no other."""
        session, figures = self._network.session, self._figures_with_measure()[1]
        wells = [network for network in self._networks if network.session == session]
        values = [figures(each, summaries.only_active(each, ACTIVE_HZ)) for each in wells]
        return [each.well for each in wells], np.array([v.get(self.measure) for v in values], float)

    def _figures_with_measure(self) -> tuple[list[str], Callable[[Network, Network], Any]]:
        """Return the settings that `measure` depends on, and what computes it for a network."""
        bursts, network_bursts = self.settings["bursts"], self.settings["network_bursts"]
        if "network" in self.measure:
            return (
                NETWORK_SETTINGS,
                lambda whole, active: (
                    summaries.network_figures(whole, well_bursts.find(whole, **network_bursts))
                    if active.trains
                    else {}
                ),
            )
        if "burst" in self.measure:
            return BURST_SETTINGS, lambda _, active: summaries.burst_figures(
                active, detector(**bursts)
            )
        if self.measure in ("mean_sttc", "duplicate_pairs"):
            return (
                ["window_ms"],
                lambda _, active: (
                    summaries.synchrony_figures(synchrony.pairs(active, self.window_ms))
                    if active.trains
                    else {}
                ),
            )
        return [], summaries.rate_figures
