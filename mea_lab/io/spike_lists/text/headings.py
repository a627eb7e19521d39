"""Which column of a table with a row a spike holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ....core.checks import check_choice
from ....core.display import shortened
from .cells import SAMPLES, per_second_of

Columns = Mapping[str, str | int | None]

_NAMED = "(?:label|name)"
_NUMBERED = "(?:id|ids|no|nr|num|number|index|idx)"
_TIME = r"(?:spike|spk|peak|event)?(?:time|times|timestamp|timestamps|t|ts)"
_SAMPLE = r"(?:spike|peak)?(?:sample|frame)s?(?:index|idx|no|number)?"
_WORDS = {
    "unit": "(?:spike)?(?:unit|cluster|neuron|cell|class|template)s?",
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
_ANY_LABEL = "labels?|name|id"
_OF_BURSTS = "sizespikes|spikecount|nspikes|numberofspikes|burst(?:duration|start|end).{0,12}"
ROLES = ("time", *_HEADINGS)


class BurstListError(ValueError):
    """The table has a row for each burst."""


@dataclass(frozen=True)
class Heading:
    """The index of the column for each role, and the unit of time if the heading has one."""

    cells: list[str]
    roles: dict[str, int]
    time_unit: str

    def has(self, *names: str) -> bool:
        """Return whether there are columns of these names, in `plain` spelling."""
        return set(names) <= set(map(plain, self.cells))


def plain(heading: str) -> str:
    """Return a heading's letters and digits in lower case, with "u" for micro."""
    return re.sub(r"[\W_]", "", heading[:200].casefold().replace("μ", "u"))


def time_unit_in(heading: str) -> str | None:
    """Return the unit of a heading for times, "" if it has none, and None for any other."""
    name, unit = _split_unit(heading)
    if unit and re.fullmatch(f"{_TIME}|spikes?", name):
        return unit
    if re.fullmatch(_TIME, name):
        return ""
    return SAMPLES if re.fullmatch(rf"(?:{_TIME})?(?:in)?{_SAMPLE}", name) else None


def _split_unit(heading: str) -> tuple[str, str]:
    """Split "Time (s)", "time_ms", "t in ms" and "timeMs" into a plain name and a unit of time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    *words, last = re.findall(r"[^\W_]+", spaced) or [""]
    if words and (plain(last) == SAMPLES or per_second_of(plain(last))):
        return plain("".join(words[:-1] if words[-1] == "in" else words)), plain(last)
    return plain(heading), ""


def find_heading(cells: list[str], given: Columns) -> Heading | None:
    """Return the roles in a row of headings; None if it has no time, or lacks a given name."""
    names = [plain(cell) for cell in cells]
    chosen: dict[str, int | None] = {}
    for role, column in given.items():
        if isinstance(column, str) and plain(column) not in names:
            return None
        chosen[role] = names.index(plain(column)) if isinstance(column, str) else column
    free = {index: name for index, name in enumerate(names) if index not in chosen.values()}
    units = {index: unit for index in free if (unit := time_unit_in(cells[index])) is not None}
    if "time" not in chosen and units:
        # Seconds before no unit, and that before samples.
        chosen["time"] = min(units, key=lambda i: (units[i] == SAMPLES, not units[i]))
    for role, patterns in _HEADINGS.items():
        chosen.setdefault(role, _first(patterns, free))
    if "unit" not in given and chosen["unit"] is None:
        is_needed = chosen["electrode"] is None
        chosen["unit"] = _first([_ANY_LABEL if is_needed else "labels?"], free)
    roles = {role: index for role, index in chosen.items() if index is not None}
    if "time" not in roles or max(roles.values()) >= len(cells):
        return None
    time = cells[roles["time"]]
    return Heading(cells, roles, time_unit_in(time) or _split_unit(time)[1])


def check_columns(given: Columns) -> None:
    """Raise a ValueError unless `columns` maps roles to headings, numbers or None."""
    if not isinstance(given, Mapping):
        raise ValueError('columns must map roles to headings, as in {"time": "t", "unit": 1}.')
    for role, column in given.items():
        check_choice("role of a column,", role, ROLES)
        if not (isinstance(column, str | None) or (isinstance(column, int) and column >= 0)):
            raise ValueError(f"The column for {role!r} must be a heading or a number from 0.")


def check_is_no_burst_list(cells: list[str]) -> None:
    """Raise a ValueError if each row is a burst, whose start would pass for a spike."""
    names = [plain(cell) for cell in cells]
    telling = [c for c, name in zip(cells, names, strict=True) if re.fullmatch(_OF_BURSTS, name)]
    if telling and any("duration" in name for name in names):
        raise BurstListError(
            f"It lists bursts, not spikes: it has the column {shortened(map(repr, telling))}. "
            "Export the list of spikes instead."
        )


def _first(patterns: list[str], names: Mapping[int, str]) -> int | None:
    fitting = (i for each in patterns for i, name in names.items() if re.fullmatch(each, name))
    return next(fitting, None)
