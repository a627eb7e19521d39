"""How a table was made: in its `attrs`, and in a column of the CSV files that we write."""

import json
from typing import Any

import pandas as pd

from .._version import __version__
from ..core.curation import EDITED_BEFORE
from ..core.saving.storage import plain
from ..core.sorting import Sorting

KEY, COLUMN = "mea_lab", "settings"


def recorded(
    table: pd.DataFrame, function: str, sorting: Sorting | None, /, **settings: Any
) -> pd.DataFrame:
    """Return the table, which now knows the values that `function` used."""
    table.attrs[KEY] = {
        "function": function,
        "version": __version__,
        "sources": [] if sorting is None else [sorting.method],
        "is_curated": sorting is not None and bool(sorting.edits or EDITED_BEFORE in sorting.notes),
        "settings": plain(settings),
    }
    return table


def record_of(table: pd.DataFrame) -> dict[str, Any] | None:
    """Return how a table was made; None if it does not say, or its rows were made differently."""
    if COLUMN not in table or table[COLUMN].nunique(dropna=False) != 1:
        return table.attrs.get(KEY)
    try:
        return dict(json.loads(table[COLUMN].iloc[0]))
    except (TypeError, ValueError):
        return table.attrs.get(KEY)
