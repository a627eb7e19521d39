"""Notebooks that run with no browser, and the pages that are made of them."""

import json
import os

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter, LatexExporter

from mea_lab.cli import main

CELLS = [
    "import time\nimport mea_lab as ml\nspikes, truth = ml.simulate.cutouts(n_spikes=300)\n"
    "given = ml.Sorting(spikes.times, truth.labels, spikes=spikes)\ngiven",
    "app = ml.explore(given)\napp",
    "ml.plots.raster(given)",
    "from mea_lab.core.parallel import run_tasks\nrun_tasks(time.sleep, [1.3], 'Waiting');",
    "app.sorting = app.sorting.merge([0, 1]).tag(2, 'good')",
    "display(ml.unit_table(given), ml.compare(given, truth))",
]


def notebook_of(*code, prose=""):
    cells = [nbformat.v4.new_markdown_cell(prose), *map(nbformat.v4.new_code_cell, code)]
    return nbformat.v4.new_notebook(cells=cells)


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_every_export_of_an_executed_notebook_has_its_pictures_and_no_script():
    notebook = NotebookClient(notebook_of(*CELLS)).execute()
    assert "widgets" not in notebook.metadata
    assert len(json.dumps(notebook)) < 500_000
    assert notebook.cells[4].outputs == []
    for exporter in (HTMLExporter(), HTMLExporter(sanitize_html=True)):
        body = exporter.from_notebook_node(notebook)[0].partition("<body")[2]
        assert body.count('src="data:image/png') == 2
        assert "in order: merged units 0 + 1, tagged unit 2 good." in body
        assert "2 units, 300 spikes, 2 edits" in body
        assert "<script" not in body
        assert "&lt;" not in body  # which is how a sanitiser prints the tags that it refuses
    outputs_only = nbformat.v4.new_notebook(cells=notebook.cells[1:])  # prose would need pandoc
    tex = LatexExporter().from_notebook_node(outputs_only)[0]
    assert (tex.count(".png}"), "tagged unit 2 good" in tex) == (2, True)


@pytest.mark.slow
def test_pages_link_to_each_other_and_a_failing_notebook_stops_no_other(tmp_path, capsys):
    nbformat.write(notebook_of("1 / 0"), "a.ipynb")
    prose = "# Rates & <ranges>\n[back](a.ipynb#top), [away](https://example.org/b.ipynb)"
    (tmp_path / "own.gif").write_bytes(b"GIF89a")
    nbformat.write(notebook_of("6 * 7007", prose=f"{prose} ![own](own.gif)"), "b c.ipynb")
    assert main(["pages", "site", "--notebooks", "."]) == 1
    assert "a.ipynb stopped at a cell: ZeroDivisionError" in capsys.readouterr().err
    index, page = ((tmp_path / "site" / f"{n}.html").read_text("utf-8") for n in ("index", "b c"))
    assert '<a href="b%20c.html">Rates &amp; &lt;ranges&gt;</a>' in index
    assert "a.html" not in index
    assert "data:image/gif;base64,R0lGODlh" in page
    assert all(part in page for part in ("42042", '"a.html#top"', "/b.ipynb", '"index.html"'))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--notebooks", "absent"], "There is no notebook at absent"),
        (["--notebooks", "Index.ipynb"], "Two pages would be called index.html"),
        (["Index.ipynb"], "is a file"),
        (["--notebooks", "text.ipynb"], "text.ipynb could not be run"),
    ],
)
def test_what_cannot_become_pages_is_named(tmp_path, capsys, arguments, message):
    for name in ("Index.ipynb", "text.ipynb"):
        (tmp_path / name).write_text("plain words")
    assert main(["pages", *arguments]) == 1
    assert message in capsys.readouterr().err
