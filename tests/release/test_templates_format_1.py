"""The fixture was written by release 0.1 and is never written again."""

from pathlib import Path

import numpy as np

import mea_lab as ml

FORMAT_1 = Path(__file__).with_name("templates_format_1.h5")
TROUGH = np.array([0, 0, -1, -3, -8, -3, 1, 2, 0, 0], float)
SAVED = {
    "waveforms": np.einsum("t,nc->ntc", TROUGH, [[10, 5, 0], [0, 2, 6]]),
    "answered": [[1, 0.75, 0], [0, 0.5, 1]],
    "noise_levels": [4, 5, 6],
    "sampling_rate": 20_000,
    "peak_index": 4,
    "share": 0.1,
    "polarity": "negative",
    "pooling_um": 0.0,
    "filtering": {"band_hz": [300, 3000], "reference": None},
    "unit_ids": [3, 7],
    "channel_names": ("µ1", "=A1", "Ref"),
    "positions": [[0, 0], [0, 25], [200, 0]],
    "voltage_unit": "a.u.",
}


def test_templates_of_format_version_1_open_whole():
    templates = ml.Templates.load(FORMAT_1)
    for name, value in SAVED.items():
        np.testing.assert_equal(getattr(templates, name), value, name)
    np.testing.assert_allclose(templates.amplitudes, [[80, 40, 0], [0, 16, 48]], rtol=0.02)
