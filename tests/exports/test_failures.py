"""A full disk or a second writer loses nothing, in any format."""

import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core.saving.files import atomic_path
from mea_lab.exports.dispatch import FORMATS
from tests.core.full_disk import full_disk


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("format", FORMATS)
def test_a_full_disk_is_named_and_leaves_the_old_export_whole(tmp_path, sorting, format):
    sorting = ml.Sorting([], []) if format == "html" else sorting  # figures take long
    path = ml.export(sorting, tmp_path / FORMATS[format].file_name("dish"), format)
    before = contents(tmp_path)
    largest = max(len(held or b"") for held in before.values())
    for share in [0, *np.random.default_rng(0).random(2), 0.97]:
        with (
            pytest.raises(OSError, match="could not be written") as raised,
            full_disk(share * largest),
        ):
            ml.export(sorting, path, format, overwrite=True)
        assert str(path) in str(raised.value) and ".writing" not in str(raised.value)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["file", "folder", "file without links"])
def test_of_several_writers_to_a_new_name_one_succeeds(tmp_path, monkeypatch, kind):
    def no_link(*_):
        raise OSError(errno.EPERM, "This disk has no links")

    if kind == "file without links":
        monkeypatch.setattr(os, "link", no_link)
    target, all_have_written = tmp_path / "result", threading.Barrier(4)

    def write(text):
        with atomic_path(target) as scratch:
            if kind == "folder":
                scratch.mkdir()
            (scratch / "inside" if kind == "folder" else scratch).write_text(text)
            all_have_written.wait(30)

    with ThreadPoolExecutor(4) as pool:
        tries = {text: pool.submit(write, text) for text in "abcd"}
    [winner] = [text for text, tried in tries.items() if tried.exception() is None]
    assert sum(isinstance(tried.exception(), FileExistsError) for tried in tries.values()) == 3
    assert [held for held in contents(tmp_path).values() if held] == [winner.encode()]
