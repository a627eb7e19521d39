"""One HTML file that shows a sorting, and needs no network."""

import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
from bokeh.embed import json_item
from bokeh.models import LayoutDOM
from bokeh.resources import Resources

from ..core.curation import MIN_SPIKES
from ..core.display import counted, html_card
from ..core.parallel import with_progress
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..metrics.evidence.similar import Evidence
from ..metrics.evidence.voltage import filtered_as_sorted
from ..metrics.quality import unit_table
from ..metrics.trains import REFRACTORY_MS
from ..plots.drawings.lags import filled_window_ms
from ..plots.electrodes import electrode_map
from ..plots.style import Figure, unit_color
from ..plots.timing import amplitude_history, correlogram_panel, interval_histogram, raster
from ..plots.units import waveforms
from ..plots.voltage import trace
from .report_activity import activity
from .report_edits import edits_in_words

_MOST_DRAWN = 150  # units; a browser slows down with more figures
_TRACE_S = 1.0
_TRACE_CHANNELS = 4


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write a summary, the unit table, overviews, each unit's evidence, and the edits."""
    table = unit_table(sorting)
    source = recording or sorting.spikes
    sections = [_summary(sorting)]
    if len(table):
        sections += ["<h2>Units</h2>", _table(table, sorting), "<h2>Overview</h2>"]
        sections += map(_embedded, _overviews(sorting, table))
    if recording is not None:
        sections.append(_embedded(_first_second(sorting, table, recording)))
    if len(table) and sorting.has_times and sorting.duration:
        text, figures = activity(sorting)
        sections += ["<h2>Activity</h2>", text, *map(_embedded, figures)]
    sections += ["<h2>Each unit</h2>"] if len(table) else []
    drawn = table["count"].nlargest(_MOST_DRAWN).sort_index().index
    if len(drawn) < len(table):
        sections.append(f"<p>The {len(drawn)} units with most spikes are drawn below.</p>")
    evidence = Evidence(sorting)
    sections += (_unit(evidence, table, unit) for unit in with_progress(drawn, "Drawing units"))
    sections.append(_edits(sorting))
    if sorting.settings:
        settings = {name: json.dumps(value)[:200] for name, value in sorting.settings.items()}
        sections.append(f"<details><summary>Settings</summary>{html_card('', settings)}</details>")
    page = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    text = page.substitute(
        title=escape(
            f"Spike sorting: {source.name}" if source and source.name else "Spike sorting"
        ),
        bokeh="\n".join(Resources(mode="inline", components=["bokeh"]).js_raw),
        body="\n".join(sections),
    )
    path.write_text(text, encoding="utf-8")


def _summary(sorting: Sorting) -> str:
    rows = {
        "result": sorting._summary(),
        "method": f"{sorting.method} (mea_lab {sorting.version})",
        "duration": f"{sorting.duration:.4g} s" if sorting.duration else None,
        "sampling rate": sorting.sampling_rate and f"{sorting.sampling_rate:g} Hz",
        "edits by hand": len(sorting.edits) or None,
        "notes": " ".join(sorting.notes),
    }
    return html_card("", rows)


def _table(table: pd.DataFrame, sorting: Sorting) -> str:
    voltage = sorting.spikes.voltage_unit if sorting.spikes is not None else ""
    columns = {
        "well": ("well", "{}"),
        "electrode": ("electrode", "{}"),
        "count": ("spikes", "{:,}"),
        "rate_hz": ("rate (Hz)", "{:.2f}"),
        "amplitude": (f"amplitude ({voltage})", "{:.4g}"),
        "snr": ("SNR", "{:.1f}"),
        "refractory_violations": (f"intervals < {REFRACTORY_MS:g} ms", "{:.1%}"),
        "isolation": ("isolation (d′)", "{:.1f}"),
        "verdict": ("verdict", "{}"),
        "tag": ("tag", "{}"),
    }
    known = table.filter(columns).replace("", np.nan).dropna(axis="columns", how="all")
    head = "".join(f"<th>{escape(columns[name][0])}</th>" for name in known)
    rows = [
        f'<tr><th><a href="#unit-{unit}">{_swatch(unit)}{unit}</a></th>'
        + "".join(
            f"<td>{'' if pd.isna(value) else escape(columns[name][1].format(value))}</td>"
            for name, value in row.items()
        )
        + "</tr>"
        for unit, row in known.to_dict("index").items()
    ]
    return (
        f'<table class="units"><thead><tr><th>unit</th>{head}</tr></thead>{"".join(rows)}</table>'
        '<p class="note">A single neuron has hardly any short intervals. Isolation is the distance '
        "to the nearest other unit, or to silence, in standard deviations: one cloud cut in half "
        "gives about 2.3, and above 4 two units hardly touch. The verdict comes from these "
        "figures, and the tag from whoever curated the result.</p>"
    )


def _overviews(sorting: Sorting, table: pd.DataFrame) -> Iterable[Figure]:
    if sorting.has_times:
        yield raster(sorting, title="When each unit fired")
    if sorting.spikes is None:
        return
    if len(sorting.spikes.groups) == 1:
        yield waveforms(sorting, units=table.index, n_shown=0, title="Mean waveforms")
    elif (layout := sorting.spikes.layout) is not None:
        counts = table.groupby("electrode")["count"].sum().reindex(layout.names)
        yield electrode_map(layout, counts, "spikes in units", title="Where they fired")


def _first_second(sorting: Sorting, table: pd.DataFrame, recording: Recording) -> Figure:
    largest = table.sort_values("snr", ascending=False)["electrode"].unique()
    names = [name for name in largest if name] + list(recording.channel_names)
    shown = sorted(list(dict.fromkeys(names))[:_TRACE_CHANNELS], key=recording.channel_names.index)
    stretch = recording.between(recording.start_time, recording.start_time + _TRACE_S)
    elsewhere = table.index[~table["electrode"].isin(["", *shown])]
    kept = (sorting.labels >= 0) & ~np.isin(sorting.labels, elsewhere)
    marks = Sorting(sorting.times[kept], sorting.labels[kept]) if sorting.has_times else None
    title = "The start of the recording, filtered"
    return trace(
        filtered_as_sorted(stretch.select_channels(shown), sorting), marks=marks, title=title
    )


def _unit(evidence: Evidence, table: pd.DataFrame, unit: int) -> str:
    sorting, row = evidence.sorting, table.loc[unit]
    place = f"electrode {row['electrode']}" if row["electrode"] else ""
    tag = f"tagged {row['tag']}" if row["tag"] else ""
    facts = ", ".join(filter(None, [place, counted(row["count"], "spike"), tag]))
    notes, shapes, timing = [f"Verdict: {row['verdict']}. {row['reason']}"], [], []
    closest = [each for each in evidence.similar(unit).items() if each[1].is_worth_a_look][:1]
    notes += [f"The most similar is unit {other}: {pair.finding}." for other, pair in closest]
    if sorting.spikes is not None:
        shapes.append(waveforms(sorting, units=[unit], n_shown=25, height=200))
        shapes[0].legend.visible = False  # the heading says as much
        shapes += [amplitude_history(sorting, [unit], height=200)] if sorting.has_times else []
    if sorting.has_times and row["count"] >= MIN_SPIKES:  # fewer would leave the figures empty
        trains = {each: evidence.group(each).train for each in [unit, *dict(closest)]}
        window = filled_window_ms(list(trains.values()))
        look = {"x_label": "lag (ms)", "y_label": "count", "height": 180}
        timing = [correlogram_panel(sorting, unit, other, window, **look) for other in trains]
        timing.insert(0, interval_histogram(sorting, unit, title="Intervals", height=180))
        for plot, name in zip(timing[1:], ("Autocorrelogram", "Cross-correlogram"), strict=False):
            plot.title.text = f"{name}, {plot.title.text}"
    rows = (f'<div class="row">{"".join(map(_embedded, each))}</div>' for each in (shapes, timing))
    return (
        f'<section id="unit-{unit}"><h3>{_swatch(unit)}Unit {unit} <small>{escape(facts)}</small>'
        f'</h3><p class="note">{escape(" ".join(notes))}</p>{"".join(rows)}</section>'
    )


def _edits(sorting: Sorting) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in edits_in_words(sorting))
    listed = f'<ol class="edits">{items}</ol>' if items else "<p>Nothing was edited by hand.</p>"
    return f"<h2>Edits</h2>{listed}"


def _swatch(unit: int) -> str:
    return f'<span class="swatch" style="background:{unit_color(unit)}"></span>'


def _embedded(figure: LayoutDOM) -> str:
    """Return a place for a figure, with its data, which the page's script draws."""
    # Without "<", no name in the data can end the script element.
    data = json.dumps(json_item(figure)).replace("<", "\\u003c")
    return (
        f'<div class="figure" style="min-height:{figure.height or 0}px">'
        f'<script type="application/json">{data}</script></div>'
    )
