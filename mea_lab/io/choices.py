"""Choosing among the segments, streams and wells of a file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from ..core.display import counted, shortened

Key = TypeVar("Key", int, str)

_MAX_LISTED = 100
_SLOWEST_FOR_SPIKES_HZ = 5000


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
    listed = shortened(lines, _MAX_LISTED).replace(", \n", "\n")
    raise ValueError(f"{problem}. Choose one of:{listed}")


def describe_channels(names: Sequence[str], rate: float) -> str:
    """Return what tells a stream from the others."""
    return f"{counted(len(names), 'channel')} at {rate:g} Hz: {shortened(names, 4)}"


def describe_spans(spans: Iterable[Sequence[float]]) -> dict[int, str]:
    """Return the choices among segments with these starts and stops in seconds."""
    return {
        number: f"{round(start, 4):.15g} to {round(stop, 4):.15g} s"
        for number, (start, stop) in enumerate(spans)
    }


def wants_cutouts(
    cutouts: bool | None, stream: int | str | None, rates: Sequence[float], has_cutouts: bool
) -> bool:
    """Return `cutouts`, which by default is true if no signal's rate is enough to hold spikes."""
    if cutouts is None:
        cutouts = has_cutouts and stream is None and max(rates, default=0) < _SLOWEST_FOR_SPIKES_HZ
    if not has_cutouts and not rates:
        raise ValueError(
            "It holds no continuous signals and no cut-outs. If it has the times of spikes, open "
            "it with ml.io.read_sorting(path)."
        )
    if not (has_cutouts if cutouts else rates):
        wanted = "cut-outs" if cutouts else "continuous signals"
        raise ValueError(f"It holds no {wanted}. Leave out cutouts and stream.")
    if cutouts:
        refuse_unused("Its cut-outs belong to no stream", stream=stream)
    return cutouts


def refuse_unused(reason: str, **options: object) -> None:
    """Raise a ValueError if any of the options was given, though `reason` leaves it no use."""
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{reason}, so {name}={value!r} has no use. Leave that out.")
