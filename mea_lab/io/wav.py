"""WAV files of any sample type. SciPy's reader would load or map them whole."""

import re
import struct
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..core.arrays import Array
from ..core.sources import Channels, TraceSource
from .contents import Traces
from .limits import MAX_HEADER_BYTES
from .sources import FlatSource, whole_samples

_INTEGER, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_SIZE_UNKNOWN = 0xFFFFFFFF
_MAX_CHUNKS = 1000


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins as a WAV does."""
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read(path: Path, *, allow_truncated: bool = False) -> Traces:
    """Open the samples as they are stored: a WAV does not say what voltage they stand for."""
    with path.open("rb") as file:
        order = ">" if file.read(12).startswith(b"RIFX") else "<"
        chunks, n_bytes = _chunks_before_samples(file, order)
        header_bytes = file.tell()
    description = chunks.get(b"fmt ", b"")
    if len(description) < 16:
        raise ValueError("Its header does not describe the samples. Export it again.")
    code, n_channels, rate, _, sample_bytes = struct.unpack_from(order + "HHIIH", description)
    if code == _EXTENSIBLE and len(description) >= 28:
        (code,) = struct.unpack_from(order + "I", description, 24)
    width = sample_bytes // n_channels if n_channels and not sample_bytes % n_channels else 0
    widths = {_INTEGER: (1, 2, 3, 4, 8), _FLOAT: (4, 8), _A_LAW: (1,), _MU_LAW: (1,)}
    if width not in widths.get(code, ()):
        raise ValueError(
            f"Its samples are compressed, or its header is damaged (format code {code}, "
            f"{n_channels} channels in {sample_bytes} bytes). Export it as uncompressed PCM."
        )

    if n_bytes == _SIZE_UNKNOWN and len(chunks.get(b"ds64", b"")) >= 16:  # files above 4 GB
        (n_bytes,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    # A recorder that was stopped, or that wrote to a pipe, never filled in the size.
    n_promised = None if n_bytes in (0, _SIZE_UNKNOWN) else n_bytes // sample_bytes
    n_present = path.stat().st_size - header_bytes
    shape = (whole_samples(n_present, sample_bytes, n_promised, allow_truncated), n_channels)

    source: TraceSource
    if width == 3:
        source = _ThreeByteSource(FlatSource(path, "V3", shape, header_bytes), order)
    elif width == 1:
        source = _LookedUpSource(FlatSource(path, "u1", shape, header_bytes), _byte_values(code))
    else:
        dtype = f"{order}{'f' if code == _FLOAT else 'i'}{width}"
        source = FlatSource(path, dtype, shape, header_bytes)
    markers = path.with_name(f"{path.stem}-events.txt")
    if not markers.is_file():
        return Traces(source, sampling_rate=rate)
    return Traces(source, sampling_rate=rate, events=_markers(markers), files=[markers])


def _markers(path: Path) -> dict[str, list[float]]:
    """Return those that Backyard Brains' recorder keeps beside a WAV, without its sorted spikes."""
    events = defaultdict(list)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        while line := file.readline(MAX_HEADER_BYTES):
            name, _, seconds = map(str.strip, line.rpartition(","))
            if name[:1] not in ("", "#", "_") and re.fullmatch(r"[0-9]+(\.[0-9]*)?", seconds):
                events[name].append(float(seconds))
    return dict(events)


def _chunks_before_samples(file: BinaryIO, order: str) -> tuple[dict[bytes, bytes], int]:
    """Return how each chunk begins and the size of the samples, and leave `file` at those."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        label = file.read(8)
        if len(label) < 8:
            break
        name, size = struct.unpack(order + "4sI", label)
        if name == b"data":
            return chunks, size
        end = file.tell() + size + size % 2
        chunks[name] = file.read(min(size, 40))
        file.seek(end)
    raise ValueError("No samples follow its header, so it is truncated or damaged. Copy it again.")


def _byte_values(code: int) -> Array:
    """Return what each of the 256 bytes stands for; the two companded codes are ITU-T G.711's."""
    stored = np.arange(256)
    if code == _INTEGER:
        return (stored - 128).astype(np.int16)
    bits = stored ^ (0x55 if code == _A_LAW else 0xFF)
    sign, exponent, step = np.where(stored & 0x80, 1, -1), (bits >> 4) & 7, bits & 15
    if code == _MU_LAW:
        size = ((8 * step + 132) << exponent) - 132
    else:
        size = np.where(exponent, (8 * step + 132) << exponent, 16 * step + 8)
    return (sign * size).astype(np.int16)


class _LookedUpSource(TraceSource):
    def __init__(self, stored: FlatSource, values: Array) -> None:
        self.stored, self.values, self.shape = stored, values, stored.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        return self.values[self.stored.read(start, stop, channels)]


class _ThreeByteSource(TraceSource):
    def __init__(self, stored: FlatSource, order: str) -> None:
        self.stored, self.order, self.shape = stored, order, stored.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        stored = self.stored.read(start, stop, channels)
        # As the high bytes of an int32, so that shifting them down keeps the sign.
        padded = np.zeros((*stored.shape, 4), np.uint8)
        high = slice(1, 4) if self.order == "<" else slice(0, 3)
        padded[..., high] = stored.view(np.uint8).reshape(*stored.shape, 3)
        return padded.view(self.order + "i4")[..., 0] >> 8
