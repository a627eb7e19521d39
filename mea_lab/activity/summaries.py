"""One row for each well and session, with the figures that papers report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.sorting import Sorting
from ..io.designs.reading import Design
from ..metrics.records import recorded
from . import synchrony, unit_bursts, well_bursts
from .measures import MEASURES
from .study.files import Data, tabled
from .trains import ACTIVE_HZ, Network, Train, checked_number, networks
from .unit_bursts import Detector, detector


def summary(
    sorting: Data,
    min_rate_hz: float = ACTIVE_HZ,
    *,
    design: Design | None = None,
    window_ms: float = 50.0,
    bursts: Mapping[str, Any] | None = None,
    network_bursts: Mapping[str, Any] | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Describe the firing, bursts and synchrony of each well in each session, or of a whole study.

    Units tagged "noise" and bad stretches are left out. A well without an active unit keeps its
    row, with a mean rate of 0 and the figures after the rates missing.

    Parameters
    ----------
    sorting : Sorting, path, or a list or dict of those
        A folder stands for the spike lists and saved sortings in it. Files are read one at a time,
        and one that fails is left out with a warning. A dict's keys stand for the files' names.
    min_rate_hz : float
        A unit is active from this rate on; the default is five spikes a minute.
    design : path, DataFrame or dict, optional
        A plate map as a grid or a list, or a table with any of the columns file, plate, well,
        session, treatment, dose and duration, in CSV or Excel; see docs/experiments.md. Further
        columns are carried along, and what a file states itself fills in the rest.
    window_ms : float
        As for `sttc`.
    bursts, network_bursts : mapping, optional
        Arguments for the functions of those names, such as ``bursts={"method": "log_isi"}``.
    **reading
        For `mea_lab.io.read_sorting`, such as ``duration=600``.

    Returns
    -------
    DataFrame
        A row for each well and session; docs/activity.md defines the columns.

        - well, session, treatment, and observed_s, the time outside bad stretches. For anything
          but one Sorting without a design, also file, plate, dose and dose_unit.
        - Of all units that fired: n_units, n_spikes, total_rate_hz.
        - Means over the n_active_units: mean_rate_hz, isi_cv, burst_rate_per_min,
          spikes_in_bursts_percent, and over those of them that burst, burst_duration_s,
          spikes_per_burst, rate_in_bursts_hz, interburst_interval_s, interburst_interval_cv.
        - network_burst_rate_per_min, network_burst_duration_s, spikes_per_network_burst,
          network_threshold_ms.
        - mean_sttc over the pairs of active units, and duplicate_pairs, how many of those pairs
          are probably one neuron seen twice. A warning names them.

    Examples
    --------
    >>> dishes = {name: ml.Sorting(np.arange(60.0), [0] * 60, duration=60) for name in "ab"}
    >>> design = {"file": ["a", "b"], "treatment": ["control", "TTX"]}
    >>> ml.activity.summary(dishes, design=design).treatment.tolist()
    ['control', 'TTX']
    """
    if not all(isinstance(each, Mapping | None) for each in (bursts, network_bursts)):
        raise TypeError(
            "bursts and network_bursts take a dict, as in bursts={'method': 'log_isi'}."
        )
    used: dict[str, Any] = {
        "min_rate_hz": checked_number("min_rate_hz", min_rate_hz),
        "window_ms": check_positive("window_ms", window_ms, "ms"),
        "bursts": unit_bursts.settings_used(**bursts or {}),
        "network_bursts": well_bursts.settings_used(**network_bursts or {}),
    }

    def of_one(one: Sorting) -> pd.DataFrame:
        chosen = networks(one)
        found = [_figures_and_pairs(network, **used) for network in chosen]
        synchrony.warn_of_duplicates([pairs for _, pairs in found])
        rows = [each.names | figures for each, (figures, _) in zip(chosen, found, strict=True)]
        table = pd.DataFrame(rows, columns=["well", "session", "observed_s", *MEASURES])
        return recorded(table, "summary", one, **used)

    return tabled(sorting, design, of_one, reading)


def well_figures(network: Network, **settings: Any) -> dict[str, float]:
    """Return a well's figures in `summary`, whose settings it takes."""
    return _figures_and_pairs(network, **settings)[0]


def _figures_and_pairs(
    network: Network,
    window_ms: float,
    bursts: Mapping[str, Any],
    network_bursts: Mapping[str, Any],
    min_rate_hz: float = ACTIVE_HZ,
) -> tuple[dict[str, float], dict[str, Any]]:
    active = only_active(network, min_rate_hz)
    pairs = synchrony.pairs(active, window_ms)
    figures = dict.fromkeys(MEASURES, np.nan) | rate_figures(network, active)
    if active.trains:
        figures |= burst_figures(active, detector(**bursts)) | synchrony_figures(pairs)
        figures |= network_figures(network, well_bursts.find(network, **network_bursts))
    return figures, pairs


def only_active(network: Network, min_rate_hz: float) -> Network:
    """Return the network of the units that fire at least that often."""
    return replace(network, trains=tuple(t for t in network.trains if t.is_active(min_rate_hz)))


def rate_figures(network: Network, active: Network) -> dict[str, float]:
    """Return how much a network and its active units fire."""
    observed_s = Train(np.empty(0), network.spans).observed_s
    silence = 0.0 if observed_s else np.nan  # what was never observed is not known to be silent
    firing = [train for train in network.trains if len(train)]
    return {
        "observed_s": observed_s,
        "n_units": len(firing),
        "n_active_units": len(active.trains),
        "n_spikes": sum(map(len, firing)),
        "mean_rate_hz": _mean([train.rate_hz for train in active.trains] or [silence]),
        "total_rate_hz": sum((train.rate_hz for train in firing), silence),
        "isi_cv": _mean(_variation(train.intervals) for train in active.trains),
    }


def burst_figures(active: Network, find: Detector) -> dict[str, float]:
    """Return the means over units of how they burst."""
    units = [_bursting(train, *find(train)) for train in active.trains]
    return {name: _mean(unit[name] for unit in units) for name in (units[0] if units else ())}


def network_figures(network: Network, found: Mapping[str, Any]) -> dict[str, float]:
    """Return the figures of what `well_bursts.find` found."""
    minutes = network.pooled[0].observed_s / 60 or np.nan
    return {
        "network_burst_rate_per_min": len(found["start_s"]) / minutes,
        "network_burst_duration_s": _mean(found["duration_s"]),
        "spikes_per_network_burst": _mean(found["n_spikes"]),
        "network_threshold_ms": found["threshold_ms"],
    }


def synchrony_figures(pairs: Mapping[str, Any]) -> dict[str, float]:
    """Return the figures of what `synchrony.pairs` found."""
    return {"mean_sttc": _mean(pairs["sttc"]), "duplicate_pairs": int(pairs["duplicate"].sum())}


def _bursting(train: Train, first: Array, last: Array) -> dict[str, float]:
    durations, sizes = train.between(first, last), last - first + 1
    pauses = train.between(last[:-1], first[1:])
    return {
        "burst_rate_per_min": 60 * len(first) / train.observed_s,
        "burst_duration_s": _mean(durations),
        "spikes_per_burst": _mean(sizes),
        "spikes_in_bursts_percent": 100 * sizes.sum() / len(train),
        "rate_in_bursts_hz": _mean(sizes[durations > 0] / durations[durations > 0]),
        "interburst_interval_s": _mean(pauses),
        "interburst_interval_cv": _variation(pauses),
    }


def _mean(values: Iterable[float]) -> float:
    """Return the mean of the finite values; NaN without any."""
    array = values if isinstance(values, np.ndarray) else np.fromiter(values, float)
    known = array[np.isfinite(array)]
    return float(known.sum() / len(known)) if len(known) else np.nan


def _variation(intervals: Array) -> float:
    """Return the coefficient of variation: the standard deviation over the mean."""
    known = intervals[np.isfinite(intervals)]
    return float(known.std(ddof=1) / known.mean()) if len(known) > 1 and known.any() else np.nan
