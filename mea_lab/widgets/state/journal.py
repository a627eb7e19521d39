"""Every edit on disk as soon as it is made, so that a dead kernel or server loses nothing.

An entry is a folder with the result before any edit, a line for each edit, and a note that says
of which data it is and whose. docs/widgets.md gives the limits.
"""

import base64
import hashlib
import json
import os
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core.checks import warn
from ...core.curation import Edit
from ...core.recording import Recording
from ...core.saving.files import state_folder
from ...core.saving.storage import plain, write_sorting
from ...core.sorting import Sorting, load
from ...core.spikes import Spikes
from .history import same_start

# Each holds for the user's own entries, and again for those of all served visitors together.
MOST_ENTRIES = 100
MOST_BYTES = 1_000_000_000
MOST_CUTOUT_BYTES = 400_000_000  # of one entry, which otherwise goes without them

_START, _EDITS, _ABOUT = "start.h5", "edits.jsonl", "about.json"
_ABANDONED_S = 3600  # a folder that has had no edits file for this long was never finished


def recover() -> Sorting:
    """Return the Sorting that was last edited in a view, from the journal on disk.

    Every edit is written there at once, so this works after a kernel was killed or a cell was run
    again. The journal is in the user's state folder, or in the one that MEA_LAB_STATE names.

    Returns
    -------
    Sorting
        With its log of edits, and with its cut-outs unless they take more than 400 MB.
    """
    if not (found := entries()):
        raise FileNotFoundError(
            f"No edits made in a view are kept in {folder()}. Open a saved sorting with ml.load."
        )
    if found[0].visitor is not None:
        warn("The last edit was made in the served app, so this is that visitor's result.")
    return found[0].read()


def folder() -> Path:
    """Return where the journal is."""
    return state_folder() / "journal"


@dataclass(frozen=True)
class Entry:
    """One result in the journal. `data` and `start` are fingerprints of its data and labels."""

    path: Path
    edited_ns: int
    visitor: str | None
    data: list[str]
    start: str

    @cached_property
    def lines(self) -> list[bytes]:
        """One for each edit. A last one that a crash has cut short is left out."""
        return (self.path / _EDITS).read_bytes().split(b"\n")[:-1]

    def read(self, like: Sorting | None = None) -> Sorting:
        """Return the result with its edits. It shares what it has in common with `like`."""
        edits: list[Edit] = []
        for fields in map(json.loads, self.lines):
            steps = np.frombuffer(zlib.decompress(base64.b64decode(fields["spikes"])), "<i8")
            if edits and edits[-1].origin == fields["origin"]:
                fields["origin"] = edits[-1].origin  # as the edits of one clustering share theirs
            edits.append(Edit(**fields | {"spikes": np.cumsum(steps)}))
        if like is not None and _of_start(like) == self.start:
            return like._replace(edits=edits)
        start = load(self.path / _START)
        if start.spikes is None and like is not None and _fingerprint(like) in self.data:
            is_alike = np.array_equal(start.times, like.times, equal_nan=True)
            start = start._replace(spikes=like.spikes) if is_alike else start
        return start._replace(edits=edits)


def entries() -> list[Entry]:
    """Return the entries, the last edited first."""
    found = []
    for path in folder().glob("*"):
        with suppress(OSError, ValueError, TypeError):  # another process may be at work on it
            about = json.loads((path / _ABOUT).read_text())
            found.append(Entry(path, (path / _EDITS).stat().st_mtime_ns, **about))
    return sorted(found, key=lambda entry: -entry.edited_ns)


class Journal:
    """Writes down one state's results, and finds earlier work on the same data.

    Parameters
    ----------
    data : Recording, Spikes or Sorting

    Attributes
    ----------
    visitor : str or None
        Tells whose it is in the served app.
    """

    def __init__(self, data: Recording | Spikes | Sorting) -> None:
        self._data = data
        self.visitor: str | None = None
        self._written: list[_Written] = []

    def write(self, sorting: Sorting) -> None:
        """Bring a result's entry up to date. One that was never edited needs none."""
        written = next((each for each in self._written if each.is_for(sorting)), None)
        if written is None and not sorting.edits:
            return
        try:
            if written is None or not (written.path / _EDITS).exists():
                self._written.insert(0, written := _Written(self._begin(sorting), sorting))
            written.update(sorting.edits)
            if written.has_grown():
                _prune(keep=written.path, of_visitors=self.visitor is not None)
        except OSError as error:
            self._written = [each for each in self._written if each is not written]
            warn(f"This edit could not be kept on disk ({error}). Save your work yourself.")

    def earlier_work(self, sorting: Sorting) -> list[Entry]:
        """Return the user's entries for this data with edits that `sorting` and newer ones lack."""
        own, data = {each.path for each in self._written}, self._fingerprints(sorting)
        known = [(_of_start(sorting), [_line(edit) for edit in sorting.edits])]
        found = []
        for entry in entries():
            if entry.visitor == self.visitor and entry.path not in own and data & {*entry.data}:
                with suppress(OSError):
                    begun = [lines[: len(entry.lines)] for at, lines in known if at == entry.start]
                    if entry.lines and entry.lines not in begun:
                        known.append((entry.start, entry.lines))
                        found.append(entry)
        return found

    def _fingerprints(self, sorting: Sorting) -> set[str]:
        return {self.fingerprint, _fingerprint(sorting)}

    @cached_property
    def fingerprint(self) -> str:
        """What tells this data from others."""
        return _fingerprint(self._data)

    def _begin(self, sorting: Sorting) -> Path:
        fields = sorting._fields() | {"edits": ()}
        if sorting.spikes is not None and sorting.spikes.waveforms.nbytes > MOST_CUTOUT_BYTES:
            note = "The cut-outs were too large for the journal. The explorer restores with them."
            fields |= {"spikes": None, "electrodes": sorting.electrodes}
            fields["notes"] = (*sorting.notes, note)
        about = {
            "visitor": self.visitor,
            "data": sorted(self._fingerprints(sorting)),
            "start": _of_start(sorting),
        }
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        path = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-"), dir=folder()))
        try:
            write_sorting(fields, path / _START, overwrite=False)
            (path / _ABOUT).write_text(json.dumps(about))
        except BaseException:
            shutil.rmtree(path, ignore_errors=True)
            raise
        return path


class _Written:
    """An entry that this process keeps up to date, and where each of its edits ends."""

    def __init__(self, path: Path, sorting: Sorting) -> None:
        self.path, self._start = path, sorting
        self._edits: tuple[Edit, ...] = ()
        self._ends, self._pruned_at = [0], -np.inf

    def is_for(self, sorting: Sorting) -> bool:
        return same_start(self._start, sorting)

    def update(self, edits: tuple[Edit, ...]) -> None:
        same = [old is new for old, new in zip(self._edits, edits, strict=False)]
        n_kept = [*same, False].index(False)
        del self._ends[n_kept + 1 :]
        with (self.path / _EDITS).open("ab") as file:
            file.truncate(self._ends[-1])
            for edit in edits[n_kept:]:
                self._ends.append(self._ends[-1] + file.write(_line(edit) + b"\n"))
            file.flush()
            os.fsync(file.fileno())
        os.utime(self.path / _EDITS, ns=(time.time_ns(),) * 2)  # finer than the file system's own
        self._edits = edits

    def has_grown(self) -> bool:
        """Return whether it is new, or has gained a megabyte since this was last true."""
        if is_larger := self._ends[-1] > self._pruned_at + 1e6:
            self._pruned_at = self._ends[-1]
        return is_larger


def _prune(keep: Path, *, of_visitors: bool) -> None:
    """Delete the oldest entries beyond the limits, and what a crash has left unfinished."""
    whole, size = entries(), 0
    alike = [entry.path for entry in whole if (entry.visitor is not None) == of_visitors]
    for count, path in enumerate(alike, 1):
        with suppress(OSError):
            size += sum(file.stat().st_size for file in path.iterdir())
            if path != keep and (count > MOST_ENTRIES or size > MOST_BYTES):
                shutil.rmtree(path)
    for path in set(folder().glob("????-??-??-*")) - {entry.path for entry in whole}:
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(path)


def _line(edit: Edit) -> bytes:
    steps = np.diff(edit.spikes, prepend=0).astype("<i8").tobytes()
    spikes = base64.b64encode(zlib.compress(steps, 1)).decode()
    return json.dumps(plain(vars(edit) | {"spikes": spikes})).encode()


def _fingerprint(data: Recording | Spikes | Sorting) -> str:
    """Return what tells this data from others, from samples that are quick to read."""
    if isinstance(data, Recording):
        starts = [data.n_samples * part // 4 for part in range(4)]
        pieces = [data.traces(start, min(start + 256, data.n_samples)) for start in starts]
        return _digest([data.n_samples, data.sampling_rate, data.channel_names, *pieces])
    if isinstance(data, Sorting):
        if data.spikes is None:
            return _digest([data.times, data.initial_labels])
        data = data.spikes
    return _digest([data.times, data.waveforms[:: 1 + len(data) // 256], data.channel_names])


def _of_start(sorting: Sorting) -> str:
    return _digest([sorting.times, sorting.initial_labels, sorting.method])


def _digest(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).tobytes() if is_array else repr(value).encode())
    return digest.hexdigest()[:32]
