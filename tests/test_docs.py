"""The manual's examples run, and its links lead somewhere.

A block fenced as ``python`` is run; one that needs the reader's own file is fenced as ``py``.
"""

import inspect
import re
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

import mea_lab as ml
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


def test_the_api_page_lists_exactly_the_public_names():
    sections = re.split(r"^## `(ml[.\w]*)`$", prose(CHECKOUT / "docs/api.md"), flags=re.MULTILINE)
    listed = {
        title: set(re.findall(r"^\| `(\w+)`", text, re.MULTILINE))
        for title, text in zip(sections[1::2], sections[2::2], strict=True)
    }
    packages = [name for name in ml.__all__ if inspect.ismodule(getattr(ml, name))]
    public = {"ml": set(ml.__all__) - set(packages)}
    public |= {f"ml.{name}": set(getattr(ml, name).__all__) - public["ml"] for name in packages}
    assert listed == public


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_relative_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page)))
    relative = [link for link in links if not re.match(r"\w+:", link)]
    assert [link for link in relative if not leads_somewhere(page, link)] == []
