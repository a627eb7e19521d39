import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto import tuning
from mea_lab.methods.auto.neighbourhoods import (
    is_everywhere,
    make_tiles,
    sharing_electrodes,
    witnesses,
)
from tests.methods.auto.rig import Scene, tuned
from tests.methods.auto_rules.parts import prepared

PAIR = ml.Layout.grid(1, 2)


def are_linked(scene, layout=PAIR, **facts):
    return sharing_electrodes(prepared(scene.recording(layout, **facts)))[0, -1]


@pytest.mark.parametrize(("count", "linked"), [(4, False), (20, True)])
def test_a_link_needs_more_shared_peaks_than_chance_gives(count, linked):
    assert are_linked(Scene(1, 2).neuron(count, [100, 70])) == linked


@pytest.mark.parametrize(("n_own", "linked"), [(30, True), (190, False)])
def test_a_link_needs_a_share_of_an_electrodes_peaks(n_own, linked):
    scene, slots = Scene(3, 2), np.arange(0.02, 2.98, 0.007)
    first, second, shared, _ = np.split(scene.rng.permutation(slots), np.cumsum([n_own, n_own, 12]))
    scene.add(first, [100, 0]).add(second, [0, 100]).add(shared, [100, 70])
    assert are_linked(scene) == linked


@pytest.mark.parametrize(("lag_s", "linked"), [(0.0003, True), (0.0015, False)])
def test_a_link_needs_the_peaks_to_be_one_spike(lag_s, linked):
    scene = Scene(1, 2).neuron(20, [100, 0])
    assert are_linked(scene.add(scene.truth[0] + lag_s, [0, 70])) == linked


@pytest.mark.parametrize(("second_well", "linked"), [("A1", True), ("A2", False)])
def test_a_link_stays_within_a_well(second_well, linked):
    assert are_linked(Scene(1, 2).neuron(20, [100, 70]), wells=["A1", second_well]) == linked


@pytest.mark.parametrize(("n_near", "linked"), [(2, True), (12, False)])
def test_an_electrode_with_many_neighbours_is_linked_to_no_more(n_near, linked):
    layout = [[3 * index, 0] for index in range(n_near)] + [[140, 0]]
    scene = Scene(1, n_near + 1).neuron(20, [100] + [0] * (n_near - 1) + [70])
    assert are_linked(scene, layout) == linked


@pytest.mark.parametrize(("between", "linked"), [(0, True), (65, False)])
def test_pulses_on_all_electrodes_link_none(between, linked):
    scene = Scene(1, 6).neuron(20, [70, *[between] * 4, 60])
    assert are_linked(scene, ml.Layout.grid(2, 3)) == linked


def is_artefact(heights, layout, **facts):
    table = witnesses(prepared(Scene(0.5, len(heights)).recording(layout, **facts)))
    return is_everywhere(np.array([heights], float), np.array([0]), np.array([0]), table)[0]


@pytest.mark.parametrize(
    ("heights", "artefact"),
    [
        ([9, 8, 7, 8, 9, 7], True),
        ([9, 2, 2, 2, 2, 2], False),
        ([9, 8, 0, 0, 0, 0], False),
        ([9, -8, -7, -8, -9, -7], False),
        ([9, 60, 8, 8, 8, 8], False),
    ],
    ids=["even", "fading", "on two", "other sign", "beside a large spike"],
)
def test_an_artefact_is_about_as_large_on_most_electrodes(heights, artefact):
    assert is_artefact(heights, ml.Layout.grid(2, 3)) == artefact


@pytest.mark.parametrize(("pitch", "artefact"), [(65, False), (200, True)])
def test_only_distant_electrodes_show_an_artefact(pitch, artefact):
    assert is_artefact([9] * 6, ml.Layout.grid(2, 3, pitch)) == artefact


@pytest.mark.parametrize(("count", "artefact"), [(3, False), (4, True)])
def test_a_few_distant_electrodes_may_all_hear_one_neuron(count, artefact):
    assert is_artefact([9] * count, ml.Layout.grid(1, count)) == artefact


def test_an_artefact_need_fill_only_its_own_well():
    wells = ["A1"] * 4 + ["A2"] * 8
    assert is_artefact([9] * 4 + [0] * 8, ml.Layout.grid(3, 4), wells=wells)


@pytest.fixture(scope="module")
def dense():
    return prepared(Scene(0.2, 144).recording(ml.Layout.grid(12, 12, 15)))


def test_only_the_nearest_electrodes_are_clustered_and_cut(dense):
    (tile,) = make_tiles(dense)
    centre = tile.neighbourhoods[tile.neighbourhood_of[78]]
    assert centre.n_clustered == tuning.CLUSTERED_ELECTRODES
    assert len(centre.channels) == tuning.CUT_ELECTRODES
    positions = dense.filtered.positions
    distances = np.linalg.norm(positions[centre.channels] - positions[78], axis=1)
    assert distances[: centre.n_clustered].max() < 35


def test_a_large_array_is_cut_into_compact_tiles_that_own_each_electrode_once(dense):
    with tuned(TILE_ELECTRODES=40):
        owned = [tile.channels[tile.neighbourhood_of >= 0] for tile in make_tiles(dense)]
    assert sorted(np.concatenate(owned)) == list(range(144))
    assert [np.ptp(dense.filtered.positions[own], axis=0).max() for own in owned] == [75] * 4
