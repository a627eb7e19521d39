"""Binary exports of MC_DataTool. Its text exports are tables like any other."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ...core.display import counted
from ...core.sources import PartSource
from ..choices import choose
from ..contents import Traces, microvolts_per
from ..limits import MAX_HEADER_BYTES, check_channel_count
from ..raw_binary import sample_type
from ..sources import FlatSource, whole_samples
from ..tables.text import decoded

_TITLE = b"MC_DataTool binary conversion"


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins with the header, without which it is raw binary."""
    return head.startswith(_TITLE)


def read(
    path: Path,
    *,
    stream: int | str | None = None,
    dtype: DTypeLike | None = None,
    allow_truncated: bool = False,
) -> Traces:
    """Open the 16-bit samples that follow the header; the electrodes' stream by default."""
    with path.open("rb") as file:
        head = file.read(MAX_HEADER_BYTES)
    # Both line ends are matched as a pair, since a sample may begin with either byte.
    end = re.search(rb"\r\nEOH\r\n|\nEOH\n", head)
    if end is None:
        raise ValueError(
            f"Its header does not end (EOH) within {MAX_HEADER_BYTES:,} bytes, so it is truncated "
            "or damaged. Export it again."
        )
    text = decoded(head[: end.start()])
    pairs = (line.partition("=") for line in re.split(r"\n|(?<=/AD);", text))
    fields = {name.strip(): value.strip() for name, _, value in pairs}

    names = [name.strip() for name in fields.get("Streams", "").split(";") if name.strip()]
    if not names:
        raise ValueError("Its header names no Streams. Export it again.")
    check_channel_count(len(names))
    zero = _number(fields, "ADC zero")
    stored = np.dtype("<u2" if zero else "<i2")
    if dtype is not None and sample_type(dtype) != stored:
        raise ValueError(f"Its header says {stored.name}, not dtype={dtype!r}. Leave that out.")
    n_bytes = path.stat().st_size - end.end()
    n_samples = whole_samples(n_bytes, 2 * len(names), None, allow_truncated)
    every_channel = FlatSource(path, stored, (n_samples, len(names)), end.end())

    # A channel "El_21" belongs to the stream "El", whose step has its own line: "El = 0.1µV/AD".
    streams, _, labels = zip(*(name.rpartition("_") for name in names), strict=True)
    described = {str(each): counted(streams.count(each), "channel") for each in sorted({*streams})}
    chosen = choose("stream", described, stream, [each for each in described if each == "El"])
    channels = np.flatnonzero(np.array(streams) == chosen)
    return Traces(
        PartSource(every_channel, 0, n_samples, channels),
        sampling_rate=_number(fields, "Sample rate") if "Sample rate" in fields else None,
        gain_uv=_step_uv(fields.get(chosen, "")),
        offset=zero,
        names=[labels[channel] for channel in channels],
        is_mea=True,
    )


def _number(fields: dict[str, str], name: str) -> float:
    text = fields.get(name, "")
    if not re.fullmatch(r"\d+([.,]\d*)?", text):
        raise ValueError(f"Its header gives {name} as {text!r}, not as a number. Export it again.")
    return float(text.replace(",", "."))


def _step_uv(text: str) -> float | None:
    match = re.fullmatch(r"(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)(.+)/AD", text)
    unit = microvolts_per(match[2]) if match else None
    return float(match[1].replace(",", ".")) * unit if match and unit else None
