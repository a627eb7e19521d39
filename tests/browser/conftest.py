import importlib.util

import pytest

from tests.browser.gestures import chromium, chromium_path
from tests.browser.harness import jupyterlab
from tests.conftest import unavailable


@pytest.fixture(scope="session")
def browser():
    if chromium_path() is None or importlib.util.find_spec("playwright") is None:
        unavailable("needs playwright, and Chromium on PATH or named by CHROMIUM")
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def lab(browser):
    """One JupyterLab for all tests; opening a notebook closes the one before."""
    with jupyterlab(browser) as started:
        yield started
        started.close()
