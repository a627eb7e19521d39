"""Reading a regular piece of a table with pandas, which is several times quicker than by rows."""

import io
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ...text.dialect import SPACES, Dialect


class Piece(NamedTuple):
    """Each row's time and its index in `keys`, the distinct tuples of labels as they first come."""

    times: Array
    kinds: Array
    keys: list[tuple[str, ...]]


def read_regular(
    block: str, dialect: Dialect, width: int, time: int, labels: list[int]
) -> Piece | None:
    """Read the columns `time` and `labels`; None unless every line has `width` cells and a time."""
    import pandas as pd

    # Intervals that lie on a threshold need the last bit, which pandas keeps unasked from 3.1 on.
    rounds = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    try:
        data = block.encode()
        if not _is_regular(data, dialect, width) or time in labels:
            return None
        table = pd.read_csv(
            io.BytesIO(data),
            sep=dialect.separator,
            decimal=dialect.decimal,
            header=None,
            usecols=sorted({time, *labels}),
            dtype={time: float} | dict.fromkeys(labels, object),
            na_filter=False,
            skipinitialspace=True,
            **({"float_precision": "round_trip"} if rounds else {}),
        )
    except ValueError:
        return None
    times = table[time].to_numpy()
    if len(times) != data.count(b"\n") or not np.isfinite(times).all():
        return None
    index = np.zeros(len(times), int)
    for at in labels:
        index = pd.factorize(index * len(times) + pd.factorize(table[at])[0])[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
    cells = [table[at].iloc[firsts].tolist() for at in labels]
    return Piece(times, index, list(zip(*cells, strict=True)) or [()])


def _is_regular(data: bytes, dialect: Dialect, width: int) -> bool:
    """Count the separators of each line: pandas lets rows with more or fewer cells pass."""
    is_plain = dialect.separator not in (SPACES, dialect.decimal) and dialect.separator.isascii()
    if not is_plain or not data.endswith(b"\n") or b"\0" in data:
        return False
    codes = np.frombuffer(data, np.uint8)
    separators = np.flatnonzero(codes == ord(dialect.separator))
    before_ends = np.searchsorted(separators, np.flatnonzero(codes == ord("\n")))
    return bool(np.all(np.diff(before_ends, prepend=0) == width - 1))
