"""When a list's recording began and ended. Every rate depends on it, and few files state it."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.display import counted
from ...core.timeline import Session, observed_s, stretches
from .listed import LONGEST_USUAL_S, Listed

_ROUNDING_S = 1e-4  # by which a spike may lie outside a stated time, as files round both
_LONG_SILENCE = 10  # times the longest interval between any two spikes
_FEWEST_TO_JUDGE = 20  # spikes
_LATEST_S = 1e10  # beyond any clock, also one that counts from 1970
_FASTEST_HZ = 2000  # that no unit keeps up
_REMEDY = "Rates depend on that: pass start_time and duration, in seconds, if you know better."


def settled_span(
    found: Listed, start_time: float | None, duration: float | None
) -> tuple[float, float]:
    """Return the start and the duration: as given, else as stated, else assumed aloud."""
    _mend_overflow(found)
    times = found.times[~np.isnan(found.times)]
    start, stop, doubts = found.start_s, found.stop_s, []
    first, last = times.min(initial=np.inf), times.max(initial=-np.inf)
    if max(-first, last) > _LATEST_S and not found.is_exact:
        raise ValueError(
            f"Its times run from {first:.10g} to {last:.10g} s, which no clock shows. Correct the "
            "wrong ones, or their unit."
        )
    if start is not None and stop is not None and not -np.inf < start < stop < np.inf:
        start = stop = None
    source = "Its raw file gives" if found.counts_samples else "The file states"
    stated = "" if stop is None else f"{source} {start or 0:g} to {stop:g} s"
    if found.counts_samples and start_time is None:
        first, times = _from_first_sample(found, times), times[times >= 0]
    is_early = start is not None and first < start - _ROUNDING_S
    if start_time is not None:
        start = start_time
    elif start is None or is_early:
        fits = duration is not None and first >= 0 and last <= duration
        start = 0.0 if fits else assumed_start(times)
        if start or is_early:
            doubts.append("start")
    if duration is not None:
        stop = start + duration
    elif stop is None or last > stop + _ROUNDING_S or _is_cut(found, times, start, stop):
        stop = max(last, start)
        doubts.append("end")
    if first < start - _ROUNDING_S or last > stop + _ROUNDING_S:
        raise ValueError(
            f"Its spikes run from {first:.10g} to {last:.10g} s, which is not within {start:.10g} "
            f"to {stop:.10g} s. Correct start_time or duration, or the unit of the times. To keep "
            "a part of the recording, read it whole and use sorting.between(start_s, stop_s)."
        )
    if doubts and not np.isnan(found.times).any():
        lacking = "duration" if "end" in doubts else "start"
        said = f"The file does not state the recording's {lacking}"
        if stated and len(times):
            said = f"{stated}, but its spikes run from {first:g} to {last:g} s"
            said += ": a part was sorted, or the raw file is another one" * found.counts_samples
            said += ", perhaps in another unit" * bool(last > 100 * abs(found.stop_s or 0))
        said += ". Some of its times are negative" * bool(first < 0)
        found.assumptions.append(
            f"{said}. The duration was assumed to be {stop - start:g} s, from {start:.10g} to "
            f"{stop:.10g} s. {_REMEDY}"
            if duration is None
            else f"{said}. It was assumed to start at {start:.10g} s. {_REMEDY}"
        )
    start = min(start, first)
    length = max(stop, last) - start if duration is None else max(duration, last - start)
    if len(times) >= _FEWEST_TO_JUDGE and not found.is_exact:
        found.assumptions += _doubts(found, times, start, length, duration is not None)
    return float(start), float(length if start + length >= last else np.nextafter(length, np.inf))


def _mend_overflow(found: Listed) -> None:
    """Count on where sample numbers started again because they outgrew 32 bits."""
    times, period = found.times, 2**32 / (found.sampling_rate or np.nan)
    if not len(times) or not 0.9 * period < np.ptp(times) < period:
        return
    steps = np.diff(times, prepend=times[0])
    turns = np.cumsum(steps < -0.9 * period)
    if np.count_nonzero(steps < -1) > turns[-1] or not turns[-1]:  # they are not in their order
        turns = (times < 0) * (times.min() < -0.45 * period)
    if turns.any():
        found.times = times + turns * period
        found.assumptions.append(
            f"Its sample numbers overflowed 32 bits, so {np.count_nonzero(turns):,} spikes had "
            f"negative or early times. They were moved on, and end at {found.times.max():g} s."
        )


def _from_first_sample(found: Listed, times: Array) -> float:
    """Return the first time from 0 on. Sample 0 stays the start: other programs count from it."""
    if n_early := int(np.sum(times < 0)):
        found.assumptions.append(
            f"{counted(n_early, 'spike')} with a negative sample number, down to {times.min():g} "
            "s, lay before the recording. A sorter can shift a spike at the very start so."
        )
    if (first := assumed_start(times[times >= 0])) > 0:
        found.bad_stretches = stretches([0, first], "unsorted")
        found.assumptions.append(
            f"Its first spike comes only at {first:g} s, so the time before was taken as unsorted, "
            "and counts in no rate. Pass start_time=0 if it was sorted and silent."
        )
    return max(0.0, times.min(initial=np.inf))


def _doubts(found: Listed, times: Array, start: float, length: float, is_given: bool) -> list[str]:
    """Return what speaks against the span or the unit, though the spikes fit in."""
    early, late = np.quantile(times[:: 1 + len(times) // 100_000], [0.01, 0.99], method="nearest")
    bad = stretches([], "") if found.bad_stretches is None else found.bad_stretches
    observed = observed_s(start, start + length, bad)
    # A drug may silence most of a recording whose length the user knows.
    if late - early < (0.01 if is_given else 1 / 3) * observed:
        return [
            f"Nearly all of its spikes lie between {early:.10g} and {late:.10g} s, a small part of "
            f"the {observed:g} s that rates are taken over. Unless the rest was silent, the "
            "duration, the time_unit or a few stray times are wrong, and the rates too low."
        ]
    n_units = max(len(found.channel_names), found.labels.max() + 1)
    is_dense = len(times) > _FASTEST_HZ * length * n_units
    if is_dense or (length > LONGEST_USUAL_S and not is_given and found.stop_s is None):
        why = "more than neurons can fire" if is_dense else "which is longer than most recordings"
        return [
            f"Its {len(times):,} spikes lie within {length:g} s, {why}. Check the unit of the "
            "times, and the sampling_rate."
        ]
    return []


def fitted_sessions(sessions: Sequence[Session], start: float, duration: float) -> list[Session]:
    """Return the sessions with the first one's start and the last one's stop at those given."""
    fitted = list(sessions)
    if fitted:
        fitted[0] = fitted[0]._replace(start_s=start)
        fitted[-1] = fitted[-1]._replace(stop_s=start + duration)
    return fitted


def assumed_start(times: Array, origin: float = 0.0) -> float:
    """Return `origin`, or the first spike if that is earlier or implausibly late."""
    if not len(times):
        return origin
    first = float(times.min())
    is_late = first - origin > 0.05 * (times.max() - origin) and is_long(first - origin, times)
    return first if first < origin or is_late else origin


def _is_cut(found: Listed, times: Array, start: float, stop: float) -> bool:
    silence = stop - times.max(initial=start)
    return found.may_be_cut and silence > 0.05 * (stop - start) and is_long(silence, times)


def is_long(silence_s: float, times: Array) -> bool:
    """Return whether such a silence is far longer than any between these spikes."""
    if len(times) < _FEWEST_TO_JUDGE:
        return False
    return bool(silence_s > _LONG_SILENCE * np.diff(np.sort(times)).max())
