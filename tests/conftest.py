import os
import tempfile
from pathlib import Path

import pytest


def pytest_configure(config):
    """Keep the journals of shared fixtures, kernels and servers out of the user's own folder."""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    os.environ["MEA_LAB_STATE"] = folder.name


@pytest.fixture(autouse=True)
def own_state_folder():
    shared = os.environ["MEA_LAB_STATE"]
    os.environ["MEA_LAB_STATE"] = tempfile.mkdtemp(dir=shared)
    yield
    os.environ["MEA_LAB_STATE"] = shared


def unavailable(reason):
    """Skip for a user who lacks something; fail in CI, which must have everything."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def public_file():
    """Return a function from a path below MEA_LAB_DATA to that file or folder."""

    def find(relative):
        folder = os.environ.get("MEA_LAB_DATA")
        if not folder or not (Path(folder) / relative).exists():
            unavailable(f"needs {relative} in the folder that MEA_LAB_DATA names")
        return Path(folder) / relative

    return find
