import warnings

import pytest

import mea_lab as ml


def read_quietly(path, **options):
    with warnings.catch_warnings(action="ignore", category=ml.DataWarning):
        return ml.io.read_sorting(path, **options)


def trains(sorting):
    """Return each unit's times by its name, or by its id if it has none."""
    names = sorting.settings.get("unit_names")
    return {
        names[unit] if names else str(unit): sorting.train(unit).tolist()
        for unit in sorting.unit_ids
    }


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8", name="list.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def read(written):
    return lambda text, **options: read_quietly(written(text), **options)
