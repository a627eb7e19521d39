"""The one reader of tables: any dialect reads back the same, and any bytes get an answer."""

import csv
import gzip
import io
import warnings

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.io import limits
from mea_lab.io.paths import problems_named
from mea_lab.io.tables import body
from mea_lab.io.tables.small import read_cells
from tests.io.spike_lists.conftest import read_quietly, trains

MARKS = [",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]
TITLES = ["", "Culture 12, day 3\n\n", "# a comment\n", "Slice: 5\nRecording time: 10 min\n"]


def save(path, rows, rng, marks=(*MARKS, " .", " ,")):
    """Write rows in a dialect that the generator picks."""
    separator, decimal = rng.choice(marks)
    text = io.StringIO(rng.choice(TITLES))
    text.seek(0, io.SEEK_END)
    csv.writer(
        text, delimiter=separator, lineterminator="\n", quoting=int(rng.integers(2))
    ).writerows(
        [f"{cell:.4f}".replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    data = text.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    path.write_bytes(data.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path


@pytest.fixture(params=[2, 10**6], ids=["in bulk", "one by one"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(body, "_FEWEST_FOR_PANDAS", request.param)


def test_traces_read_back_from_any_dialect(tmp_path, either_way):
    for rng in map(np.random.default_rng, range(40)):
        samples = rng.normal(0, 300, (rng.integers(8, 40), rng.integers(1, 5))).round(4)
        samples[rng.integers(len(samples)), 0] = rng.choice([np.nan, 1.5])
        names = [f"e{n}" for n in range(samples.shape[1])]
        rows = [[n / 10, *row] for n, row in enumerate(samples.tolist())]
        heading = ["t_ms", *(f"{name}_µV" for name in names)]
        recording = ml.read(save(tmp_path / "a.csv", [heading, *rows], rng))
        np.testing.assert_array_equal(recording.traces(), samples.astype("f4"))
        assert (recording.channel_names, recording.sampling_rate) == (tuple(names), 10_000)


@pytest.mark.parametrize("layout", ["spikes", "columns", "named rows", "rows"])
def test_lists_read_back_from_any_dialect(tmp_path, either_way, layout):
    for rng in map(np.random.default_rng, range(25)):
        given = {
            str(n) if layout == "rows" else f"u{n}": np.sort(
                rng.uniform(0, 2000, rng.integers(5, 20))
            )
            .round(4)
            .tolist()
            for n in range(rng.integers(2, 5))
        }
        depth = max(map(len, given.values()))
        rows = {
            "spikes": [["unit", "time"], *([n, t] for n, own in given.items() for t in own)],
            "columns": zip(
                *([n, *own, *["NaN"] * (depth - len(own))] for n, own in given.items()), strict=True
            ),
            "named rows": [[name, *own] for name, own in given.items()],
            "rows": given.values(),
        }[layout]
        assert trains(read_quietly(save(tmp_path / "a.txt", rows, rng))) == given


def test_cells_of_text_read_back_from_any_dialect(tmp_path):
    words = ["None", "NA", "", "TTX 1 µM", 'a "b"', "x,y", "x;y", "two\nlines", "007"]
    for rng in map(np.random.default_rng, range(60)):
        rows = [[f"A{n}", *map(str, rng.choice(words, 2))] for n in range(rng.integers(1, 6))]
        path = save(tmp_path / "a.csv", [["well", "treatment", "note"], *rows], rng, MARKS)
        cells = read_cells(path, lambda row: "well" in row)
        assert (cells.heading, cells.rows) == (["well", "treatment", "note"], rows)


def test_a_workbook_gives_its_sheet_with_merged_cells_filled(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the plate"])
    sheet = book.create_sheet()
    for row in (["Plate 4"], [None, 1, 2], ["A", "TTX"], ["B", 1.0, 2.5]):
        sheet.append(row)
    sheet.merge_cells("A1:C1")
    sheet.merge_cells("B3:C3")
    book.save(tmp_path / "a.xlsx")
    cells = read_cells(tmp_path / "a.xlsx", lambda row: row[1:] == ["1", "2"])
    assert (cells.rows, cells.lines) == ([["A", "TTX", "TTX"], ["B", "1", "2.5"]], [3, 4])
    assert cells.above == [["Plate 4", "", ""]]


PIECES = [
    *(bytes([code]) for code in b'\n\n\n\r\t\t ,,;|"#.-e0159\0\xff\xb5[]'),
    *b"time unit Time(s) Electrode sep= NaN inf 1e999 ms 0.5 2,25 12 Total Sweep_Start".split(),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\x1f\x8b"),
    *(b"1.5,2.5\n" * 3, b"time,unit\n", b"a\tb\n1.5\t2.5\n"),
]  # fmt: skip


@pytest.mark.parametrize("use", ["traces", "list", "cells"])
def test_any_bytes_give_a_table_or_a_refusal_in_our_words(tmp_path, use):
    path = tmp_path / "a.csv"
    read = {
        "traces": lambda: ml.read(path, sampling_rate=1000),
        "list": lambda: ml.io.read_sorting(path),
        "cells": lambda: read_cells(path),
    }[use]
    for rng in map(np.random.default_rng, range(300)):
        data = b"".join(PIECES[at] for at in rng.integers(len(PIECES), size=rng.integers(1, 30)))
        path.write_bytes(data if rng.random() < 0.9 else rng.bytes(40))
        try:
            with warnings.catch_warnings(action="error"), problems_named(path):
                warnings.simplefilter("ignore", ml.DataWarning)
                read()
        except ValueError as error:
            assert str(error).endswith("."), f"a library's words for {path.read_bytes()}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,unit\n0.5,1\n" + "1," * 1_500_000, "line is longer than the limit"),
        ("time_s,electrode\n" + "".join(f"1.5,e{n}\n" for n in range(150_000)), "65,536 names"),
        ("time_s,unit\n0.5,1\n1e18,1\n", "no clock"),
    ],
    ids=["row", "names", "time"],
)
def test_oversized_lists_are_refused(tmp_path, text, words):
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode(), 1))
    with pytest.raises(ValueError, match=words):
        ml.io.read_sorting(tmp_path / "a.gz")


def test_limits_follow_the_memory_that_the_host_grants(tmp_path, monkeypatch):
    (tmp_path / "list.csv").write_text("time_s,unit\n" + "0.5,1\n" * 2000)
    (tmp_path / "trace.csv").write_text("a,b\n" + "0.5,1.5\n" * 5000)
    monkeypatch.setenv("MEM_LIMIT", "100000")
    monkeypatch.setattr(limits, "memory_bytes", limits.memory_bytes.__wrapped__)
    with pytest.raises(ValueError, match="on this machine"):
        ml.io.read_sorting(tmp_path / "list.csv")
    with pytest.raises(ValueError, match="on this machine"):
        ml.read(tmp_path / "trace.csv", sampling_rate=1000)
