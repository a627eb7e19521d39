"""How a table was made, in sentences, from the record that its function left in it."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...activity.summaries import MEASURES
from ...core.display import counted
from .sortings import METHODS, listed

Record = Mapping[str, Any]

_QUARTER = "a quarter of the active units"
# Each is filled in with a function's settings, or with those of its method.
_SENTENCES = {
    "max_interval": "Bursts of single units were found by MaxInterval (Cotterill et al., 2016): an "
    "interval under {begin_ms:g} ms opened one and one over {end_ms:g} ms closed it, bursts under "
    "{gap_ms:g} ms apart were joined, and each needed {min_duration_ms:g} ms and {min_spikes} "
    "spikes.",
    "log_isi": "Bursts of single units were found by logISI (Pasquale et al., 2010), with a cutoff "
    "of {cutoff_ms:g} ms, a void parameter of {void:g} and at least {min_spikes} spikes.",
    "rate": "Network bursts were the times at which a well's pooled firing rose above its own "
    "background beyond chance, with at least {n} spikes of {units}.",
    "isi_n": "Network bursts were found by ISI_N (Bakkum et al., 2014), as {n} spikes of a well "
    "within {threshold_ms:g} ms, in which at least {units} took part.",
    "axion": "Network bursts were found by Axion's rule, as at least {n} spikes of a well at most "
    "{threshold_ms:g} ms apart, on at least {units}.",
    "sttc": "Synchrony was the spike time tiling coefficient (Cutts and Eglen, 2014) of the pairs "
    "in a well, with a window of ±{window_ms:g} ms.",
    "summary": "A unit counted as active from {per_minute:.3g} spikes a minute, and a well's "
    "figures on rates, bursts and synchrony were means over its active units or their pairs.",
    "responses": "Responses to {n_stimuli} stimuli were the spikes within {window_ms:g} ms, "
    "without those within {artefact_ms:g} ms of a stimulus. Latency was the median delay of the "
    "first.",
    "psth": "Peri-stimulus time histograms of {n_stimuli} stimuli ran from {window_ms[0]:g} to "
    "{window_ms[1]:g} ms in bins of {bin_ms:g} ms, without the spikes within {artefact_ms:g} ms "
    "of a stimulus.",
    "compare_groups": "Groups were compared in {label} by a two-sided permutation test, in which "
    "labels were exchanged only within the wells or plates that held both groups (all assignments, "
    "or {resamples:,} random ones). Intervals of 95 % came from the t distribution, and p-values "
    "were adjusted by the method of Benjamini and Hochberg.",
    "dose_response": "A Hill curve with four parameters was fitted to {label} by least squares, "
    "with a scale for each plate, or for each well that got several doses. The EC50 has a 95 % "
    "profile interval, calibrated by a jackknife over wells or plates.",
    "unit_table": "Units were judged by their size in noise levels, their isolation (d′) and their "
    "share of intervals under {refractory_ms:g} ms.",
}
_USUAL_UNITS = {
    "rate": f"{_QUARTER} (2 at least, and twice the root of their number at most)",
    "isi_n": f"{_QUARTER}, and no fewer than 2,",
    "axion": "35 % of the electrodes that had spikes",
}


def table_sentences(table: pd.DataFrame | None, record: Record) -> Iterator[str]:
    """Yield where the spikes came from, and what was measured or tested on them."""
    function, used = record["function"], record["settings"]
    if used.get("summary"):
        yield from table_sentences(None, used["summary"])
    yield from _source(record)
    if function == "summary":
        yield from () if table is None else _extent(table)
        yield _sentence("summary", per_minute=60 * used["min_rate_hz"])
        yield from (_sentence(used[k]["method"], **used[k]) for k in ("bursts", "network_bursts"))
        yield _sentence("sttc", **used)
        return
    if used.get("baseline"):
        yield f"Each well was taken in percent of its own value in the session {used['baseline']}."
    yield _sentence(used.get("method", function), **used)
    if table is not None and "description" in table:
        yield from dict.fromkeys(table["description"])


def _sentence(key: str, /, **used: Any) -> str:
    if key in _USUAL_UNITS:
        given, noun = used["min_units"], "electrode" if key == "axion" else "unit"
        used["units"] = _USUAL_UNITS[key] if given is None else counted(given, noun)
    label = MEASURES.get(used.get("measure", ""), used.get("measure"))
    return _SENTENCES[key].format(**used, label=f'"{label}"')


def _source(record: Record) -> Iterator[str]:
    if not record["sources"]:
        return
    ways = (
        f'were sorted {METHODS[name]} (the method "{name}")'
        if name in METHODS
        else f'were taken from the source "{name}"'
        for name in record["sources"]
    )
    edits = ", and curated by hand" * record["is_curated"]
    yield f"Spike trains {' or '.join(ways)}{edits}."
    if record["function"] != "unit_table":
        yield "Unassigned spikes, units tagged as noise and bad stretches were left out."


def _extent(table: pd.DataFrame) -> Iterator[str]:
    named = table.filter(["file", "plate", "well", "session"]).astype("string").fillna("")
    counts = {name: named[name][named[name] != ""].nunique() for name in named}
    if counts.get("well"):
        counts["well"] = len(named.filter(["plate", "well"]).drop_duplicates())
    if parts := [counted(count, name) for name, count in counts.items() if count]:
        yield f"The table covers {listed(parts)}."
    if "observed_s" in table and len(table):
        seconds = dict.fromkeys(f"{each:.0f}" for each in table["observed_s"].agg(["min", "max"]))
        yield f"Each row rests on {' to '.join(seconds)} s."
    if failed := table.attrs.get("failed"):
        yield f"{counted(len(failed), 'further file')} could not be read."
