"""Telling the kinds of spike list apart, and from recordings."""

from pathlib import Path

from . import arrays, eglen
from .sorters import klusters, phy
from .text.layouts import looks_like_list

_HDF5 = b"\x89HDF\r\n\x1a\n"
ADVICE = "It is a list of spike times, not a recording. Open it with ml.io.read_sorting(path)."


def kind_of(path: Path) -> str:
    """Return the kind of list that a file or folder must be, if it is any."""
    if phy.folder_of(path):
        return "phy"
    if path.is_dir():
        raise ValueError(
            "It is a folder without spike_times.npy, so it is none of phy's. Give the path of a "
            "file in it."
        )
    if klusters.recognises(path):
        return "klusters"
    if path.suffix in (".kwik", ".kwx"):
        raise ValueError(
            "It is a file of Klusta. Convert it to a phy folder or to .res and .clu, or open it "
            "with SpikeInterface's read_klusta and ml.Sorting.from_spikeinterface."
        )
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"NEX1"):
        return "nex"
    kind = _hdf5_kind(path) if is_hdf5(head) else None
    if kind == "saved":
        raise ValueError("It is a saved Sorting. Open it with ml.load(path).")
    if kind:
        return kind
    if head.startswith(b"MATLAB") or path.suffix.lower() == ".mat" or arrays.is_numpy(path, head):
        return "arrays"
    if not is_hdf5(head):
        return "text"
    raise ValueError(
        "It is an HDF5 file with no table of units and no spikes and sCount. Open recordings with "
        "ml.read(path)."
    )


def is_spike_list(path: Path, head: bytes) -> bool:
    """Return whether a file that begins with `head`, or a folder, holds only times of spikes.

    NWB, .nex and MATLAB files can hold traces as well, and are left to their readers.
    """
    if phy.folder_of(path) or klusters.recognises(path):
        return True
    if is_hdf5(head):
        return _hdf5_kind(path) == "eglen"
    return not path.is_dir() and looks_like_list(path)


def is_saved(path: Path) -> bool:
    """Return whether `Sorting.save` wrote a file, and it can still be opened."""
    import h5py

    try:
        return path.is_file() and h5py.is_hdf5(path) and _hdf5_kind(path) == "saved"
    except OSError:
        return False


def is_hdf5(head: bytes) -> bool:
    """Return whether a file begins as HDF5 does, perhaps after a block of its own."""
    return any(head.startswith(_HDF5, at) for at in (0, 512, 1024, 2048))


def _hdf5_kind(path: Path) -> str | None:
    """Return the kind of list in an HDF5 file, or "saved" for a saved Sorting."""
    import h5py

    with h5py.File(path, "r") as file:
        kinds = {
            "saved": str(file.attrs.get("format")) == "mea_lab sorting",
            "nwb": "nwb_version" in file.attrs,
            "eglen": eglen.recognises(file),
            "arrays": "cluster_class" in file,
        }
    return next((kind for kind, fits in kinds.items() if fits), None)
