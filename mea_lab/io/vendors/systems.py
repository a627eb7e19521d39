"""The recording systems that neo reads: how to know their files, and what to tell its reader."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.sources import PartSource
from ..contents import Cutouts, Traces
from .neo_contents import read_with_neo
from .neo_source import Opener

_GAP_MS = 1.0  # a longer pause begins a new segment
_3BRAIN_PITCH_UM = 42.0
_OPEN_EPHYS_LEGACY = ("*.continuous", "*.spikes", "Record Node*/*.continuous")
_OPEN_EPHYS_BINARY = (
    "structure.oebin",
    "recording*/structure.oebin",
    "experiment*/recording*/structure.oebin",
    "Record Node*/experiment*/recording*/structure.oebin",
)


@dataclass(frozen=True)
class Vendor:
    """A format that neo parses.

    Attributes
    ----------
    opener : callable
        From the path that the user gave to neo's reader.
    unit : str
        Of the gains, where neo names none.
    adjusted : callable, optional
        Takes the traces and the path, and adds what neo leaves out.
    """

    opener: Callable[[Path], Opener]
    unit: str = ""
    adjusted: Callable[[Traces, Path], Traces] | None = None

    def read(
        self,
        path: Path,
        *,
        segment: int | None = None,
        stream: int | str | None = None,
        well: int | str | None = None,
        cutouts: bool | None = None,
    ) -> Traces | Cutouts:
        """Open one stream of one segment, or its cut-outs."""
        found = read_with_neo(
            self.opener(path),
            segment=segment,
            stream=stream,
            well=well,
            cutouts=cutouts,
            unit=self.unit,
        )
        return self.adjusted(found, path) if self.adjusted and isinstance(found, Traces) else found


def _one_file(reader: str, **arguments: object) -> Callable[[Path], Opener]:
    return lambda path: Opener.of(reader, path, filename=str(path), **arguments)


def _holds(folder: Path, *patterns: str) -> bool:
    return any(any(folder.glob(pattern)) for pattern in patterns)


def is_open_ephys(path: Path, head: bytes) -> bool:
    """Return whether the path is a folder of Open Ephys, or a file that belongs to one."""
    if path.is_dir():
        return _holds(path, *_OPEN_EPHYS_BINARY, *_OPEN_EPHYS_LEGACY)
    return (
        head.startswith(b"header.format = 'Open Ephys")
        or path.suffix in (".oebin", ".openephys")
        or (path.name == "settings.xml" and is_open_ephys(path.parent, b""))
        or (path.name == "continuous.dat" and (path.parent / "../../structure.oebin").exists())
    )


def _open_ephys(path: Path) -> Opener:
    folder = path if path.is_dir() else path.parents[2 if path.name == "continuous.dat" else 0]
    is_binary = _holds(folder, *_OPEN_EPHYS_BINARY)
    reader = "neo.rawio:OpenEphysBinaryRawIO" if is_binary else "neo.rawio:OpenEphysRawIO"
    return Opener.of(reader, folder, dirname=str(folder))


def _only_the_named_channel(found: Traces, path: Path) -> Traces:
    """Narrow the folder's channels to that of a file such as 100_CH3.continuous."""
    if path.suffix != ".continuous":
        return found
    names = list(found.names or [])
    own = np.flatnonzero([name in path.stem.split("_") for name in names])
    if len(own) != 1:
        raise ValueError("Its channel is not in the chosen stream. Give the path of the folder.")
    return replace(
        found,
        source=PartSource(found.source, 0, found.source.shape[0], own),
        names=[names[own[0]]],
        gain_uv=None if found.gain_uv is None else np.asarray(found.gain_uv)[own],
        offset=None if found.offset is None else np.asarray(found.offset)[own],
    )


def is_intan(path: Path, head: bytes) -> bool:
    """Return whether the path is an RHD or RHS file, or a folder of signals with its info file."""
    if path.is_dir():
        return _holds(path, "info.rh[ds]")
    is_beside_info = path.name == "amplifier.dat" and _holds(path.parent, "info.rh[ds]")
    return is_beside_info or int.from_bytes(head[:4], "little") in (0xC6912702, 0xD69127AC)


def _intan(path: Path) -> Opener:
    if path.is_dir() or path.suffix == ".dat":
        path = next((path if path.is_dir() else path.parent).glob("info.rh[ds]"), path)
    watched = path.parent if path.stem == "info" else path
    return Opener.of("neo.rawio:IntanRawIO", watched, filename=str(path))


def is_neuralynx(path: Path, head: bytes) -> bool:
    """Return whether the path is a Neuralynx file, or a folder of them."""
    if path.is_dir():
        return _holds(path, "*.ncs", "*.nse", "*.ntt")
    return head.startswith(b"######## Neuralynx")


def _neuralynx(path: Path) -> Opener:
    return Opener.of(
        "neo.rawio:NeuralynxRawIO",
        path,
        dirname=str(path if path.is_dir() else path.parent),
        include_filenames=None if path.is_dir() else (path.name,),
        gap_tolerance_ms=_GAP_MS,
    )


def _blackrock(path: Path) -> Opener:
    match = re.fullmatch(r"\.nev|\.ns([1-6])", path.suffix)
    if not match:
        raise ValueError("neo opens a Blackrock file only as .nev or .ns1 to .ns6. Rename it.")
    return Opener.of(
        "neo.rawio:BlackrockRawIO",
        path,
        filename=str(path),
        nsx_to_load=(int(match[1]),) if match[1] else (),
        gap_tolerance_ms=_GAP_MS,
    )


def read_3brain(path: Path, *, pitch_um: float | None = None) -> Traces | Cutouts:
    """Place the channels, which neo names by row and column: "ch3-12"."""
    found = Vendor(_one_file("neo.rawio:BiocamRawIO")).read(path)
    rows_and_columns = np.array([re.findall(r"\d+", name) for name in found.names or []], float)
    return replace(found, places=(rows_and_columns[:, ::-1] - 1) * (pitch_um or _3BRAIN_PITCH_UM))


OPEN_EPHYS = Vendor(_open_ephys, adjusted=_only_the_named_channel)
INTAN = Vendor(_intan)
BLACKROCK = Vendor(_blackrock)
NEURALYNX = Vendor(_neuralynx)
PLEXON = Vendor(_one_file(f"{__package__}.plexon:PlexonReader", progress_bar=False), unit="mV")
NEUROEXPLORER = Vendor(_one_file("neo.rawio:NeuroExplorerRawIO"))
SPIKE2 = Vendor(_one_file("neo.rawio:Spike2RawIO", ced_units=False))
