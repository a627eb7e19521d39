"""The explorer in JupyterLab, and served without it."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import mea_lab as ml
from tests.browser.gestures import Screen
from tests.browser.harness import free_port, server

pytestmark = [pytest.mark.browser, pytest.mark.slow]

RIGHT_OF_THE_MIDDLE = """[[0.5, 0.02], [0.98, 0.02], [0.98, 0.98], [0.5, 0.98]].map(([x, y]) => [
    model.x_range.start + x * model.x_range.span, model.y_range.start + y * model.y_range.span])"""


@pytest.fixture(scope="module")
def notebook(lab):
    data = """
import gc, weakref
import numpy as np
import mea_lab as ml

recording, truth = ml.simulate.array(ml.Layout.grid(2, 2), [0, 1, 2, 2], duration=5)"""
    return lab.open(
        [data, "app = ml.explore(recording, truth)\napp", "ml.explore(truth)"], dark=True
    )


def test_running_a_cell_again_frees_its_view(notebook):
    notebook.evaluate("globals().update(old=weakref.ref(Out[3]))")
    notebook.run_cell(2)
    notebook.wait_for("gc.collect() >= 0 and old() is None")


def test_column_titles_show_no_markup(notebook):
    titles = notebook.element(("unit table", 0)).query_selector_all(".slick-column-name")
    assert [title.inner_text() for title in titles[1:4]] == ["unit", "at", "spikes"]


def test_curating_and_showing_the_code(notebook):
    table = ("unit table", 0)
    notebook.click("grid", 200, 200)
    notebook.wait_for("app.state.units == [3, 4]")
    notebook.press("Merge")
    notebook.wait_text("1 edit")
    notebook.drag("scatter", notebook.read("scatter", RIGHT_OF_THE_MIDDLE))
    notebook.wait_for("len(app.state.selection)")
    assert notebook.evaluate("app.state.units") == [5]
    notebook.press("Split")
    notebook.wait_text("2 edits")
    notebook.element(table).query_selector(".slick-row").click()
    notebook.wait_for("app.state.units == [0] and app.state.electrode == '1'")
    notebook.element(("tag good", 0)).click()
    notebook.wait_for("app.sorting.tags == {0: 'good'}")
    notebook.page.locator(".slick-cell").get_by_text("good").wait_for()

    notebook.element(("Show code", 0)).click()
    code = notebook.read("code", "model.value")
    assert "data = recording" in code
    notebook.evaluate(f"exec({code!r}, globals())")
    assert notebook.evaluate("bool(np.array_equal(sorting.labels, app.sorting.labels))")
    assert notebook.evaluate("sorting.unit_ids.tolist()") == [0, 1, 2, 5, 6]


def test_every_page_fits_the_window(notebook):
    notebook.run_cell(1)
    for place, page in enumerate(notebook.evaluate("list(app.param.page.objects)")):
        notebook.element(("pages", 0)).query_selector_all("button")[place].click()
        notebook.wait_for(f"app.page == {page!r}")
        notebook.settle()
        assert (notebook.problems(), notebook.overflowing()) == ([], []), page
        assert notebook.element(("card", 0)).bounding_box()["height"] < 650, page
    assert (notebook.blocked, notebook.script_errors) == ([], [])


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The address of `mea-lab serve` on a saved sorting, and that sorting."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    spikes, truth = ml.simulate.cutouts(n_spikes=450)
    sorting = ml.Sorting(spikes.times, truth.labels, spikes=spikes)
    sorting.save(folder / "saved.h5")
    program = "import sys; from mea_lab.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "serve", "saved.h5", f"--port={port}", "--no-browser"]
    address = f"http://127.0.0.1:{port}"
    with server(command, address, folder / "log", cwd=folder):
        yield address, sorting


def test_each_visitor_curates_and_downloads_their_own_result(browser, served):
    address, sorting = served
    first, second = Screen(browser, address), Screen(browser, address)
    first.drag("scatter", first.read("scatter", RIGHT_OF_THE_MIDDLE))
    first.wait_text(" selected")
    first.press("Mark noise")
    first.wait_text("1 edit")
    second.press("Merge")
    second.wait_text("1 unit, 450 spikes, 1 edit")

    first.press("Save")
    for _ in range(2):  # the same file can be had again
        with first.page.expect_download() as download:
            first.press("Download")
    result = ml.load(download.value.path())
    is_noise = result.labels == -1
    assert 100 < is_noise.sum() < 350
    np.testing.assert_array_equal(result.labels[~is_noise], sorting.labels[~is_noise])

    second.choose("Data", "Simulated electrode")
    second.wait_text("Loading and sorting…")
    second.wait_text("auto: 3 units")
    for screen in (first, second):
        assert (screen.blocked, screen.script_errors, screen.overflowing()) == ([], [], [])
        screen.close()


def test_the_server_refuses_pages_of_another_origin(served):
    async def connect(origin):
        url = served[0].replace("http", "ws") + "/ws"
        (await websocket_connect(HTTPRequest(url, headers={"Origin": origin}))).close()

    with ThreadPoolExecutor(1) as thread:  # Playwright's loop runs in this one
        thread.submit(asyncio.run, connect(served[0])).result()
        with pytest.raises(HTTPClientError, match="403"):
            thread.submit(asyncio.run, connect("http://elsewhere.invalid")).result()
