"""Small inputs for single steps of "auto", made in noise levels."""

import numpy as np

from mea_lab.detect import Detection
from mea_lab.detect.preparation import prepare
from mea_lab.features.whitening import Whitening
from mea_lab.methods.auto.clustering.clouds import Shiftable
from mea_lab.methods.auto.epochs import Epoch
from mea_lab.methods.auto.template import Template
from tests.methods.auto.rig import RATE, SHARP

ROW_MS = np.arange(-12, 28) * 1000 / RATE
TEMPLATE_MS = np.arange(-48, 64) * 1000 / RATE
REACH = 2.5  # samples


def row(length, shape=SHARP, late_ms=0.0):
    """Return a whitened cut-out without noise, of which `length` is the root of the energy."""
    return length * shape(ROW_MS - late_ms) / np.linalg.norm(shape(ROW_MS))


def _changes():
    waves = np.sin(np.arange(3, 15) * np.linspace(0, np.pi, len(ROW_MS))[:, None])
    size_and_shift = [row(1), np.gradient(row(1))]
    return np.linalg.qr(np.column_stack([*size_and_shift, waves]))[0].T[2:]


CHANGES = _changes()  # twelve ways for `row` to change by a length of 1, other than size and shift


def noise(count, seed=0):
    """Return rows of whitened noise, which fills half of the band as filtered noise does."""
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(size=(count, 4 * len(ROW_MS))))
    spectra[:, len(ROW_MS) :] = 0
    return np.fft.irfft(spectra)[:, : len(ROW_MS)]


def noisy(*sets, times=None, seed=0):
    """Add noise to sets of rows; return the cut-outs of all, and then a cluster for each set."""
    rows = np.concatenate(sets)
    if times is None:
        times = np.random.default_rng(seed).permutation(len(rows)) * 2000.0
    white = (rows + noise(len(rows), seed))[:, :, None]
    cutouts = Shiftable(white, np.asarray(times, float), slice(None), REACH)
    members = np.split(np.arange(len(rows)), np.cumsum([len(each) for each in sets])[:-1])
    return cutouts, *(cutouts.everything().select(own) for own in members)


def copies(count, shape):
    return np.tile(shape, (count, 1))


def white(width=1):
    return Whitening(np.eye(1), np.eye(width))


def template(height, shape=SHARP, channels=(0,), **facts):
    """Return a template of one height on all its channels, or of one for each."""
    waveform = np.outer(shape(TEMPLATE_MS), height * np.ones(len(channels))).astype("f4")
    usual = {"spread": 0.05, "rate_hz": 10.0, "n_averaged": 200, "energy": np.sum(waveform**2)}
    return Template(waveform, np.array(channels), 48, white(len(channels)), **(usual | facts))


def epoch(n_samples):
    return Epoch.still(np.array([[0, n_samples]]), RATE)


def prepared(recording, **options):
    return prepare(recording, Detection(n_jobs=1, progress=False, **options))
