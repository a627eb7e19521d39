"""The recording systems that neo reads: how to know their files, and what to tell its reader."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...contents import Cutouts, Traces
from .contents import read_with_neo
from .source import Opener

_BLACKROCK_GAP_MS = 1.0  # where each sample has a time, a longer pause begins a new segment


@dataclass(frozen=True)
class Vendor:
    """A format that neo parses.

    Attributes
    ----------
    opener : callable
        From the path that the user gave to its reader.
    companions : callable
        From that path to the other files that the reader opens.
    """

    opener: Callable[[Path], Opener]
    companions: Callable[[Path], list[Path]] = lambda path: []

    def read(
        self,
        path: Path,
        *,
        segment: int | None = None,
        stream: int | str | None = None,
        well: int | str | None = None,
        cutouts: bool | None = None,
    ) -> Traces | Cutouts:
        """Open one stream, or the cut-outs."""
        opener = self.opener(path)
        found = read_with_neo(opener, segment=segment, stream=stream, well=well, cutouts=cutouts)
        return replace(found, files=self.companions(path))


def _one_file(reader: str, **arguments: object) -> Callable[[Path], Opener]:
    return lambda path: Opener.of(reader, path, filename=str(path), **arguments)


def is_intan(path: Path, head: bytes) -> bool:
    """Return whether the path is an RHD or RHS file, or a folder of signals with its info file."""
    if path.is_dir() or path.name == "amplifier.dat":
        return _intan_header(path) != path
    return int.from_bytes(head[:4], "little") in (0xC6912702, 0xD69127AC)


def _intan_header(path: Path) -> Path:
    if path.is_dir() or path.suffix == ".dat":
        return next((path if path.is_dir() else path.parent).glob("info.rh[ds]"), path)
    return path


def _intan(path: Path) -> Opener:
    header = _intan_header(path)
    watched = header.parent if header.stem == "info" else header
    return Opener.of("intan:IntanReader", watched, filename=str(header))


def _intan_files(path: Path) -> list[Path]:
    header = _intan_header(path)
    return [header, *sorted(header.parent.glob("*.dat"))] if header.stem == "info" else []


def _blackrock(path: Path) -> Opener:
    match = re.fullmatch(r"\.nev|\.ns([1-6])", path.suffix)
    if not match:
        raise ValueError("neo opens a Blackrock file only as .nev or .ns1 to .ns6. Rename it.")
    return Opener.of(
        "readers:BlackrockReader",
        path,
        filename=str(path),
        nsx_to_load=(int(match[1]),) if match[1] else (),
        gap_tolerance_ms=_BLACKROCK_GAP_MS,
    )


def _blackrock_files(path: Path) -> list[Path]:
    suffixes = (".nev", *(f".ns{number}" for number in range(1, 7)))
    return [other for other in map(path.with_suffix, suffixes) if other.exists()]


INTAN = Vendor(_intan, _intan_files)
BLACKROCK = Vendor(_blackrock, _blackrock_files)
PLEXON = Vendor(_one_file("plexon:PlexonReader", progress_bar=False))
NEUROEXPLORER = Vendor(_one_file("readers:NeuroExplorerReader"))
SPIKE2 = Vendor(_one_file("readers:Spike2Reader", ced_units=False))
