"""The text files of Klusters, KlustaKwik and NeuroScope: samples in .res and clusters in .clu."""

import re
from pathlib import Path

import numpy as np

from ....core.arrays import Array, whole_numbers
from ....core.curation import UNASSIGNED
from ...limits import MAX_HEADER_BYTES, check_spike_count
from ...tables.body import Body
from ...tables.finding import Table
from ...tables.text import NO_SEPARATOR, Text
from ..listed import SAMPLES, Listed

_NAME = re.compile(r"^(.+?)((?:\.\d+)?\.)(res|clu|fet|spk(?=\.\d))(\.\d+)?$")


def recognises(path: Path) -> bool:
    """Return whether a file is named as one of theirs. A .res by itself is a plain list."""
    match = _NAME.fullmatch(path.name)
    return match is not None and (match[3] != "res" or _beside(path, "clu").exists())


def read(path: Path, *, sampling_rate: float | None = None, time_unit: str | None = None) -> Listed:
    """Read one group of electrodes, with the rate in the session's .xml."""
    res, clu = _beside(path, "res"), _beside(path, "clu")
    if missing := [each.name for each in (res, clu) if not each.exists()]:
        raise ValueError(
            "It seems to be a file of Klusters or KlustaKwik, which keep the times of spikes in "
            f".res and their clusters in .clu. Put {' and '.join(missing)} beside it."
        )
    samples, labels = _numbers(res), whole_numbers("Its clusters", _numbers(clu))
    if len(labels) - len(samples) not in (0, 1):  # the first line counts the clusters
        raise ValueError(
            f"{clu.name} has {len(labels):,} lines for the {len(samples):,} spikes of {res.name}, "
            "so they are of different sorts. Copy both again."
        )
    labels, xml = labels[len(labels) - len(samples) :], _beside(path, "xml")
    found = Listed(samples, labels, "Klusters", start_s=0.0, counts_samples=True)
    found.files = [res, clu, xml]
    if xml.exists():
        with xml.open(errors="replace") as file:
            rate = re.search(r"<samplingRate>\s*(\d+\.?\d*)", file.read(MAX_HEADER_BYTES))
        found.sampling_rate = float(rate[1]) if rate else None
    found.to_seconds("", time_unit or SAMPLES, sampling_rate)
    if labels.max(initial=0) > 1 >= labels.min(initial=2):
        found.labels = np.where(labels > 1, labels, UNASSIGNED)
        found.notes.append("Clusters 0 and 1, artefacts and unsorted spikes, are left unassigned.")
    return found


def _beside(path: Path, kind: str) -> Path:
    return path.with_name(
        _NAME.sub(r"\1.xml" if kind == "xml" else rf"\1\2{kind}\4", path.name, count=1)
    )


def _numbers(path: Path) -> Array:
    pieces = [np.empty(0)]
    for piece in Body(Table(Text(path), NO_SEPARATOR, 0, 1), [0]):
        pieces.append(piece.values[:, 0])
        check_spike_count(sum(map(len, pieces)))
    return np.concatenate(pieces)
