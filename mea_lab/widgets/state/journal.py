"""Every edit on disk as soon as it is made, so that a dead kernel or server loses nothing.

An entry is a folder with the result before any edit, a line for each edit, and a note that says
of which data it is and whose. The manual gives the limits.
"""

import base64
import hashlib
import json
import os
import re
import shutil
import tempfile
import threading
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
from ...core.origin import as_text, from_text, origin_of, with_origin
from ...core.recording import Recording
from ...core.saving.files import state_folder, sync
from ...core.saving.storage import plain, write_sorting
from ...core.sorting import Sorting, load
from ...core.spikes import Spikes
from .history import same_start

# Each holds for the user's own entries, and again for those of all served visitors together.
MOST_ENTRIES = 100
MOST_BYTES = 1_000_000_000
MOST_CUTOUT_BYTES = 400_000_000  # of one entry, which otherwise goes without them

_START, _EDITS, _ABOUT, _ORIGIN = "start.h5", "edits.jsonl", "about.json", "origin.json"
_QUICK_BYTES = 8_000_000  # larger cut-outs follow on a thread, so that no edit waits for them
_ADDING = "mea_lab journal"  # the name of such a thread
_CHECKED = re.compile(rb'(.*), "crc32": (\d{1,10})}')
_NO_CUTOUTS = "The journal lacks the cut-outs. The explorer restores the edits with them."
_ABANDONED_S = 3600  # a folder that has had no edits file for this long was never finished


def recover() -> Sorting:
    """Return the Sorting that was last edited in a view, from the journal on disk.

    Every edit is written there at once, so this works after a kernel was killed or a cell was run
    again. The journal is in the user's state folder, or in the one that MEA_LAB_STATE names.

    Returns
    -------
    Sorting
        With its log of edits, and with its cut-outs unless they take more than 400 MB. If a
        line of the journal is damaged, it has the edits before that, and a warning says so.
    """
    for entry in entries():
        try:
            sorting = entry.read()
        except (OSError, ValueError):
            warn(
                f"The result that was edited in {entry.path} is damaged, and is passed over. Open "
                "the same sorting in ml.explore, which will offer those edits."
            )
            continue
        if entry.visitor is not None:
            warn("The last edit was made in the served app, so this is that visitor's result.")
        return sorting
    raise FileNotFoundError(
        f"No edits made in a view are kept in {folder()}. Open a saved sorting with ml.load."
    )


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
        """One for each edit, without its checksum; b"" for one that fails that."""
        lines, crc = [], 0
        for line in (self.path / _EDITS).read_bytes().splitlines():
            if checked := _CHECKED.fullmatch(line):  # release 0.2 wrote no checksums
                crc = zlib.crc32(line := checked[1] + b"}", crc)
            lines.append(b"" if checked and crc != int(checked[2]) else line)
        return lines

    def read(self, like: Sorting | None = None) -> Sorting:
        """Return the result with its edits. It shares what it has in common with `like`."""
        if like is not None and _of_start(like) == self.start:
            sorting = like._with_edits(())
        else:
            sorting = self._start(like)
        for line in self.lines:
            try:
                sorting = sorting.apply(_edit(line, sorting.edits))
            except (ValueError, TypeError, LookupError, zlib.error):
                # Later edits may name units that this one made, so they cannot be trusted.
                n_kept = len(sorting.edits)
                warn(
                    f"Edit {n_kept + 1} in {self.path / _EDITS} is damaged, so this result has "
                    f"only the {n_kept} before it. Make the later ones again."
                )
                break
        return sorting

    def _start(self, like: Sorting | None) -> Sorting:
        for thread in threading.enumerate():
            if thread.name == _ADDING:
                thread.join()
        start, origin = load(self.path / _START), None
        has_them = like is not None and like.spikes is not None and _fingerprint(like) in self.data
        if like and has_them and np.array_equal(start.times, like.times, equal_nan=True):
            notes = [note for note in start.notes if note != _NO_CUTOUTS]
            start = start._replace(spikes=start.spikes or like.spikes, notes=notes)
        with suppress(OSError, ValueError, TypeError):  # the code shown then asks for the data
            origin = from_text((self.path / _ORIGIN).read_text())
        return with_origin(start._replace(), origin)  # not the origin that `load` gave it


def entries() -> list[Entry]:
    """Return the entries, the last edited first."""
    found = []
    for log in folder().glob(f"*/{_EDITS}"):
        with suppress(OSError):  # another process may be deleting it
            found.append(Entry(log.parent, log.stat().st_mtime_ns, **_read_about(log.parent)))
    return sorted(found, key=lambda entry: -entry.edited_ns)


def _read_about(path: Path) -> dict[str, Any]:
    """Return an entry's note. A damaged one is made again from the result, as far as it can be."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        about = json.loads((path / _ABOUT).read_text())
        return {
            "visitor": about["visitor"],
            "data": [*map(str, about["data"])],
            "start": about["start"],
        }
    about = {"visitor": None, "data": [], "start": ""}
    with suppress(OSError, ValueError):
        start = load(path / _START)
        about |= {"data": [_fingerprint(start)], "start": _of_start(start)}
        (path / _ABOUT).write_text(json.dumps(about))
    return about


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

    def write(self, sorting: Sorting) -> bool:
        """Bring a result's entry up to date, or else warn and return False."""
        written = next((each for each in self._written if each.is_for(sorting)), None)
        if written is None and not sorting.edits:
            return True
        try:
            if written is None or not (written.path / _EDITS).exists():
                self._written.insert(0, written := self._begin(sorting))
            else:
                written.update(sorting.edits)
        except Exception as error:  # whatever went wrong, the edit must stand and the user know
            why = (
                f"{os.strerror(code)}: {folder()}"
                if (code := getattr(error, "errno", 0))
                else error
            )
            warn(f"This edit could not be kept on disk ({why}). Save your work yourself.")
            return False
        if written.has_grown():
            _prune(keep=written.path, of_visitors=self.visitor is not None)
        return True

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

    def _begin(self, sorting: Sorting) -> "_Written":
        fields = whole = sorting._fields() | {"edits": ()}
        n_bytes = 0 if sorting.spikes is None else sorting.spikes.waveforms.nbytes
        if n_bytes > min(_QUICK_BYTES, MOST_CUTOUT_BYTES):
            notes = (*sorting.notes, _NO_CUTOUTS)
            fields = whole | {"spikes": None, "electrodes": sorting.electrodes, "notes": notes}
        about = {
            "visitor": self.visitor,
            "data": sorted(self._fingerprints(sorting)),
            "start": _of_start(sorting),
        }
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        path = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-"), dir=folder()))
        try:
            (path / _ABOUT).write_text(json.dumps(about))
            (path / _ORIGIN).write_text(as_text(origin_of(sorting)))
            write_sorting(fields, path / _START, overwrite=False)
            (written := _Written(path, sorting)).update(sorting.edits)
            for each in (path / _ABOUT, path, folder()):
                sync(each)
        except BaseException:
            shutil.rmtree(path, ignore_errors=True)
            raise
        if _QUICK_BYTES < n_bytes <= MOST_CUTOUT_BYTES:
            threading.Thread(target=_add_cutouts, args=(whole, path), name=_ADDING).start()
        return written


def _add_cutouts(fields: dict[str, Any], path: Path) -> None:
    with suppress(OSError):  # the entry then stays without them, and a note in it says so
        write_sorting(fields, path / _START, overwrite=True)


class _Written:
    """An entry that this process keeps up to date, and where each of its edits ends."""

    def __init__(self, path: Path, sorting: Sorting) -> None:
        self.path, self._start = path, sorting
        self._edits: tuple[Edit, ...] = ()
        self._ends, self._crcs, self._pruned_at = [0], [0], -np.inf

    def is_for(self, sorting: Sorting) -> bool:
        return same_start(self._start, sorting)

    def update(self, edits: tuple[Edit, ...]) -> None:
        same = [old is new for old, new in zip(self._edits, edits, strict=False)]
        n_kept = [*same, False].index(False)
        del self._ends[n_kept + 1 :], self._crcs[n_kept + 1 :]
        self._edits = edits[:n_kept]  # from where to try again, should this fail
        with (self.path / _EDITS).open("ab") as file:
            file.truncate(self._ends[-1])
            for edit in edits[n_kept:]:
                self._crcs.append(zlib.crc32(line := _line(edit), self._crcs[-1]))
                line = line[:-1] + b', "crc32": %d}\n' % self._crcs[-1]
                self._ends.append(self._ends[-1] + file.write(line))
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
            size += sum(file.stat().st_size for file in path.rglob("*"))
            if path != keep and (count > MOST_ENTRIES or size > MOST_BYTES):
                shutil.rmtree(path)
    for path in set(folder().glob("????-??-??-*")) - {entry.path for entry in whole}:
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_S and not (path / _EDITS).exists():
                shutil.rmtree(path)


def _line(edit: Edit) -> bytes:
    steps = np.diff(edit.spikes, prepend=0).astype("<i8").tobytes()
    spikes = base64.b64encode(zlib.compress(steps, 1)).decode()
    return json.dumps(plain(vars(edit) | {"spikes": spikes})).encode()


def _edit(line: bytes, before: tuple[Edit, ...]) -> Edit:
    fields = json.loads(line)
    steps = np.frombuffer(zlib.decompress(base64.b64decode(fields["spikes"])), "<i8")
    if before and before[-1].origin == fields["origin"]:
        fields["origin"] = before[-1].origin  # as the edits of one clustering share theirs
    return Edit(**fields | {"spikes": np.cumsum(steps)})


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
        digest.update(np.ascontiguousarray(value).data if is_array else repr(value).encode())
    return digest.hexdigest()[:32]
