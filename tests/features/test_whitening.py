import numpy as np
from scipy.signal import lfilter

from mea_lab.features.whitening import Whitening


def coloured_noise():
    white = np.random.default_rng(0).normal(size=(4000, 20, 2)) @ [[1, 0.6], [0, 0.8]]
    return lfilter([1], [1, -0.8], white.reshape(-1, 2), axis=0).reshape(white.shape)


def test_noise_comes_out_white_although_some_pieces_hold_spikes():
    noise = coloured_noise()
    spiky = noise.copy()
    spiky[::10, 8] += 50
    white = Whitening.fit(spiky, order=4, floor=1e-6).apply(noise).reshape(len(noise), -1)
    np.testing.assert_allclose(np.cov(white.T), np.eye(40), atol=0.1)


def test_a_matched_filter_gives_the_whitened_dot_product():
    noise = coloured_noise()
    model = Whitening.fit(noise, order=4, floor=1e-6)
    shape, piece = noise[:1], noise[1:2]
    courses, footprints = model.matched_filters(shape[0].T, np.eye(2))
    np.testing.assert_allclose(
        np.sum(courses.T @ footprints * piece),
        np.sum(model.apply(shape) * model.apply(piece)),
        rtol=1e-4,
    )
