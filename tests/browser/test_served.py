"""`mea-lab serve`, with two visitors."""

import asyncio
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import mea_lab as ml
from tests.browser.gestures import Screen
from tests.browser.harness import free_port, server

pytestmark = [pytest.mark.browser, pytest.mark.slow]

HOSTILE = "<img src=x onerror=window.hacked=1>.h5"

# Its sorts compute until they are cancelled, and report their progress.
PROGRAM = """
import sys
from mea_lab.cli import main
from mea_lab.core.parallel import with_progress
from mea_lab.widgets.state import sorting_runs

def endless(*arguments, **options):
    for _ in with_progress(range(10**9), "Clustering"):
        sum(range(10_000))

sorting_runs.sort = endless
sys.exit(main())
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The address of the app on a saved sorting, its folder, and its process."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    spikes, truth = ml.simulate.cutouts(n_spikes=450)
    ml.Sorting(spikes.times, truth.labels, spikes=spikes).save(folder / "saved.h5")
    command = [sys.executable, "-c", PROGRAM, "serve", "saved.h5", f"--port={port}", "--no-browser"]
    address, variables = f"http://127.0.0.1:{port}", os.environ | {"MEA_LAB_STATE": str(folder)}
    with server(command, address, folder / "log", cwd=folder, env=variables) as process:
        yield address, folder, process


@pytest.fixture(scope="module")
def visitors(browser, served):
    screens = Screen(browser, served[0]), Screen(browser, served[0])
    for screen in screens:
        screen.answered()
    yield screens
    for screen in screens:
        screen.close()


def test_a_visitor_keeps_their_own_work_across_a_reload_and_sees_no_other(visitors):
    first, second = visitors
    first.wait_text("Choose an example or open your own file")
    first.page.get_by_label("mea_lab explorer").focus()
    first.keys("ArrowDown", "Alt+g", "ArrowDown", "Alt+n")
    first.answered()
    for screen in visitors:
        screen.reload()
    first.wait_text("2 edits")
    assert second.page.get_by_text("edit").filter(visible=True).count() == 0

    first.press("Save")
    for _ in range(2):  # the same file can be had again
        with first.page.expect_download() as download:
            first.press("Download")
    assert ml.load(download.value.path()).tags == {1: "good", 2: "noise"}


def test_a_sort_shows_progress_holds_up_nobody_and_can_be_cancelled(visitors):
    first, second = visitors
    second.press("Sort")
    second.wait_text("Sorting… Clustering")
    first.press("Undo")
    first.wait_text("1 edit")
    second.press("Cancel")
    second.wait_text("Cancelled")


def test_an_upload_opens_and_its_name_stays_text(visitors, served):
    screen, path = visitors[1], served[1] / "own.h5"
    spikes, _ = ml.simulate.cutouts(n_spikes=6000)
    ml.Sorting(spikes.times, [0, 1] * 3000, spikes=spikes).save(path)
    assert path.stat().st_size > 2**20  # more than one piece
    with screen.page.expect_file_chooser() as chooser:
        screen.press("Open your own file (up to 200 MB)")
    chooser.value.set_files({"name": HOSTILE, "mimeType": "", "buffer": path.read_bytes()})
    screen.wait_text("2 units, 6,000 spikes")
    assert screen.read("Data", "view.input_el.selectedOptions[0].text").startswith(HOSTILE)
    assert screen.page.evaluate("window.hacked") is None
    assert HOSTILE not in visitors[0].read("Data", "view.input_el.textContent")
    for each in visitors:
        assert (each.blocked, each.script_errors, each.overflowing()) == ([], [], [])


def test_the_server_refuses_pages_of_another_origin(served):
    async def connect(origin):
        url = served[0].replace("http", "ws") + "/ws"
        (await websocket_connect(HTTPRequest(url, headers={"Origin": origin}))).close()

    with ThreadPoolExecutor(1) as thread:  # Playwright's loop runs in this one
        thread.submit(asyncio.run, connect(served[0])).result()
        with pytest.raises(HTTPClientError, match="403"):
            thread.submit(asyncio.run, connect("http://elsewhere.invalid")).result()


def test_a_stopped_server_covers_the_view(visitors, served):
    served[2].kill()
    assert "start it again" in visitors[0].covered()
