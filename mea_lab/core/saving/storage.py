"""The HDF5 files that mea_lab saves. docs/exports.md describes them."""

import io
import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from ..arrays import seal
from ..curation import Edit
from ..spikes import Spikes
from ..spool import NoRoomError, Spool, block_rows, blocks
from .files import PathLike, atomic_path

Built = TypeVar("Built")

SORTING_FORMAT_VERSION = 2
_MOST_COMPRESSION = 1000  # we compress nothing, but a repacked file should still open
_CHECKED = b"mea_lab crc32 "  # with a checksum, this follows the end of what HDF5 reads
_OPENERS = {"sorting": "ml.load", "templates": "ml.Templates.load"}


def plain(value: Any) -> Any:
    """Return `value` as JSON can hold it; an object gives its `to_dict()`, or else its repr."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return plain(value.to_dict()) if hasattr(value, "to_dict") else repr(value)


class _PatientFile(io.FileIO):
    """Keeps the disk's first error to itself: HDF5, once told of one, can crash the process."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and not self.error:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error.with_traceback(None)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def new_hdf5(path: Path) -> Iterator[Any]:
    """Yield a new HDF5 file. If the disk fails, a plain OSError follows once it is closed."""
    import h5py

    with _PatientFile(path, "w+") as raw:
        try:
            with h5py.File(raw, "w") as file:
                yield file
        finally:
            if raw.error:
                raise raw.error


@contextmanager
def create_file(path: PathLike, kind: str, version: int, *, overwrite: bool) -> Iterator[Any]:
    """Yield a new HDF5 file stamped with its kind and format version, put in place on success."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        with new_hdf5(scratch) as file:
            file.attrs["format"] = f"mea_lab {kind}"
            file.attrs["format_version"] = version
            yield file
        with scratch.open("r+b") as raw:
            raw.write(_checksum(raw, scratch.stat().st_size))


def _checksum(raw: IO[bytes], n_bytes: int) -> bytes:
    crc = 0
    for start in range(0, n_bytes, 2**22):
        crc = zlib.crc32(raw.read(min(2**22, n_bytes - start)), crc)
    return b"%s%08x" % (_CHECKED, crc)


def _check_unchanged(path: Path) -> None:
    """Raise an OSError for damage, which HDF5 may take for data, or loop on for ever.

    Files of earlier releases have no checksum, and HDF5 drops it from one that it changes.
    """
    n_bytes = max(0, path.stat().st_size - len(_CHECKED) - 8)
    with path.open("rb") as raw:
        raw.seek(n_bytes)
        stored = raw.read()
        raw.seek(0)
        if stored.startswith(_CHECKED) and stored != _checksum(raw, n_bytes):
            raise OSError("its checksum is wrong")


@contextmanager
def open_file(path: PathLike, kind: str, newest_version: int) -> Iterator[Any]:
    """Yield an HDF5 file that `create_file` made, or say what else it is."""
    import h5py

    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Check the name and the folder.")
    refusal = f"{path} is not a {kind} file saved by mea_lab. Open recordings with ml.read(path)."
    if not h5py.is_hdf5(path):
        raise ValueError(refusal)
    try:
        _check_unchanged(path)
        with h5py.File(path, "r") as file:
            found = str(file.attrs.get("format")).removeprefix("mea_lab ")
            if found == kind and (version := file.attrs["format_version"]) <= newest_version:
                yield file
                return
    except (PermissionError, BlockingIOError, NoRoomError, MemoryError):
        raise
    except Exception as error:  # damage can show anywhere, from HDF5 to the checks of the content
        raise ValueError(
            f"{path} is damaged or was not copied whole ({error}). Copy or save it again."
        ) from error
    if found == kind:
        refusal = (
            f"{path} has format version {version}, and this mea_lab reads up to "
            f"{newest_version}. Upgrade mea_lab to open it."
        )
    elif found in _OPENERS:
        refusal = f"{path} is a {found} file. Open it with {_OPENERS[found]}(path)."
    raise ValueError(refusal)


def write_fields(group: Any, fields: Mapping[str, Any]) -> None:
    """Store arrays as data sets of an HDF5 group, and the other fields as one JSON text."""
    rest = {}
    for name, value in fields.items():
        if isinstance(value, np.ndarray) and value.ndim == 3:  # waveforms, which may be spooled
            stored, size = group.create_dataset(name, value.shape, value.dtype), block_rows(value)
            for index, block in enumerate(blocks(value)):
                stored[index * size : index * size + len(block)] = block
        elif isinstance(value, np.ndarray):
            group[name] = _recoded(value, "U", np.char.encode)
        else:
            rest[name] = plain(value)
    group["fields"] = json.dumps(rest)


def read_fields(group: Any) -> dict[str, Any]:
    """Return what `write_fields` stored."""
    stored = {name: item for name, item in group.items() if hasattr(item, "dtype")}
    claimed, size = sum(item.nbytes for item in stored.values()), group.file.id.get_filesize()
    if claimed > _MOST_COMPRESSION * size:
        raise OSError(f"its {size:,} bytes claim to hold {claimed:,}")
    arrays = {name: _read_array(item) for name, item in stored.items() if name != "fields"}
    return json.loads(group["fields"][()]) | arrays


def _read_array(stored: Any) -> Any:
    if stored.ndim != 3 or stored.dtype != np.float32:
        return seal(_recoded(stored[()], "S", np.char.decode))
    spool, size = Spool(stored.shape[1:]), block_rows(stored)
    for start in range(0, len(stored), size):
        spool.append(stored[start : start + size])
    return spool.array()


def _recoded(array: Any, kind: str, recode: Callable[[Any], Any]) -> Any:
    """Recode a table's columns of one kind: HDF5 has bytes, but not NumPy's text."""
    if not (names := array.dtype.names):
        return array
    columns = [recode(array[n]) if array.dtype[n].kind == kind else array[n] for n in names]
    return np.asarray(np.rec.fromarrays(columns, names=names))


def write_sorting(fields: Mapping[str, Any], path: PathLike, *, overwrite: bool) -> None:
    """Save the constructor arguments of a Sorting."""
    fields = dict(fields)
    spikes, edits = fields.pop("spikes"), fields.pop("edits")
    with create_file(path, "sorting", SORTING_FORMAT_VERSION, overwrite=overwrite) as file:
        write_fields(file, fields)
        if spikes is not None:
            write_fields(file.create_group("spikes"), spikes._fields())
        log = file.create_group("edits")
        for step, edit in enumerate(edits):
            write_fields(log.create_group(str(step)), vars(edit))


def read_sorting(path: PathLike, build: Callable[..., Built]) -> Built:
    """Return what `build` makes of the constructor arguments of a saved Sorting."""
    with open_file(path, "sorting", SORTING_FORMAT_VERSION) as file:
        log = file["edits"]
        older: dict[str, Any] = {"keeps_good": True} if file.attrs["format_version"] == 1 else {}
        spikes = Spikes(**read_fields(file["spikes"])) if "spikes" in file else None
        edits = [Edit(**read_fields(log[str(step)]) | older) for step in range(len(log))]
        return build(**read_fields(file), spikes=spikes, edits=edits)
