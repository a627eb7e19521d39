"""Network bursts: the times at which a well fires as a whole, by any of three rules."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive
from ..core.sorting import Sorting
from ..metrics.pairing import ROUNDING_S
from ..metrics.records import recorded
from . import isi_n, population_rate
from .trains import Network, checked_number, networks, runs, stacked
from .unit_bursts import extents

DEFAULTS: dict[str, dict[str, Any]] = {
    "rate": {"n": 10, "threshold_ms": None},
    "isi_n": {"n": 10, "threshold_ms": None},
    "axion": {"n": 50, "threshold_ms": 100.0},
}
SHARE_OF_UNITS, AXION_SHARE = 0.25, 0.35
_COLUMNS = {
    "well": str, "session": str, "start_s": float, "stop_s": float, "duration_s": float,
    "n_spikes": int, "n_units": int, "threshold_ms": float,
}  # fmt: skip


def network_bursts(
    sorting: Sorting,
    n: int | None = None,
    threshold_ms: float | None = None,
    min_units: int | None = None,
    *,
    method: str | None = None,
) -> pd.DataFrame:
    """Find the times at which a well fires as a whole.

    The spikes of a well's units are pooled. Units tagged "noise" are left out, and no burst spans
    a bad stretch.

    Parameters
    ----------
    sorting : Sorting
    n : int, optional
        The fewest spikes that a burst can have: 10, or 50 for "axion".
    threshold_ms : float, optional
        For "isi_n", the longest time that `n` spikes of a burst may take. For "axion", the longest
        interval, by default 100.
    min_units : int, optional
        The fewest units that must take part. By default a quarter of those that fire five times
        a minute, and at least 2; "rate" asks no more than twice the root of their number. With 1,
        "isi_n" is the published method. "axion" counts electrodes, by default 35 % of those on
        which the well has spikes.
    method : {"rate", "isi_n", "axion"}, optional
        "rate" sets the well's firing against its own background and needs no setting. It is the
        default, unless `threshold_ms` is given, which selects "isi_n" (Bakkum et al. 2014).

    Returns
    -------
    DataFrame
        A row a burst: well, session, start_s and stop_s (its first and last spike), duration_s,
        n_spikes, n_units, and threshold_ms. For "rate" that is the time that `n` spikes take at
        the rate which parts bursts from background.

    Examples
    --------
    >>> times = np.r_[np.arange(0, 60, 0.5), np.linspace(20.1, 20.4, 80)]
    >>> well = ml.Sorting(times, np.arange(200) % 8, duration=60)
    >>> ml.activity.network_bursts(well).start_s.tolist()
    [20.1]
    """
    settings = settings_used(n=n, threshold_ms=threshold_ms, min_units=min_units, method=method)
    parts = [each.names | find(each, **settings) for each in networks(sorting)]
    return recorded(stacked(parts, _COLUMNS), "network_bursts", sorting, **settings)


def settings_used(**given: Any) -> dict[str, Any]:
    """Return the checked arguments of `network_bursts`. None stands for what each well decides."""
    for name in given:
        check_choice("setting of network_bursts", name, ("method", *DEFAULTS["rate"], "min_units"))
    given = {name: value for name, value in given.items() if value is not None}
    method = given.get("method", "isi_n" if "threshold_ms" in given else "rate")
    check_choice("network burst method", method, DEFAULTS)
    used = {"method": method} | DEFAULTS[method] | {"min_units": None} | given
    if (used["threshold_ms"] is None) != (method == "rate"):
        raise ValueError(
            "The method 'isi_n' needs threshold_ms, and 'rate' takes none. Leave the method out, "
            "or read a threshold from the valley in ml.plots.log_intervals(sorting, n=10)."
        )
    used["n"] = checked_number("n", used["n"], 2, whole=True)
    if "threshold_ms" in given:
        used["threshold_ms"] = check_positive("threshold_ms", given["threshold_ms"], "ms")
    if "min_units" in given:
        used["min_units"] = checked_number("min_units", given["min_units"], whole=True)
    return used


def find(network: Network, **settings: Any) -> dict[str, Any]:
    """Return the columns of `network_bursts` for one network, and the `min_units` that it took."""
    method, n, threshold_ms, min_units = settings_used(**settings).values()
    train, owners = network.pooled
    sources = _electrodes(network)[owners] if method == "axion" else owners
    min_units = _usual_min_units(network, method) if min_units is None else min_units
    if method == "rate":
        first, last, rate_hz = population_rate.find(train, owners, min_units)
        threshold_ms = 1000 * (n - 1) / rate_hz
    elif method == "isi_n":
        first, last = isi_n.bursts(train, n, threshold_ms)
    else:
        first, last = runs(train.intervals <= threshold_ms / 1000 + ROUNDING_S)
    first, last = first[last - first + 1 >= n], last[last - first + 1 >= n]
    is_kept = _n_different(sources, first, last) >= min_units
    first, last = first[is_kept], last[is_kept]
    used = {"threshold_ms": threshold_ms, "min_units": min_units}
    return extents(train, first, last) | {"n_units": _n_different(owners, first, last)} | used


def _usual_min_units(network: Network, method: str) -> int:
    n_active = sum(train.is_active() for train in network.trains)
    n_electrodes = len({*_electrodes(network)[[len(train) > 0 for train in network.trains]]})
    usual = {
        "rate": min(SHARE_OF_UNITS * n_active, 2 * math.sqrt(n_active)),
        "isi_n": SHARE_OF_UNITS * n_active,
        "axion": round(AXION_SHARE * n_electrodes, 6),
    }
    return max(2, math.ceil(usual[method]))


def _electrodes(network: Network) -> Array:
    """Return a number for each train's electrode; a unit without one stands for its own."""
    return pd.factorize(np.array([t.electrode or t.unit for t in network.trains], object))[0]


def _n_different(values: Array, first: Array, last: Array) -> Array:
    counts = (np.bincount(values[a : b + 1]) for a, b in zip(first, last, strict=True))
    return np.fromiter(map(np.count_nonzero, counts), int)
