"""Choosing among the segments, streams and wells of a file."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..core.display import shortened

Key = TypeVar("Key", int, str)

_MAX_LISTED = 100


def choose(
    option: str,
    choices: Mapping[Key, str],
    given: int | str | None,
    preferred: Sequence[Key] = (),
    *,
    by_name_only: bool = False,
) -> Key:
    """Return the key that `given` is, or whose description alone contains it.

    With nothing given, return the only choice or the only `preferred` one. Otherwise raise a
    ValueError that lists them.
    """
    if given is None:
        matches = list(choices if len(choices) == 1 else preferred)
    else:
        text = str(given).strip().lower()
        matches = [key for key in choices if str(key).lower() == text]
        if not matches and not by_name_only and not text.lstrip("-").isdigit():
            matches = [key for key, description in choices.items() if text in description.lower()]
    if len(matches) == 1:
        return matches[0]
    if not choices:
        raise ValueError(f"It has no {option} to read.")
    lines = (
        f"\n  {option}={key if str(key).isdecimal() else repr(key)}: {description}"
        for key, description in choices.items()
    )
    problem = f"It has several {option}s" if given is None else f"{option}={given!r} is not clear"
    if given is not None and not matches:
        problem = f"It has no {option} {given!r}"
    raise ValueError(f"{problem}. Choose one of:{shortened(lines, _MAX_LISTED)}")


def refuse_unused(reason: str, **options: object) -> None:
    """Raise a ValueError if any of the options was given, though `reason` leaves it no use."""
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{reason}, so {name}={value!r} has no use. Leave that out.")
