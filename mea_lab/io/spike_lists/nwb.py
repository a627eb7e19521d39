"""The table of units in an NWB file. It is plain HDF5, so pynwb is not needed."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.curation import TAGS
from ...core.timeline import good_spans, stretches, united
from ..arrays.variables import Variable
from ..limits import check_channel_count, check_spike_count
from .description import DESCRIPTION, restore
from .listed import LARGEST_KEPT_ID, Listed, labels_by_count, named_trains

_TAGS = {tag: tag for tag in TAGS} | {"mua": "multi-unit"}
_FASTEST_HZ = 200_000  # a finer resolution is that of a clock, not of samples


def read(path: Path) -> Listed:
    """Read the units with their electrodes, tags, and the time in which they were observed."""
    import h5py

    with h5py.File(path, "r") as file:
        units = _units_table(file)
        check_channel_count(len(units["id"]))
        ids = _column(units, "id")
        check_spike_count(units["spike_times"].size if len(ids) else 0)
        times = _column(units, "spike_times").astype(float)
        rows = labels_by_count(np.diff(_ends(units, "spike_times"), prepend=0), len(times))
        names = _texts(units, "unit_name")
        found = named_trains(times, rows, names, "NWB") if names else Listed(times, rows, "NWB")
        if len(set(ids)) == len(ids) and np.all((ids >= 0) & (ids <= LARGEST_KEPT_ID)):
            found.labels = ids[rows]
            if names:
                name_of = dict(zip(ids.tolist(), names, strict=True))
                found.settings["unit_names"] = [name_of.get(n, "") for n in range(ids.max() + 1)]
        else:
            found.settings["unit_names"], ids = names or [*map(str, ids)], np.arange(len(ids))
        tags = _texts(units, "tag") or _texts(units, "quality")
        found.tags = {int(u): _TAGS[tag] for u, tag in zip(ids, tags, strict=False) if tag in _TAGS}
        _add_electrodes(found, rows, units, file.get("general/extracellular_ephys/electrodes"))
        if f"scratch/{DESCRIPTION}" in file:
            restore(found, file[f"scratch/{DESCRIPTION}"][()])
            found.electrodes = found.electrodes if "electrodes" in units else None
        else:
            _add_clock(found, units, file.get("intervals", {}))
    return found


def _units_table(file: Any) -> Any:
    modules = file.get("processing", {}).values()
    tables = [file.get("units"), *(each for module in modules for each in module.values())]
    for table in tables:
        is_units = table is not None and table.attrs.get("neurodata_type") in ("Units", b"Units")
        if is_units and ("spike_times" in table or not len(table["id"])):
            return table
    raise ValueError("It has no table of units with spike times. Open traces with ml.read(path).")


def _add_electrodes(found: Listed, rows: Array, units: Any, table: Any) -> None:
    """Put each unit on the first of its electrodes."""
    ends = _ends(units, "electrodes")
    if table is None or not len(ends) or not np.diff(ends, prepend=0).all():
        return
    check_channel_count(len(table["id"]))
    found.electrodes = _column(units, "electrodes")[np.r_[0, ends[:-1]]][rows]
    found.wells = _texts(table, "well") or None
    choices = (_texts(table, name) for name in ("channel_name", "label", "id"))
    distinct = [names for names in choices if names and len(set(names)) == len(names)]
    found.channel_names = distinct[0] if distinct else [*map(str, range(len(table["id"])))]
    for axes in (("rel_x", "rel_y"), ("x", "y")):
        if all(axis in table for axis in axes):
            places = np.column_stack([_column(table, axis) for axis in axes]).astype(float)
            if np.isfinite(places).all():
                found.positions = places
                return


def _add_clock(found: Listed, units: Any, intervals: Any) -> None:
    attributes = units["spike_times"].attrs if "spike_times" in units else {}
    if (resolution := float(attributes.get("resolution", 0))) >= 1 / _FASTEST_HZ:
        found.sampling_rate = round(1 / resolution, 6)
    bad = [stretches([], "")]
    observed = _column(units, "obs_intervals").reshape(-1, 2)
    if len(observed) and np.isfinite(observed).all():
        spans = united(observed)
        found.start_s, found.stop_s = float(spans[0, 0]), float(spans[-1, 1])
        bad.append(
            stretches(good_spans(found.start_s, found.stop_s, stretches(spans, "")), "pause")
        )
        if not np.isclose(np.diff(observed).sum(), len(units["id"]) * np.diff(spans).sum()):
            found.assumptions.append(
                "Its units were observed over different times. Every rate is taken over the time "
                "in which any unit was observed."
            )
    if (invalid := intervals.get("invalid_times")) is not None:
        edges = [_column(invalid, name) for name in ("start_time", "stop_time")]
        bad.append(stretches(np.column_stack(edges), "invalid"))
    found.bad_stretches = np.concatenate(bad)
    found.events = {
        name: _column(table, "start_time")
        for name, table in intervals.items()
        if name != "invalid_times"
    }


def _column(table: Any, name: str) -> Array:
    return Variable.in_hdf5(table[name]).load() if name in table else np.empty(0, int)


def _ends(table: Any, name: str) -> Array:
    """Return where each row's values end in a column that may have several for a row."""
    if f"{name}_index" in table:
        return _column(table, f"{name}_index").astype(int)
    return np.arange(1, 1 + (len(table[name]) if name in table else 0))


def _texts(table: Any, name: str) -> list[str]:
    values = _column(table, name).tolist()
    return [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values]
