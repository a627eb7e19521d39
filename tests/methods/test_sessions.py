from functools import partial

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.sources import ArraySource, JoinedSource, TraceSource
from mea_lab.core.timeline import stretches

RATE = 20_000
BUMP = np.exp(-0.5 * (np.arange(-20, 21) / 3) ** 2)
TRAINS = {"a": np.arange(0.05, 2.95, 0.07), "b": np.arange(0.035, 2.95, 0.05)}


def session(seed, start_time=0.0, active="ab", offset=0, **facts):
    """Three seconds of two electrodes, each with a neuron of its own."""
    traces = np.random.default_rng(seed).normal(offset, 5, (3 * RATE, 2))
    for name in active:
        for sample in np.round(TRAINS[name] * RATE).astype(int):
            traces[sample - 20 : sample + 21, "ab".index(name)] -= 120 * BUMP
    places = [[0, 0], [500, 0]]
    return ml.Recording(traces, RATE, places, "ab", start_time=start_time, **facts)


def assert_trains(sorting, start, active="ab"):
    table = ml.unit_table(sorting)
    assert table["electrode"].tolist() == list(active)
    for unit, name in table["electrode"].items():
        np.testing.assert_allclose(sorting.train(unit), start + TRAINS[name], atol=1e-4)


@pytest.fixture(
    params=[lambda data: data, partial(ml.detect_spikes, threshold=8)], ids=["traces", "cut-outs"]
)
def form(request):
    return request.param


def test_sessions_a_month_apart_keep_their_clocks_and_units(form):
    month = 30 * 86400 + 0.123456
    sorting = ml.sort([form(session(0, 10)), form(session(1, month, "b"))])
    assert "keep their own clocks" in sorting.notes[0]
    assert_trains(sorting.between(0, 20), 10)
    assert_trains(sorting.in_session(1), month, "b")
    assert sorting.in_session(1).unit_ids.tolist() == sorting.unit_ids[1:].tolist()
    assert sorting._observed_s() == pytest.approx(6, abs=0.02)


def test_sessions_that_all_start_at_zero_are_laid_end_to_end(form):
    first, second = session(0, name="before"), session(1, name="TTX", events={"light": [1.0]})
    sorting = ml.sort([form(first), form(second.select_channels(["b", "a"]))])
    assert "laid end to end: 'before' at 0 s, 'TTX' at 3 s" in sorting.notes[0]
    assert (sorting.duration, sorting.events["light"].tolist()) == (6, [4])
    assert_trains(sorting.between(3, 6), 3)
    assert_trains(sorting.in_session("TTX"), 0)


def test_times_to_blank_are_on_the_joint_clock():
    sorting = ml.sort([session(0), session(1, 100)], blank=[(101, 102)])
    assert not np.any((sorting.times > 101) & (sorting.times < 102))
    assert np.sum((sorting.times > 100) & (sorting.times < 101)) > 30
    assert sorting.settings["blank"] == [[101, 102]]


def test_a_long_pause_is_never_read():
    class Paused(TraceSource):
        inner = JoinedSource([session(0)._source, session(1)._source], [0, 5000 * RATE])
        shape = inner.shape

        def read(self, start, stop, channels):
            assert stop <= 3 * RATE or start >= 5000 * RATE
            return self.inner.read(start, stop, channels)

    pause = stretches([3, 5000], "pause")
    sorting = ml.sort(session(0)._replace(traces=Paused(), bad_stretches=pause))
    assert_trains(sorting.between(4000, 6000), 5000)
    assert sorting.bad_stretches.tolist() == pause.tolist()


def test_joined_samples_are_the_same_however_they_are_read():
    pieces = [ArraySource(np.array(values)[:, None]) for values in ([1, 2], [3], [4, 5])]
    source, expected = JoinedSource(pieces, [0, 4, 5]), [1, 2, 2, 2, 3, 4, 5]
    for start in range(7):
        for stop in range(start + 1, 8):
            assert source.read(start, stop, slice(None))[:, 0].tolist() == expected[start:stop]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sampling_rate": 25_000}, "rates, 20000 and 25000 Hz"),
        ({"channel_names": "ac"}, "only one has b, c"),
        ({"positions": [[0, 0], [30, 0]]}, "different positions"),
        ({"voltage_unit": "a.u."}, "in µV and in a.u."),
        ({"wells": ["A1", "A2"]}, "different wells"),
    ],
)
def test_a_difference_is_named(changes, message):
    with pytest.raises(ValueError, match=f"'session 0' and 'session 1' .*{message}"):
        ml.sort([session(0), session(1)._replace(**changes)])


def test_cutouts_must_be_cut_alike_and_not_mixed_with_traces():
    recording = session(0)
    with pytest.raises(ValueError, match="different windows"):
        ml.sort([ml.detect_spikes(recording, window_ms=ms) for ms in ((1, 2), (1, 3))])
    with pytest.raises(TypeError, match="number 1 is a Spikes"):
        ml.sort([recording, ml.detect_spikes(recording)])


def test_cutouts_without_times_keep_their_order():
    cutouts = ml.Spikes(ml.simulate.cutouts()[0].waveforms, RATE)
    sorting = ml.sort([cutouts, cutouts], "pca", n_units=3)
    assert sorting.sessions == ()
    np.testing.assert_equal(*np.split(sorting.labels, 2))


def test_a_sorting_is_never_saved_over_what_it_was_read_from(tmp_path):
    raw, link = tmp_path / "dish.raw", tmp_path / "link.h5"
    raw.write_bytes(b"samples")
    link.symlink_to(raw)
    sorting = ml.sort([session(0), session(1, files=[raw])])
    for target in (raw, link, tmp_path):
        with pytest.raises(FileExistsError, match="is an input"):
            sorting.save(target, overwrite=True)
    assert raw.read_bytes() == b"samples"
