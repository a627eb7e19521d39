import numpy as np
import pytest

from mea_lab.core.compiled import compiled
from mea_lab.core.compiled.lanes import (
    LANES,
    aligned_empty,
    first_beyond,
    load,
    prefetch,
    repeated,
    store,
)


def mix(values, out):
    prefetch(values, 10**9)
    store(out, 1, load(values, 3) * repeated(2.0) - load(values, 5) + repeated(0.5))


def first_beyond_one(values):
    return first_beyond(load(values, 0), repeated(1.0))


@pytest.fixture(params=[compiled, lambda function: function], ids=["compiled", "in NumPy"])
def prepare(request):
    return request.param


def test_lanes_are_read_computed_and_written_at_any_index(prepare):
    values, out = np.arange(30, dtype="f4") ** 2, np.zeros(LANES + 2, "f4")
    prepare(mix)(values, out)
    assert out.tolist() == [0, *(2 * values[3:19] - values[5:21] + 0.5), 0]


@pytest.mark.parametrize(
    ("marked", "first"),
    [({}, LANES), ({0: 2}, 0), ({15: -2}, 15), ({2: np.nan, 3: -1, 4: -np.inf, 9: 2}, 4)],
)
def test_the_first_lane_beyond_its_limit_has_either_sign_and_is_a_number(prepare, marked, first):
    values = np.zeros(LANES, "f4")
    values[list(marked)] = list(marked.values())
    assert prepare(first_beyond_one)(values) == first


def test_values_of_another_type_are_refused():
    with pytest.raises(Exception, match="float64"):
        compiled(first_beyond_one)(np.zeros(LANES))


@pytest.mark.parametrize("size", [1, 17, 100_000])
def test_new_values_begin_on_a_line_of_the_cache(size):
    values = aligned_empty(size)
    assert (len(values), values.ctypes.data % 64) == (size, 0)
