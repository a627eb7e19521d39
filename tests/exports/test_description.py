import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from tests.activity.made import bursting, of


@pytest.fixture(scope="module")
def recording():
    return ml.simulate.electrode(duration=5, sampling_rate=10_000)[0]


@pytest.fixture(scope="module")
def plate():
    trains = bursting(np.arange(5, 100, 10.0), np.random.default_rng(0), 16)
    wells = [f"A{1 + k // 2}" for k in range(16)]
    return of(*trains, wells=wells, treatments={w: ["control", "TTX"][w > "A4"] for w in wells})


def says(result, *words):
    text = ml.describe(result)
    assert [each for each in words if each not in text] == [], text
    assert "None" not in text
    assert "\n" not in text
    return text


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("auto", ["300 to 4500 Hz", "peaks of either sign"]),
        ("pca", ["troughs", "n_components: 3"]),
        ("window_slope", ["300 to 3000 Hz", "Dai and Luo, A Robust"]),
        ("adaptive", ["Bestel et al., 2012, A novel"]),
        ("wavelet_packets", ["Hulata et al., 2002, A method", "dead time of 0.5 ms"]),
        ("parafac", ["Just et al., Neuronal", "frequencies_hz: 16 values"]),
    ],
)
def test_a_sorting_tells_its_values_and_whom_to_cite(recording, method, words):
    sorting = ml.sort(recording, method, threshold=5.25)
    says(sorting, *words, "5 s", "10 kHz", "5.25", "no edit", f"mea_lab {ml.__version__}")


def test_edits_are_counted_and_the_text_survives_saving(recording, tmp_path):
    edited = ml.sort(recording, "pca", n_units=3).merge([0, 1]).tag(2, "noise").tag(3, "good")
    text = says(edited, "set to 3", "gave 3 units", "(1 merge and 2 tags) left 2 units", "1 noise")
    edited.save(tmp_path / "edited.h5")
    assert ml.describe(ml.load(tmp_path / "edited.h5")) == text


def test_what_mea_lab_did_not_do_is_not_claimed(plate):
    spikes, _ = ml.simulate.cutouts(n_spikes=60)
    assert "filtered" not in says(ml.sort(spikes, "pca"), "cut out beforehand")
    assert "sorted" not in says(plate, "8 wells", "not made by mea_lab")


def test_a_summary_tells_its_settings_also_from_its_file(plate, tmp_path):
    settings = {"bursts": {"gap_ms": 800}, "network_bursts": {"method": "axion"}, "window_ms": 20}
    table = ml.activity.summary(plate, **settings)
    text = says(table, "8 wells", "800 ms", "Axion's rule", "±20 ms", "5 spikes a minute", "Cutts")
    ml.export(plate, tmp_path / "plate_summary.csv", **settings)
    assert ml.describe(pd.read_csv(tmp_path / "plate_summary.csv")) == text
    says(table[table.treatment == "TTX"], "4 wells")


def test_every_other_table_tells_its_own(plate):
    activity, pulses = ml.activity, [10, 20, 30]
    says(activity.bursts(plate, "log_isi"), "Pasquale et al., 2010, Journal", "100 ms")
    says(activity.network_bursts(plate), "own background")
    says(activity.network_bursts(plate, 12, 80, 1), "Bakkum", "12 spikes", "80 ms", "1 unit ")
    says(activity.sttc(plate, 30), "±30 ms")
    says(activity.responses(plate, pulses, window_ms=250), "3 stimuli", "250 ms")
    says(activity.psth(plate, pulses, bin_ms=5), "bins of 5 ms")
    table = activity.summary(plate)
    compared = activity.compare_groups(table, "mean_rate_hz")
    says(compared, "MaxInterval", "permutation test", compared.description[0])
    curve = activity.dose_response(table.assign(dose=[0, 0, 0, 0, 1, 3, 10, 30]), "mean_rate_hz")
    says(curve, "Hill curve", curve.description[0])


def test_what_cannot_be_described_is_refused(plate):
    unlike = pd.concat([ml.activity.sttc(plate, window_ms) for window_ms in (20, 50)])
    with pytest.raises(ValueError, match="different ways"):
        ml.describe(unlike)
    with pytest.raises(TypeError, match="not list"):
        ml.describe([plate])


def test_a_clustering_in_a_view_counts_once():
    spikes, _ = ml.simulate.cutouts(n_spikes=300)
    says(ml.widgets.FeatureExplorer(spikes, n_units=3).sorting, "(1 new clustering)")


def test_a_part_of_an_edited_result_does_not_pass_for_untouched(plate):
    part = plate.merge([0, 1]).in_well("A1").between(0, 50)
    assert "no edit" not in says(part, "had been edited by hand")
    says(ml.unit_table(part, refractory_ms=1.5), "curated by hand", "under 1.5 ms")
    assert "by hand" not in says(ml.activity.summary(plate.in_well("A1")))
