"""The table of formats, and how a file's format is found. A new format is a module and a row."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.display import shortened
from . import nwb, raw_binary, text_traces, wav
from .arrays import matlab, numpy_files, plain_hdf5
from .contents import Cutouts, Traces
from .spike_lists import recognition
from .spike_lists.sorters import wave_clus
from .vendors import (
    axion,
    maxwell,
    mc_datatool,
    mcs_hdf5,
    neuralynx,
    open_ephys,
    three_brain,
)
from .vendors.through_neo import systems

Recogniser = Callable[[Path, bytes], bool]

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Format:
    """One kind of file.

    Attributes
    ----------
    title : str
        For messages.
    read : callable
        Takes the path. Its keyword parameters are the options of `ml.read` that the format uses.
    recognises : callable, optional
        Takes the path and the file's first bytes, of which a folder has none.
    suffixes : tuple of str
        Decide where no format recognises the content.
    is_always_recognised : bool
        Whether every sound file is, so that one with only the suffix is not worth trying.
    """

    title: str
    read: Callable[..., Traces | Cutouts]
    recognises: Recogniser | None = None
    suffixes: tuple[str, ...] = ()
    is_always_recognised: bool = True


def _begins(*marks: bytes, at: int = 0) -> Recogniser:
    return lambda path, head: head.startswith(marks, at)


def _hdf5(has_layout: Callable[[Any], bool]) -> Recogniser:
    def recognises(path: Path, head: bytes) -> bool:
        if not recognition.is_hdf5(head):
            return False
        import h5py

        with h5py.File(path, "r") as file:
            return has_layout(file)

    return recognises


def _stamped(kind: str) -> Recogniser:
    return _hdf5(lambda file: str(file.attrs.get("format")).startswith(f"mea_lab {kind}"))


# The first that recognises a file reads it.
FORMATS = {
    "matlab": Format(
        "MATLAB", wave_clus.read_data, matlab.recognises, (".mat",), is_always_recognised=False
    ),
    "mcs": Format("Multi Channel Systems HDF5", mcs_hdf5.read, _hdf5(mcs_hdf5.recognises)),
    "nwb": Format("NWB", nwb.read, _hdf5(nwb.recognises), (".nwb",)),
    "maxwell": Format("MaxWell", maxwell.read, _hdf5(maxwell.recognises)),
    "3brain": Format("3Brain", three_brain.read, _hdf5(three_brain.recognises), (".brw",)),
    "hdf5": Format("plain HDF5", plain_hdf5.read, _hdf5(lambda file: True), (".h5", ".hdf5")),
    "mc_datatool": Format("MC_DataTool binary", mc_datatool.read, mc_datatool.recognises),
    "npy": Format("NumPy .npy", numpy_files.read_npy, numpy_files.recognises_npy, (".npy",)),
    "npz": Format("NumPy .npz", numpy_files.read_npz, numpy_files.recognises_npz, (".npz",)),
    "wav": Format("WAV", wav.read, wav.recognises, (".wav",)),
    "axion": Format("Axion", axion.read, _begins(b"AxionBio"), (".spk",)),
    "open_ephys": Format("Open Ephys", open_ephys.read, open_ephys.recognises),
    "intan": Format("Intan", systems.INTAN.read, systems.is_intan, (".rhd", ".rhs")),
    "neuralynx": Format(
        "Neuralynx",
        neuralynx.read,
        neuralynx.recognises,
        (".ncs", ".nse", ".nst", ".ntt"),
        is_always_recognised=False,
    ),
    "blackrock": Format(
        "Blackrock",
        systems.BLACKROCK.read,
        _begins(b"NEURALEV", b"NEURALSG", b"NEURALCD", b"BREVENTS", b"BRSMPGRP"),
        (".nev", ".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6"),
    ),
    "plexon": Format("Plexon", systems.PLEXON.read, _begins(b"PLEX"), (".plx",)),
    "neuroexplorer": Format(
        "NeuroExplorer", systems.NEUROEXPLORER.read, _begins(b"NEX1"), (".nex",)
    ),
    "spike2": Format(
        "Spike2",
        systems.SPIKE2.read,
        _begins(b"(C) CED", at=2),
        (".smr",),
        is_always_recognised=False,
    ),
    "text": Format(
        "text",
        text_traces.read,
        text_traces.recognises,
        (".csv", ".tsv", ".txt"),
        is_always_recognised=False,
    ),
    "raw": Format(
        "raw binary", raw_binary.read, None, (".raw", ".bin", ".dat"), is_always_recognised=False
    ),
}

# Files that cannot be read as they are, and what to do instead.
_REFUSED_CONTENT = (
    (_stamped("sorting"), "It is a saved Sorting, not a recording. Open it with ml.load(path)."),
    (_stamped("templates"), "It holds saved Templates. Open it with ml.Templates.load(path)."),
)
_REFUSED_SUFFIXES = {
    ".mcd": "Convert it with Multi Channel DataManager to HDF5, or with MC_DataTool.",
    ".msrd .msrs .mwd .mws": "Convert it with Multi Channel Systems' software to HDF5.",
    ".pl2": "neo needs Plexon's Windows library for it. Convert it to .plx with PlexUtil.",
    ".nex5": "neo has no reader for it. Save it from NeuroExplorer as .nex.",
    ".smrx": "neo needs CED's own library for it. Export it from Spike2 as .smr or MATLAB.",
    ".xlsx .xls .ods": "Save the sheet as CSV.",
    ".zip .gz .tar .7z .rar .bz2 .xz": "Unpack it first.",
    ".pkl .pickle": "A pickle is never loaded, as that could run code. Save the array as .npy.",
    ".mp3 .m4a .ogg .flac": "Convert it to WAV.",
}


def find_format(path: Path, *, has_dtype: bool) -> str:
    """Return the format of a file or folder. `has_dtype` says that the user expects raw binary."""
    head, suffix = b"", path.suffix.lower()
    if not path.is_dir():
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    for recognises, advice in _REFUSED_CONTENT:
        if recognises(path, head):
            raise ValueError(advice)
    # What only its name or the look of its bytes speaks for gives way to the user's word.
    yielding = (
        ("open_ephys", "intan", "text") if has_dtype and suffix in FORMATS["raw"].suffixes else ()
    )
    fitting = (
        name
        for name, candidate in FORMATS.items()
        if name not in yielding and candidate.recognises and candidate.recognises(path, head)
    )
    found = next(fitting, None)
    if found in (None, "hdf5", "text") and not has_dtype and recognition.is_spike_list(path, head):
        otherwise = f' If it holds voltages, pass format="{found}".' if found else ""
        raise ValueError(recognition.ADVICE + otherwise)
    if found:
        return found
    if path.is_dir():
        raise ValueError(_about_folder(path))
    for suffixes, advice in _REFUSED_SUFFIXES.items():
        if suffix in suffixes.split():
            raise ValueError(f"{suffix} files are not read. {advice}")
    if has_dtype:
        return "raw"
    for name, candidate in FORMATS.items():
        if suffix in candidate.suffixes:
            if not candidate.is_always_recognised:
                return name
            raise ValueError(
                f"It does not begin as a {suffix} file does, so it is of another format or "
                "its start is lost. Copy it again, or for raw binary give "
                "sampling_rate, n_channels and dtype."
            )
    titles = ", ".join(candidate.title for candidate in FORMATS.values())
    raise ValueError(
        "Its format is unknown. If it is raw binary, give sampling_rate, n_channels and dtype. "
        f"Otherwise export it as one of: {titles}."
    )


def _about_folder(folder: Path) -> str:
    suffixes = {suffix for candidate in FORMATS.values() for suffix in candidate.suffixes}
    files = sorted(each.name for each in folder.iterdir() if each.suffix.lower() in suffixes)
    remedy = (
        f"Give the path of a file in it: {shortened(files)}." if files else "Give a file's path."
    )
    return f"It is a folder, and no recording of Open Ephys, Intan or Neuralynx. {remedy}"
