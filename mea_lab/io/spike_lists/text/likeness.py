"""Telling a table of spike times from one of voltages, by its first rows."""

import numpy as np

from ....core.arrays import Array
from ...text.dialect import Dialect
from .cells import is_number, is_whole
from .shapes import Shape, column
from .trains import is_neuroexplorer

_ENOUGH = 20  # rows, where no heading speaks for spikes


def is_like_spikes(shape: Shape) -> bool:
    """Return whether the sample is surely of spike times."""
    return _is_like_list(shape) if shape.kind == "spikes" else _is_like_trains(shape)


def _is_like_list(shape: Shape) -> bool:
    roles = shape.heading.roles
    steps = _steps(shape.dialect(None), column(shape.sample, roles["time"]))
    labelled = [roles[role] for role in ("unit", "electrode") if role in roles]
    labels = [cell for index in labelled for cell in column(shape.sample, index)]
    if labelled and not shape.sample:
        return True
    if not labels:
        is_alone = len(shape.heading.cells) == 1
        return is_alone and len(steps) > _ENOUGH and bool(np.all(steps > 0)) and _is_uneven(steps)
    if any(is_number(cell) and not is_whole(cell) for cell in labels):
        return False
    if shape.is_guessed:
        return len(steps) > _ENOUGH and bool(np.mean(steps >= 0) > 0.9) and _is_uneven(steps)
    is_no_clock = len(steps) < 3 or bool(np.any(steps < 0)) or _is_uneven(steps)
    return is_no_clock or not all(map(is_number, labels))


def _is_like_trains(shape: Shape) -> bool:
    if shape.kind == "rows":
        trains = [list(filter(None, row)) for row in shape.sample]
    else:
        trains = [column(shape.sample, at) for at, name in enumerate(shape.heading.cells) if name]
    dialect = shape.dialect(None)
    steps = [_steps(dialect, train) for train in trains]
    long = [_is_uneven(each) for each in steps if len(each) >= _ENOUGH / 2]
    are_rising = not any(np.any(each < 0) for each in steps)
    return is_neuroexplorer(shape.heading.cells) or (are_rising and sum(long) > len(long) / 2)


def _steps(dialect: Dialect, cells: list[str]) -> Array:
    values = np.array([dialect.value(cell) for cell in cells], float)
    return np.diff(values[np.isfinite(values)])


def _is_uneven(steps: Array) -> bool:
    """Return whether the steps are not those of a clock, even a rounded one with a pause."""
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and np.mean(np.abs(steps - usual) > 0.35 * abs(usual)) > 0.4)
