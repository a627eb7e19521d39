import h5py
import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.timeline import stretches
from tests.match.rigs import accuracy, rig, sort


def test_saved_templates_sort_alike(tmp_path):
    _, templates, recording, _ = rig(noise=0.25)
    templates.save(path := tmp_path / "templates.h5")
    loaded = ml.Templates.load(path)
    assert loaded.to_dict() == templates.to_dict()
    assert np.array_equal(sort(recording, loaded).times, sort(recording, templates).times)
    with pytest.raises(FileExistsError):
        templates.save(path)


def test_other_and_newer_files_are_refused(tmp_path):
    rig().truth.save(tmp_path / "sorting.h5")
    with pytest.raises(ValueError, match=r"is a sorting file. Open it with ml\.load"):
        ml.Templates.load(tmp_path / "sorting.h5")
    rig().templates.save(path := tmp_path / "newer.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ValueError, match="Upgrade"):
        ml.Templates.load(path)


def test_units_keep_their_ids_and_noise_gets_no_template():
    model, _, recording, truth = rig()
    renumbered = ml.Sorting(truth.times, 3 * truth.labels + 1).tag(4, "noise")
    templates = ml.Templates.from_sorting(renumbered, recording)
    assert templates.unit_ids.tolist() == [1, 7, 10, 13, 16, 19, 22]
    later, its_truth = model.record(2.0, rate_hz=[10, 0, *[10] * 6], seed=5)
    expected = ml.Sorting(its_truth.times, 3 * its_truth.labels + 1)
    assert accuracy(sort(later, templates), expected) > 0.95


def test_cutouts_alone_make_templates_that_bring_their_filter():
    recording, truth = ml.simulate.array(ml.Layout.grid(2, 2), [1, 0, 1, 1], duration=3)
    first = ml.sort(recording, "pca", n_units=1, threshold=6)
    sorting = sort(recording, ml.Templates.from_sorting(first))
    assert ml.compare(sorting, truth).mean_accuracy > 0.95
    assert "filter='butterworth'" in " ".join(sorting.notes)
    again = ml.Templates.from_sorting(sorting)
    assert again.filtering["filter"] == "butterworth"


def test_alike_units_are_named():
    recording, truth = ml.simulate.electrode(1, duration=4)
    halves = ml.Sorting(truth.times, np.arange(len(truth)) % 2)
    with pytest.warns(ml.DataWarning, match="0 and 1 cannot be told apart"):
        ml.Templates.from_sorting(halves, recording)


def test_sortings_that_give_no_templates_say_why():
    _, _, recording, truth = rig()
    with pytest.raises(ValueError, match="no cut-outs"):
        ml.Templates.from_sorting(truth)
    with pytest.raises(ValueError, match="no unit"):
        ml.Templates.from_sorting(ml.Sorting([0.1], [-1]), recording)
    with pytest.raises(ValueError, match="No spike of the sorting lies in"):
        ml.Templates.from_sorting(ml.Sorting([99.0], [0]), recording)


def test_the_image_weighs_templates_by_rates():
    model, templates, *_ = rig()
    sorting = ml.Sorting([0.1, 0.2, 0.3, 0.4], [2, 2, -1, 5], duration=0.5)
    expected = 4 * templates.amplitudes[2] + 2 * templates.amplitudes[5]
    assert templates.image(sorting) == pytest.approx(expected)
    lit = np.flatnonzero(templates.image(sorting, cutoff=0.95))
    assert lit.tolist() == sorted(model.gains[[2, 5]].argmax(axis=1))


def test_rates_leave_out_the_time_in_which_a_neurons_electrode_was_bad():
    templates = rig().templates
    home = int(templates.amplitudes[0].argmax())
    bad = np.r_[stretches([(8, 10)], "pause"), stretches([(4, 8)], "saturated", home)]
    facts = {"duration": 10, "channel_names": templates.channel_names, "bad_stretches": bad}
    sorting = ml.Sorting(np.linspace(0, 3, 16), np.tile([0, 1], 8), **facts)
    assert templates.rates(sorting)[:3] == pytest.approx([2, 1, 0])
