"""The evidence in words: on the picked unit, and on the merge or split that is at hand."""

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.display import counted, shortened
from ...metrics.evidence import similar
from ...metrics.evidence.lags import too_soon
from ...metrics.evidence.similar import Pair
from ...metrics.trains import REFRACTORY_MS
from .focus import Focus

NO_UNITS = "No units.", "Lower the threshold and sort again, or lasso one on the page Clusters."
NONE_PICKED = "No unit is picked.", "Click one in the table, or press ↓."
_FACTS = {"rate_hz": "{:.3g} Hz", "snr": "SNR {:.1f}", "trough_to_peak_ms": "t–p {:.2f} ms"}
Line = tuple[str, str]  # a heading, and the rest


def on_unit(focus: Focus, table: pd.DataFrame) -> Line:
    """Describe the leading unit, with its verdict and the reason for that."""
    row = table.loc[focus.picked[0]]
    facts = [counted(row["count"], "spike")]
    facts += [form.format(row[name]) for name, form in _FACTS.items() if np.isfinite(row[name])]
    place = f" on electrode {row['electrode']}" if row["electrode"] else ""
    verdict = f"Verdict “{row['verdict']}”. {row['reason']}"
    return f"Unit {focus.picked[0]}{place}:", f"{verdict} ({', '.join(facts)})"


def on_next_edit(focus: Focus) -> Line:
    """Say what speaks for the split or the merge at hand, and what it does to the violations."""
    if len(focus.cut):
        return _on_split(focus)
    if focus.pair is None:
        return "", "No other unit is like it. If it looks like two, Split proposes a cut."
    units = [*focus.picked, *focus.chosen] if len(focus.units) > 2 else focus.units
    trains = [focus.evidence.group(unit).train for unit in units]
    on_two = f"({units[0]} and {units[1]}) " * (len(units) > 2)
    text = on_two + _finding(focus.pair) + _violations(trains, [np.concatenate(trains)])
    return f"Merge {shortened(units, 4).replace(', ', ' + ', 3)}?", text


def _on_split(focus: Focus) -> Line:
    before = [focus.evidence.group(unit).train for unit in focus.picked]
    heading = f"Split {counted(len(focus.cut), 'spike')} off?"
    if len(focus.cut) == sum(map(len, before)) or focus.pair is None:
        return "", f"The lasso holds every spike of unit {shortened(focus.picked)}."
    labels, times, after = focus.sorting.labels, focus.sorting.times, []
    for unit in focus.picked:
        rows, cut = focus.evidence.group(unit).rows, focus.cut[labels[focus.cut] == unit]
        after += [times[part] for part in (np.setdiff1d(rows, cut), cut) if len(part)]
    return heading, _finding(focus.pair) + _violations(before, after)


def _finding(pair: Pair) -> str:
    apart = f"d′ {pair.separation:.1f}"
    pairs = pair.gap and f"close pairs: {pair.gap.seen}, not {pair.gap.expected:.0f}"
    if pair.finding == similar.TWO_NEURONS:
        if pair.fire_regardless:
            return "Two neurons: each fires within the other's refractory period."
        return (
            "Two neurons, on different electrodes."
            if pair.likeness == 0
            else f"Two clouds ({apart})."
        )
    return {
        similar.ONE_NEURON: f"One neuron: they share a refractory gap ({pairs}).",
        similar.TWICE: f"Better tag one as noise: {pair.coincidence:.0%} of spikes are in both.",
        similar.DRIFT: "One stops as the other starts, as when a neuron drifts.",
        similar.ONE_CLOUD: f"Probably one neuron: they form one cloud ({apart}).",
        similar.UNCLEAR: "Too little evidence either way"
        + (f": the clouds touch ({apart})." if np.isfinite(pair.separation) else "."),
    }[pair.finding]


def _violations(before: list[Array], after: list[Array]) -> str:
    if np.isnan(before[0][0]):
        return ""
    now, then = (shortened(map(_short_intervals, trains), 4) for trains in (before, after))
    now, then = (
        " and ".join(text.rsplit(", ", 1)) if "more" not in text else text for text in (now, then)
    )
    return f" Intervals under {REFRACTORY_MS:g} ms: {now} now, {then} after."


def _short_intervals(times: Array) -> str:
    count = int(too_soon(np.sort(times)).sum())
    return f"{count:,} ({count / (len(times) - 1):.1%})" if count else "0"
