import numpy as np
import pytest

import mea_lab as ml


@pytest.fixture(scope="session")
def sorted_array():
    """A recording that starts at 100 s, and its curated sorting, whose unit ids have gaps."""
    layout = ml.Layout([[0, 0], [25, 0], [400, 0]], ["=A1", "</script><img src=x>", "µ 3"])
    simulated, _ = ml.simulate.array(layout, [1, 1, 2], duration=4)
    recording = ml.Recording(simulated.traces(), 20_000, layout, start_time=100, name="<b>dish</b>")
    sorting = ml.sort(recording, "pca", n_units=2)
    sorting = sorting.assign(np.arange(3), -1).merge([0, 1]).tag(2, "multi-unit").tag(4, "good")
    assert sorting.unit_ids.tolist() == [2, 3, 4]
    return recording, sorting


@pytest.fixture(scope="session")
def sorting(sorted_array):
    return sorted_array[1]


@pytest.fixture(scope="session")
def recording(sorted_array):
    return sorted_array[0]
