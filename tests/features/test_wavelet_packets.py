import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import mea_lab as ml
from mea_lab.features import Packet, WaveletPackets, packet_shapes, packet_table


@parametrize_with_checks([WaveletPackets(24_000, n_groups=2)])
def test_estimator_checks(estimator, check):
    check(estimator)


def two_groups(packet):
    """Return signals of one shape in noise, half of them with a packet added, and the labels."""
    labels = np.arange(200) % 2
    common, extra = packet_shapes([(3, 0, 2), packet], 64)
    noise = np.random.default_rng(0).normal(0, 0.1, (200, 64))
    return 20 * common + 5 * labels[:, None] * extra + noise, labels


def test_the_packet_in_which_groups_differ_comes_first_and_not_the_largest():
    rows, labels = two_groups((2, 2, 7))
    features = WaveletPackets(12_000, peak_index=32)
    assert features.fit(rows, labels).get_feature_names_out()[0] == "packet (2,2,7)"
    assert features.set_params(packets="best").fit(rows).packets_[0] == Packet(3, 0, 2)


def test_spikes_labelled_minus_one_do_not_train():
    rows, labels = two_groups((2, 2, 7))
    more = np.vstack([rows, 100 * packet_shapes([(1, 1, 3)] * 50, 64)])
    features = WaveletPackets(12_000, peak_index=32)
    expected = features.fit(rows, labels).packets_
    assert features.fit(more, np.append(labels, [-1] * 50)).packets_ == expected


def test_a_difference_on_one_electrode_is_found_and_named():
    rows, labels = two_groups((2, 2, 7))
    side_by_side = np.hstack([rows[labels == 0].repeat(2, axis=0), rows])
    features = WaveletPackets(12_000, n_packets=1, peak_index=32, n_channels=2)
    points = features.fit_transform(side_by_side, labels)
    assert features.get_feature_names_out()[1] == "packet (2,2,7), electrode 2"
    assert np.abs(np.corrcoef(points.T, labels)[2, :2]).round().tolist() == [0, 1]


def test_the_preset_gives_the_tables_entries_at_the_papers_rate():
    rows = np.random.default_rng(0).normal(size=(20, 128))
    features = WaveletPackets(12_000, "paper", standardize=False, peak_index=64).fit(rows)
    table = packet_table(rows)
    assert features.transform(rows)[:, 0] == pytest.approx(table[:, 4, 6])
    assert features.transform(rows)[:, 8] == pytest.approx(table[:, 5, 22 * 4])


@pytest.mark.parametrize("rate", [10_000, 25_000, 50_000])
def test_the_preset_sees_the_same_spike_at_any_rate(rate):
    def coefficients(rate):
        ms = np.arange(-rate // 250, rate // 250) * 1000 / rate
        rows = [0.3 * np.exp(-(((ms - 0.6) / 0.5) ** 2)) - np.exp(-((ms / 0.25) ** 2))]
        return WaveletPackets(rate, "paper", peak_index=len(ms) // 2).fit_transform(rows) / np.sqrt(
            rate / 12_000
        )

    assert coefficients(rate) == pytest.approx(coefficients(12_000), abs=0.01)


def test_all_packets_rebuild_a_spike_and_nine_remove_noise():
    noisy = ml.simulate.cutouts(1, n_spikes=100, noise=0.2)[0].as_matrix()
    whole = WaveletPackets(24_000, "best", n_packets=128).fit(noisy)
    assert whole.inverse_transform(whole.transform(noisy)) == pytest.approx(noisy, abs=1e-3)
    nine = WaveletPackets(24_000, "best").fit(noisy)
    rebuilt, clean = nine.inverse_transform(nine.transform(noisy)), noisy.mean(axis=0)
    assert np.square(rebuilt - clean).sum() < 0.4 * np.square(noisy - clean).sum()


def test_chosen_packets_can_be_given_again_and_have_unit_spread_in_their_groups():
    rows, labels = two_groups((2, 2, 7))
    first = WaveletPackets(12_000, peak_index=32).fit(rows, labels)
    again = WaveletPackets(12_000, first.packets_, peak_index=32).fit(rows, labels)
    assert again.transform(rows) == pytest.approx(first.transform(rows))
    assert first.transform(rows[labels == 0]).std(axis=0) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("options", "labels", "words"),
    [
        ({"packets": "bets"}, None, "Did you mean 'best'"),
        ({"packets": [(1, 2)]}, None, "level, band, position"),
        ({"packets": [(9, 0, 0)]}, None, "no packet"),
        ({"n_packets": 0}, None, "n_packets must"),
        ({"wavelet": "morl"}, None, "no orthogonal wavelet"),
        ({"peak_index": 64}, None, "peak_index must"),
        ({}, [0, 1], "a group for each"),
    ],
)
def test_bad_options_are_explained(options, labels, words):
    with pytest.raises(ValueError, match=words):
        WaveletPackets(12_000, n_groups=2, **options).fit(two_groups((2, 2, 7))[0], labels)
