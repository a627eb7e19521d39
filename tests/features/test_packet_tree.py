import itertools

import numpy as np
import pytest
import pywt

from mea_lab.features import (
    Packet,
    best_basis,
    discriminant_basis,
    energy_shares,
    packet_shapes,
    packet_table,
    pad_for_packets,
)
from mea_lab.features.packet_bases import basis_packets, wavelet_basis
from mea_lab.features.wavelet_packets import PAPER_PACKETS


def all_bases(depth, level=0, band=0):
    yield [(level, band)]
    if level < depth:
        halves = (all_bases(depth, level + 1, 2 * band + half) for half in (0, 1))
        yield from (low + high for low, high in itertools.product(*halves))


def entries(table, basis):
    return np.concatenate([np.split(table[level], 2**level)[band] for level, band in basis])


def test_haar_packets_worked_by_hand():
    table = packet_table([4, 2, 5, 9], "haar")
    assert table[1] * np.sqrt(2) == pytest.approx([6, 14, 2, -4])
    assert table[2] == pytest.approx([10, -4, 3, -1])  # 0, 1, 2 and 3 changes of sign


def test_haar_packets_equal_those_of_pywavelets():
    signal = np.random.default_rng(0).normal(size=32)
    nodes = pywt.WaveletPacket(signal, "haar", "periodization").get_level(3, "freq")
    assert packet_table(signal, "haar")[3] == pytest.approx(np.concatenate([n.data for n in nodes]))


def test_coiflet_packets_follow_the_convention_of_wavelab():
    x, h = np.random.default_rng(0).normal(size=64), np.array(pywt.Wavelet("coif3").rec_lo)
    taps = np.arange(len(h))
    low = [h @ x[(2 * k + taps) % 64] for k in range(32)]
    high = [(h * -((-1) ** taps)) @ x[(2 * k + 1 - taps) % 64] for k in range(32)]
    assert packet_table(x)[1] == pytest.approx(low + high)


@pytest.mark.parametrize("wavelet", ["haar", "db2", "coif3"])
def test_every_basis_keeps_the_energy_and_rebuilds_the_signal(wavelet):
    signal = np.random.default_rng(1).normal(size=16)
    table = packet_table(signal, wavelet)
    bases = list(all_bases(4))
    assert len(bases) == 677
    assert [np.sum(entries(table, b) ** 2) for b in bases] == pytest.approx([signal @ signal] * 677)
    for basis in bases[::50]:
        shapes = packet_shapes(basis_packets(basis, 16), 16, wavelet)
        assert entries(table, basis) @ shapes == pytest.approx(signal)


def test_bands_are_in_order_of_frequency():
    for band in range(8):
        wave = np.cos(np.pi * (band + 0.5) / 8 * np.arange(128))
        assert np.square(packet_table(wave)[3]).reshape(8, -1).sum(axis=1).argmax() == band


@pytest.mark.parametrize("seed", range(5))
def test_best_basis_equals_exhaustive_search(seed):
    shares = energy_shares(packet_table(np.random.default_rng(seed).normal(size=16).cumsum()))
    entropy = -shares * np.log(shares)
    assert best_basis(shares) == min(all_bases(4), key=lambda b: entries(entropy, b).sum())


@pytest.mark.parametrize("seed", range(5))
def test_discriminant_basis_equals_exhaustive_search(seed):
    classes = np.random.default_rng(seed).normal(size=(2, 3, 16))
    p, q = (energy_shares(packet_table(signals)) for signals in classes)
    terms = p * np.log(p / q) + q * np.log(q / p)
    assert discriminant_basis([p, q]) == max(all_bases(4), key=lambda b: entries(terms, b).sum())


def test_of_many_classes_the_blocks_that_most_pairs_hold_win():
    classes = np.random.default_rng(3).normal(size=(5, 2, 16))
    shares = [energy_shares(packet_table(signals)) for signals in classes]
    pairs = [discriminant_basis(pair) for pair in itertools.combinations(shares, 2)]

    def votes(basis):
        return sum((block in pair) / 2 ** block[0] for block in basis for pair in pairs)

    assert votes(discriminant_basis(shares)) == max(map(votes, all_bases(4)))


def test_a_single_packet_has_its_own_block_in_its_best_basis():
    signal = packet_shapes([Packet(3, 5, 2)], 64)[0]
    assert (3, 5) in best_basis(energy_shares(packet_table(signal)))


def test_the_plain_wavelet_basis_equals_the_wavelet_transform():
    signal = np.random.default_rng(0).normal(size=16)
    expected = np.concatenate(pywt.wavedec(signal, "haar"))
    assert entries(packet_table(signal, "haar"), wavelet_basis(4)) == pytest.approx(expected)


def test_the_papers_nine_lie_around_the_middle_of_its_window():
    shapes = packet_shapes(PAPER_PACKETS, 128)
    assert shapes @ shapes.T == pytest.approx(np.eye(9), abs=1e-9)
    assert np.abs(np.abs(shapes).argmax(axis=1) - 64).max() <= 10


def test_padding_puts_the_peak_in_the_middle():
    assert pad_for_packets([1, 9, 2, 3], 1).tolist() == [0, 0, 0, 1, 9, 2, 3, 0]
    assert pad_for_packets([1, 2, 9, 3], 2).tolist() == [1, 2, 9, 3]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: packet_table(np.ones(8), "bior2.2"), "no orthogonal wavelet"),
        (lambda: packet_table(np.ones(12), n_levels=3), "halved 2 times"),
        (lambda: packet_shapes([(2, 4, 0)], 16), "no packet"),
        (lambda: pad_for_packets(np.ones(4), 4), "peak_index must be 0 to 3"),
        (lambda: discriminant_basis(np.ones((1, 3, 4))), "at least two classes"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(ValueError, match=words):
        call()
