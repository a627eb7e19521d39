"""Array types, and the read-only arrays that keep the data model unchangeable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> Array:
    """Return a read-only array: a copy, unless `values` is read-only and of that type already."""
    array = np.asarray(values)
    if array.flags.writeable or (dtype is not None and array.dtype != dtype):
        array = np.array(array, dtype=dtype)
    return seal(array)


def seal(array: Array) -> Array:
    """Make an array that nobody else holds read-only, so that `frozen` need not copy it."""
    array.flags.writeable = False
    return array


def for_reading(samples: Array) -> Array:
    """Return a read-only float32 view in C order: one array type, so a loop is compiled once."""
    return seal(np.ascontiguousarray(samples, np.float32).view())


def whole_numbers(name: str, values: ArrayLike) -> Array:
    """Return `values` as read-only int64, or raise a ValueError if any has a fraction."""
    array = np.asarray(values)
    is_whole = array.dtype.kind in "iub" or (
        array.dtype.kind == "f" and bool(np.all(np.isfinite(array) & (array == np.round(array))))
    )
    if not is_whole:
        raise ValueError(f"{name} must be whole numbers, but they begin {array.ravel()[:3]}.")
    return frozen(array, np.int64)


def thinning_step(count: int, most: int) -> int:
    """Return the smallest step through `count` items that takes no more than `most` of them."""
    return max(1, -(-count // most))


def thinned(rows: Array, most: int) -> Array:
    """Return up to `most` rows, evenly spread."""
    return rows[:: thinning_step(len(rows), most)]


def counts_within(ascending: Array, span: float) -> Array:
    """Return for each value how many, from it on, lie less than `span` above it."""
    return ascending.searchsorted(ascending + span) - np.arange(len(ascending))


class Unchangeable:
    """Base of the data model, whose attributes are set once."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__:
            kind = type(self).__name__
            raise AttributeError(f"A {kind} is never changed in place: make a new one instead.")
        super().__setattr__(name, value)
