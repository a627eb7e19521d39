"""The manual's examples run, and its links lead somewhere.

A block fenced as ``python`` is run; one that needs the reader's own file is fenced as ``py``.
"""

import doctest
import importlib
import re
import textwrap
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

import mea_lab as ml
from tests import api_page
from tests.conftest import unavailable

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def page_name(page):
    return page.relative_to(CHECKOUT).as_posix()


def code_blocks(page, language):
    """Return each block after blank lines, so that a traceback gives the line on the page."""
    text = page.read_text("utf-8")
    return [
        "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])
        for block in FENCED.finditer(text)
        if block[1] == language
    ]


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    name, _, anchor = unquote(link).partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p, "python")], ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    blocks = code_blocks(page, "python")
    if any("datasets." in block for block in blocks):  # so that no test downloads anything
        request.getfixturevalue("public_file")("locust")
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "__main__"}
    try:
        for block in blocks:
            exec(compile(block, page, "exec"), variables)
    except ml.datasets.DatasetUnavailable as error:
        unavailable(str(error))


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p, "py")], ids=page_name)
def test_examples_that_need_a_file_are_python(page):
    for block in code_blocks(page, "py"):
        compile(block, page, "exec")


def test_the_api_page_is_current():
    assert api_page.PATH.read_text("utf-8") == api_page.written_anew(), "python -m tests.api_page"


def docstring_examples():
    paths = [
        path for path in sorted(CHECKOUT.glob("mea_lab/**/*.py")) if b">>>" in path.read_bytes()
    ]
    return [".".join(path.relative_to(CHECKOUT).with_suffix("").parts) for path in paths]


@pytest.mark.parametrize("module", docstring_examples())
def test_examples_in_docstrings_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module), extraglobs={"ml": ml, "np": np})
    assert not result.failed


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(CHECKOUT.glob("benchmarks/**/*.md"))], ids=page_name
)
def test_relative_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page)))
    relative = [link for link in links if not re.match(r"\w+:", link)]
    assert [link for link in relative if not leads_somewhere(page, link)] == []
