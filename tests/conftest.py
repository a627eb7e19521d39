import os
from pathlib import Path

import pytest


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
