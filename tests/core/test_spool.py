import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core import spool

ROWS = np.random.default_rng(0).normal(size=(500, 10, 2)).astype(np.float32)


@pytest.fixture
def spooled(monkeypatch):
    monkeypatch.setattr(spool, "_HELD_BYTES", 5000)
    monkeypatch.setattr(spool, "_BLOCK_BYTES", 3000)
    collected = spool.Spool(ROWS.shape[1:])
    for part in np.array_split(ROWS, 13):
        collected.append(part)
    return collected.array()


def test_a_spooled_array_is_a_plain_array_that_survives_its_release(spooled):
    assert type(spooled) is np.ndarray and not spooled.flags.owndata
    np.testing.assert_equal(np.concatenate(list(spool.blocks(spooled))), ROWS)
    np.testing.assert_equal(spooled, ROWS)


@pytest.mark.parametrize("rows", [[], [499, 3, 3, 250, 0], [40], list(range(500))])
def test_take_is_indexing(spooled, rows):
    np.testing.assert_equal(spool.take(spooled, np.array(rows, int)), ROWS[rows])


def test_spikes_share_it_and_save_it_whole(spooled, tmp_path):
    spikes = ml.Spikes(spooled, 20_000)
    assert np.shares_memory(spikes.waveforms, spooled)
    ml.Sorting(None, [0] * 500, spikes=spikes).save(tmp_path / "s.h5")
    np.testing.assert_equal(ml.load(tmp_path / "s.h5").spikes.waveforms, ROWS)


def test_changes_to_a_users_own_mapping_are_never_dropped(tmp_path):
    ROWS.tofile(tmp_path / "rows")
    mapped = np.memmap(tmp_path / "rows", np.float32, "c", shape=ROWS.shape)
    mapped[0] = 7
    spool.release(mapped[:])
    assert np.all(mapped[0] == 7)
