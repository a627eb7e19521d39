"""How a Sorting was made, in sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ...core.curation import EDITED_BEFORE, UNASSIGNED
from ...core.display import counted
from ...core.sorting import Sorting
from ...core.timeline import ALL_CHANNELS
from ...detect.settings import Detection

METHODS = {
    "auto": "by learning templates from whitened cut-outs and matching them to the data",
    "pca": "by k-means on principal components",
    "window_slope": "by k-means on window slopes (Dai and Luo)",
    "adaptive": "on adaptively chosen features (Bestel et al., 2012)",
    "wavelet_packets": "by k-means on wavelet packets (Hulata et al., 2002)",
    "parafac": "by Ward's method on PARAFAC loadings (Just et al.)",
    "eigenmatrix": "by matching calibrated eigenmatrices (Goh)",
    "full waveforms": "by matching calibrated waveforms",
    "ICA": "by independent component analysis",
    "custom": "by a scikit-learn estimator",
}
_FILTERS = {"butterworth": "Butterworth", "chebyshev2": "Chebyshev type II"}
_WATCHED = {"amplitude": "trace", "neo": "nonlinear energy", "packets": "wavelet packet trace"}
_PEAKS = {"negative": "troughs", "positive": "peaks", "both": "peaks of either sign"}
_EDITS = {
    "merge": "merge", "split": "split", "new_unit": "new unit", "assign": "move", "tag": "tag",
}  # fmt: skip
_MOST_LISTED = 8


def sorting_sentences(sorting: Sorting) -> Iterator[str]:
    """Yield what was recorded, how spikes were found and sorted, and what was done by hand."""
    method, used = sorting.method, sorting.settings
    yield from _recorded(sorting)
    if method in METHODS:
        yield from (
            _detected(used) if "dead_time_ms" in used else ["Spikes were cut out beforehand."]
        )
        own = {name: used[name] for name in used if name not in {f.name for f in fields(Detection)}}
        n_units, options = own.pop("n_units", None), _options(own)
        yield f'They were sorted {METHODS[method]}, with the method "{method}"{options}.'
        if n_units:
            yield f"The number of units was set to {n_units} on each group of electrodes."
    else:
        yield f'The spike times and units were not made by mea_lab; their source is "{method}".'
    yield from _edited(sorting)


def listed(parts: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _recorded(sorting: Sorting) -> Iterator[str]:
    n_channels, sessions = len(sorting.channel_names), sorting.sessions
    seconds = sum(s.stop_s - s.start_s for s in sessions) or sorting.duration
    parts = [
        f" of {seconds:.6g} s" * (sorting.has_times and seconds > 0),
        f" in {len(sessions)} sessions" * (len(sessions) > 1),
        f" from {counted(n_channels, 'electrode')}" * (n_channels > 0),
        f" in {counted(len(sorting.well_names), 'well')}" * bool(sorting.well_names),
        f" at {(sorting.sampling_rate or 0) / 1000:g} kHz" * bool(sorting.sampling_rate),
    ]
    if any(parts):
        yield f"The data were a recording{''.join(parts)}."
    table = sorting.bad_stretches[sorting.bad_stretches["reason"] != "pause"]
    if len(table):
        n_local = np.count_nonzero(table["channel"] != ALL_CHANNELS)
        yield (
            f"Bad stretches were left out ({listed(np.unique(table['reason']))}): "
            f"{len(table) - n_local:,} on all electrodes and {n_local:,} on single ones."
        )


def _detected(used: Mapping[str, Any]) -> Iterator[str]:
    """Results of older releases leave the band and the polarity open."""
    if len(excluded := np.ravel(used.get("exclude", []))):
        yield f"The channels {listed(map(str, excluded))} were excluded."
    if (family := used.get("filter")) is None:
        yield "Traces were not filtered further."
    else:
        band = used.get("band_hz")
        edges = f"from {band[0]:g} to {band[1]:g} Hz" if band else "in the default band"
        yield (
            f"Traces were filtered {edges} ({_FILTERS.get(family, family)}, order "
            f"{used['filter_order']}, run forwards and backwards)."
        )
    if used.get("reference"):
        yield "The median of each well's electrodes was subtracted."
    if isinstance(polarity := used["polarity"], list):
        peaks = listed(f"{_PEAKS[name]} on {n}" for name, n in Counter(polarity).items())
        peaks = f"extremes ({peaks} of the electrodes)"
    else:
        peaks = _PEAKS.get(polarity, "extremes")
    limits = [
        f" {side} {used[name]:.3g}"
        for side, name in (("beyond", "threshold"), ("and within", "upper_threshold"))
        if isinstance(used.get(name), int | float)
    ]
    yield (
        f"Spikes were detected as {peaks} in the {_WATCHED[used['detector']]}{''.join(limits)} "
        f"noise levels (median absolute value / 0.6745), with a dead time of "
        f"{used['dead_time_ms']:g} ms, and cut out from {used['window_ms'][0]:g} ms before to "
        f"{used['window_ms'][1]:g} ms after."
    )
    if (grouping := used["grouping"]) != "auto":
        yield f"Electrodes were grouped as given: {grouping}."


def _options(options: Mapping[str, Any]) -> str:
    texts = []
    for name, value in options.items():
        if isinstance(value, list) and len(value) > _MOST_LISTED:
            texts.append(
                f"{name}: {len(value)} values from {_short(value[0])} to {_short(value[-1])}"
            )
        elif value is not None and not isinstance(value, dict):  # templates are data
            texts.append(f"{name}: {_short(value)}")
    return f" ({'; '.join(texts)})" if texts else ""


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())


def _edited(sorting: Sorting) -> Iterator[str]:
    def holding(labels: np.ndarray) -> str:
        assigned = labels[labels != UNASSIGNED]
        units = counted(len(np.unique(assigned)), "unit")
        return f"{units} with {counted(len(assigned), 'spike')}"

    if EDITED_BEFORE in sorting.notes:
        yield f"{EDITED_BEFORE} It began with {holding(sorting.initial_labels)}."
    else:
        edits = "" if sorting.edits else ", and no edit was made by hand in mea_lab"
        yield f"That gave {holding(sorting.initial_labels)}{edits}."
    if not sorting.edits:
        return
    actions: Counter[str] = Counter()
    for before, edit in zip([None, *sorting.edits], sorting.edits, strict=False):
        if "clustered_by" not in edit.origin:
            actions[_EDITS[edit.action]] += 1
        elif before is None or before.origin != edit.origin:  # its edits share their origin
            actions["new clustering"] += 1
    edits = listed(counted(count, noun) for noun, count in actions.items())
    yield f"Edits by hand ({edits}) left {holding(sorting.labels)}."
    if tags := Counter(sorting.tags.values()):
        yield f"The tags were {listed(f'{n} {tag}' for tag, n in sorted(tags.items()))}."
