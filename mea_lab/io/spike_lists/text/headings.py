"""Which column of a table with a row a spike holds what."""

import re
from collections.abc import Mapping

from ....core.checks import check_choice
from ...tables.cells import is_number, per_second, plain
from ..listed import SAMPLES

Columns = Mapping[str, str | int | None]
Roles = dict[str, int]  # the column of each

_NAMED = "(?:label|name)"
_NUMBERED = "(?:id|ids|no|nr|num|number|index|idx)"
_TIME = r"(?:spike|spk|peak|event)?(?:time|times|timestamp|timestamps|t|ts)"
_SAMPLE = r"(?:spike|peak)?(?:sample|frame|tick)s?(?:index|idx|no|number)?|spikeind(?:ex|ic)es"
_WORDS = {
    "unit": "(?:spike)?(?:unit|cluster|neuron|cell|class|template|sender|marker)s?",
    "electrode": "(?:electrode|channel|chan|ch|elec|tetrode)s?",
    "well": "wells?",
    "session": "(?:session|recording|file|segment|trial|sweep|div|day)",
    "plate": "(?:plate|mea|culture|dish)",
    "treatment": "(?:treatment|compound|drug|condition)",
    "dose": "(?:dose|concentration)",
}
# For each role, its headings from the most to the least telling.
_HEADINGS = {
    role: [f"{word}{_NAMED}", word, f"{word}{_NUMBERED}"] for role, word in _WORDS.items()
} | {
    "tag": ["tag"],
    "x": ["(?:pos|position)?x(?:pos)?(?:um)?"],
    "y": ["(?:pos|position)?y(?:pos)?(?:um)?"],
}
_ANY_LABEL = "(?:spike)?(?:labels?|name|id)"
ROLES = ("time", *_HEADINGS)


def time_unit_in(heading: str) -> str | None:
    """Return the unit of a heading for times, "" if it has none, and None for any other."""
    name, unit = _split_unit(heading)
    if unit and re.fullmatch(f"{_TIME}|spikes?", name):
        return unit
    if re.fullmatch(_TIME, name):
        return ""
    return SAMPLES if re.fullmatch(rf"(?:{_TIME})?(?:in)?(?:{_SAMPLE})", name) else None


def _split_unit(heading: str) -> tuple[str, str]:
    """Split "Time (s)", "time_ms", "t in ms" and "timeMs" into a plain name and a unit of time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    *words, last = re.findall(r"[^\W_]+", spaced) or [""]
    if words and (plain(last) == SAMPLES or per_second(plain(last))):
        return plain("".join(words[:-1] if words[-1] == "in" else words)), plain(last)
    return plain(heading), ""


def find_roles(cells: list[str], given: Columns) -> Roles:
    """Return the roles in a row of headings; none if it has no time, or lacks a given name."""
    if "time" not in "".join(cells).lower() and any(map(is_number, cells)):
        return {}
    names = [plain(cell) for cell in cells]
    chosen: dict[str, int | None] = {}
    for role, column in given.items():
        if isinstance(column, str) and plain(column) not in names:
            return {}
        chosen[role] = names.index(plain(column)) if isinstance(column, str) else column
    free = {index: name for index, name in enumerate(names) if index not in chosen.values()}
    units = {index: unit for index in free if (unit := time_unit_in(cells[index])) is not None}
    if "time" not in chosen and units:
        # Seconds before no unit, and that before samples.
        chosen["time"] = min(units, key=lambda i: (units[i] == SAMPLES, not units[i]))
    if chosen.get("time") is None:
        return {}
    for role, patterns in _HEADINGS.items():
        chosen.setdefault(role, _first(patterns, free))
    if "unit" not in given and chosen["unit"] is None:
        is_needed = chosen["electrode"] is None
        chosen["unit"] = _first([_ANY_LABEL if is_needed else "labels?"], free)
    roles = {role: index for role, index in chosen.items() if index is not None}
    return roles if max(roles.values()) < len(cells) and not is_number(cells[roles["time"]]) else {}


def check_columns(given: Columns) -> None:
    """Raise a ValueError unless `columns` maps roles to headings, numbers or None."""
    if not isinstance(given, Mapping):
        raise ValueError('columns must map roles to headings, as in {"time": "t", "unit": 1}.')
    for role, column in given.items():
        check_choice("role of a column,", role, ROLES)
        if not (isinstance(column, str | None) or (isinstance(column, int) and column >= 0)):
            raise ValueError(f"The column for {role!r} must be a heading or a number from 0.")


def _first(patterns: list[str], names: Mapping[int, str]) -> int | None:
    fitting = (i for each in patterns for i, name in names.items() if re.fullmatch(each, name))
    return next(fitting, None)
