"""Binary exports of MC_DataTool. Its text exports are tables like any other."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .contents import Traces, microvolts_per
from .limits import MAX_HEADER_BYTES, check_channel_count
from .raw_binary import sample_type
from .sources import FlatSource, whole_samples

_TITLE = b"MC_DataTool binary conversion"


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins with the header, without which it is raw binary."""
    return head.startswith(_TITLE)


def read(path: Path, *, dtype: DTypeLike | None = None, allow_truncated: bool = False) -> Traces:
    """Open the 16-bit samples that follow the header."""
    with path.open("rb") as file:
        head = file.read(MAX_HEADER_BYTES)
    # Both line ends are matched as a pair, since a sample may begin with either byte.
    end = re.search(rb"\r\nEOH\r\n|\nEOH\n", head)
    if end is None:
        raise ValueError(
            f"Its header does not end (EOH) within {MAX_HEADER_BYTES:,} bytes, so it is truncated "
            "or damaged. Export it again."
        )
    try:
        text = head[: end.start()].decode("utf-8")
    except UnicodeDecodeError:
        text = head[: end.start()].decode("cp1252", "replace")
    pairs = (line.partition("=") for line in text.splitlines())
    fields = {name.strip(): value.strip() for name, _, value in pairs}

    streams = [name.strip() for name in fields.get("Streams", "").split(";") if name.strip()]
    if not streams:
        raise ValueError("Its header names no Streams. Export it again.")
    check_channel_count(len(streams))
    zero = _number(fields, "ADC zero")
    stored = np.dtype("<u2" if zero else "<i2")
    if dtype is not None and sample_type(dtype) != stored:
        raise ValueError(f"Its header says {stored.name}, not dtype={dtype!r}. Leave that out.")
    n_bytes = path.stat().st_size - end.end()
    n_samples = whole_samples(n_bytes, 2 * len(streams), None, allow_truncated)

    # A channel "El_21" belongs to the stream "El", whose step has its own line: "El = 0.1µV/AD".
    kinds, _, labels = zip(*(name.rpartition("_") for name in streams), strict=True)
    gains = [_step_uv(fields.get(kind, "")) for kind in kinds]
    is_one_stream = len(set(kinds)) == 1
    return Traces(
        FlatSource(path, stored, (n_samples, len(streams)), end.end()),
        sampling_rate=_number(fields, "Sample rate") if "Sample rate" in fields else None,
        gain_uv=None if None in gains else np.array(gains),
        offset=zero,
        names=[
            label if is_one_stream or kind == "El" else name
            for kind, label, name in zip(kinds, labels, streams, strict=True)
        ],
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
