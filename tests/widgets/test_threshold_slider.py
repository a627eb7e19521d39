import numpy as np
import pytest
from bokeh import events

import mea_lab as ml
from mea_lab.widgets.figures import trace_panel
from tests.widgets.showing import Shown


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threshold": 3.0, "polarity": "both", "dead_time_ms": 2.0},
        {"threshold": 5.0, "upper_threshold": 12.0, "band_hz": (500, 3000)},
        {"detector": "neo"},
    ],
)
def test_it_finds_what_detection_finds_with_its_options(one_electrode, options):
    slider = ml.widgets.ThresholdSlider(one_electrode[0], **options)
    expected = ml.detect_spikes(one_electrode[0], **slider.options)
    assert len(expected) > 20
    np.testing.assert_allclose(slider.times, expected.times, atol=1 / 24000)
    np.testing.assert_array_equal(slider.spikes.waveforms, expected.waveforms)
    assert Shown(slider).error is None


def test_misses_and_false_positives_follow_the_threshold(one_electrode):
    recording, truth = one_electrode
    shown = Shown(slider := ml.widgets.ThresholdSlider(recording, truth))
    shown["Threshold"].value = 3
    assert len(slider.misses) == 0
    assert len(slider.false_positives) == len(slider.times) - len(truth) > 20
    assert shown["false"].text == f"✕ {len(slider.false_positives)} false positives"
    slider.threshold = 40
    assert shown["missed"].text == f"▲ {len(truth)} missed"
    assert shown["count"].text.startswith("No spikes")


def test_on_an_array_only_an_electrode_s_own_neurons_can_be_missed(small_array):
    recording, truth = small_array
    slider = ml.widgets.ThresholdSlider(recording, truth, electrode="24", threshold=60)
    unit = list(truth.settings["electrodes"]).index("24")
    np.testing.assert_array_equal(slider.misses, truth.train(unit))
    slider.electrode = "33"
    assert len(slider.misses) == 0


def test_thresholds_can_be_typed_as_voltages(one_electrode):
    shown = Shown(slider := ml.widgets.ThresholdSlider(one_electrode[0]))
    noise = float(ml.preprocess.noise_level(ml.preprocess.bandpass(one_electrode[0]))[0])
    assert shown["in µV"].value == pytest.approx(4.5 * noise, rel=1e-3)
    shown["in µV"].value, shown["limit in µV"].value = -50, 95
    assert (slider.threshold, slider.upper_threshold) == pytest.approx(
        (50 / noise, 95 / noise), 1e-3
    )
    assert np.all(np.abs(shown.drawn("trace", 2)["v"] + 72.5) <= 22.5)


@pytest.mark.parametrize(
    ("control", "value", "words"), [("To (Hz)", 20000, "Nyquist"), ("Upper", 3, "must lie above")]
)
def test_a_wrong_setting_is_explained_and_taken_back(one_electrode, control, value, words):
    shown = Shown(slider := ml.widgets.ThresholdSlider(one_electrode[0]))
    before, options = shown[control].value, slider.options
    shown[control].value = value
    assert words in shown.error
    assert (shown[control].value, slider.options) == (before, options)


@pytest.mark.parametrize("is_long", [False, True])
def test_no_spike_vanishes_at_any_zoom(monkeypatch, is_long):
    if is_long:
        monkeypatch.setattr(trace_panel, "_MOST_SAMPLES_READ", 1000)
        monkeypatch.setattr(trace_panel, "_OUTLINE_BINS", 20000)
    samples = np.random.default_rng(0).normal(size=400_000)
    samples[123_457] = -60
    recording = ml.Recording(samples, 20000, start_time=100)
    filtered = ml.preprocess.bandpass(recording).traces()[:, 0]
    shown = Shown(ml.widgets.ThresholdSlider(recording))
    for start, stop in [(100, 120), (105, 108), (106.16, 106.18)]:
        shown.send("trace", events.RangesUpdate, x0=start, x1=stop)
        drawn = shown.drawn("trace")
        assert len(drawn["t"]) <= 1600
        assert drawn["v"].min() == pytest.approx(filtered.min(), rel=1e-4)
        assert drawn["t"][drawn["v"].argmin()] == pytest.approx(100 + 123_457 / 20000)
    np.testing.assert_allclose(np.diff(drawn["t"]), 1 / 20000, rtol=1e-6)  # every sample


def test_it_follows_a_linked_picker_and_feeds_the_next_sort(small_array):
    picker = ml.widgets.GridPicker(small_array[0])
    slider = ml.widgets.ThresholdSlider(picker.state, threshold=6)
    picker.selected = ["24"]
    assert slider.electrode == "24"
    picker.state.method = "wavelet_packets"
    assert slider.dead_time_ms == ml.methods.default_detection("wavelet_packets").dead_time_ms
    assert picker.state.options == {"threshold": 6}


def test_a_flat_electrode_says_so():
    shown = Shown(ml.widgets.ThresholdSlider(ml.Recording(np.zeros(5000), 20000)))
    assert "flat" in shown["status"].text
    assert shown["count"].text.startswith("No spikes")


def test_cutouts_are_refused(cutouts):
    with pytest.raises(TypeError, match="needs a Recording"):
        ml.widgets.ThresholdSlider(cutouts[0].spikes)


def test_the_rate_leaves_out_bad_stretches(one_electrode):
    whole = one_electrode[0]
    recording = ml.Recording(whole.traces(), whole.sampling_rate, bad_stretches=[(4, 6)])
    shown = Shown(slider := ml.widgets.ThresholdSlider(recording))
    assert shown["count"].text.endswith(f" {len(slider.times) / 4:.1f} a second")


def test_its_options_repeat_the_sort_of_linked_views(small_array):
    picker = ml.widgets.GridPicker(small_array[0], selected=["23"])
    shown = Shown(slider := ml.widgets.ThresholdSlider(picker.state, threshold=6))
    picker.excluded, picker.state.options = ["23"], {"threshold": 6, "filter": "elliptic"}
    assert "23 is excluded" in shown["meaning"].text
    picker.state.method = "pca"
    picker.state.sort()
    again = ml.sort(small_array[0], "pca", **slider.options)
    np.testing.assert_array_equal(again.times, picker.state.sorting.times)


def test_it_says_what_its_count_means_to_the_method(one_electrode):
    shown = Shown(slider := ml.widgets.ThresholdSlider(one_electrode[0], threshold=9))
    assert "also below the threshold" in shown["meaning"].text
    slider.state.method = "pca"
    slider.state.sort()
    assert "and no others" in shown["meaning"].text
    assert f"has {len(slider.times)} spikes on this electrode" in shown["meaning"].text
