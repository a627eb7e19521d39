"""From the rows of a table with a row a spike to units, electrodes, wells and sessions."""

import re
from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.curation import TAGS, UNASSIGNED
from ....core.display import counted, shortened
from ...limits import MAX_CHANNELS, check_channel_count, check_spike_count, memory_bytes
from ...plates import wells_in_names
from ...tables.body import Body
from ...tables.cells import as_whole, tidy, value
from ..listed import LARGEST_KEPT_ID, Listed
from ..names import electrodes_in, natural, numbered
from ..places import NO_WELL

Labels = dict[str, list[str]]  # for each role, its cell in each kind of row

OURS = "mea_lab CSV"
_NO_LABEL = re.compile(r"|nan|n/?a|null|#n/a", re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r"""(^|[;\t\r\n])'(?=[\s"']*[=+\-@])""")
_UNKNOWN = "unknown"
_SHEET_ROWS = 2**20
_MAX_KINDS, _BYTES_A_KIND = 1_000_000, 4000


class Rows(NamedTuple):
    """Each row's time as written, or NaN, and its *kind*: rows of one agree in all their labels."""

    times: Array
    kinds: Array
    labels: Labels


def read_rows(body: Body, roles: list[str], is_ours: bool) -> Rows:
    """Read a body whose labels have these roles. Our own names are taken to the letter."""
    kind_of: dict[tuple[str, ...], int] = defaultdict(count().__next__)
    names: dict[str, set[str]] = {role: set() for role in roles}
    times, kinds, n_rows = [np.empty(0)], [np.empty(0, np.int32)], 0
    most = int(min(_MAX_KINDS, memory_bytes() / _BYTES_A_KIND))
    for piece in body:
        times.append(piece.values[:, 0])
        kinds.append(np.fromiter(map(kind_of.__getitem__, piece.keys), np.int32)[piece.kinds])
        check_spike_count(n_rows := n_rows + len(piece.kinds))
        for role, cells in zip(roles, zip(*piece.keys, strict=True), strict=False):
            if len(kind_of) > MAX_CHANNELS / 2 and role not in ("x", "y"):
                names[role].update(c for c in cells if role != "unit" or not c.isdecimal())
        if len(kind_of) > most or max(map(len, names.values()), default=0) > MAX_CHANNELS:
            raise ValueError(
                f"Its rows have more different labels than the limit of {MAX_CHANNELS:,} names, or "
                f"of {most:,} combinations. Say which columns hold them, with columns=."
            )
    labels = {}
    for at, role in enumerate(roles):
        is_exact = is_ours and role != "unit"
        distinct = {key[at] for key in kind_of}
        read = {c: _KEPT_AS_TEXT.sub(r"\1", c if is_exact else _label(c)) for c in distinct}
        labels[role] = [read[key[at]] for key in kind_of]
    return Rows(np.concatenate(times), np.concatenate(kinds), labels)


def listed_from(
    rows: Rows, method: str, decimal: str, per_electrode: bool | None, is_plexon: bool
) -> Listed:
    """Return the spikes, with their times still as written."""
    labels = {role: cells for role, cells in rows.labels.items() if any(cells)}
    has_time = ~np.isnan(rows.times)
    if len(has_time) and not has_time.any():
        raise ValueError("Its column of times is empty. Name the right one with columns=.")
    if len(plates := set(labels.get("plate", ())) - {""}) > 1:
        raise ValueError(
            f"It lists several plates or cultures: {shortened(sorted(plates))}. Save each in a "
            'file of its own, or give that column the role "well" with columns=.'
        )
    found = Listed(rows.times[has_time], np.empty(0, int), method)
    if not has_time.all():
        found.assumptions.append(
            f"Left out for want of a time: {counted((~has_time).sum(), 'row')}."
        )
    if len(has_time) + 1 == _SHEET_ROWS:
        found.assumptions.append(
            "It has just the rows that a spreadsheet holds: it may be cut off."
        )
    units = set(labels.get("unit", ()))
    if method != OURS:
        # Plexon and Blackrock number a channel's neurons from 1, and the latter calls noise 255.
        has_noise = units - {*map(str, range(17)), ""} == {"255"} and "1" in units
        found.unsorted_codes = ("0", "255") if has_noise else ("0",) * is_plexon
    every_well = _wells(labels)
    used, kinds = _renumbered(rows.kinds[has_time])
    own = {role: [cells[kind] for kind in used] for role, cells in labels.items()}
    wells = every_well and [every_well[kind] for kind in used]
    homes = _add_electrodes(found, own, wells, decimal)
    ids = _unit_ids(found, own, wells, homes, per_electrode, len(used))
    found.labels, found.electrodes = ids[kinds], None if homes is None else homes[kinds]
    tagged = zip(ids.tolist(), own.get("tag", ()), strict=False)
    found.tags = {unit: tag for unit, tag in tagged if tag in TAGS and unit >= 0}
    if "session" in own:
        found.session_names, index = numbered(own["session"])
        found.session_index = index[kinds]
    if every_well:
        _add_treatments(found, labels, every_well)
    return found


def _label(cell: str) -> str:
    """Return a label as it was before a spreadsheet or pandas wrote it."""
    return "" if _NO_LABEL.fullmatch(cell := tidy(cell)) else as_whole(cell)


def _renumbered(kinds: Array) -> tuple[Array, Array]:
    is_used = np.bincount(kinds) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[kinds]


def _wells(labels: Labels) -> list[str] | None:
    if "well" in labels:
        return [well or NO_WELL for well in labels["well"]]
    return wells_in_names(labels.get("electrode", ()))


def _add_electrodes(
    found: Listed, labels: Labels, wells: list[str] | None, decimal: str
) -> Array | None:
    """Name and place the electrodes, and return that of each kind."""
    if "electrode" in labels:
        names = [name or _UNKNOWN for name in labels["electrode"]]
    elif "unit" in labels and not all(
        unit.lstrip("-").isdecimal() for unit in labels["unit"] if unit
    ):
        distinct, index = electrodes_in(labels["unit"])
        names = [distinct[at] or _UNKNOWN for at in index]
    elif wells:  # a well is known through an electrode, so each gets one
        names = wells
    else:
        return None
    is_numbered = found.method != OURS and names is not wells and all(map(str.isdecimal, names))
    if wells and (is_numbered or _cross(names, wells)):
        names = [f"{well}_{name}" for well, name in zip(wells, names, strict=True)]
        if is_numbered:
            found.n_wells = 0  # the names now look like Axion's, but the plate need not be
    found.channel_names, homes = _in_natural_order(names)
    check_channel_count(len(found.channel_names))
    firsts = np.unique(homes, return_index=True)[1]
    found.wells = wells and [wells[kind] for kind in firsts]
    if {"x", "y", "electrode"} <= set(labels):
        values = [[value(cell, decimal) for cell in labels[axis]] for axis in "xy"]
        places = np.array(values, float).T
        if np.isfinite(places).all() and np.array_equal(places[firsts][homes], places):
            found.positions = places[firsts]
    return homes


def _unit_ids(
    found: Listed,
    labels: Labels,
    wells: list[str] | None,
    homes: Array | None,
    per_electrode: bool | None,
    n_kinds: int,
) -> Array:
    """Return the unit of each kind of row."""
    electrodes = [] if homes is None else [found.channel_names[home] for home in homes]
    if "unit" in labels:
        names = ["" if re.fullmatch(r"-\d+", unit) else unit for unit in labels["unit"]]
        if "electrode" in labels and _are_per_electrode(found, names, electrodes, per_electrode):
            if {"0", "1"} <= set(names) and not found.unsorted_codes:
                found.assumptions.append(
                    "Unit 0 of each electrode was kept as a neuron. Some programs give that "
                    "number to unsorted spikes: then tag those units as noise."
                )
            names = [name and f"{at} {name}" for name, at in zip(names, electrodes, strict=True)]
        elif wells and _cross(names, wells):
            names = [name and f"{at} {name}" for name, at in zip(names, wells, strict=True)]
        if all(_is_id(name) for name in names if name):
            return np.array([int(name or UNASSIGNED) for name in names], int)
    elif "electrode" in labels:
        names = [cell and at for cell, at in zip(labels["electrode"], electrodes, strict=True)]
        if not all(names):
            found.assumptions.append("Some spikes have no electrode, and were left unassigned.")
    else:
        names = electrodes or ["0"] * n_kinds
        if n_kinds:
            found.assumptions.append(
                "No column of units or electrodes was found, so the spikes were taken as one unit"
                f"{' a well' if wells else ''}. If there is one, name it with columns=."
            )
    distinct, index = _in_natural_order(names)
    found.settings["unit_names"] = [name for name in distinct if name]
    check_channel_count(len(distinct))
    return index - ("" in distinct)  # which sorts first, and so becomes -1


def _are_per_electrode(
    found: Listed, units: list[str], electrodes: list[str], given: bool | None
) -> bool:
    """Return whether unit 1 on one electrode is another neuron than unit 1 on the next."""
    on = defaultdict(set)
    for unit, electrode in zip(units, electrodes, strict=True):
        if unit:
            on[electrode].add(unit)
    distinct = sorted(set(units) - {""}, key=natural)
    if given is not None or sum(map(len, on.values())) == len(distinct):
        return bool(given)
    # Such numbering starts again at 0 or 1 on nearly every electrode.
    restarts = np.mean([not own.isdisjoint(distinct[:2]) for own in on.values()]) > 0.75
    found.assumptions.append(
        "Some unit labels occur on several electrodes. They were taken as "
        f"{'different neurons' if restarts else 'one neuron'}; if that is wrong, pass "
        f"units_per_electrode={not restarts}."
    )
    return bool(restarts)


def _cross(names: list[str], wells: list[str]) -> bool:
    """Return whether any name occurs in several wells."""
    pairs = {(name, well) for name, well in zip(names, wells, strict=True) if name}
    return len(pairs) > len({name for name, _ in pairs})


def _is_id(name: str) -> bool:
    return bool(re.fullmatch(r"0|[1-9][0-9]{0,8}", name)) and int(name) <= LARGEST_KEPT_ID


def _in_natural_order(names: list[str]) -> tuple[list[str], Array]:
    place = {name: at for at, name in enumerate(sorted(set(names), key=natural))}
    return list(place), np.array([place[name] for name in names], int)


def _add_treatments(found: Listed, labels: Labels, wells: list[str]) -> None:
    """Name every well, also one that has only rows without a time."""
    given: dict[str, dict[tuple[str, ...], None]] = {w: {} for w in sorted(set(wells), key=natural)}
    columns = (labels.get(role, [""] * len(wells)) for role in ("treatment", "dose", "session"))
    for well, *row in zip(wells, *columns, strict=True):
        if any(row[:2]):
            given[well][tuple(row)] = None

    def joined(well: str, at: int) -> str:
        return ", ".join(dict.fromkeys(row[at] for row in given[well]))

    if "session" in labels and any(len({row[1] for row in own}) > 1 for own in given.values()):
        found.treatments = {well: joined(well, 0) for well in given}
        found.settings["doses"] = {w: {row[2]: row[1] for row in own} for w, own in given.items()}
    else:
        found.give_treatments({well: (joined(well, 0), joined(well, 1)) for well in given})
