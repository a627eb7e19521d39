"""What the names of units and electrodes tell."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array

_UNIT_NAMES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<electrode>[A-P]\d{1,2}_\d\d)(?:[a-zU]|_\w+)?",  # Axion: B6_22, B6_22a
        r"(?i:ch|adch)_(?P<electrode>[A-M]?\d+)(?P<array>[A-Z]?)((?i:_unit_)\d+|[a-z])?",  # MC_Rack
        r"(?P<electrode>(?i:sig|spk|elec|chan|ch)_?\d+)[a-zU]",  # Plexon: sig001a
    )
]


def electrodes_in(unit_names: Sequence[str]) -> tuple[list[str], Array]:
    """Return the electrodes' names and each unit's index among them: "ch_23b" is on "23".

    A unit whose name tells of no electrode gets one of its own, under the same name.
    """
    parts = [_parts(name) for name in unit_names]
    has_several_arrays = len({array for _, array in parts if array}) > 1
    own = [electrode + array if has_several_arrays else electrode for electrode, array in parts]
    return numbered(own)


def numbered(names: Sequence[str]) -> tuple[list[str], Array]:
    """Return the distinct names in the order in which they come, and the index of each name."""
    index = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return list(index), np.array([index[name] for name in names], int)


def natural(name: str) -> list[object]:
    """Return a key by which "A2" sorts before "A10"."""
    pieces = re.split(r"(\d{1,18})", name)
    return [[int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name]


def _parts(name: str) -> tuple[str, str]:
    for pattern in _UNIT_NAMES:
        if match := pattern.fullmatch(name):
            return match["electrode"], match.groupdict().get("array", "")
    return name, ""
