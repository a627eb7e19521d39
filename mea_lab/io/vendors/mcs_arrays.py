"""Which of Multi Channel Systems' arrays a file names, and whether its labels are places."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

# Labelled by column and row on one even grid: the 60MEA and 120MEA, and the wells of 24.
_ON_A_GRID = re.compile(
    r"(60|120)-?(thin|square|3d|[tp])?MEA|MEA[ _-]?(60|120)\b|\b(8 ?x ?8|12 ?x ?12)\b|\b24W\d",
    re.IGNORECASE,
)
# These have the same labels and other places. The last two are 6 × 10.
_ELSEWHERE = re.compile(r"\dwell|\d-well|hexa|hd|4Q|6 ?x ?10|60\w*MEA500|60pMEA100", re.IGNORECASE)
_PITCH = re.compile(r"(?:MEA|24W)(\d{2,3})/")  # as in 60MEA200/30
_SIDE_OF_256 = 16


def on_its_array(model: str, names: Sequence[str], pitch_um: float | None) -> dict[str, Any]:
    """Return the fields of `Contents` that place electrodes: by label if no model is named."""
    stated = _PITCH.search(model)
    pitch = {"pitch_um": float(stated[1])} if stated else {}
    if _ELSEWHERE.search(model):
        return {"array": model}
    if re.search(r"25[26]", model) and (pitch_um or stated):
        cells = [match.groups() for name in names if (match := re.fullmatch(r"([A-R])(\d+)", name))]
        letters = sorted({letter for letter, _ in cells})
        if len(cells) == len(names) and len(letters) == _SIDE_OF_256:
            grid = np.array([(letters.index(letter), int(row) - 1) for letter, row in cells])
            return {"places": grid * float(pitch_um or pitch["pitch_um"])}
    return {"array": model, "is_mea": not model or bool(_ON_A_GRID.search(model)), **pitch}
