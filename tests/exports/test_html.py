import re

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
