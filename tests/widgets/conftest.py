import pytest

import mea_lab as ml


@pytest.fixture(scope="session")
def cutouts():
    """Three well separated units, and their sorting by the truth."""
    spikes, truth = ml.simulate.cutouts(n_spikes=450)
    return ml.Sorting(spikes.times, truth.labels, spikes=spikes), truth


@pytest.fixture(scope="session")
def one_electrode():
    return ml.simulate.electrode(duration=6, overlaps=False)


@pytest.fixture(scope="session")
def small_array():
    """Electrodes 23 with two units, 24 with one, and 33, 34 and Ref with none."""
    layout = ml.Layout.from_names(["34", "23", "Ref", "24", "33"])
    return ml.simulate.array(layout, [0, 2, 0, 1, 0], duration=5, overlaps=False)
