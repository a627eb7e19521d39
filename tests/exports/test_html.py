import re

import numpy as np

import mea_lab as ml
from mea_lab.exports import html


def test_names_are_text_and_nothing_is_loaded(tmp_path, sorting, recording):
    page = ml.export(sorting, tmp_path / "report.html", recording=recording).read_text("utf-8")
    assert "<title>Spike sorting: &lt;b&gt;dish&lt;/b&gt;</title>" in page
    assert "<img src=x>" not in page
    assert not re.search(r"<(script|link)[^>]* (src|href)=", page)
    assert re.findall(r'<section id="unit-(\d+)"', page) == ["2", "3", "4"]


def test_a_long_report_lists_every_unit_and_draws_the_largest(tmp_path, monkeypatch):
    monkeypatch.setattr(html, "_MOST_DRAWN", 2)
    sorting = ml.Sorting(range(6), [0, 0, 1, 2, 2, 2])
    page = ml.export(sorting, tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r'href="#unit-(\d+)"', page) == ["0", "1", "2"]
    assert re.findall(r'<section id="unit-(\d+)"', page) == ["0", "2"]
    assert "The 2 units with most spikes are drawn" in page


def test_each_unit_has_its_evidence_and_the_edits_are_listed_in_words(tmp_path):
    truth = ml.simulate.cutouts(3, n_spikes=3000, overlaps=True)[1]
    first, second = (np.flatnonzero(truth.labels == unit) for unit in (0, 1))
    edited = truth.split(first[::2]).assign(second[:5], -1).merge([1, 2]).tag(4, "noise")
    edited = edited.new_unit([second[0], first[0]]).tag(4, None)
    page = ml.export(edited, tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<li>(.*?)</li>", page[page.index("<h2>Edits") :]) == [
        f"Made unit 3 of {len(first[::2])} spikes from unit 0.",
        "Moved 5 spikes from unit 1 to the unassigned.",
        "Merged units 1, 2 into unit 4.",
        "Tagged unit 4 as noise.",
        "Made unit 5 of 2 spikes from unit 3 and the unassigned.",
        "Cleared the tag of unit 4.",
    ]
    section = page[page.index('<section id="unit-0"') : page.index('<section id="unit-3"')]
    for part in ("Autocorrelogram", "Cross-correlogram, 0", "amplitude (", "unit 3: one neuron"):
        assert part in section


def test_a_plate_gets_its_activity_by_well_with_treatments_as_text(tmp_path):
    times, labels = np.arange(200) / 10, np.arange(200) % 2
    plate = {"electrodes": labels, "wells": ["A1", "A2"], "treatments": {"A1": "<i>TTX</i>"}}
    page = ml.export(ml.Sorting(times, labels, **plate), tmp_path / "r.html").read_text("utf-8")
    section = page[page.index("<h2>Activity") : page.index("<h2>Each unit")]
    assert "<td>&lt;i&gt;TTX&lt;/i&gt;</td>" in section
    assert section.count("<td>5.03</td>") == 4  # each well's mean rate, and its total
    assert "most similar" not in page
