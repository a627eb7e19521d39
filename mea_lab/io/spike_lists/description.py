"""What a Sorting knows besides its spikes, as JSON that exports carry so that it comes back."""

import json
from typing import Any

import numpy as np

from ...core.saving.storage import plain
from ...core.sorting import Sorting
from ...core.timeline import STRETCH, checked_sessions
from .listed import Listed

DESCRIPTION = "mea_lab_description"
_KEPT = (
    "sampling_rate", "start_time", "duration", "channel_names", "positions", "wells", "treatments",
    "sessions", "bad_stretches", "events",
)  # fmt: skip


def describe(sorting: Sorting, **more: Any) -> str:
    """Return the sorting's electrodes, wells and clock, and `more`, as ASCII text."""
    return json.dumps(plain({name: getattr(sorting, name) for name in _KEPT} | more))


def restore(found: Listed, text: str | bytes) -> dict[str, Any]:
    """Give `found` what `describe` wrote, and return all of it."""
    try:
        stored = dict(json.loads(text))
        for name in ("sampling_rate", "channel_names", "wells", "treatments", "events"):
            setattr(found, name, stored[name])
        found.positions = None if stored["positions"] is None else np.array(stored["positions"])
        found.start_s, found.is_exact = stored["start_time"], True
        found.stop_s = stored["start_time"] + stored["duration"]
        found.sessions = checked_sessions(stored["sessions"])
        found.bad_stretches = np.array([*map(tuple, stored["bad_stretches"])], STRETCH)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Its {DESCRIPTION} was changed ({error}). Export it again.") from error
    return stored
